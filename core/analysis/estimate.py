"""A Monte Carlo mean, with a standard error that allows for dependence between rows."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from core.analysis.blocks import Mapper, in_blocks
from core.analysis.extremes import Extremes
from core.analysis.moments import Moments, rounded, square_root
from core.arrays import FloatArray
from core.distributions.continuous.f_and_t import StudentT
from core.errors import RefusedError
from core.plan import Plan

# Gives a finite number for each of some rows of a plan.
Measure: TypeAlias = Callable[[Plan, range], FloatArray]

SCRAMBLINGS = 32
# Long chunks and blocks, because each call is a turn in the queue for the GIL. The block's size is
# part of a result's definition, so it never changes.
_CHUNK_VALUES = 1 << 19
_BLOCK = 1 << 19
_ROUNDING = Fraction(1, 1 << 46)


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: Fraction
    variance: Fraction  # of the mean
    df: int  # the degrees of freedom of that variance
    independent: bool = True  # else the variance is that between replicates: pairs, or scramblings
    replicates_agree: bool = False  # nearly all, or to rounding, so their variance may be too small

    def widened(self, error: float) -> "Estimate":
        """With an independent standard error added in quadrature."""
        return replace(self, variance=self.variance + Fraction(error) ** 2)

    @property
    def standard_error(self) -> float:
        return rounded(square_root(self.variance))

    @property
    def t(self) -> float:
        """The standard errors on each side of a 95% interval."""
        (t,) = StudentT(df=float(self.df)).quantile(np.array([0.975]), np.array([0.025]))
        return float(t)

    @property
    def t_interval(self) -> list[float]:
        """See `core.analysis.confidence` for where it does not hold."""
        margin = Fraction(self.t) * square_root(self.variance)
        return [rounded(self.mean - margin), rounded(self.mean + margin)]


def from_independent_rows(plan: Plan, measure: Measure, mapper: Mapper) -> Estimate:
    _require_rows(len(plan.rows), 2)
    if len(next(plan.chunks(_CHUNK_VALUES))) < _BLOCK:
        return _of_independent(_moments_of(_measured(plan, measure, mapper)))
    # The same blocks, but each summed by the thread that drew it, while it is still in cache.
    blocks = (plan.rows[start : start + _BLOCK] for start in range(0, len(plan.rows), _BLOCK))
    parts = mapper(lambda rows: _moments_of([measure(plan, rows)]), blocks)
    return _of_independent(functools.reduce(Moments.merge, parts))


def from_pairs(plan: Plan, measure: Measure, mapper: Mapper) -> Estimate:
    """Rows 2k and 2k + 1 depend on each other. A row at either end may have no partner."""
    n, skip = len(plan.rows), plan.rows.start % 2
    _require_rows(n, 4 + skip)
    rows, pairs, extremes = Moments(), Moments(), Extremes(0)

    def paired() -> Iterator[FloatArray]:
        for number, block in enumerate(in_blocks(_measured(plan, measure, mapper), _BLOCK)):
            rows.add(block)
            yield block if number else block[skip:]

    for block in in_blocks(paired(), _BLOCK):
        if block.size > 1:
            pairs.add(means := 0.5 * block[:-1:2] + 0.5 * block[1::2])
            extremes.add(means)
    alone = n - 2 * pairs.count
    total = 4 * pairs.count * pairs.unbiased_variance + alone * rows.unbiased_variance
    found = Estimate(rows.mean, total / (n * n), pairs.count - 1)
    return _of_replicates(found, extremes, square_root(rows.unbiased_variance))


def from_scramblings(plans: Sequence[Plan], measure: Measure, mapper: Mapper) -> Estimate:
    """Each plan's mean is one independent, unbiased estimate."""
    _require_rows(len(plans), 2)
    # One stream of work, so that short plans still keep every core busy.
    jobs = (
        (number, rows) for number, plan in enumerate(plans) for rows in plan.chunks(_CHUNK_VALUES)
    )
    chunks = mapper(lambda job: (job[0], measure(plans[job[0]], job[1])), jobs)
    parts = [
        _moments_of(values for _, values in group)
        for _, group in itertools.groupby(chunks, lambda chunk: chunk[0])
    ]
    means, extremes = np.array([part.mean for part in parts], np.float64), Extremes(0)
    extremes.add(means)
    row_sd = square_root(max(parts[0].central(2), Fraction(0)))
    return _of_replicates(_of_independent(_moments_of([means])), extremes, row_sd)


def observed(measure: Measure, extremes: Extremes) -> Measure:
    """The same measure, which also adds its values to `extremes`."""

    def measure_and_add(plan: Plan, rows: range) -> FloatArray:
        extremes.add(values := measure(plan, rows))
        return values

    return measure_and_add


def _of_replicates(found: Estimate, means: Extremes, row_sd: Fraction) -> Estimate:
    low, high = map(Fraction, means.ends)
    rounding = high - low <= _ROUNDING * (abs(found.mean) + row_sd)
    return replace(found, independent=False, replicates_agree=rounding or means.mostly_equal)


def _measured(plan: Plan, measure: Measure, mapper: Mapper) -> Iterator[FloatArray]:
    return mapper(functools.partial(measure, plan), plan.chunks(_CHUNK_VALUES))


def _moments_of(chunks: Iterable[FloatArray]) -> Moments:
    moments = Moments()
    for block in in_blocks(chunks, _BLOCK):
        moments.add(block)
    return moments


def _of_independent(moments: Moments) -> Estimate:
    return Estimate(moments.mean, moments.unbiased_variance / moments.count, moments.count - 1)


def _require_rows(n: int, min_rows: int) -> None:
    if n < min_rows:
        raise RefusedError(f"n must be at least {min_rows} to estimate an error, got {n}", "n")
