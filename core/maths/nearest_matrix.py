"""The valid covariance or correlation matrix nearest to a symmetric one, in the Frobenius norm.

Higham (1988), "Computing a nearest symmetric positive semidefinite matrix", and (2002), "Computing
the nearest correlation matrix". The second problem is solved through its dual, by the Newton method
of Qi and Sun (2006) with the preconditioner of Borsdorf and Higham (2010): it takes about ten
eigendecompositions, where alternating projections take hundreds.
"""

from collections.abc import Callable
from math import frexp, fsum, ldexp, sqrt

import numpy as np

from core.arrays import FloatArray
from core.errors import LimitError
from core.maths.eigen import positive_part, symmetric_eigen
from core.maths.linear_map import LinearMap, product
from core.maths.sums import column_sums

_TOLERANCE = 1e-11  # on the diagonal, before it is set to 1
_MAX_DECOMPOSITIONS = 100
_MAX_WORK = 2.5e10  # decompositions times the cube of the dimension
_MAX_GRADIENT_STEPS = 40


def nearest_covariance(matrix: FloatArray) -> FloatArray:
    """Negative eigenvalues become 0. An entry beyond float64 is infinite."""
    exponent = frexp(np.abs(matrix).max())[1]
    nearest = positive_part(*symmetric_eigen(np.ldexp(matrix, -exponent)))
    # A variance that underflows has too few digits to agree with its covariances.
    lost = nearest.diagonal() < min(max(1e-300, ldexp(1e-300, -exponent)), 1e-32)
    nearest[lost] = nearest[:, lost] = 0.0
    with np.errstate(over="ignore"):
        return np.ldexp(nearest, exponent)


def nearest_correlation(matrix: FloatArray) -> FloatArray:
    """For a matrix with entries of about 1. Refused if the search would take too long."""
    size = len(matrix)
    point = _DualPoint(matrix, np.zeros(size))
    step = None
    for _ in range(min(_MAX_DECOMPOSITIONS, int(_MAX_WORK) // (size * size * size))):
        if step is None:
            step = point.newton_step()
        trial = _DualPoint(matrix, point.shift + step)
        # Close to the answer the objective's fall is lost in rounding, but the gradient's is not.
        falls = trial.objective <= point.objective + 1e-4 * _inner(point.gradient, step)
        point, step = (trial, None) if falls or trial.error < point.error / 2 else (point, step / 2)
        if point.error <= _TOLERANCE:
            nearest = positive_part(point.values, point.vectors)
            scale = np.sqrt(nearest.diagonal())
            nearest = np.clip(nearest / np.multiply.outer(scale, scale), -1.0, 1.0)
            np.fill_diagonal(nearest, 1.0)
            return nearest
    raise LimitError(
        "this matrix is too large and too far from a valid one to be repaired in reasonable time; "
        "repair it beforehand, or use fewer dimensions"
    )


def distance(a: FloatArray, b: FloatArray) -> float:
    """The Frobenius norm of a - b."""
    half = (0.5 * a - 0.5 * b).ravel()
    largest = float(np.abs(half).max())
    return 2.0 * largest * sqrt(_inner(half / largest, half / largest)) if largest else 0.0


class _DualPoint:
    """The answer is the positive part of matrix + diag(shift), once that has a unit diagonal."""

    def __init__(self, matrix: FloatArray, shift: FloatArray) -> None:
        self.shift = shift
        self.values, self.vectors = symmetric_eigen(matrix + np.diag(shift))
        kept = np.maximum(self.values, 0.0)
        self.objective = 0.5 * _inner(kept, kept) - fsum(shift)
        self.gradient = column_sums(kept[:, None] * self.vectors * self.vectors) - 1.0
        self.error = float(np.abs(self.gradient).max())

    def newton_step(self) -> FloatArray:
        # The Hessian couples eigenvectors by the divided differences of max(value, 0).
        kept, sizes = np.maximum(self.values, 0.0), np.abs(self.values)
        coupling = np.add.outer(kept, kept) / np.maximum(np.add.outer(sizes, sizes), 1e-300)
        rotate, transposed = LinearMap(self.vectors), np.ascontiguousarray(self.vectors.T)
        damping = 1e-6 * min(self.error, 1.0)

        def hessian(direction: FloatArray) -> FloatArray:
            coupled = coupling * rotate(direction[:, None] * transposed)
            return column_sums(self.vectors * product(coupled, self.vectors)) + damping * direction

        squares = self.vectors * self.vectors
        diagonal = column_sums(squares * product(coupling, squares)) + damping
        return _conjugate_gradients(hessian, diagonal, -self.gradient, min(0.01, self.error))


def _conjugate_gradients(
    apply: Callable[[FloatArray], FloatArray],
    diagonal: FloatArray,
    target: FloatArray,
    tolerance: float,
) -> FloatArray:
    """Solve apply(x) = target to a relative tolerance, with a diagonal preconditioner."""
    x, residual, direction = np.zeros(len(target)), target, target / diagonal
    size = _inner(residual, direction)
    enough = max(tolerance * tolerance * size, 1e-4 * _TOLERANCE * _TOLERANCE)
    for _ in range(_MAX_GRADIENT_STEPS):
        image = apply(direction)
        if not (curvature := _inner(direction, image)) > 0.0:
            break
        x, residual = x + size / curvature * direction, residual - size / curvature * image
        previous, size = size, _inner(residual, residual / diagonal)
        if size <= enough:
            break
        direction = residual / diagonal + size / previous * direction
    return x


def _inner(a: FloatArray, b: FloatArray) -> float:
    return fsum(a * b)
