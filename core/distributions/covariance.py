"""`Covariance`: standard deviations and a correlation, repaired on request.

Keeping the two apart lets variances of 1e12 and 1e-12 share a matrix.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from core.arrays import FloatArray
from core.distributions.correlation import (
    TOLERANCE,
    Correlation,
    IndefiniteError,
    Matrix,
    first_index,
    square,
    symmetric,
    unit_symmetric,
)
from core.distributions.vector import require_length
from core.errors import InvalidLawError, PrecisionError, inside
from core.maths.cholesky import pivot_rows, solve_lower
from core.maths.exponentials import log
from core.maths.nearest_matrix import distance, nearest_correlation, nearest_covariance
from core.maths.sums import column_sums

_MAX_REPAIRABLE_ENTRY = 10.0


@dataclass(frozen=True, eq=False)
class Covariance:
    """The matrix sd[i] * correlation[i, j] * sd[j]. `report` describes any repair."""

    sd: FloatArray
    correlation: Correlation
    report: dict[str, Any] = dataclasses.field(default_factory=dict)

    @classmethod
    def from_matrix(cls, given: Matrix, dimension: int, name: str, *, repair: bool) -> Self:
        matrix = square(given, dimension, name)
        scale = np.sqrt(np.abs(matrix.diagonal()))
        matrix = symmetric(matrix, np.multiply.outer(TOLERANCE * scale, scale), name)
        try:
            return cls(*_split(matrix, name))
        except IndefiniteError as error:
            _require_repair(error, repair)
        nearest = nearest_covariance(matrix)
        if not np.isfinite(nearest).all():
            raise PrecisionError(f"the nearest valid {name} is beyond float64; scale it down", name)
        return cls(*_split(nearest, name), _report(name, matrix, nearest))

    @classmethod
    def from_sd(
        cls, sd: float | Sequence[float], given: float | Matrix, dimension: int, *, repair: bool
    ) -> Self:
        if isinstance(sd, Sequence):
            require_length("sd", sd, dimension)
        scale, name = np.full(dimension, sd, np.float64), "correlation"
        try:
            return cls(scale, Correlation(given, dimension))
        except IndefiniteError as error:
            matrix = unit_symmetric(given, dimension, name)
            if dimension == 1 or np.abs(matrix).max() > _MAX_REPAIRABLE_ENTRY:
                raise
            _require_repair(error, repair)
        if isinstance(given, int | float):  # by symmetry, the nearest has one number too
            nearest = unit_symmetric(1.0 if given > 0 else -1 / (dimension - 1), dimension, name)
        else:
            with inside(name):
                nearest = nearest_correlation(matrix)
        return cls(scale, Correlation(nearest, dimension), _report(name, matrix, nearest))

    @property
    def invertible(self) -> bool:
        return self.correlation.rank == len(self.sd) and bool(self.sd.all())

    @property
    def log_root_determinant(self) -> float:
        factor = self.correlation.factor
        return math.fsum([*log(self.sd), *log(factor[pivot_rows(factor)].diagonal())])

    def squared_distance(self, x: FloatArray, centre: Sequence[float]) -> FloatArray:
        """The squared Mahalanobis distance from the centre to each column of x."""
        with np.errstate(over="ignore", invalid="ignore"):
            scores = (x - np.array(centre)[:, None]) / self.sd[:, None]
            z = solve_lower(self.correlation.factor, scores)
            total = column_sums(z * z)
        return np.where(np.isnan(total), np.inf, total)


def _split(matrix: FloatArray, name: str) -> tuple[FloatArray, Correlation]:
    if index := first_index(np.diag(matrix.diagonal() < 0.0)):
        raise IndefiniteError(f"a variance must be at least 0, got {matrix[index]}", name, *index)
    sd = np.sqrt(matrix.diagonal())
    with np.errstate(all="ignore"):
        ratios = np.where(matrix == 0.0, 0.0, matrix / sd[:, None] / sd)
    if index := first_index(np.abs(ratios) > 1.0 + TOLERANCE):
        raise IndefiniteError(
            f"{name} must be positive semi-definite, so this entry can be no larger in size than "
            f"{sd[index[0]] * sd[index[1]]:.12g}, the product of its two standard deviations; "
            f"got {matrix[index]}",
            name,
            *index,
        )
    np.fill_diagonal(ratios, 1.0)
    return sd, Correlation(ratios, len(sd), name)


def _require_repair(error: IndefiniteError, repair: bool) -> None:
    if not repair:
        advice = "correct it, or set repair to true to use the nearest valid matrix"
        raise InvalidLawError(f"{error.detail}; {advice}", *error.path) from None


def _report(name: str, given: FloatArray, nearest: FloatArray) -> dict[str, Any]:
    change = min(distance(given, nearest), float(np.finfo(np.float64).max))
    return {f"repaired_{name}": nearest.tolist(), "repair_distance": change}
