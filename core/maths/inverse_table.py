"""A fast piecewise-polynomial approximation of a slow quantile function.

As in PINV (Derflinger, Hörmann and Leydold, 2010), each cell interpolates the quantile function by
a polynomial of degree 5, and is kept only if it is monotone with a small error in probability.
Here the cells lie on a fixed grid in t = min(p, q), 32 to an octave in each tail, so the bits of t
are the guide table and nothing is searched. A cell that fails is cut in eight. What still fails
(a gap, the edge of an atom) and the far tails are left to the slow function, and so stay exact.
"""

import functools
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numba import carray

from core.arrays import BoolArray, FloatArray, IntArray
from core.jit import at, bits_of, float_of, inlined, kernel, prefer_wide_vectors
from core.jit.piecewise import BLOCK, TERMS, cell_of, fill_polynomials, polynomial_at, stack_space

Quantile: TypeAlias = Callable[[FloatArray, FloatArray], FloatArray]

ABSOLUTE_ERROR = 5e-12
RELATIVE_ERROR = 2e-10  # of min(p, q)
MAX_CUTS = 2048

_OCTAVES = 27  # the grid covers 2^-28 <= t < 1/2
_CELL_BITS = 47  # the low bits of t, which give its place within a cell
_FIRST_CELL = (1022 - _OCTAVES) * 32
_CELLS = _OCTAVES * 32
_BRANCHES = 8
_MIN_CUT_WIDTH = 2.0**-26
_MIN_DOUBLES = 256  # a cell whose quantiles span fewer doubles is too coarse to fit

# A row is the coefficients of x in s, the place within the cell. A cell that failed has NaN for
# the first, and for the second the row of its first branch, or 0. The last two rows of the top
# level stand for any t outside the grid.
_TOP_ROWS = 2 * (_CELLS + 1)

# Six nodes near Chebyshev's extrema, the ends first, then three points that test the fit.
_NODES = np.array([0, 512, 177, 335, 49, 463, 13, 256, 499]) / 512


class InverseTable:
    """`exact(p, q)`, with q = 1 - p, at 1 to 2 ns a value. It must be non-decreasing in p.

    `noise` is the error in probability of `exact` itself, below which a fit is not judged.
    Set-up reads about 13,000 quantiles, and up to 65 more for each of `max_cuts`.
    """

    def __init__(self, exact: Quantile, noise: float = 0.0, max_cuts: int = MAX_CUTS) -> None:
        self._exact = exact
        # `missed` is the probability that a look-up has to call `exact`.
        self._rows, self.missed = _tabulate(exact, noise, max_cuts)

    def quantile(self, p: FloatArray, q: FloatArray | None = None) -> FloatArray:
        """The least x with cdf(x) >= p. Give q = 1 - p where it is known better than that."""
        x = np.empty(np.shape(p))
        self._fill(x.ravel(), _flat(p), None if q is None else _flat(q))
        return x

    def overwrite(self, u: FloatArray) -> FloatArray:
        """`quantile`, in the memory of a flat contiguous array."""
        self._fill(u, u, None)
        return u

    def _fill(self, x: FloatArray, p: FloatArray, q: FloatArray | None) -> None:
        positions = np.empty(len(p), np.int64)
        if count := _look_up(x, p, q, self._rows, positions):
            left = positions[:count]
            x[left] = self._exact(x[left], 1.0 - x[left] if q is None else q[left])


def _flat(values: FloatArray) -> FloatArray:
    flat = np.ascontiguousarray(values, np.float64).ravel()
    return flat if flat.flags.writeable else flat.copy()


class _Cells:
    """Ranges of t in the lower or the `upper` tail, and the probabilities at their `_NODES`."""

    def __init__(self, start: FloatArray, width: FloatArray, upper: BoolArray) -> None:
        self.start, self.width, self._upper = start, width, upper
        signed = np.where(upper, -1.0, 1.0)[:, None] * (start[:, None] + width[:, None] * _NODES)
        ends, self._which_end = np.unique(signed[:, :2].ravel(), return_inverse=True)
        self._ends, self._inner = (
            np.where(t > 0.0, [t, 1.0 - t], [1.0 + t, -t]) for t in (ends, signed[:, 2:])
        )

    def read(self, exact: Quantile) -> FloatArray:
        """The quantiles. Neighbours share an end, and equal ends settle a whole cell."""
        x = np.empty((len(self.start), len(_NODES)))
        x[:, :2] = exact(*self._ends.copy())[self._which_end].reshape(-1, 2)
        if (varying := np.flatnonzero(x[:, 0] != x[:, 1])).size:
            p, q = self._inner.take(varying, axis=1)
            x[varying, 2:] = exact(p.ravel(), q.ravel()).reshape(p.shape)
        return x

    def cut(self, chosen: IntArray) -> "_Cells":
        """The branches of some cells."""
        width = self.width[chosen] / _BRANCHES
        start = self.start[chosen, None] + width[:, None] * np.arange(_BRANCHES)
        return _Cells(start.ravel(), width.repeat(_BRANCHES), self._upper[chosen].repeat(_BRANCHES))


