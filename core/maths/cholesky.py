"""Cholesky's factorisation of a symmetric matrix with a unit diagonal, singular or not.

Higham (1990), "Analysis of the Cholesky decomposition of a semi-definite matrix", shows why a
singular matrix needs the largest pivot at each step.
"""

from math import sqrt

import numpy as np

from core.arrays import FloatArray
from core.jit import at, fma, kernel, prefer_wide_vectors

_SAFE_PIVOT = 1e-6
_ROUNDING = 2.0**-52


def cholesky(matrix: FloatArray, tolerance: float) -> FloatArray | None:
    """L with L Lᵀ = matrix, of shape (d, rank); None if an eigenvalue is below -tolerance.

    L is lower triangular unless the matrix is nearly singular: then its rows come in another order.
    """
    size = len(matrix)
    columns = _factor(matrix, _SAFE_PIVOT, pivoting=False)
    if len(columns) < size:
        if len(_factor(matrix + tolerance * np.eye(size), 0.0, pivoting=False)) < size:
            return None
        noise = (64 + 2 * size + size * size // 8) * _ROUNDING  # in a pivot that should be 0
        columns = _factor(matrix, noise, pivoting=True)
    return np.ascontiguousarray(columns.T)


def solve_lower(factor: FloatArray, vectors: FloatArray) -> FloatArray:
    """z with factor @ z = vectors, for a factor of full rank from `cholesky`."""
    rest, solution = np.array(vectors, np.float64), np.empty(vectors.shape)
    for column, row in enumerate(pivot_rows(factor)):
        solution[column] = rest[row] / factor[row, column]
        rest -= factor[:, column, None] * solution[column]
    return solution


def pivot_rows(factor: FloatArray) -> list[int]:
    """The order in which the rows of a factor of full rank make a triangle."""
    return [int(row) for row in np.argsort(-(factor[:, ::-1] != 0.0).argmax(axis=1), kind="stable")]


def _factor(matrix: FloatArray, min_pivot: float, *, pivoting: bool) -> FloatArray:
    columns, residual = np.zeros(matrix.shape), matrix.diagonal().copy()
    rank = _eliminate(columns, np.array(matrix, order="C"), residual, min_pivot, pivoting)
    return columns[:rank]


@kernel
def _eliminate(
    columns: FloatArray,
    matrix: FloatArray,
    residual: FloatArray,
    min_pivot: float,
    pivoting: bool,
) -> int:
    """Fill columns of the factor until a pivot is too small, and count them."""
    prefer_wide_vectors()
    size = residual.size
    for rank in range(size):
        pivot, first = rank, 0 if pivoting else rank
        if pivoting:
            for i in range(size):
                pivot = i if residual[i] > residual[pivot] else pivot
        if not residual[pivot] > min_pivot:
            return rank

        rest = matrix[pivot, first:]
        for earlier in range(rank):
            weight, other = -columns[earlier, pivot], columns[earlier, first:]
            if weight != 0.0:
                for i in range(rest.size):
                    rest[i] = fma(weight, at(other, i), at(rest, i))

        root = sqrt(residual[pivot])
        for i in range(first, size):
            entry = matrix[pivot, i] / root
            if pivoting:  # rounding must not give a component more variance than it has left
                limit = sqrt(max(residual[i], 0.0) + min_pivot)
                entry = min(max(entry, -limit), limit) if residual[i] > -np.inf else 0.0
            columns[rank, i] = entry
            residual[i] = fma(-entry, entry, residual[i])
        columns[rank, pivot], residual[pivot] = root, -np.inf
    return size
