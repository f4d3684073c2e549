"""Loops over lists. Row i's list is `x[starts[i]:stops[i]]`.

Each goes left to right within a row, so a row never depends on its block. A NaN makes the result
NaN.
"""

import math

import numpy as np

from core.arrays import FloatArray, IntArray
from core.jit import at, inlined, kernel, prefer_wide_vectors

LANES = 32
_TILE = 64
_TIME_TOLERANCE = 1e-9


@inlined
def _add(total: float, lost: float, value: float) -> tuple[float, float]:
    """Knuth's two-sum, which recovers the rounding error of each addition."""
    after = total + value
    added = after - total
    return after, lost + ((total - (after - added)) + (value - added))


@inlined
def _corrected(total: float, lost: float) -> float:
    return total + (lost if math.isfinite(total) else 0.0)


@kernel
def sums(out: FloatArray, x: FloatArray, starts: IntArray, stops: IntArray) -> None:
    for row in range(out.size):
        total = lost = 0.0
        for i in range(starts[row], stops[row]):
            total, lost = _add(total, lost, at(x, i))
        out[row] = _corrected(total, lost)


@kernel
def even_sums(out: FloatArray, x: FloatArray, stride: int, length: int) -> None:
    """The same bits as `sums`, for evenly spaced lists of one length: many rows go side by side."""
    prefer_wide_vectors()
    total, lost, transposed = np.empty(LANES), np.empty(LANES), np.empty(_TILE * LANES)
    for top in range(0, out.size, LANES):
        rows = min(LANES, out.size - top)
        for row in range(rows):
            total[row] = lost[row] = 0.0
        for first in range(0, length, _TILE):
            count = min(_TILE, length - first)
            for row in range(rows):
                start = (top + row) * stride + first
                for i in range(count):
                    transposed[np.uint64(i * LANES + row)] = at(x, start + i)
            for i in range(count):
                for row in range(rows):
                    value = at(transposed, i * LANES + row)
                    total[row], lost[row] = _add(total[row], lost[row], value)
        for row in range(rows):
            out[top + row] = _corrected(total[row], lost[row])


@kernel
def true_counts(out: FloatArray, x: FloatArray, starts: IntArray, stops: IntArray) -> None:
    prefer_wide_vectors()
    for row in range(out.size):
        true = undefined = 0
        for i in range(starts[row], stops[row]):
            true += at(x, i) != 0.0
            undefined += at(x, i) != at(x, i)
        out[row] = math.nan if undefined else true


@kernel
def products(out: FloatArray, x: FloatArray, starts: IntArray, stops: IntArray) -> None:
    for row in range(out.size):
        product = 1.0
        for i in range(starts[row], stops[row]):
            product *= at(x, i)
        out[row] = product


@kernel
def extremes(
    out: FloatArray, x: FloatArray, starts: IntArray, stops: IntArray, sign: float, position: bool
) -> None:
    """The least element, or with a `sign` of -1 the greatest; or else its first `position`."""
    for row in range(out.size):
        least, where, undefined = math.inf, starts[row], False
        for i in range(starts[row], stops[row]):
            value = sign * at(x, i)
            where = i if value < least else where
            least = value if value < least else least
            undefined |= value != value
        if undefined or (position and starts[row] == stops[row]):
            out[row] = math.nan
        else:
            out[row] = where - starts[row] if position else sign * least


SUM, PRODUCT, MINIMUM, MAXIMUM = range(4)


@kernel
def scans(out: FloatArray, x: FloatArray, starts: IntArray, stops: IntArray, how: int) -> None:
    """Running results, each row's after those of the row before."""
    written = 0
    for row in range(starts.size):
        running = (0.0, 1.0, math.inf, -math.inf)[how]
        for i in range(starts[row], stops[row]):
            value = at(x, i)
            if how == SUM:
                running += value
            elif how == PRODUCT:
                running *= value
            elif value != value or (value < running if how == MINIMUM else value > running):
                running = value
            out[np.uint64(written)] = running
            written += 1


@kernel
def latest_times(
    out: FloatArray,
    t: FloatArray,
    counts: IntArray,
    x: FloatArray,
    starts: IntArray,
    stops: IntArray,
) -> None:
    """For each of a row's `counts` times t, the last position whose time is not after it."""
    k = 0
    for row in range(counts.size):
        for _ in range(counts[row]):
            limit = t[k] * (1.0 + math.copysign(_TIME_TOLERANCE, t[k]))
            low, high = starts[row], stops[row]
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if x[middle] <= limit else (low, middle)
            out[k] = low - 1 - starts[row] if low > starts[row] else math.nan
            k += 1
