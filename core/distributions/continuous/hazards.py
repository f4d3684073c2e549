"""Laws that are simple functions of an exponential variate, the cumulative hazard -log P(X > x).

All are sampled by inversion, which is also the fastest way.
"""

from math import inf, sqrt

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.family import (
    LOG_TWO,
    Continuous,
    LocationScale,
    Scaled,
    Tails,
    log_quotient,
    support_end,
    tails_of_hazard,
)
from core.distributions.continuous.standard import standard_exponential
from core.distributions.continuous.transforms import (
    affine,
    minus_log,
    scaled_exp,
    to_affine,
    to_exponential,
    to_log,
)
from core.distributions.scalar import Values
from core.domains import Positive
from core.jit.passes import overwriting
from core.maths.exponentials import exp, log
from core.sources.draws import Draws


class FromHazard(Continuous):
    """A law whose quantile is known in terms of the hazard."""

    cost = 2.0

    def _at_hazard(self, hazard: FloatArray) -> FloatArray:
        """The quantiles, written over the hazards."""
        raise NotImplementedError

    def sample(self, draws: Draws) -> Values:
        return self._at_hazard(standard_exponential(draws))

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        return self._at_hazard(minus_log(q, p))


class Exponential(FromHazard, Scaled):
    """P(X > x) = exp(-x / scale) for x >= 0. The scale is the mean, and 1 / rate."""

    def sample(self, draws: Draws) -> Values:
        return to_exponential(draws.uniform(), self.scale)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return -x / self.scale - log(self.scale)

    def _log_tails(self, x: FloatArray) -> Tails:
        return tails_of_hazard(x / self.scale, log_quotient(x, self.scale))

    def _at_hazard(self, hazard: FloatArray) -> FloatArray:
        return to_affine(hazard, 0.0, self.scale)


class Rayleigh(FromHazard, LocationScale):
    """P(X > x) = exp(-x² / (2 scale²)) for x >= 0."""

    _standard_support = (0.0, inf)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        z = self._standardised(x)
        return self._log_distance(x) - 0.5 * z * z - log(self.scale)

    def _log_tails(self, x: FloatArray) -> Tails:
        z = self._standardised(x)
        return tails_of_hazard(0.5 * z * z, 2.0 * self._log_distance(x) - LOG_TWO)

    def _at_hazard(self, hazard: FloatArray) -> FloatArray:
        return _rayleigh(hazard, self.location, self.scale)


class Weibull(FromHazard, Scaled):
    """P(X > x) = exp(-(x / scale)^shape) for x >= 0.

    At unit scale, draws can underflow to 0 for shape < 0.05, and overflow for shape < 0.006.
    """

    shape: Positive

    def _logpdf(self, x: FloatArray) -> FloatArray:
        log_z = log_quotient(x, self.scale)
        hazard = exp(self.shape * log_z)
        rise = np.where(self.shape == 1.0, 0.0, (self.shape - 1.0) * log_z)
        return np.where(hazard < inf, rise - hazard + (log(self.shape) - log(self.scale)), -inf)

    def _log_tails(self, x: FloatArray) -> Tails:
        log_hazard = self.shape * log_quotient(x, self.scale)
        return tails_of_hazard(exp(log_hazard), log_hazard)

    def _at_hazard(self, hazard: FloatArray) -> FloatArray:
        return _exp_of_quotient(to_log(hazard, 1.0), self.shape, self.scale)


class Pareto(FromHazard, Scaled):
    """P(X > x) = (scale / x)^shape for x >= scale.

    At unit scale, draws can overflow for shape < 0.052.
    """

    shape: Positive

    @property
    def support(self) -> tuple[Real, Real]:
        return self.scale, support_end(inf, 0.0, self.scale)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return log_quotient(self.shape, x) - self.shape * log_quotient(x, self.scale)

    def _log_tails(self, x: FloatArray) -> Tails:
        log_z = log_quotient(x, self.scale)
        return tails_of_hazard(self.shape * log_z, log(self.shape) + log(log_z))

    def _at_hazard(self, hazard: FloatArray) -> FloatArray:
        return _exp_of_quotient(hazard, self.shape, self.scale)


@overwriting
def _rayleigh(hazard: float, location: float, scale: float) -> float:
    return affine(sqrt(2.0 * hazard), location, scale)


@overwriting
def _exp_of_quotient(y: float, shape: float, scale: float) -> float:
    return scaled_exp(y / shape, scale)
