"""A matrix times many vectors, at the speed of BLAS but with the same bits on every CPU.

Each entry of the product is one chain of fused multiply-adds, from the first column to the last.
Blocking only decides which chains run side by side.
"""

from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.checkpoints import checkpoint
from core.jit import at, fma, inlined, kernel, prefer_wide_vectors
from core.jit.simd import WIDTH, broadcast, fused, load, store

_HEIGHT = 6  # rows a panel: their sums fill 12 registers, of the 16 that AVX2 has


class LinearMap:
    """A finite matrix. Zeros at the ends of its rows cost nothing, so a triangle costs half."""

    def __init__(self, matrix: FloatArray) -> None:
        height, width = matrix.shape
        self.shape: tuple[int, int] = height, width
        lengths = ((matrix != 0.0) * np.arange(1, width + 1)).max(axis=1, initial=0)
        # Rows of like length share a panel, and the shortest is repeated to fill the first.
        order = np.argsort(lengths, kind="stable")
        self._rows = np.concatenate([order[:1].repeat(-height % _HEIGHT), order])
        self._lengths = lengths[self._rows[_HEIGHT - 1 :: _HEIGHT]]
        panels = zip(self._rows.reshape(-1, _HEIGHT), self._lengths, strict=True)
        self._panels = np.concatenate([matrix[rows, :length].T.ravel() for rows, length in panels])

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds a vector takes."""
        return 0.03 * self._panels.size + 0.3 * self.shape[0]

    def __call__(self, vectors: FloatArray, scale: Real = 1.0, shift: Real = 0.0) -> FloatArray:
        """scale * (matrix @ vectors) + shift, with one scale and shift for all rows, or one each.

        The vectors are the columns of `vectors`. Entries past the matrix's width are ignored.
        """
        checkpoint()
        height, width = self.shape
        if len(vectors) < width:
            raise ValueError(f"the vectors have {len(vectors)} entries, not {width}")
        count = vectors.shape[1]
        if count < WIDTH:
            padded = np.zeros((width, WIDTH))
            padded[:, :count] = vectors[:width]
            return self(padded, scale, shift)[:, :count].copy()
        out = np.empty((height, count))
        _multiply(
            out.ravel(),
            np.require(vectors, np.float64, ["C", "W"]).ravel(),
            count,
            (self._panels, self._rows, self._lengths),
            _affine(height, scale, shift),
            _aligned(width * WIDTH),
        )
        return out


class RunningMap:
    """The same bits as `LinearMap`, in linear time, for a matrix that `fits`."""

    def __init__(self, matrix: FloatArray) -> None:
        self._diagonal, self._below = matrix.diagonal().copy(), matrix[-1].copy()
        self.cost = 0.5 * len(matrix)

    @staticmethod
    def fits(matrix: FloatArray) -> bool:
        """Whether it is a lower triangle in which each column has one number below the diagonal."""
        if matrix.shape[0] != matrix.shape[1]:
            return False
        below = np.tril(np.broadcast_to(matrix[-1], matrix.shape), -1)
        return np.array_equal(matrix, below + np.diag(matrix.diagonal()))

    def __call__(self, vectors: FloatArray, scale: Real = 1.0, shift: Real = 0.0) -> FloatArray:
        height, count = len(self._diagonal), vectors.shape[1]
        out = np.array(vectors[:height], np.float64, order="C")
        affine = _affine(height, scale, shift)
        _running_sums(out, self._diagonal, self._below, affine, np.zeros(count))
        return out


def product(left: FloatArray, right: FloatArray) -> FloatArray:
    """left @ right."""
    return LinearMap(left)(right)


def _affine(height: int, scale: Real, shift: Real) -> tuple[FloatArray, FloatArray]:
    return np.full(height, scale, np.float64), np.full(height, shift, np.float64)


@kernel
def _running_sums(
    x: FloatArray,
    diagonal: FloatArray,
    below: FloatArray,
    affine: tuple[FloatArray, FloatArray],
    sums: FloatArray,
) -> None:
    prefer_wide_vectors()
    for row in range(diagonal.size):
        own, shared, scale, shift = diagonal[row], below[row], affine[0][row], affine[1][row]
        for i in range(sums.size):
            value, above = x[row, i], sums[i]
            x[row, i] = fma(scale, fma(own, value, above), shift)
            sums[i] = fma(shared, value, above)


def _aligned(size: int) -> FloatArray:
    """An array that starts on a cache line, so that no load straddles two."""
    room = np.empty(size + 8)
    return room[-room.ctypes.data % 64 // 8 :][:size]


@inlined
def _finish(out: FloatArray, start: int, count: int, row: int, affine: Any, sums: Any) -> None:
    scale, shift = broadcast(at(affine[0], row)), broadcast(at(affine[1], row))
    store(out, row * count + start, fused(scale, sums, shift))


@kernel
def _multiply(
    out: FloatArray,
    vectors: FloatArray,
    count: int,
    matrix: tuple[FloatArray, IntArray, IntArray],
    affine: tuple[FloatArray, FloatArray],
    strip: FloatArray,
) -> None:
    panels, rows, lengths = matrix
    for first in range(0, count, WIDTH):
        start = min(first, count - WIDTH)  # the last strip overlaps the one before
        for column in range(strip.size // WIDTH):
            store(strip, column * WIDTH, load(vectors, column * count + start))
        entry = 0
        for panel in range(lengths.size):
            a = b = c = d = e = f = broadcast(0.0)
            for column in range(at(lengths, panel)):
                values = load(strip, column * WIDTH)
                a = fused(broadcast(at(panels, entry)), values, a)
                b = fused(broadcast(at(panels, entry + 1)), values, b)
                c = fused(broadcast(at(panels, entry + 2)), values, c)
                d = fused(broadcast(at(panels, entry + 3)), values, d)
                e = fused(broadcast(at(panels, entry + 4)), values, e)
                f = fused(broadcast(at(panels, entry + 5)), values, f)
                entry += _HEIGHT
            _finish(out, start, count, at(rows, panel * _HEIGHT), affine, a)
            _finish(out, start, count, at(rows, panel * _HEIGHT + 1), affine, b)
            _finish(out, start, count, at(rows, panel * _HEIGHT + 2), affine, c)
            _finish(out, start, count, at(rows, panel * _HEIGHT + 3), affine, d)
            _finish(out, start, count, at(rows, panel * _HEIGHT + 4), affine, e)
            _finish(out, start, count, at(rows, panel * _HEIGHT + 5), affine, f)
