"""The inverse Gaussian law."""

from math import inf, pi, sqrt

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.family import LOG_TWO, Tails, log_quotient
from core.distributions.continuous.normal import normal_logpdf
from core.distributions.continuous.quantile_fit import Substitution, from_log
from core.distributions.continuous.standard import inverse_gaussian
from core.distributions.continuous.tabulated_inverse import TabulatedInverse
from core.distributions.continuous.transforms import rescaled
from core.distributions.scalar import Values
from core.domains import Positive
from core.maths.exponentials import expm1, log, log1mexp
from core.maths.normal import erfcx
from core.sources.draws import Draws

# Gauss's rule of three points on [-1, 1], as (node, weight) with weights that sum to 1.
_RULE = ((-sqrt(0.6), 5 / 18), (0.0, 8 / 18), (sqrt(0.6), 5 / 18))
_SLOPE_SERIES = (-10395.0, 945.0, -105.0, 15.0, -3.0, 1.0)


class InverseGaussian(TabulatedInverse):
    """f(x) = √(λ / (2πx³)) exp(-λ (x - μ)² / (2μ²x)), where μ is `mean` and λ is `shape`."""

    mean: Positive
    shape: Positive

    _draw_cost = 5.0
    quantile_cost = 5000.0
    support = (0.0, inf)

    def draw(self, draws: Draws) -> Values:
        return inverse_gaussian(draws, self.mean, self.shape)

    def _substitution(self) -> tuple[Substitution, tuple[Real, ...]] | None:
        with np.errstate(over="ignore"):
            ratio = self.shape / self.mean
        return (Substitution(_density_of_log, from_log), (ratio,)) if np.all(ratio > 0.01) else None

    def _from_standard(self, x: FloatArray) -> FloatArray:
        return rescaled(x, 0.0, self.mean)

    def _scores(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """m = √(λx) / μ, d = √(λ / x), and m - d, whose square is chi-squared."""
        root, root_x = np.sqrt(self.shape), np.sqrt(x)
        m, d = root * root_x / self.mean, root / root_x
        near = np.where(x == self.mean, 0.0, d * ((x - self.mean) / self.mean))
        return m, d, np.where(0.25 * x < self.mean, near, m - d)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        powers = 0.5 * log_quotient(self.shape, x) - log(x)
        return np.where(x > 0.0, normal_logpdf(self._scores(x)[2]) + powers, -inf)

    def _log_tails(self, x: FloatArray) -> Tails:
        # With R for Mills' ratio, the tails are φ(z) (R(-z) + R(m + d)) and φ(z) (R(z) - R(m + d)).
        m, d, z = self._scores(x)
        own, mirrored = _mills(np.where(z < -0.5, -z, z)), _mills(m + d)
        # Where the difference would cancel, it is 2d times the mean slope between the two points.
        slope = sum(weight * _mills_slope(m + node * d) for node, weight in _RULE)
        close = LOG_TWO + 0.5 * log_quotient(self.shape, x) + log(slope)
        difference = np.where(d < 0.01 * np.maximum(m, 1.0), close, log(own - mirrored))
        tail = normal_logpdf(z) + np.where(z < -0.5, log(own + mirrored), difference)
        tail = np.where(np.isinf(z), -inf, tail)
        rest = log1mexp(tail)
        return np.where(z < -0.5, tail, rest), np.where(z < -0.5, rest, tail)


def _mills(t: FloatArray) -> FloatArray:
    """P(Z > t) / φ(t)."""
    return sqrt(pi / 2) * erfcx(t * sqrt(0.5))


def _mills_slope(t: FloatArray) -> FloatArray:
    """-R'(t) = 1 - t R(t), by its asymptotic series where that would cancel."""
    inverse = 1.0 / t / t
    return np.where(t < 30.0, 1.0 - t * _mills(t), inverse * np.polyval(_SLOPE_SERIES, inverse))


def _density_of_log(y: FloatArray, ratio: float) -> FloatArray:
    """For y = log(x / mean), where `ratio` is shape / mean."""
    return 0.5 * (ratio * expm1(y) * expm1(-y) - y)
