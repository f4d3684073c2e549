"""The normal law, and the laws that are simple functions of it."""

from math import inf, pi, sqrt
from typing import Any, Self

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.family import (
    LOG_TWO,
    Continuous,
    LocationScale,
    Tails,
    as_real,
    log_quotient,
)
from core.distributions.continuous.normal_methods import ACCEPTANCE_RATES, METHODS
from core.distributions.continuous.standard import standard_normal
from core.distributions.continuous.transforms import affine, rescaled, scaled_exp, to_affine
from core.distributions.scalar import Values
from core.domains import NON_NEGATIVE, POSITIVE, Finite, NonNegative, Positive
from core.jit import fma
from core.jit.passes import overwriting
from core.maths.coefficients.gamma import LOG_SQRT_TWO_PI
from core.maths.exponentials import exp, log, log1mexp, log1p
from core.maths.normal import erf, normal_cdf, normal_logcdf, normal_quantile_of_log
from core.maths.normal_table import normal_quantiles, to_normal
from core.sources.draws import Draws

_SQRT_HALF_PI = sqrt(pi / 2)


def normal_scores(p: FloatArray, q: FloatArray) -> FloatArray:
    """The standard normal quantiles, each from its smaller tail."""
    return negated_above(to_normal(np.minimum(p, q)), p, q)


def normal_logpdf(z: FloatArray) -> FloatArray:
    return -0.5 * z * z - LOG_SQRT_TWO_PI[0]


class Normal(LocationScale):
    """f(x) = exp(-z² / 2) / (s √(2π)), where z = (x - m) / s, m is `location` and s is `scale`.

    Inversion is the default: it is exact to rounding, and the fastest method here.
    """

    def sample(self, draws: Draws) -> Values:
        z = standard_normal(draws) if self.method == "inverse" else METHODS[self.method](draws)
        return rescaled(z, self.location, self.scale)

    @property
    def cost(self) -> float:
        return 2.0 if self.method == "inverse" else 10.0

    @property
    def diagnostics(self) -> dict[str, Any]:
        rate = ACCEPTANCE_RATES.get(self.method)
        return {"acceptance_rate": rate} if rate else {}

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return normal_logpdf(self._standardised(x)) - log(self.scale)

    def _log_tails(self, x: FloatArray) -> Tails:
        z = self._standardised(x)
        return normal_logcdf(z), normal_logcdf(-z)

    def cdf(self, x: Values) -> FloatArray:
        return normal_cdf(self._score(x))

    def sf(self, x: Values) -> FloatArray:
        return normal_cdf(-self._score(x))

    def _score(self, x: Values) -> FloatArray:
        with np.errstate(all="ignore"):
            z = self._standardised(np.asarray(x, np.float64))
        return np.where(np.isnan(z), inf, z)  # 0 / 0, at a point mass

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        return self.at_scores(normal_scores(p, q))

    def at_scores(self, z: FloatArray) -> FloatArray:
        """The values for standard normal ones, which are overwritten."""
        return to_affine(z, self.location, self.scale)


class Lognormal(Continuous):
    """The law of scale exp(mu + sigma Z), for a standard normal Z. Sampled by inversion.

    `scale` lets `from_moments` keep a mean to its last digit, which its logarithm would not.
    """

    mu: Finite = 0.0
    sigma: NonNegative = 1.0
    scale: Positive = 1.0

    cost = 2.5

    @classmethod
    def from_moments(cls, *, mean: Real, sd: Real) -> Self:
        """The lognormal law with this mean and standard deviation."""
        mean, sd = POSITIVE.check("mean", mean), NON_NEGATIVE.check("sd", sd)
        with np.errstate(all="ignore"):
            ratio = np.divide(sd, mean)
            variance = np.where(ratio < 1e100, log1p(ratio * ratio), 2.0 * log_quotient(sd, mean))
        sigma = np.where(ratio < 1e-100, ratio, np.sqrt(variance))
        return cls(mu=as_real(-0.5 * variance), sigma=as_real(sigma), scale=mean)

    def sample(self, draws: Draws) -> Values:
        return _lognormal(standard_normal(draws), self.mu, self.sigma, self.scale)

    @property
    def support(self) -> tuple[Real, Real]:
        if np.all(self.sigma > 0.0):
            return 0.0, inf
        shape = np.broadcast(self.mu, self.sigma, self.scale).shape
        median = _lognormal(np.zeros(shape or 1), self.mu, self.sigma, self.scale).reshape(shape)
        point = self.sigma == 0.0
        return as_real(np.where(point, median, 0.0)), as_real(np.where(point, median, inf))

    def _score(self, x: FloatArray) -> FloatArray:
        return (log_quotient(x, self.scale) - self.mu) / self.sigma

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return np.where(x > 0.0, normal_logpdf(self._score(x)) - log(x) - log(self.sigma), -inf)

    def _log_tails(self, x: FloatArray) -> Tails:
        z = self._score(x)
        return normal_logcdf(z), normal_logcdf(-z)

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        return self.at_scores(normal_scores(p, q))

    def at_scores(self, z: FloatArray) -> FloatArray:
        """The values for standard normal ones, which are overwritten."""
        return _lognormal(z, self.mu, self.sigma, self.scale)


