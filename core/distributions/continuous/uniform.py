"""The uniform law."""

import math
from typing import Any

import numpy as np

from core.arrays import FloatArray, Real
from core.columns import Bounds
from core.distributions.continuous.transforms import minus_log
from core.distributions.scalar import Scalar, Values
from core.domains import Finite, require
from core.jit import elementwise, fma
from core.jit.passes import overwriting
from core.maths.exponentials import SMALLEST_NORMAL, log
from core.sources.draws import Draws


class Bounded(Scalar):
    """A law from `low` to `high`, whose domains a subclass gives."""

    low: Any
    high: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = self.support
        require(low <= high, "low must not be above high, got {} and {}", low, high, at="high")

    @property
    def support(self) -> tuple[Real, Real]:
        return self.low, self.high


class Uniform(Bounded):
    """f(x) = 1 / (high - low) on [low, high), or all the mass at `low` if the two are equal.

    A value that would round up to `high` is the double below it. The width may overflow float64.
    """

    low: Finite = 0.0
    high: Finite = 1.0

    cost = 1.0
    cdf_cost = quantile_cost = 2.0

    def sample(self, draws: Draws) -> Values:
        u = draws.uniform()
        if not self.varies and self.support == (0.0, 1.0):
            return u
        return _scaled(u, self.low, self.high, np.nextafter(self.high, self.low))

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        x, top = self.quantile(p, q), np.nextafter(self.high, self.low)
        return np.where(x < top, x, top)  # np.minimum would choose between zeros by the CPU

    @property
    def bounds(self) -> Bounds | None:
        if self.varies or self.low == self.high:
            return None
        return float(self.low), math.nextafter(self.high, self.low)

    @property
    def discrete(self) -> bool:
        return bool(np.all(self.low == self.high))

    def logpdf(self, x: Values) -> FloatArray:
        return _logpdf(x, self.low, self.high)

    def cdf(self, x: Values) -> FloatArray:
        return np.where(x >= self.high, 1.0, share_below(x, self.low, self.high))

    def sf(self, x: Values) -> FloatArray:
        return np.where(x < self.low, 1.0, share_below(-1.0 * x, -self.high, -self.low))

    def logcdf(self, x: Values) -> FloatArray:
        return _log_share(self.cdf(x), self.sf(x), x, self.low, self.high)

    def logsf(self, x: Values) -> FloatArray:
        return _log_share(self.sf(x), self.cdf(x), -1.0 * x, -self.high, -self.low)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        return between(p, q, self.low, self.high)


@elementwise
def between(p: float, q: float, low: float, high: float) -> float:
    """The point a share p of the way from `low` to `high`, where q = 1 - p."""
    # Measured from the nearer end, which keeps its precision; halved if the width overflows.
    scale, width = (1.0, high - low) if high - low < np.inf else (2.0, 0.5 * high - 0.5 * low)
    return fma(p * scale, width, low) if p <= q else fma(-q * scale, width, high)


@overwriting
def _scaled(u: float, low: float, high: float, top: float) -> float:
    return min(between(u, 1.0 - u, low, high), top)


@elementwise
def share_below(x: float, low: float, high: float) -> float:
    """The share of the interval that is below x."""
    scale = 1.0 if high - low < np.inf else 0.5
    share = (x * scale - low * scale) / (high * scale - low * scale)
    return 0.0 if x <= low else min(share, 1.0)


@elementwise
def _logpdf(x: float, low: float, high: float) -> float:
    if not low <= x <= high:
        return -np.inf
    if high - low == np.inf:
        return -log(0.5 * high - 0.5 * low) - log(2.0)
    return 0.0 if low == high else -log(high - low)


@elementwise
def _log_share(share: float, rest: float, x: float, low: float, high: float) -> float:
    if share < SMALLEST_NORMAL and low < x < high:  # the quotient underflowed
        return log(x - low) + _logpdf(x, low, high)
    return 0.0 - minus_log(share, rest)
