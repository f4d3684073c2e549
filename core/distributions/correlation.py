"""`Correlation`: a checked correlation matrix, and normals that have it."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from core.arrays import BoolArray, FloatArray, Real
from core.checkpoints import checkpoint
from core.errors import InvalidLawError, RefusedError
from core.maths.cholesky import cholesky
from core.maths.linear_map import LinearMap, RunningMap
from core.maths.normal_table import to_normal
from core.sources.draws import Draws
from core.sources.points import open_uniforms

Matrix: TypeAlias = Sequence[Sequence[float]] | FloatArray

# Symmetry and definiteness are judged to this, on the scale of correlations.
TOLERANCE = 1e-10
_ENTRY_BYTES = 64  # checking and factoring a matrix takes several copies of it


class IndefiniteError(InvalidLawError):
    """A symmetric matrix of the right size that no random vector can have."""


class Correlation:
    """A matrix, or one number for all pairs. It may be singular. Refusals point at `name`.

    `factor` has shape (dimension, rank), and `factor @ factor.T` is `matrix`. A caller's
    correlation should come through `repair.valid_correlation`, which fills in `report`.
    """

    def __init__(self, given: float | Matrix, dimension: int, name: str = "correlation") -> None:
        self.matrix = pairwise(given, dimension, name)
        if (factor := cholesky(self.matrix, TOLERANCE)) is None:
            raise IndefiniteError(_why_indefinite(given, dimension, name), name)
        self.factor = factor
        self.dimension = dimension
        self.report: dict[str, Any] = {}
        self.rank: int = factor.shape[1]
        # One correlation for all pairs has a factor that a running sum can apply.
        self._map = RunningMap(factor) if RunningMap.fits(factor) else LinearMap(factor)

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds that a row of `normals` takes."""
        return 3.0 * self.rank + self._map.cost

    def mix(self, normals: FloatArray, scale: Real = 1.0, shift: Real = 0.0) -> FloatArray:
        """Turn each column of `rank` (or more) finite normals into `dimension` correlated ones.

        Each component is then multiplied by its `scale` and moved by its `shift`.
        """
        return self._map(normals, scale, shift)

    def normals(self, draws: Draws, scale: Real = 1.0, shift: Real = 0.0) -> FloatArray:
        """Shape (dimension, rows), by inversion of the first `rank` uniforms of each row."""
        return self.mix(to_normal(open_uniforms(draws, self.rank)), scale, shift)


def pairwise(
    given: float | Matrix, dimension: int, name: str, tolerance: float = TOLERANCE
) -> FloatArray:
    """A symmetric matrix with a unit diagonal and entries from -1 to 1, or a refusal."""
    if isinstance(given, int | float) and abs(given) > 1.0 + tolerance:
        raise IndefiniteError(f"{name} must be from -1 to 1, got {given}", name)
    matrix = unit_symmetric(given, dimension, name, tolerance)
    if index := first_index(np.abs(matrix) > 1.0 + tolerance):
        detail = f"each entry of {name} must be from -1 to 1, got {matrix[index]}"
        raise IndefiniteError(detail, name, *index)
    return np.clip(matrix, -1.0, 1.0)


def unit_symmetric(
    given: float | Matrix, dimension: int, name: str, tolerance: float = TOLERANCE
) -> FloatArray:
    """A symmetric matrix with a unit diagonal, or a refusal."""
    if isinstance(given, int | float):
        checkpoint(_ENTRY_BYTES * dimension**2)
        return np.where(np.eye(dimension, dtype=bool), 1.0, float(given))
    matrix = square(given, dimension, name)
    if index := first_index(np.diag(np.abs(matrix.diagonal() - 1.0) > tolerance)):
        raise RefusedError(f"{name} must have 1 on its diagonal, got {matrix[index]}", name, *index)
    matrix = symmetric(matrix, tolerance, name)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def square(rows: Matrix, dimension: int, name: str) -> FloatArray:
    """The rows as a new array of shape (dimension, dimension), or a refusal."""
    size = f"{name} must be {dimension} by {dimension}, to match the components"
    if len(rows) != dimension:
        raise RefusedError(f"{size}, but its number of rows is {len(rows)}", name)
    for position, row in enumerate(rows):
        if len(row) != dimension:
            raise RefusedError(f"{size}, but this row's length is {len(row)}", name, position)
    checkpoint(_ENTRY_BYTES * dimension**2)
    return np.array(rows, np.float64)


def symmetric(matrix: FloatArray, tolerance: Real, name: str) -> FloatArray:
    """The mean of a matrix and its transpose, which must agree to the tolerance."""
    half_gap = 0.5 * matrix.T - 0.5 * matrix
    if index := first_index(np.abs(half_gap) > 0.5 * tolerance):
        raise RefusedError(
            f"{name} must be symmetric, but has {matrix[index]} here "
            f"and {matrix.T[index]} across the diagonal",
            name,
            *index,
        )
    return np.where(matrix == matrix.T, matrix, 0.5 * matrix + 0.5 * matrix.T)


def first_index(mask: BoolArray) -> tuple[int, ...]:
    """The row and column of the first true entry, or () if there is none."""
    return divmod(int(mask.argmax()), len(mask)) if mask.any() else ()


def _why_indefinite(given: float | Matrix, dimension: int, name: str) -> str:
    if isinstance(given, int | float):
        return (
            f"one correlation for all pairs of {dimension} components must be at least "
            f"{-1 / (dimension - 1):.6g}, got {given}"
        )
    return (
        f"{name} must be positive semi-definite, but its entries contradict each other: "
        "some combination of the components would have a negative variance"
    )
