"""The geometric law."""

import math
from typing import Annotated

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.continuous.transforms import minus_log
from core.distributions.discrete.counts import POSITIVE_PROBABILITY, Bracket, Counts
from core.distributions.discrete.dither import DITHER_FROM, dither
from core.distributions.discrete.split import LAST_DOUBLE, Split, floor_within
from core.distributions.scalar import Tails, Values
from core.domains import LARGEST_COUNT
from core.jit import at, bits_of, float_of, kernel, prefer_wide_vectors
from core.lazy import cached_property
from core.maths.exponentials import ROUNDER, log, log1mexp, log1p, log_of_normal, power
from core.sources.draws import Draws

_MAX_EXPONENTIAL = 37.0  # from a uniform of 52 bits


class Geometric(Counts):
    """P(X = k) = p (1 - p)^(k - 1) for k = 1, 2, …: the trials up to the first success.

    It is an exponential variate rounded up (Devroye, 1986, X.2), which one vectorised logarithm
    gives as fast as a table would. p must be at least 3.75e-18.
    """

    p: Annotated[Real, POSITIVE_PROBABILITY]
    method: str = "dithered"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._refuse_overflow(self.p < 1e-17, "use a p of 3.75e-18 or more", at="p")

    def draw(self, draws: Draws) -> Values:
        u = draws.uniform()
        k = u.view(np.int64)
        huge = np.any(self._rate * DITHER_FROM < _MAX_EXPONENTIAL)
        _round_up(u, 1.0 / self._rate, True if huge else None)
        if huge:
            self._refuse_saturated(k)
            dither(k, draws, LARGEST_COUNT)
        return k

    @property
    def support(self) -> tuple[Real, Real]:
        return 1, math.inf if np.any(self.p < 1.0) else 1

    @property
    def cost(self) -> float:
        return self.quantile_cost if self.method == "inverse" else 4.0

    @property
    def quantile_cost(self) -> float:
        return 10.0 if np.all(self.p > 1e-12) else 500.0

    @cached_property
    def _rate(self) -> Real:
        return -log1p(-self.p)

    def mass_ratio(self, k: IntArray) -> FloatArray:
        """P(X = k + 1) / P(X = k)."""
        return np.full(len(k), 1.0 - self.p)

    def _log_mass(self, k: Split) -> FloatArray:
        with np.errstate(all="ignore"):
            return log(self.p) - np.where(k.head == 1.0, 0.0, (k.head - 1.0) * self._rate)

    def _log_tails(self, k: Split) -> Tails:
        with np.errstate(over="ignore"):
            upper = -k.head * self._rate
        return log1mexp(upper), upper

    def _tails(self, k: Split) -> Tails:
        # Exact where a caller would notice: cdf(1) is p, and cdf(2) is 0.75 for a fair coin.
        lower, upper = super()._tails(k)
        upper = np.where(1.0 - (1.0 - self.p) == self.p, power(1.0 - self.p, k.head), upper)
        return np.where(k.head == 1.0, self.p, np.where(upper < 0.9, 1.0 - upper, lower)), upper

    def _bracket(self, p: FloatArray, q: FloatArray) -> Bracket:
        exponential = np.minimum(minus_log(q, p), 1000.0)
        margin = 4e-15 * exponential + 4e-16 * p / np.maximum(q, 1e-16)
        low, high = (
            floor_within(end / self._rate, 0, LARGEST_COUNT - 1) + 1
            for end in (exponential - margin, exponential + margin)
        )
        return np.minimum(low, LARGEST_COUNT - 1), high


@kernel
def _round_up(u: FloatArray, scale: Real, huge: bool | None) -> None:
    """Replace each uniform by the bits of its count.

    `huge` is None and not False for ordinary counts, so that Numba compiles only their branch.
    """
    prefer_wide_vectors()
    for i in range(u.size):
        x = -log_of_normal(1.0 - u[i]) * at(scale, i)
        if huge is None:  # before AVX-512, no instruction turns a vector of doubles into int64
            u[i] = float_of(bits_of(np.floor(x) + ROUNDER) - (bits_of(ROUNDER) - 1))
        else:
            u[i] = float_of(int(min(x, LAST_DOUBLE)) + 1 if x <= LAST_DOUBLE else LARGEST_COUNT)
