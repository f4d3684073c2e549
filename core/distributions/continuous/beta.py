"""The beta law, and the PERT law that stretches it."""

from sys import float_info

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.family import (
    POWER_LAW_BELOW,
    Shape,
    Tails,
    as_real,
    normalised_log_tails,
)
from core.distributions.continuous.quantile_fit import Substitution
from core.distributions.continuous.standard import gamma_acceptance_rate, gamma_factors
from core.distributions.continuous.tabulated_inverse import TabulatedInverse
from core.distributions.continuous.transforms import scaled_exp
from core.distributions.continuous.triangular import ThreePoint, log_gap
from core.distributions.continuous.uniform import between
from core.distributions.scalar import Values
from core.jit.passes import overwriting
from core.lazy import cached_property
from core.maths.exponentials import exp, expm1, log, log1p
from core.maths.incomplete import beta_inverse, log_beta_density, log_beta_tails
from core.sources.draws import Draws

_LARGEST = float_info.max


class Beta(TabulatedInverse):
    """f(x) ∝ x^(a - 1) (1 - x)^(b - 1) on [0, 1].

    `draw` is G / (G + H) for two gammas, whose ratio is formed before either can underflow.
    Draws can round to 0 for a < 0.05, and often round to 1 for b < 0.5.
    """

    a: Shape
    b: Shape

    _draw_cost = 14.0
    support = (0.0, 1.0)

    def draw(self, draws: Draws) -> Values:
        return _share(gamma_ratio(draws, self.a, self.b), 1.0)

    def _acceptance_rate(self) -> float:
        return gamma_ratio_acceptance_rate(float(self.a), float(self.b))

    def _substitution(self) -> tuple[Substitution, tuple[Real, ...]]:
        return _LOG_ODDS, (self.a, self.b)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return log_beta_density(self.a, self.b, x, 1.0 - x)

    def _log_tails(self, x: FloatArray) -> Tails:
        return log_beta_tails(self.a, self.b, x, 1.0 - x)

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        x: FloatArray = beta_inverse(self.a, self.b, p, q)[0]
        return x


class Pert(ThreePoint, TabulatedInverse):
    """The beta law on [low, high] with this `mode`, and a mean of (low + 4 mode + high) / 6."""

    method: str = "auto"

    _draw_cost = 14.0

    @cached_property
    def _shapes(self) -> tuple[Real, Real]:
        before, after = self._shares(self.mode)
        return as_real(1.0 + 4.0 * before), as_real(1.0 + 4.0 * after)

    def draw(self, draws: Draws) -> Values:
        return _stretch_odds(gamma_ratio(draws, *self._shapes), self.low, self.high)

    def _acceptance_rate(self) -> float:
        return gamma_ratio_acceptance_rate(*map(float, self._shapes))

    def _substitution(self) -> tuple[Substitution, tuple[Real, ...]]:
        return _LOG_ODDS, self._shapes

    def _from_standard(self, x: FloatArray) -> FloatArray:
        return _stretch(x, self.low, self.high)

    def _floored_shares(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Both shares, floored at `POWER_LAW_BELOW`, and each log(true / floored)."""
        logs = np.array([log_gap(self.low, x), log_gap(x, self.high)]) - self._log_width
        falls = np.minimum(logs - log(POWER_LAW_BELOW), 0.0)
        return np.maximum(self._shares(x), POWER_LAW_BELOW), falls

    def _logpdf(self, x: FloatArray) -> FloatArray:
        shares, falls = self._floored_shares(x)
        total = log_beta_density(*self._shapes, *shares) - self._log_width
        for shape, fall in zip(self._shapes, falls, strict=True):
            total += np.where(shape == 1.0, 0.0, (shape - 1.0) * fall)
        return total

    def _log_tails(self, x: FloatArray) -> Tails:
        (a, b), (shares, falls) = self._shapes, self._floored_shares(x)
        lower, upper = log_beta_tails(a, b, *shares)
        return normalised_log_tails(lower + a * falls[0], upper + b * falls[1])

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        return between(*beta_inverse(*self._shapes, p, q), self.low, self.high)


def gamma_ratio(draws: Draws, a: Real, b: Real, *, of_means: bool = False) -> FloatArray:
    """G / H for gammas of shapes a and b, each first divided by its mean if `of_means`."""
    top, top_log = gamma_factors(draws.child("top"), a)
    bottom, bottom_log = gamma_factors(draws.child("bottom"), b)
    ratio = _ratio_of_means(top, bottom, a, b) if of_means else _ratio(top, bottom)
    logs = top_log - bottom_log
    return _times_exp(ratio, logs) if isinstance(logs, np.ndarray) else ratio


def gamma_ratio_acceptance_rate(a: float, b: float) -> float:
    """The share of all attempts, for both gammas, that succeed."""
    return 2.0 / (1.0 / gamma_acceptance_rate(a) + 1.0 / gamma_acceptance_rate(b))


def density_of_log_odds(y: FloatArray, a: float, b: float) -> FloatArray:
    """For y = log(x / (1 - x)) - log(a / b), which is also the logarithm of an F variate."""
    y, small = (y, a) if a <= b else (-y, b)
    return small * y - (a + b) * log1p(small / (a + b) * expm1(y))


def _from_log_odds(y: FloatArray, a: float, b: float) -> FloatArray:
    return _share(a / (a + b) * exp(y), b / (a + b))


_LOG_ODDS = Substitution(density_of_log_odds, _from_log_odds)


@overwriting
def _ratio(top: float, bottom: float) -> float:
    return min(top / bottom, _LARGEST)


@overwriting
def _ratio_of_means(top: float, bottom: float, a: float, b: float) -> float:
    return min((top / a) / (bottom / b), _LARGEST)


@overwriting
def _times_exp(ratio: float, y: float) -> float:
    return scaled_exp(y, ratio)


@overwriting
def _share(part: float, rest: float) -> float:
    # From the smaller of the two, so that a share near 1 is rounded only once.
    smaller = min(part, rest) / (part + rest)
    return smaller if part <= rest else 1.0 - smaller


@overwriting
def _stretch_odds(odds: float, low: float, high: float) -> float:
    rest = 1.0 / (1.0 + odds)
    return between(odds * rest, rest, low, high)


@overwriting
def _stretch(share: float, low: float, high: float) -> float:
    return between(share, 1.0 - share, low, high)