class HalfNormal(LocationScale):
    """The law of scale |Z|, for a standard normal Z. Sampled by inversion."""

    _standard_support = (0.0, inf)
    cost = 2.5

    def sample(self, draws: Draws) -> Values:
        z = to_normal(to_affine(draws.uniform(), 0.5, -0.5))
        return to_affine(z, self.location, -self.scale)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return normal_logpdf(self._standardised(x)) + (LOG_TWO - log(self.scale))

    def _log_tails(self, x: FloatArray) -> Tails:
        return _half_normal_tails(self._standardised(x), self._log_distance(x))

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        return to_affine(_half_normal_quantile(p, q), self.location, self.scale)


class Levy(LocationScale):
    """The law of location + scale / Z², for a standard normal Z. Sampled by inversion."""

    _standard_support = (0.0, inf)
    cost = 2.5

    def sample(self, draws: Draws) -> Values:
        z = to_normal(to_affine(draws.uniform(), 0.0, 0.5))
        return _levy(z, self.location, self.scale)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        z, constant = self._standardised(x), LOG_SQRT_TWO_PI[0] + log(self.scale)
        return np.where(z > 0.0, -0.5 / z - 1.5 * self._log_distance(x) - constant, -inf)

    def _log_tails(self, x: FloatArray) -> Tails:
        z, log_root = self._standardised(x), -0.5 * self._log_distance(x)
        root = np.where(z < inf, 1.0 / np.sqrt(z), exp(log_root))
        return _half_normal_tails(root, log_root)[::-1]

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        return _levy(_half_normal_quantile(q, p), self.location, self.scale)


def _half_normal_tails(z: FloatArray, log_z: FloatArray) -> Tails:
    within = erf(z * sqrt(0.5))
    upper = np.where(z < 0.5, log1p(-within), LOG_TWO + normal_logcdf(-z))
    lower = np.where(z < 0.5, log(within), log1mexp(upper))
    return np.where(z < 1e-9, log_z - log(_SQRT_HALF_PI), lower), upper


def _half_normal_quantile(p: FloatArray, q: FloatArray) -> FloatArray:
    rounded = np.where(p < q, 1.0 - p, q)
    z = 0.0 - normal_quantiles(0.5 * rounded)
    if (subnormal := q < 1e-300).any():  # halving would lose digits
        z[subnormal] = -normal_quantile_of_log(log(q[subnormal]) - LOG_TWO)
    # One step along the tangent gives back the digits of a small p that 1 - p lost.
    lost = p - (1.0 - rounded)
    return np.where((p < q) & (lost != 0.0), z + lost * _SQRT_HALF_PI * exp(0.5 * z * z), z)


@overwriting
def negated_above(z: float, a: float, b: float) -> float:
    """-z where a > b, and otherwise z."""
    return -z if b < a else z


@overwriting
def _lognormal(z: float, mu: float, sigma: float, scale: float) -> float:
    return scaled_exp(affine(z, mu, sigma), scale)


@overwriting
def _levy(z: float, location: float, scale: float) -> float:
    root = sqrt(scale) / z
    return location if scale == 0.0 else fma(root, root, location)
