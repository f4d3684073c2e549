"""`Counts`: the base of the laws whose support is a range of integers."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from core.arrays import BoolArray, FloatArray, IntArray
from core.distributions.discrete.split import Split, split
from core.distributions.scalar import PairedTails, Tails, Values
from core.domains import LARGEST_COUNT, Domain, require
from core.errors import PrecisionError
from core.maths.exponentials import exp
from core.maths.roots import invert_increasing_each
from core.maths.weights import decided_by_cdf

Bracket: TypeAlias = tuple[IntArray, IntArray]

OVERFLOW_CHANCE = 1e-15
POSITIVE_PROBABILITY = Domain("above 0 and at most 1", 0.0, 1.0, above=True)


class Counts(PairedTails):
    """A family gives its masses and tails inside its support, and a bracket for a quantile.

    Most brackets hold one number. The rest are closed by searching the cdf, so a quantile is
    exact however its bracket was found, and a better way to find one changes no value.
    """

    _no_mass_from: ClassVar[float] = math.inf
    kind = "integer"

    @abstractmethod
    def _log_mass(self, k: Split) -> FloatArray:
        """log P(X = k), for k in the support."""

    @abstractmethod
    def _log_tails(self, k: Split) -> Tails:
        """log P(X <= k) and log P(X > k), for k in the support and below its top."""

    @abstractmethod
    def _bracket(self, p: FloatArray, q: FloatArray) -> Bracket:
        """Bounds on each quantile. Those that differ may reach outside the support."""

    def _tails(self, k: Split) -> Tails:
        lower, upper = map(exp, self._log_tails(k))
        return (
            np.where(upper < lower, 1.0 - upper, lower),
            np.where(lower < upper, 1.0 - lower, upper),
        )

    def _limits(self) -> tuple[Any, Any]:
        """Bounds in int64 on the quantile at any positive p and q."""
        bottom, top = self.support
        return bottom, top if self._bounded else LARGEST_COUNT

    @property
    def _bounded(self) -> bool:
        return np.asarray(self.support[1]).dtype.kind == "i"

    def logpdf(self, x: Values) -> FloatArray:
        k, above_bottom, below_top = self._locate(x)
        inside = np.flatnonzero((above_bottom >= 0) & (below_top >= 0) & (x == np.floor(x)))
        result = np.full(len(x), -math.inf)
        if inside.size:
            result[inside] = np.minimum(self.take(inside)._log_mass(k.take(inside)), 0.0)
        result += 0.0  # the minimum of -0 and 0 depends on the CPU
        return result

    def tails(self, x: Values) -> Tails:
        return self._extended(x, type(self)._tails, 0.0, 1.0)

    def log_tails(self, x: Values) -> Tails:
        return self._extended(x, type(self)._log_tails, -math.inf, 0.0)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        """At q = 0, a support with no top gives the largest int64."""
        k, high = self._bracket(p, q)
        open_ = np.flatnonzero(k != high)
        if open_.size:
            k[open_] = self.take(open_)._search(p[open_], q[open_], k[open_], high[open_])
            self._refuse_saturated(np.where(q > 0.0, k, 0))
        return k

    def _search(self, p: FloatArray, q: FloatArray, low: IntArray, high: IntArray) -> IntArray:
        by_cdf = decided_by_cdf(p, q)

        def level(k: IntArray, positions: IntArray) -> FloatArray:
            cdf, sf = self.take(positions).tails(k)
            return np.where(by_cdf[positions], cdf, -sf)

        minimum, maximum = self._limits()
        low, high = np.clip(low, minimum, maximum), np.clip(high, minimum, maximum)
        k = invert_increasing_each(level, np.where(by_cdf, p, -q), low, high)
        bottom, top = Counts._limits(self)
        bottom = minimum if isinstance(bottom, float) else bottom
        found: IntArray = np.select([p == 0.0, q == 0.0], [bottom, top], k)
        return found

    def _reaches(self, k: IntArray, p: FloatArray, q: FloatArray) -> BoolArray:
        """Whether each quantile is k or less."""
        cdf, sf = self.tails(k)
        return np.where(decided_by_cdf(p, q), cdf >= p, sf <= q)

    def _locate(self, x: Values) -> tuple[Split, FloatArray, FloatArray]:
        """The whole number at or below x, and how far inside each end of the support it is."""
        k = split(x if x.dtype.kind == "i" else np.floor(x))
        bottom, top = map(split, self.support)
        with np.errstate(invalid="ignore"):
            above = np.where(k.head == -math.inf, -1.0, k.minus(bottom))
            return k, above, np.where(k.head >= self._no_mass_from, -1.0, top.minus(k))

    def _extended(
        self, x: Values, tails: Callable[[Self, Split], Tails], never: float, surely: float
    ) -> Tails:
        """Extend both tails, or their logarithms, to the whole line."""
        k, above_bottom, below_top = self._locate(x)
        under = above_bottom < 0
        lower, upper = np.where(under, never, surely), np.where(under, surely, never)
        inside = np.flatnonzero(~under & (below_top > 0))
        if inside.size:
            lower[inside], upper[inside] = tails(self.take(inside), k.take(inside))
        return lower, upper

    def _refuse_overflow(self, suspect: Any, advice: str, at: str) -> None:
        """Refuse parameters whose counts overflow too often. Checked only if a row is `suspect`."""
        if np.any(suspect):
            chance = self.sf(np.full(np.size(suspect), LARGEST_COUNT))
            require(
                chance <= OVERFLOW_CHANCE if self.varies else chance[0] <= OVERFLOW_CHANCE,
                "a value would pass 2^63 - 1, the largest count, with probability {:.2g}, and "
                f"{OVERFLOW_CHANCE:g} is the most allowed; {advice}",
                chance if self.varies else chance[0],
                at=at,
                error=PrecisionError,
            )

    def _refuse_saturated(self, k: IntArray) -> None:
        """Refuse a count that was clipped to the end of int64, however rare that is."""
        if not self._bounded:
            require(
                k < LARGEST_COUNT,
                "this far into the tail, the value is beyond 2^63 - 1, the largest count",
                error=PrecisionError,
            )
