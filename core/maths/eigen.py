"""Eigenvalues and eigenvectors of a symmetric matrix, with the same bits on every CPU.

Householder reflections make the matrix tridiagonal, and implicit QR steps with Wilkinson's shift
make that diagonal: Golub and Van Loan (2013), Matrix Computations, section 8.3. Every inner loop
adds a multiple of one row to another, so it vectorises without reordering a sum.
"""

from math import copysign, frexp, sqrt

import numpy as np

from core.arrays import FloatArray
from core.checkpoints import checkpoint
from core.jit import at, fma, inlined, kernel, prefer_wide_vectors
from core.maths.linear_map import product

_ROUNDING = 2.0**-53
_NEGLIGIBLE = 1e-140  # beside entries of about 1; its square does not underflow
_MAX_QR_STEPS = 60  # two or three are usual


def symmetric_eigen(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """(values, vectors) in no order, where row i of `vectors` goes with `values[i]`."""
    size = len(matrix)
    exponent = frexp(np.abs(matrix).max())[1]
    # With the large rows first, their rounding does not swamp the small ones.
    order = np.argsort(-np.abs(matrix).max(axis=1), kind="stable")
    work = np.ascontiguousarray(np.ldexp(matrix[order][:, order], -exponent))
    subdiag, scratch = np.zeros(size), np.empty(size)
    checkpoint()
    _tridiagonalise(work, subdiag, scratch)
    values, basis = work.diagonal().copy(), np.eye(size)
    checkpoint()
    _accumulate(basis, work, scratch)
    vectors = np.ascontiguousarray(basis.T)
    checkpoint()
    _diagonalise(values, subdiag, vectors)
    return np.ldexp(values, exponent), vectors.take(np.argsort(order), axis=1)


def positive_part(values: FloatArray, vectors: FloatArray) -> FloatArray:
    """The matrix with these eigenpairs, less those that are negative. It is exactly symmetric."""
    kept = values > 0.0
    root = vectors[kept] * np.sqrt(values[kept])[:, None]
    return product(root.T, root)


@inlined
def _add_multiple(target: FloatArray, weight: float, row: FloatArray) -> None:
    for i in range(target.size):
        target[i] = fma(weight, at(row, i), at(target, i))


@inlined
def _inner(a: FloatArray, b: FloatArray) -> float:
    total = 0.0
    for i in range(a.size):
        total = fma(at(a, i), at(b, i), total)
    return total


@inlined
def _combine_rows(out: FloatArray, weights: FloatArray, matrix: FloatArray, first: int) -> None:
    """out = weights @ matrix[first:, first:]."""
    for i in range(out.size):
        out[i] = 0.0
    for i in range(out.size):
        _add_multiple(out, weights[i], matrix[first + i, first:])


@kernel
def _tridiagonalise(matrix: FloatArray, subdiag: FloatArray, scratch: FloatArray) -> None:
    """Leave the diagonal in place, and to its right each v of the reflections I - v vᵀ."""
    prefer_wide_vectors()
    for first in range(1, subdiag.size):
        v, w = matrix[first - 1, first:], scratch[first:]
        length = copysign(sqrt(_inner(v, v)), v[0])
        subdiag[first - 1] = -length
        v[0] += length
        scale = 1.0 / sqrt(length * v[0]) if abs(length) > _NEGLIGIBLE else 0.0
        for i in range(v.size):
            v[i] *= scale
        _combine_rows(w, v, matrix, first)
        _add_multiple(w, -0.5 * _inner(v, w), v)
        for i in range(v.size):
            row, v_i, w_i = matrix[first + i, first:], v[i], w[i]
            for j in range(row.size):
                row[j] = at(row, j) - (v_i * at(w, j) + w_i * at(v, j))


@kernel
def _accumulate(basis: FloatArray, reflections: FloatArray, scratch: FloatArray) -> None:
    """Turn the identity into the product of the reflections."""
    prefer_wide_vectors()
    for first in range(scratch.size - 1, 0, -1):
        v, w = reflections[first - 1, first:], scratch[first:]
        _combine_rows(w, v, basis, first)
        for i in range(v.size):
            _add_multiple(basis[first + i, first:], -v[i], w)


@inlined
def _is_split(values: FloatArray, subdiag: FloatArray, i: int) -> bool:
    return bool(abs(subdiag[i]) <= _ROUNDING * (abs(values[i]) + abs(values[i + 1])) + _NEGLIGIBLE)


@kernel
def _diagonalise(values: FloatArray, subdiag: FloatArray, vectors: FloatArray) -> None:
    prefer_wide_vectors()
    for last in range(values.size - 1, 0, -1):
        for _ in range(_MAX_QR_STEPS):
            first = last
            while first > 0 and not _is_split(values, subdiag, first - 1):
                first -= 1
            if first == last:
                break
            half_gap, corner = 0.5 * (values[last - 1] - values[last]), subdiag[last - 1]
            radius = copysign(sqrt(half_gap * half_gap + corner * corner), half_gap)
            shift = values[last] - corner * corner / (half_gap + radius)

            # Each rotation chases the bulge one place down the diagonal.
            lead, bulge = values[first] - shift, subdiag[first]
            for k in range(first, last):
                unit = max(abs(lead), abs(bulge))
                if unit == 0.0:
                    break
                cosine, sine = lead / unit, bulge / unit
                length = sqrt(cosine * cosine + sine * sine)
                cosine, sine = cosine / length, sine / length
                if k > first:
                    subdiag[k - 1] = length * unit
                turn = sine * (values[k + 1] - values[k]) + 2.0 * cosine * subdiag[k]
                values[k] += sine * turn
                values[k + 1] -= sine * turn
                lead = subdiag[k] = cosine * turn - subdiag[k]
                if k + 1 < last:
                    bulge = sine * subdiag[k + 1]
                    subdiag[k + 1] *= cosine
                upper, lower = vectors[k], vectors[k + 1]
                for i in range(upper.size):
                    a, b = at(upper, i), at(lower, i)
                    upper[i], lower[i] = fma(cosine, a, sine * b), fma(cosine, b, -sine * a)
