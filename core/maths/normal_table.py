"""The normal quantile for sampling: within 2 ulp, in a third of the time of the formula.

The smaller tail t is cut into 128 cells an octave, each with a polynomial of degree 5. It measures
from the cell's inner end, so that its terms all have one sign and nothing cancels near the median.
The distance x(t) solves x'' = x x'², whose Taylor series is carried from cell to cell in 40 digits
(Steinbrecher and Shaw, 2008, "Quantile mechanics").
"""

from collections.abc import Iterator
from decimal import Context, Decimal, localcontext
from math import copysign, nan

import numpy as np
from numba import carray

from core.arrays import FloatArray
from core.jit import at, constant_table, kernel, prefer_wide_vectors
from core.jit.piecewise import BLOCK, TERMS, cell_of, fill_polynomials, stack_space
from core.maths.normal import normal_quantile

_OCTAVES = 16  # the formula takes the 1 uniform in 65,536 that lies beyond
_PER_OCTAVE = 128
_CELL_BITS = 45
_CELLS = _OCTAVES * _PER_OCTAVE
_FIRST_CELL = (1022 - _OCTAVES) * _PER_OCTAVE
_SERIES_TERMS = 12
_SQRT_TWO_PI = "2.506628274631000502415765284811045253007"


def normal_quantiles(p: FloatArray) -> FloatArray:
    """The x for which P(Z <= x) = p. It changes only its sign between p and an exact 1 - p."""
    out = np.empty(p.shape)
    fill_normal_quantiles(out.ravel(), p.ravel())
    return out


def to_normal(u: FloatArray) -> FloatArray:
    """`normal_quantiles`, in the memory of a C-contiguous array."""
    flat = u.reshape(-1, copy=False)
    fill_normal_quantiles(flat, flat)
    return u


@kernel
def fill_normal_quantiles(out: FloatArray, p: FloatArray) -> None:
    """`normal_quantiles` into `out`, which may be `p`. Both are flat."""
    prefer_wide_vectors()
    table = _table()
    starts = carray(stack_space(), BLOCK, np.int64)
    places = carray(stack_space(), BLOCK, np.float64)
    given = carray(stack_space(), BLOCK, np.float64)
    for first in range(0, p.size, BLOCK):
        count = min(BLOCK, p.size - first)
        for i in range(count):
            u = given[i] = at(p, first + i)
            cell, place = cell_of(1.0 - u if 1.0 - u < u else u, _CELL_BITS, _FIRST_CELL, _CELLS)
            starts[i], places[i] = cell * TERMS, 2.0 - place
        beyond = fill_polynomials(places, 0, count, table, starts, places)
        for i in range(count):
            out[np.uint64(first + i)] = copysign(places[i], given[i] - 0.5)
        for i in range(count if beyond else 0):
            if places[i] != places[i]:
                out[first + i] = _by_formula(given[i])


@kernel
def _by_formula(p: float) -> float:
    """A kernel of its own, so that this rare, long path is not inlined into the hot loop."""
    return normal_quantile(p)


@constant_table
def _table() -> FloatArray:
    """A row for each cell, the outermost first, and then one of NaN for any other t."""
    with localcontext(Context(prec=40)):
        rows = [[float(term) for term in _economised(series)] for series in _series_by_cell()]
    return np.array([*reversed(rows), [nan] * TERMS]).ravel()


def _series_by_cell() -> Iterator[list[Decimal]]:
    """From the median outwards, the distance as a series in the place within each cell."""
    x, slope = Decimal(0), Decimal(_SQRT_TWO_PI) / (4 * _PER_OCTAVE)
    for _ in range(_OCTAVES):
        for _ in range(_PER_OCTAVE):
            series, slopes, squares = [x, slope], [slope], []
            for n in range(1, _SERIES_TERMS - 1):
                squares.append(_last_of_product(slopes, slopes))
                slopes.append(_last_of_product(series[:n], squares) / n)
                series.append(slopes[n] / (n + 1))
            x, slope = sum(series, Decimal(0)), sum(slopes, Decimal(0))
            yield series
        slope /= 2  # as the cells' width does


def _last_of_product(left: list[Decimal], right: list[Decimal]) -> Decimal:
    return sum((a * b for a, b in zip(left, reversed(right), strict=True)), Decimal(0))


def _economised(series: list[Decimal]) -> list[Decimal]:
    """Lanczos's economisation on [0, 1], by s times Chebyshev's polynomials: x(0) stays exact."""
    terms = list(series)
    while len(terms) > TERMS:
        degree, multiple = len(terms) - 2, terms.pop()
        for power in range(degree, 0, -1):
            multiple *= -power * (2 * power - 1)
            multiple /= 2 * (degree + power - 1) * (degree - power + 1)
            terms[power] -= multiple
    return terms
