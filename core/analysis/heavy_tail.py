"""Whether a few rare rows would decide a mean, so that no standard error could be trusted.

Rows that pass t with a chance of t^(-1/k) have no mean if k is 1 or more, and no usable one above
0.7 (Vehtari, Simpson, Gelman, Yao and Gabry, Pareto Smoothed Importance Sampling, 2024). Here k is
the moment estimate (Dekkers, Einmahl and de Haan, 1989), whose variance is (1 + k²) / m from the
largest m rows. Above 0.5 the rows' variance is infinite.
"""

import math

import numpy as np

from core.analysis.extremes import FEW, Extremes
from core.analysis.integrand import Integrand
from core.arrays import FloatArray
from core.distributions.vectors.envelope_pilot import batch_size
from core.maths.exponentials import log
from core.sources.pilot import pilot_draws

_LIGHT, _HEAVY = 0.3, 0.7
_TAIL_ROWS = 256
_FIRST_ROWS, _GROWTH = 1 << 16, 4
_MAX_ROWS = 1 << 22
_MIN_TAIL_ROWS = 20
_MARGIN = 1.84  # 1.645 standard errors at k = 0.5, times √m
_MIN_RATIO = 1.5  # of the largest row to the tenth; at k = 0.5 it is less once in 200 samples


def heavy_sides(rows: Extremes) -> tuple[bool, bool]:
    """Whether the lower and the upper tail of an estimate's own rows suggest infinite variance."""
    inner = min(rows.lowest.size, (rows.count + 1) // 2) - 1
    lowest, highest = 0.5 * rows.lowest, 0.5 * rows.highest  # so that no difference overflows
    centre = 0.5 * lowest[inner] + 0.5 * highest[inner]
    return _is_heavy(centre - lowest), _is_heavy(highest - centre)


def _is_heavy(sizes: FloatArray) -> bool:
    """`sizes` are distances from the centre, the largest first."""
    tail = sizes[: np.count_nonzero(sizes > 0) // 5]
    # Rare rows of one size, as from a condition, stand far out without being a tail.
    if tail.size < _MIN_TAIL_ROWS or tail[0] / _MIN_RATIO <= tail[FEW - 1]:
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
