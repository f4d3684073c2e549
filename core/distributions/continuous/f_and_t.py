"""Fisher's F and Student's t, whose square is an F with one degree of freedom on top.

Both follow the beta law through its odds x / (1 - x). Where those leave float64, the beta's tail
is a power law, and it is continued as one.
"""

from math import inf, sqrt

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.beta import (
    density_of_log_odds,
    gamma_ratio,
    gamma_ratio_acceptance_rate,
)
from core.distributions.continuous.family import (
    LOG_TWO,
    Degrees,
    LocationScale,
    Tails,
    as_real,
    log_quotient,
    symmetric_tails,
)
from core.distributions.continuous.quantile_fit import Substitution, from_log
from core.distributions.continuous.standard import (
    gamma_acceptance_rate,
    gamma_factors,
    standard_normal,
)
from core.distributions.continuous.tabulated_inverse import TabulatedInverse
from core.distributions.continuous.transforms import (
    affine,
    affine_exp,
    minus_log,
    rescaled,
    to_affine,
    to_affine_exp,
)
from core.distributions.scalar import Values
from core.jit.passes import overwriting
from core.maths.exponentials import exp, log, log1mexp, log1p, sinh
from core.maths.incomplete import beta_inverse, log_beta_tails, log_binomial_mass
from core.sources.draws import Draws

_MIN_ODDS = 1e-280
# A larger shape would reach `_MIN_ODDS` too soon, and changes no tail above exp(-1e180).
_MAX_SHAPE = 1e200


