"""Sums of independent values."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from core.arrays import FloatArray, IntArray, Real, Whole
from core.columns import Kind
from core.distributions.composites.parts import (
    naming_rows,
    require_numbers,
    sample_each,
    sample_part,
)
from core.distributions.scalar import Scalar, Values
from core.domains import COUNT, LARGEST_COUNT, require
from core.errors import FieldError, LimitError, PrecisionError, UndefinedError
from core.jit import kernel
from core.lazy import cached_property
from core.sampler import rows_of
from core.sources.draws import Draws, PhiloxDraws
from core.sources.pilot import pilot_draws

_BATCH = 1 << 15
TERM_COST = 3.0
_MAX_COORDINATES = 1 << 15
_OVERFLOW = "the sum of these counts can pass 2^63; use smaller or fewer terms"


class _Sum(Scalar):
    """Terms are added in order. Counts are added exactly, and refused rather than wrapped."""

    method: str = "direct"

    has_cdf = False

    def _zeros(self, size: int) -> Values:
        return np.zeros(size, np.float64 if self.kind == "float" else np.int64)


class Sum(_Sum):
    """One value of each component, added up."""

    components: Sequence[Scalar]

    def __post_init__(self) -> None:
        for index, part in enumerate(self.components):
            require_numbers(part, "components", index)
        if self.kind == "integer" and not self.varies:
            extremes = np.cumsum([_likely_range(part) for part in self.components], axis=0)[-1]
            if not abs(extremes).max() <= 2.0**63:
                raise PrecisionError(_OVERFLOW, "components")

    @cached_property
    def kind(self) -> Kind:
        return "integer" if all(part.kind == "integer" for part in self.components) else "float"

    @property
    def discrete(self) -> bool:
        return all(part.discrete for part in self.components)

    @property
    def support(self) -> tuple[Real, Real]:
        lows, highs = zip(*(part.support for part in self.components), strict=True)
        with np.errstate(over="ignore", invalid="ignore"):
            low, high = sum(1.0 * low for low in lows), sum(1.0 * high for high in highs)
        return np.fmax(low, -np.inf), np.fmin(high, np.inf)

    @cached_property
    def coordinates(self) -> int | None:
        counts = [part.coordinates for part in self.components]
        return None if None in counts else sum(filter(None, counts))

    @property
    def cost(self) -> float:
        return sum(part.cost + 1.0 for part in self.components)

    def draw(self, draws: Draws) -> Values:
        totals, ones = self._zeros(draws.size), np.ones(draws.size, np.int64)
        for values in sample_each(self.components, draws):
            _add(totals, values, ones, draws)
        return totals


class RepeatedSum(_Sum):
    """`count` values of one distribution, added up. No terms make 0.

    `row_nanoseconds` is the most work that any one row may take: a random count can be far above
    its mean.
    """

    distribution: Scalar
    count: Whole | Scalar
    row_nanoseconds: float

    def __post_init__(self) -> None:
        require_numbers(self.distribution, "distribution")
        if isinstance(self.count, Scalar):
            require_counts(self.count)
        else:
            object.__setattr__(self, "count", COUNT.check("count", self.count))

    @cached_property
    def kind(self) -> Kind:
        return self.distribution.kind

    @property
    def discrete(self) -> bool:
        return self.distribution.discrete

    @property
    def support(self) -> tuple[Real, Real]:
        counts = self.count.support if isinstance(self.count, Scalar) else (self.count,)
        with np.errstate(over="ignore", invalid="ignore"):
            ends = self.distribution.support
            products = [np.maximum(1.0 * n, 0.0) * end for n in counts for end in ends]
        corners = np.array(np.broadcast_arrays(*products))
        corners = np.where(np.isnan(corners), 0.0, corners)
        return corners.min(axis=0), corners.max(axis=0)

    @cached_property
    def coordinates(self) -> int | None:
        each = self.distribution.coordinates
        if each is None or not isinstance(self.count, int) or each * self.count > _MAX_COORDINATES:
            return None
        return each * self.count

    @cached_property
    def cost(self) -> float:
        if isinstance(self.count, Scalar):
            return self.count.cost + TERM_COST + mean_count(self.count) * self._term_cost
        return TERM_COST + float(np.mean(self.count)) * self._term_cost

    @cached_property
    def _term_cost(self) -> float:
        return self.distribution.cost + TERM_COST

    def draw(self, draws: Draws) -> Values:
        totals = self._zeros(draws.size)
        if not isinstance(draws, PhiloxDraws) and self.coordinates is not None:
            ones, each = np.ones(draws.size, np.int64), self.distribution.coordinates or 0
            for term in range(cast("int", self.count)):
                terms = draws.child(term, term * each)
                _add(totals, sample_part(self.distribution, terms, "distribution"), ones, draws)
            return totals

        # The terms of all rows, end to end, are drawn in batches that cut across rows.
        counts = self._counts(draws)
        stops = counts.cumsum()
        starts, draws = stops - counts, draws.child("terms")
        # There is a batch even with no terms, so that a refusal does not depend on the counts.
        for start in range(0, max(int(stops[-1]), 1) if draws.size else 0, _BATCH):
            stop = start + _BATCH
            rows = slice(int(stops.searchsorted(start, "right")), int(starts.searchsorted(stop)))
            first = np.maximum(starts[rows], start)
            taken, owners = np.minimum(stops[rows], stop) - first, draws.take(rows)
            law = self.distribution
            if law.varies:
                law = law.take(np.arange(rows.start, rows.stop).repeat(taken))
            values = sample_part(law, owners.expand(taken, first - starts[rows]), "distribution")
            _add(totals[rows], values, taken, owners)
        return totals

    def _counts(self, draws: Draws) -> IntArray:
        if isinstance(self.count, Scalar):
            drawn = sample_part(self.count, draws.child("count"), "count")
        else:
            drawn = np.full(draws.size, self.count)
        with naming_rows(draws):
            counts: IntArray = COUNT.check("count", drawn)
            if draws.size:
                cap = self.row_nanoseconds / self._term_cost
                detail = f"a sum of {{:,}} terms is too much work; {cap:.2g} is the most for a row"
                require(counts <= cap, detail, counts, at="count", error=LimitError)
        return counts


def require_counts(count: Scalar) -> None:
    """Refuse a law that cannot be a count. A law with no cdf is checked as it is drawn."""
    require_numbers(count, "count")
    if count.has_fast_cdf and not count.varies:
        if not count.discrete:
            raise FieldError("must be a whole number or a discrete distribution", "count")
        if count.cdf(np.array([-5e-324]))[0] > 0:
            raise FieldError("must be a distribution that cannot be negative", "count")


def mean_count(count: Scalar) -> float:
    """A rough mean, which includes a heavy tail down to a probability of 1e-9."""
    if count.varies:
        return float(np.mean(count.sample(pilot_draws(0, rows_of(count)))))
    if not count.has_fast_cdf:
        rows = int(np.clip(1e7 / count.cost, 1, 4096))
        return float(np.mean(count.sample(pilot_draws(0, rows)))) if count.cost < 1e9 else math.inf
    q = np.ldexp(0.75, -np.arange(30))
    return math.fsum(count.quantile(1.0 - q, q) * q / 1.5)


def _likely_range(part: Scalar) -> FloatArray:
    """The least and greatest values that have more than a 1e-15 chance, as far as is known."""
    ends = np.array(part.support, float)
    if abs(ends).max() < 1e12:
        return ends
    if not part.has_fast_cdf:
        return np.zeros(2)
    p = np.array([1e-15, 1.0 - 1e-15])
    return part.quantile(p, p[::-1].copy()).astype(float)


def _add(totals: Values, values: Values, counts: IntArray, draws: Draws) -> None:
    """Add each row's `counts` values, which lie end to end, to its total."""
    largest = LARGEST_COUNT if totals.dtype.kind == "i" else None
    values = values.astype(totals.dtype, copy=False)
    if (position := _add_runs(totals, values, counts, largest)) >= 0:
        row = draws.row(position)
        if largest:
            raise PrecisionError(_OVERFLOW, row=row)
        raise UndefinedError("terms overflow to both infinities, so there is no sum", row=row)


@kernel
def _add_runs(totals: Values, values: Values, counts: IntArray, largest: int | None) -> int:
    """Returns the first row whose total is NaN or, for counts, would pass `largest`; or -1."""
    start = 0
    for i in range(totals.size):
        total = totals[i]
        for j in range(start, start + counts[i]):
            value = values[j]
            if largest is not None:  # noqa: SIM102 (Numba compiles this branch out for reals)
                if total > largest - max(value, 0) or total < ~largest - min(value, 0):
                    return i
            total += value
        if total != total:
            return i
        totals[i], start = total, start + counts[i]
    return -1
