"""The laws of extreme values. All are sampled by inversion.

With z = (x - location) / scale and ξ the `shape`, each is simple in the reduced variate
g = log(1 + ξz) / ξ, which is z itself at ξ = 0. It is computed so that nothing jumps near there.
"""

from math import inf

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.family import LocationScale, Tails, as_real, tails_of_hazard
from core.distributions.continuous.hazards import FromHazard
from core.distributions.continuous.transforms import affine, affine_exp, minus_log, to_log
from core.distributions.scalar import Values
from core.domains import Finite
from core.jit.passes import ClosedForm, overwriting
from core.maths.exponentials import exp, expm1, log, log1p
from core.sources.draws import Draws

_LINEAR_BELOW = 1e-17  # a product ξz that leaves g = z
_EXPM1_IS_EXP = 40.0  # beyond this, e^t - 1 is e^t


@ClosedForm
def _minus_log(p: float, q: float, factor: float) -> float:
    return factor * minus_log(p, q)


@overwriting
def _gumbel(depth: float, location: float, scale: float) -> float:
    return affine(0.0 - log(depth), location, scale)


@overwriting
def _from_reduced(g: float, shape: float, location: float, scale: float, end: float) -> float:
    """The x at a reduced variate, kept within the `end` of the support that the shape sets."""
    t = 0.0 if shape == 0.0 else shape * g
    z = g if abs(t) < _LINEAR_BELOW else expm1(min(t, _EXPM1_IS_EXP)) / shape
    x = affine_exp(z, max(t - _EXPM1_IS_EXP, 0.0), location, scale)
    return max(x, end) if shape > 0.0 else min(x, end)


class Gumbel(LocationScale):
    """P(X <= x) = exp(-exp(-z)): the law of maxima."""

    cost = 2.0

    def sample(self, draws: Draws) -> Values:
        return _gumbel(_minus_log.at_uniforms(draws.uniform(), 1.0), self.location, self.scale)

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        return _gumbel(minus_log(p, q), self.location, self.scale)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        z = self._standardised(x)
        return np.where(z > -inf, -z - exp(-z) - log(self.scale), -inf)

    def _log_tails(self, x: FloatArray) -> Tails:
        z = self._standardised(x)
        return tails_of_hazard(exp(-z), -z)[::-1]


class Generalized(LocationScale):
    """The base of the generalized extreme value and Pareto laws."""

    shape: Finite

    cost = 4.0

    @property
    def _end(self) -> Real:
        """location - scale / shape: the least value if the shape is positive, else the greatest."""
        with np.errstate(all="ignore"):
            end = self.location - np.divide(self.scale, self.shape)
            halved = 0.5 * self.location - np.divide(0.5 * self.scale, self.shape)
            end = np.where(self.shape == 0.0, inf, np.where(np.isinf(end), 2.0 * halved, end))
        return as_real(np.where(self.scale == 0.0, self.location, end))

    @property
    def _top(self) -> Real:
        return as_real(np.where((self.shape < 0.0) | (self.scale == 0.0), self._end, inf))

    def _at_reduced(self, g: FloatArray) -> FloatArray:
        return _from_reduced(g, self.shape, self.location, self.scale, self._end)

    def _reduced(self, x: FloatArray) -> FloatArray:
        z = self._standardised(x)
        log_size = log(np.abs(self.shape)) + self._log_distance(x)
        t = np.where(np.isinf(z), np.sign(z * self.shape) * exp(log_size), self.shape * z)
        g = np.where(t < inf, log1p(np.maximum(t, -1.0)), log_size) / self.shape
        return np.where((np.abs(t) < _LINEAR_BELOW) | (self.shape == 0.0), z, g)

    def _log_slope(self, g: FloatArray) -> FloatArray:
        """log(exp(-g) dg/dx)."""
        return np.where(self.shape == -1.0, 0.0, -(1.0 + self.shape) * g) - log(self.scale)


class GeneralizedExtremeValue(Generalized):
    """P(X <= x) = exp(-(1 + ξz)^(-1/ξ)). A `shape` ξ above 0 is a heavy upper tail."""

    def sample(self, draws: Draws) -> Values:
        return self._at_reduced(to_log(_minus_log.at_uniforms(draws.uniform(), 1.0), -1.0))

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        return self._at_reduced(to_log(minus_log(p, q), -1.0))

    @property
    def support(self) -> tuple[Real, Real]:
        bounded = (self.shape > 0.0) | (self.scale == 0.0)
        return as_real(np.where(bounded, self._end, -inf)), self._top

    def _logpdf(self, x: FloatArray) -> FloatArray:
        g = self._reduced(x)
        depth = exp(-g)
        return np.where(depth < inf, self._log_slope(g) - depth, -inf)

    def _log_tails(self, x: FloatArray) -> Tails:
        g = self._reduced(x)
        return tails_of_hazard(exp(-g), -g)[::-1]


class GeneralizedPareto(Generalized, FromHazard):
    """P(X > x) = (1 + ξz)^(-1/ξ) for z >= 0. A `shape` ξ above 0 is a heavy tail."""

    def _at_hazard(self, hazard: FloatArray) -> FloatArray:
        return self._at_reduced(hazard)

    @property
    def support(self) -> tuple[Real, Real]:
        return self.location, self._top

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._log_slope(self._reduced(x))

    def _log_tails(self, x: FloatArray) -> Tails:
        g = self._reduced(x)
        return tails_of_hazard(
            g, np.where(g == self._standardised(x), self._log_distance(x), log(g))
        )
