"""`Continuous`: what all the families share, so that each states only its own formulas."""

from math import inf
from typing import Annotated, ClassVar, TypeAlias

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.scalar import PairedTails, Values
from core.distributions.scalar import Tails as Tails  # new families import it from here
from core.domains import Domain, Finite, NonNegative
from core.maths.exponentials import SMALLEST_NORMAL, log, log1mexp, log1p

LOG_TWO = 0.6931471805599453
# Below this a gamma or beta cdf is a multiple of x^shape, which goes on where x itself underflows.
POWER_LAW_BELOW = 1e-290

# The shapes of the gamma law and related laws. Beyond these a draw's logarithm or a sum overflows.
SHAPE = Domain("positive (from 1e-300 to 1e300, as far as float64 allows)", 1e-300, 1e300)
# Degrees of freedom, which are twice a shape.
DEGREES = Domain("positive (from 2e-300 to 2e300, as far as float64 allows)", 2e-300, 2e300)
RATE = Domain("finite and positive (at least 1e-308, so that float64 holds 1 / rate)", 1e-308)
Shape: TypeAlias = Annotated[Real, SHAPE]
Degrees: TypeAlias = Annotated[Real, DEGREES]


class Continuous(PairedTails):
    """A family gives `_logpdf`, `_log_tails` and `_quantile`, for the inside of its support.

    They may overflow without a warning. Outside the support their results are replaced. A
    support of one point, as from a scale of 0, holds all the mass.
    """

    def _logpdf(self, x: FloatArray) -> FloatArray:
        raise NotImplementedError

    def _log_tails(self, x: FloatArray) -> Tails:
        raise NotImplementedError

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        raise NotImplementedError

    @property
    def discrete(self) -> bool:
        low, high = self.support
        return bool(np.all(low == high))

    def logpdf(self, x: Values) -> FloatArray:
        x, (low, high) = np.asarray(x, np.float64), self.support
        with np.errstate(all="ignore"):
            inside = np.where(low == high, 0.0, self._logpdf(x))
        return np.where((low <= x) & (x <= high) & np.isfinite(x), inside, -inf)

    def log_tails(self, x: Values) -> Tails:
        x, (low, high) = np.asarray(x, np.float64), self.support
        with np.errstate(all="ignore"):
            lower, upper = self._log_tails(x)
        above, below = x >= high, x <= low
        return (
            np.where(above, 0.0, np.where(below, -inf, lower)),
            np.where(above, -inf, np.where(below, 0.0, upper)),
        )

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        with np.errstate(all="ignore"):
            return self._quantile(p, q)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        low, high = self.support
        with np.errstate(all="ignore"):
            x = np.clip(self._quantile(p, q), low, high)
        return np.where((p == 0.0) | (low == high), low, np.where(q == 0.0, high, x))


class Scaled(Continuous):
    """The law of scale Z, where Z has the family's standard law on the positive numbers."""

    scale: NonNegative = 1.0

    @property
    def support(self) -> tuple[Real, Real]:
        return 0.0, support_end(inf, 0.0, self.scale)


class LocationScale(Continuous):
    """The law of location + scale Z, where Z has the family's standard law."""

    location: Finite = 0.0
    scale: NonNegative = 1.0

    _standard_support: ClassVar[tuple[float, float]] = (-inf, inf)

    @property
    def support(self) -> tuple[Real, Real]:
        low, high = (support_end(end, self.location, self.scale) for end in self._standard_support)
        return low, high

    def _standardised(self, x: FloatArray) -> FloatArray:
        gap = x - self.location
        halved = (0.5 * x - 0.5 * self.location) / self.scale
        return np.where(np.isinf(gap), 2.0 * halved, gap / self.scale)

    def _log_distance(self, x: FloatArray) -> FloatArray:
        """log |z|, which a heavy tail needs even where z itself overflows."""
        gap = np.abs(x - self.location)
        halved = log_quotient(np.abs(0.5 * x - 0.5 * self.location), self.scale)
        return np.where(np.isinf(gap), halved + LOG_TWO, log_quotient(gap, self.scale))


def support_end(end: float, location: Real, scale: Real) -> Real:
    """An end of a standard support, which must be 0 or infinite, after location and scale."""
    if isinstance(scale, np.ndarray):
        return np.where(scale == 0.0, location, location + end)
    return location + end if scale else location


def as_real(value: Real) -> Real:
    """A NumPy result as a float, unless it is an array with an entry for each row."""
    return value if np.ndim(value) else float(value)


def log_quotient(a: Real, b: Real) -> FloatArray:
    """log(a / b), precise near 0, and even if a / b overflows or underflows."""
    ratio = np.divide(a, b)
    far = np.where((ratio >= SMALLEST_NORMAL) & (ratio < inf), log(ratio), log(a) - log(b))
    return np.where((ratio > 0.5) & (ratio < 2.0), log1p(np.divide(a - b, b)), far)


def tails_of_hazard(hazard: FloatArray, log_hazard: FloatArray) -> Tails:
    """The tails where P(X > x) = exp(-hazard). The logarithm serves if the hazard underflows."""
    return np.where(hazard < 1e-17, log_hazard, log1mexp(-hazard)), -hazard


def normalised_log_tails(lower: FloatArray, upper: FloatArray) -> Tails:
    """The log tails, with the greater recomputed from the smaller, which is the precise one."""
    rest = log1mexp(np.minimum(lower, upper))
    return np.where(lower < upper, lower, rest), np.where(lower < upper, rest, upper)


def symmetric_tails(z: FloatArray, log_beyond: FloatArray) -> Tails:
    """The tails of a law that is symmetric about 0, from log P(Z > |z|)."""
    log_within = log1mexp(log_beyond)
    return np.where(z < 0.0, log_beyond, log_within), np.where(z < 0.0, log_within, log_beyond)
