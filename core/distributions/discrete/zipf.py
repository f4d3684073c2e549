"""Zipf's law."""

import math
from typing import Annotated, Any

import numpy as np

from core.arrays import FloatArray, IntArray, Whole
from core.distributions.continuous.family import normalised_log_tails
from core.distributions.discrete.counts import Bracket, Counts
from core.distributions.discrete.dither import dither
from core.distributions.discrete.power_sums import area, area_inverse, log_power_sum
from core.distributions.discrete.split import LAST_DOUBLE, Split, floor_within, split
from core.distributions.scalar import Tails, Values
from core.domains import LARGEST_COUNT, POSITIVE_COUNT, NonNegative, require
from core.errors import InvalidLawError
from core.lazy import cached_property
from core.maths.exponentials import exp, log, power
from core.maths.weights import WeightTable
from core.sources.draws import Draws, Positions
from core.sources.rejection import by_rejection

_HEAD = 16_384
_STEEP = 1.1  # above this exponent, a quantile is measured from the top
_NEVER_REJECTED = 2**16  # from here up, rejection is rarer than the rounding of its own test


class Zipf(Counts):
    """P(X = k) in proportion to k^-exponent, for k = 1 to `size`, or with no end.

    The first 16,384 ranks come from a guide table. Beyond them, a sum of masses is an integral to
    within rounding, and is inverted in closed form. With parameters that differ by row, the auto
    method is the rejection-inversion of Hörmann and Derflinger (1996), which needs no total.
    """

    exponent: NonNegative
    size: Annotated[Whole | None, POSITIVE_COUNT] = None
    method: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.size is None:
            advice = "give a size, or an exponent of 1.79 or more"
            detail = f"with an exponent of {{}}, the masses have no finite total; {advice}"
            require(
                self.exponent > 1.0, detail, self.exponent, at="exponent", error=InvalidLawError
            )
            self._refuse_overflow(self.exponent < 1.79, advice, at="exponent")

    def draw(self, draws: Draws) -> Values:
        k = self._by_rejection(draws) if self.varies else self._by_table(draws)
        if np.any(self._last > _HEAD):
            self._refuse_saturated(k)
            dither(k, draws, self._last)
        return k

    @property
    def support(self) -> tuple[Any, Any]:
        return 1, math.inf if self.size is None else self.size

    cdf_cost = 600.0

    @property
    def quantile_cost(self) -> float:
        searched = self.varies or (self._last > 1e12 and self.exponent < 1.3)
        return 2000.0 if searched else 20.0

    @property
    def cost(self) -> float:
        if self.method == "inverse":
            return self.quantile_cost
        return 20.0 if self.varies else 2.0 if self.size is None else 8.0

    @property
    def _last(self) -> Whole:
        return LARGEST_COUNT if self.size is None else self.size

    @property
    def _top(self) -> Split:
        return split(self.support[1])

    @cached_property
    def _log_total(self) -> Any:
        return log_power_sum(1.0, self._top.head - 1.0, self.exponent)

    @cached_property
    def _table(self) -> WeightTable:
        """Position k is rank k, and the last stands for all beyond the head."""
        head = min(int(self._last), _HEAD)
        weights = power(np.arange(1, head + 1), -float(self.exponent))
        rest = exp(self._log_above(split(head))) if self._last > head else 0.0
        return WeightTable(np.concatenate([[0.0], weights, [rest]]))

    def _by_table(self, draws: Draws) -> IntArray:
        u = draws.uniform()
        k: IntArray = self._table.overwrite(u.copy() if self._last > _HEAD else u)
        if self._last > _HEAD and (far := np.flatnonzero(k > _HEAD)).size:
            p = u[far]
            k[far] = floor_within(self._rank(p, 1.0 - p) + 0.5, _HEAD + 1, self._last)
        return k

    def _by_rejection(self, draws: Draws) -> IntArray:
        def propose(attempts: Draws, owners: Positions) -> tuple[list[IntArray], Any]:
            law = self.take(owners)
            s = np.broadcast_to(law.exponent, attempts.size).copy()
            minimum = area(1.5, s) - 1.0
            level = minimum + attempts.uniform() * (area(law._top.head + 0.5, s) - minimum)
            k = floor_within(area_inverse(level, s) + 0.5, 1, law._last)
            log_mass = -s * np.minimum(log(k), 1e300 / (s + 1.0))
            exact = level >= area(k.astype(np.float64) + 0.5, s) - exp(log_mass)
            return [k], exact | (k == 1) | (k >= _NEVER_REJECTED)

        return by_rejection(draws, propose, 0.9)[0]

    def _rank(self, p: FloatArray, q: FloatArray) -> FloatArray:
        """The y at which the area under x^-s stands for the masses up to y - 1/2."""
        s, total = self.exponent, exp(self._log_total)
        steep = np.asarray(s > _STEEP)
        from_bottom = from_top = p
        with np.errstate(all="ignore"):
            if not steep.all():
                from_bottom = area_inverse(p * total - self._offset, s)
            if steep.any():
                edge = self._top.head + 0.5
                trimmed = np.fmax(1.0 - (s - 1.0) / edge * (s / edge) / 24.0, 0.0)
                beyond = power(edge, 1.0 - s) * trimmed + (s - 1.0) * q * total
                from_top = exp(log(beyond) / (1.0 - s))
            y = np.where(steep, from_top, from_bottom)
            return y - np.where(y > s + 2.0, s / 24.0 / y, 0.0)

    @cached_property
    def _offset(self) -> Any:
        """The limit of the sum up to k, less the area up to k + 1/2."""
        s, edge = self.exponent, _HEAD + 0.5
        head = exp(log_power_sum(1.0, _HEAD - 1.0, s))
        return head - area(edge, s) - s / 24.0 * power(edge, -s - 1.0)

    def _bracket(self, p: FloatArray, q: FloatArray) -> Bracket:
        if self.varies:
            return self._bracket_by_area(p, q)
        low = self._table.quantile(p, q)
        high = low.copy()
        if (far := np.flatnonzero((low > _HEAD) | (np.minimum(p, q) < 1e-290))).size:
            low[far], high[far] = self._bracket_by_area(p[far], q[far])
        return low, high

    def _bracket_by_area(self, p: FloatArray, q: FloatArray) -> Bracket:
        s, y = self.exponent, np.minimum(self._rank(p, q), 2.0 * LAST_DOUBLE)
        with np.errstate(all="ignore"):
            # The next term of the sum's expansion, and what rounding does to y and to the cdf.
            small, per_mass = (s + 2.0) / y, power(y, s) * exp(self._log_total)
            rounding = np.where(s > _STEEP, 1e-13 * q + np.where(p < 1.0, 4e-16, 0.0), 1e-13 * p)
            margin = 0.01 * small * small * small + 1e-9 + 1e-13 * y + rounding * per_mass
            known = (small < 1.0) & (margin < math.inf) & (np.minimum(p, q) > 1e-290)
            low = np.where(known, y + 0.5 - margin, 0.0)
            high = np.where(known, y + 0.5 + margin, np.where(small < 1.0, math.inf, y + 2.0))
        high[q < 1e-290] = math.inf
        # Below the last rank, so that a count beyond int64 is searched for, and so refused.
        return floor_within(low, 0, self._last - 1), floor_within(high, 1, self._last)

    def _log_mass(self, k: Split) -> FloatArray:
        with np.errstate(over="ignore"):
            result: FloatArray = -self.exponent * log(k.head) - self._log_total
        return result

    def _log_above(self, k: Split) -> Any:
        """The logarithm of the sum beyond k."""
        scaled = log_power_sum(k.head + 1.0, self._top.minus(k) - 1.0, self.exponent)
        with np.errstate(over="ignore"):
            return scaled - self.exponent * log(k.head + 1.0)

    def _log_tails(self, k: Split) -> Tails:
        lower = log_power_sum(1.0, k.head - 1.0, self.exponent) - self._log_total
        upper = self._log_above(k) - self._log_total
        return normalised_log_tails(upper, lower)[::-1]  # reversed, so that a tie keeps the lower

    def _tails(self, k: Split) -> Tails:
        lower, upper = super()._tails(k)
        if not self.varies:
            head = np.flatnonzero((k.head <= _HEAD) & (upper > 1e-290))
            ranks = k.head[head].astype(np.int64)
            lower[head], upper[head] = self._table.cdf[ranks], self._table.sf[ranks]
        return lower, upper