@functools.cache
def _top_level() -> _Cells:
    edges = ((_FIRST_CELL + np.arange(_CELLS + 1)) << _CELL_BITS).view(np.float64)
    return _Cells(edges[:-1].repeat(2), np.diff(edges).repeat(2), np.tile([False, True], _CELLS))


def _tabulate(exact: Quantile, noise: float, cuts_left: int) -> tuple[FloatArray, float]:
    cells, levels = _top_level(), []
    next_row, missed = _TOP_ROWS, 2.0**-_OCTAVES
    while True:
        width = cells.width
        tolerance = (np.minimum(ABSOLUTE_ERROR, RELATIVE_ERROR * cells.start) + noise) / width
        rows = np.zeros((len(width), TERMS))
        _fit(rows, cells.read(exact), tolerance, np.empty(TERMS))
        levels.append(rows)

        cut = np.flatnonzero(np.isnan(rows[:, 0]) & (width >= _MIN_CUT_WIDTH))
        cut = cut[np.argsort(-width[cut], kind="stable")[:cuts_left]]
        missed += math.fsum(width[np.isnan(rows[:, 0])]) - math.fsum(width[cut])
        if not cut.size:
            outside = np.array([[np.nan, 0, 0, 0, 0, 0]] * 2)
            return np.concatenate([levels[0], outside, *levels[1:]]).ravel(), missed
        rows[cut, 1] = next_row + _BRANCHES * np.arange(len(cut))
        next_row, cuts_left = next_row + _BRANCHES * len(cut), cuts_left - len(cut)
        cells = cells.cut(cut)


@kernel
def _fit(rows: FloatArray, x: FloatArray, tolerance: FloatArray, c: FloatArray) -> None:
    """Fill each row from the quantiles at `_NODES`. `tolerance` is a share of the cell."""
    for i in range(len(rows)):
        first, last = x[i, 0], x[i, 1]
        rows[i, 0] = first if first == last else np.nan
        rise = last - first
        largest = max(abs(first), abs(last))
        ulp = float_of(bits_of(largest) + 1) - largest
        if not _MIN_DOUBLES * ulp <= abs(rise) < np.inf:
            continue

        # Newton's divided differences, then the powers of s, for a curve from 0 to 1.
        for j in range(TERMS):
            c[j] = (x[i, j] - first) / rise
        for order in range(1, TERMS):
            for j in range(TERMS - 1, order - 1, -1):
                c[j] = (c[j] - c[j - 1]) / (_NODES[j] - _NODES[j - order])
        for order in range(TERMS - 2, -1, -1):
            for j in range(order, TERMS - 1):
                c[j] -= _NODES[order] * c[j + 1]

        slope = _min_slope(c)
        good = slope >= 0.25
        for j in range(TERMS, len(_NODES)):
            error = polynomial_at(c, 0, _NODES[j]) - (x[i, j] - first) / rise
            good &= abs(error) <= tolerance[i] * slope + 2.0 * ulp / abs(rise)
        if good:
            rows[i, 0] = first
            for j in range(1, TERMS):
                rows[i, j] = c[j] * rise


@inlined
def _min_slope(c: FloatArray) -> float:
    """A lower bound on the derivative over [0, 1]: the least of its Bernstein coefficients."""
    a, b, d, e, f = c[1], 2.0 * c[2], 3.0 * c[3], 4.0 * c[4], 5.0 * c[5]
    inner = min(a + b / 4, a + b / 2 + d / 6, a + 0.75 * b + d / 2 + e / 4)
    return float(min(a, inner, a + b + d + e + f))


@inlined
def _locate(p: float, q: float) -> tuple[int, float]:
    """Where the top-level row for (p, q) starts, and the place within its cell."""
    upper = q < p
    cell, place = cell_of(q if upper else p, _CELL_BITS, _FIRST_CELL, _CELLS)
    return (2 * cell + upper) * TERMS, place - 1.0


@kernel
def _look_up(
    x: FloatArray, p: FloatArray, q: FloatArray | None, rows: FloatArray, left: IntArray
) -> int:
    """Fill x, which may be p. Where the table cannot, copy p and list the position; count those."""
    prefer_wide_vectors()
    starts = carray(stack_space(), BLOCK, np.int64)
    places = carray(stack_space(), BLOCK, np.float64)
    given = carray(stack_space(), BLOCK, np.float64)
    missed = 0
    for first in range(0, x.size, BLOCK):
        count = min(BLOCK, x.size - first)
        for i in range(count):
            u = given[i] = at(p, first + i)
            starts[i], places[i] = _locate(u, 1.0 - u if q is None else at(q, first + i))
        if not fill_polynomials(x, first, count, rows, starts, places):
            continue
        for i in range(count):
            value = at(x, first + i)
            if value == value:
                continue
            start, place = starts[i], places[i]
            while value != value and at(rows, start + 1) > 0.0:
                branch = int(place * _BRANCHES)
                start = (int(at(rows, start + 1)) + branch) * TERMS
                place = place * _BRANCHES - branch
                value = polynomial_at(rows, start, place)
            if value != value:
                value, left[missed] = given[i], first + i
                missed += 1
            x[first + i] = value
    return missed
