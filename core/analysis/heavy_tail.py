"""Whether a few rare rows would decide a mean, so that no standard error could be trusted.

Rows that pass t with a chance of t^(-1/k) have no mean if k is 1 or more, and no usable one above
0.7 (Vehtari, Simpson, Gelman, Yao and Gabry, Pareto Smoothed Importance Sampling, 2024). Here k is
the moment estimate (Dekkers, Einmahl and de Haan, 1989), from the largest of some pilot rows that
are the same for every request.
"""

import math

import numpy as np

from core.analysis.integrand import Integrand
from core.arrays import FloatArray
from core.distributions.vectors.envelope_pilot import batch_size
from core.maths.exponentials import log
from core.sources.pilot import pilot_draws

_LIGHT, _HEAVY = 0.3, 0.7
_TAIL_ROWS = 256
_FIRST_ROWS, _GROWTH = 1 << 16, 4
_MAX_ROWS = 1 << 22


def has_heavy_tail(integrand: Integrand, allowance: float) -> bool:
    """Few rows can mislead either way, so the whole allowance is used unless the tail is light."""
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