class _Odds:
    """The law of F = (G / a) / (H / b), for gammas of shapes a and b. Its odds are F a / b."""

    def __init__(self, df1: Real, df2: Real) -> None:
        self.a = as_real(np.minimum(0.5 * df1, _MAX_SHAPE))
        self.b = as_real(np.minimum(0.5 * df2, _MAX_SHAPE))

    def _point(self, f: FloatArray, log_f: FloatArray) -> tuple[FloatArray, ...]:
        """The beta's x, 1 - x and excess at odds kept within range, and log(true odds / kept)."""
        ratio, log_odds = np.divide(self.a, self.b), log_f + log_quotient(self.a, self.b)
        ordinary = (np.minimum(f, ratio) > 1e-300) & (np.maximum(f, ratio) < 1e300)
        odds = np.where(ordinary, f * ratio, exp(log_odds))
        kept = np.clip(odds, _MIN_ODDS, 1.0 / _MIN_ODDS)
        y = 1.0 / (1.0 + kept)
        x = kept * y
        near_mean = (kept == odds) & (f > 0.5) & (f < 2.0)
        excess = np.where(near_mean, self.a * y * (f - 1.0), self.b * x - self.a * y)
        return x, y, excess, np.where(kept == odds, 0.0, log_odds - log(kept))

    def logpdf_of_log(self, f: FloatArray, log_f: FloatArray) -> FloatArray:
        """The log density of log F."""
        x, y, excess, beyond = self._point(f, log_f)
        small, large = np.minimum(self.a, self.b), np.maximum(self.a, self.b)
        mass = log_binomial_mass(self.a, self.b, x, y, excess)
        power = np.where(beyond < 0.0, self.a, -self.b) * beyond
        return mass + (log(small) - log1p(small / large)) + power

    def log_tails(self, f: FloatArray, log_f: FloatArray) -> Tails:
        x, y, excess, beyond = self._point(f, log_f)
        lower, upper = log_beta_tails(self.a, self.b, x, y, excess)
        lower = lower + self.a * np.minimum(beyond, 0.0)
        upper = upper - self.b * np.maximum(beyond, 0.0)
        return (
            np.where(beyond > 0.0, log1mexp(upper), lower),
            np.where(beyond < 0.0, log1mexp(lower), upper),
        )

    def quantile(self, p: FloatArray, q: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(m, y) such that the odds are m e^y."""
        x, rest = beta_inverse(self.a, self.b, p, q)
        beyond = np.zeros(x.size)
        if (low := x < _MIN_ODDS).any():
            edge = log_beta_tails(self.a, self.b, _MIN_ODDS, 1.0)[0]
            beyond = np.where(low, (-minus_log(p, q) - edge) / self.a, beyond)
        if (high := rest < _MIN_ODDS).any():
            edge = log_beta_tails(self.a, self.b, 1.0, _MIN_ODDS)[1]
            beyond = np.where(high, (minus_log(q, p) + edge) / self.b, beyond)
        return np.clip(x / rest, _MIN_ODDS, 1.0 / _MIN_ODDS), beyond


class F(TabulatedInverse):
    """The ratio of two chi-squared variates, each divided by its degrees of freedom.

    Draws can underflow to 0 for df1 < 0.1, and overflow for df2 < 0.1.
    """

    df1: Degrees
    df2: Degrees

    _draw_cost = 14.0
    support = (0.0, inf)

    def draw(self, draws: Draws) -> Values:
        return gamma_ratio(draws, 0.5 * self.df1, 0.5 * self.df2, of_means=True)

    def _acceptance_rate(self) -> float:
        return gamma_ratio_acceptance_rate(0.5 * float(self.df1), 0.5 * float(self.df2))

    def _substitution(self) -> tuple[Substitution, tuple[Real, ...]]:
        return Substitution(density_of_log_odds, from_log), (0.5 * self.df1, 0.5 * self.df2)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        at_zero = np.where(self.df1 == 2.0, 0.0, (2.0 - self.df1) * inf)
        inside = _Odds(self.df1, self.df2).logpdf_of_log(x, log(x)) - log(x)
        return np.where(x == 0.0, at_zero, inside)

    def _log_tails(self, x: FloatArray) -> Tails:
        return _Odds(self.df1, self.df2).log_tails(x, log(x))

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        law = _Odds(self.df1, self.df2)
        odds, beyond = law.quantile(p, q)
        ratio = np.divide(law.b, law.a)
        held = (ratio > 1e-300) & (ratio < 1e300)
        beyond += np.where(held, 0.0, log_quotient(law.b, law.a))
        return to_affine_exp(odds, beyond, 0.0, as_real(np.where(held, ratio, 1.0)))


class StudentT(LocationScale, TabulatedInverse):
    """f(x) ∝ (1 + z² / df)^(-(df + 1) / 2), where z = (x - location) / scale.

    `draw` is a normal over the root of a chi-squared. Draws can overflow for df < 0.05.
    """

    df: Degrees
    method: str = "auto"

    _draw_cost = 10.0

    def draw(self, draws: Draws) -> Values:
        values, logs = gamma_factors(draws.child("gamma"), 0.5 * self.df)
        z = _studentised(standard_normal(draws.child("normal")), values, 0.5 * self.df)
        if isinstance(logs, np.ndarray):
            return _affine_boosted(z, logs, self.location, self.scale)
        return to_affine(z, self.location, self.scale)

    def _acceptance_rate(self) -> float:
        return gamma_acceptance_rate(0.5 * float(self.df))

    def _substitution(self) -> tuple[Substitution, tuple[Real, ...]]:
        return Substitution(_density_of_asinh, _from_asinh), (self.df,)

    def _from_standard(self, x: FloatArray) -> FloatArray:
        return rescaled(x, self.location, self.scale)

    def _square(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        z = self._standardised(x)
        return z * z, 2.0 * self._log_distance(x)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        # For a square below this, the density is its peak's.
        flat = as_real(1e-20 * np.clip(self.df, 1e-280, 1.0))
        square, log_square = self._square(x)
        square, log_square = np.maximum(square, flat), np.maximum(log_square, log(flat))
        of_log = _Odds(1.0, self.df).logpdf_of_log(square, log_square)
        return of_log - 0.5 * log_square - log(self.scale)

    def _log_tails(self, x: FloatArray) -> Tails:
        outside = _Odds(1.0, self.df).log_tails(*self._square(x))[1]
        return symmetric_tails(x - self.location, outside - LOG_TWO)

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        law, outside = _Odds(1.0, self.df), 2.0 * np.minimum(p, q)
        odds, beyond = law.quantile(1.0 - outside, outside)
        z = np.sign(p - q) * np.sqrt(odds) * np.sqrt(2.0 * law.b)
        return to_affine_exp(z, 0.5 * beyond, self.location, self.scale)


def _knee(df: Real) -> float:
    """About where the tail turns into a power law: z = knee sinh y."""
    return sqrt(min(float(df), 100.0))


def _density_of_asinh(y: FloatArray, df: float) -> FloatArray:
    square = np.square(sinh(y))
    return 0.5 * (log1p(square) - (df + 1.0) * log1p(square * (_knee(df) * _knee(df) / df)))


def _from_asinh(y: FloatArray, df: float) -> FloatArray:
    return _knee(df) * sinh(y)


@overwriting
def _studentised(z: float, gamma: float, shape: float) -> float:
    return z * sqrt(shape / gamma)


@overwriting
def _affine_boosted(z: float, y: float, location: float, scale: float) -> float:
    # A row with a gamma shape of 1 or more must round the same whatever else is in its chunk.
    return affine(z, location, scale) if y == 0.0 else affine_exp(z, -0.5 * y, location, scale)
