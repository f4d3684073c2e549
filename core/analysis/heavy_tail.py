"""Whether a few rare rows would decide a mean, so that no standard error could be trusted.

Rows that pass t with a chance of t^(-1/k) have no mean if k is 1 or more, and no usable one above
0.7 (Vehtari, Simpson, Gelman, Yao and Gabry, Pareto Smoothed Importance Sampling, 2024). Here k is
the moment estimate (Dekkers, Einmahl and de Haan, 1989), whose variance is (1 + k²) / m from the
largest m rows. Above 0.5 the rows' variance is infinite.
"""

import contextlib
import dataclasses
import math
from collections.abc import Callable

import numpy as np

from core.analysis.blocks import Mapper
from core.analysis.extremes import FEW, Extremes
from core.analysis.integrand import Integrand
from core.analysis.row_expression import RowExpression
from core.arrays import FloatArray
from core.distributions.vectors.envelope_pilot import batch_size
from core.errors import RefusedError
from core.maths.exponentials import log
from core.plan import Plan
from core.sources.keys import root_key
from core.sources.pilot import pilot_draws
from core.sources.source import Philox

_LIGHT, _HEAVY = 0.3, 0.7
_TAIL_ROWS = 256
_FIRST_ROWS, _GROWTH = 1 << 16, 4
_MAX_ROWS = 1 << 22
_MIN_TAIL_ROWS = 20
_MARGIN = 1.84  # 1.645 standard errors at k = 0.5, times √m
_MIN_RATIO = 1.5  # of the largest row to the tenth; at k = 0.5 it is less once in 200 samples
_MIN_HILL = 0.4  # the mean logarithm of the tail over its threshold, which tends to k
_MIN_ROWS = 200
_ENOUGH_SIZES = 500  # to tell k = 0.9 from a lognormal's tail
_MAX_REPEATS, _REPEAT_NANOSECONDS = 32, 5e8


def suggests_infinite_variance(
    rows: Extremes, possible: Callable[[], tuple[float, float]], more: Callable[[], Extremes]
) -> bool:
    """Of an estimate's `rows`. Their `possible` values, and `more` rows, are slow to find.

    An interval misses when its rows lack the large values, which is also when they look light.
    So where they leave doubt, other rows decide.
    """
    centre, tails = _tails(rows)
    for side, sizes in enumerate(tails):
        heavy = _is_heavy(sizes)
        if not heavy and (rows.count < _MIN_ROWS or not _is_in_doubt(sizes)):
            continue
        # A bound tames a tail only if some row gets halfway to it.
        if 2 * sizes[0] >= abs(0.5 * possible()[side] - centre):
            continue
        if heavy or ((others := more()).count and _is_heavy(_tails(others)[1][side])):
            return True
    return False


def more_rows(plan: Plan, measure: RowExpression, mapper: Mapper) -> Extremes:
    """The plan's rows under other seeds, as many times over as a short while allows."""
    n, cost = len(plan.rows), plan.sampler.cost + measure.formula.work
    repeats = min(int(_REPEAT_NANOSECONDS / (n * max(cost, 1.0))), _MAX_REPEATS)
    if repeats < 2:
        return Extremes(0)
    sources = (Philox(root_key(plan.origin.seed, f"tail {k}")) for k in range(repeats))
    plans = (dataclasses.replace(plan, source=source) for source in sources)
    jobs = ((each, rows) for each in plans for rows in each.chunks())
    # A row that the caller did not ask for must not fail the request.
    with contextlib.suppress(RefusedError):
        found = Extremes(repeats * n)
        for values in mapper(lambda job: measure(*job), jobs):
            found.add(values)
        return found
    return Extremes(0)


def _tails(rows: Extremes) -> tuple[float, tuple[FloatArray, FloatArray]]:
    """A centre, and the distances below and above it. All are halved, so that none overflows."""
    inner = min(rows.lowest.size, (rows.count + 1) // 2) - 1
    lowest, highest = 0.5 * rows.lowest, 0.5 * rows.highest
    centre = 0.5 * lowest[inner] + 0.5 * highest[inner]
    return float(centre), (centre - lowest, highest - centre)


def _is_in_doubt(sizes: FloatArray) -> bool:
    """Whether the tail is too short to judge, or heavy but not clearly so."""
    sizes = sizes[sizes > 0]
    if sizes.size < FEW:
        return False
    if sizes.size < _ENOUGH_SIZES:
        return bool(sizes[0] / _MIN_RATIO > sizes[FEW - 1])
    return _tail_index(sizes[: sizes.size // 5][::-1].copy()) > 0.5


def _is_heavy(sizes: FloatArray) -> bool:
    """`sizes` are distances from the centre, the largest first."""
    tail = sizes[: np.count_nonzero(sizes > 0) // 5]
    # Rare rows of one size, as from a condition, stand far out without being a tail.
    if tail.size < _MIN_TAIL_ROWS or tail[0] / _MIN_RATIO <= tail[FEW - 1]:
        return False
    # Nor are small counts, whose ties push the moment estimate to 0.5 but leave Hill's low.
    if math.fsum(log(tail) - log(tail[-1:])) < _MIN_HILL * tail.size:
        return False
    # A very skewed law, such as a gamma of small shape, turns light only near its end.
    end = tail[: max(tail.size // 8, _MIN_TAIL_ROWS)]
    clearly_heavy = _tail_index(tail[::-1].copy()) > 0.5 + _MARGIN / math.sqrt(tail.size)
    return clearly_heavy and _tail_index(end[::-1].copy()) > 0.5 - _MARGIN / math.sqrt(end.size)


def has_heavy_tail(integrand: Integrand, allowance: float) -> bool:
    """On pilot rows. Few can mislead either way, so all are used unless the tail is light."""
    size = min(batch_size(integrand.coordinates), _FIRST_ROWS)
    max_rows = min(int(allowance / integrand.work), _MAX_ROWS)
    largest, next_check = np.empty(0), _FIRST_ROWS
    for start in range(0, max_rows, size):
        stop = min(start + size, max_rows)
        rows = np.abs(integrand.values(pilot_draws(start, stop - start)))
        largest = np.sort(np.r_[largest, rows[rows > 0]])[-min(_TAIL_ROWS, 1 + max_rows // 16) :]
        if stop >= next_check:
            if _tail_index(largest) <= _LIGHT:
                return False
            next_check *= _GROWTH
    return _tail_index(largest) > _HEAVY


def _tail_index(largest: FloatArray) -> float:
    excess = log(largest) - log(largest[:1])
    first, second = math.fsum(excess), math.fsum(excess * excess)
    if not second:
        return 0.0
    return first / excess.size + 1.0 - 0.5 / (1.0 - first * first / (excess.size * second))
