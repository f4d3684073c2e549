"""Sums in a fixed order. NumPy's order depends on the shape, and so would on the chunk."""

import numpy as np

from core.arrays import FloatArray
from core.jit import at, inlined, kernel, prefer_wide_vectors
from core.jit.simd import WIDTH, broadcast, fused, load, store

_PARTS = 16  # running sums of a line's products: a multiple of every `WIDTH`
_PIECE = 512  # of each line at a time, so that five fit the first-level cache


def sum_in_order(x: FloatArray) -> float:
    """From first to last. Unlike `math.fsum`, it may overflow, and is quick."""
    return float(np.cumsum(x)[-1]) if len(x) else 0.0


def column_sums(x: FloatArray) -> FloatArray:
    """The sum of each column of a matrix, from the top down."""
    sums = np.zeros(x.shape[1])
    _add_rows(sums, np.ascontiguousarray(x))
    return sums


@kernel
def _add_rows(sums: FloatArray, x: FloatArray) -> None:
    prefer_wide_vectors()
    for row in range(len(x)):
        for i in range(sums.size):
            sums[i] = at(sums, i) + x[row, i]


@inlined
def _pairwise_sum(terms: FloatArray, size: int) -> float:
    """The sum of `size` terms, by adding the upper half to the lower until one is left."""
    while size > 1:
        lower, upper = terms[: size // 2], terms[size - size // 2 : size]
        for i in range(lower.size):
            lower[i] += upper[i]
        size -= size // 2
    return float(terms[0])


@kernel
def power_sum(x: FloatArray, scale: float, centre: float, power: int) -> float:
    """The pairwise sum of (x * scale - centre)^power, for a power from 1 to 4 and some x."""
    prefer_wide_vectors()
    terms = np.empty(x.size)
    for i in range(x.size):
        d = x[i] * scale - centre
        square = d * d
        terms[i] = (square if power > 1 else d) * (square if power == 4 else d if power == 3 else 1)
    return _pairwise_sum(terms, x.size)


def add_products(totals: FloatArray, lines: FloatArray) -> None:
    """Add the sum of lines[i] * lines[j] to totals[i, j], for j <= i."""
    for start in range(0, lines.shape[1], _PIECE):
        piece = lines[:, start : start + _PIECE]
        if padding := -piece.shape[1] % _PARTS:
            piece = np.pad(piece, ((0, 0), (0, padding)))
        _add_products(totals, piece.ravel(), piece.shape[1], np.empty(4 * _PARTS))


@kernel
def _add_products(totals: FloatArray, lines: FloatArray, length: int, parts: FloatArray) -> None:
    # Four lines at a time meet each earlier one. Past the end, the last line stands in.
    last = len(totals) - 1
    for top in range(0, last + 1, 4):
        second, third, fourth = min(top + 1, last), min(top + 2, last), min(top + 3, last)
        for j in range(fourth + 1):
            for part in range(0, _PARTS, WIDTH):
                a = b = c = d = broadcast(0.0)
                for k in range(part, length, _PARTS):
                    other = load(lines, j * length + k)
                    a = fused(load(lines, top * length + k), other, a)
                    b = fused(load(lines, second * length + k), other, b)
                    c = fused(load(lines, third * length + k), other, c)
                    d = fused(load(lines, fourth * length + k), other, d)
                for line, sums in enumerate((a, b, c, d)):
                    store(parts, line * _PARTS + part, sums)
            for i in range(max(top, j), fourth + 1):
                total = 0.0
                for part in range(_PARTS):
                    total += at(parts, (i - top) * _PARTS + part)
                totals[i, j] += total
