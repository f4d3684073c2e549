"""`Covariance`: standard deviations and a correlation, repaired on request.

Keeping the two apart lets variances of 1e12 and 1e-12 share a matrix.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.correlation import (
    TOLERANCE,
    Correlation,
    IndefiniteError,
    Matrix,
    first_index,
    square,
    symmetric,
)
from core.distributions.repair import (
    ROUNDING,
    refuse_with_advice,
    report,
    valid_correlation,
    warn_of_rounding,
)
from core.distributions.vector import require_length
from core.errors import PrecisionError
from core.maths.cholesky import pivot_rows, solve_lower
from core.maths.exponentials import log
from core.maths.nearest_matrix import nearest_covariance
from core.maths.sums import column_sums


@dataclass(frozen=True, eq=False)
class Covariance:
    """The matrix sd[i] * correlation[i, j] * sd[j]. `report` describes any repair."""

    sd: FloatArray
    correlation: Correlation
    report: dict[str, Any] = dataclasses.field(default_factory=dict)

    @classmethod
    def from_matrix(cls, given: Matrix, dimension: int, name: str, *, repair: bool) -> Self:
        original = square(given, dimension, name)
        scale = np.sqrt(np.abs(original.diagonal()))
        matrix = symmetric(original, np.multiply.outer(ROUNDING * scale, scale), name)
        try:
            sd, ratios = _split(matrix, name, TOLERANCE if repair else ROUNDING)
            correlation = (
                Correlation(ratios, dimension, name)
                if repair
                else valid_correlation(ratios, dimension, repair=False, name=name)
            )
        except IndefiniteError as error:
            if not repair:
                refuse_with_advice(error)
            nearest = nearest_covariance(matrix)
            if not np.isfinite(nearest).all():
                detail = f"the nearest valid {name} is beyond float64; scale it down"
                raise PrecisionError(detail, name) from None
            sd, ratios = _split(nearest, name, TOLERANCE)
            return cls(sd, Correlation(ratios, dimension, name), report(name, matrix, nearest))
        gaps = np.abs(0.5 * original.T - 0.5 * original)
        if not (correlation.report or (gaps > 0.5 * np.outer(TOLERANCE * scale, scale)).any()):
            return cls(sd, correlation)
        if not repair:
            warn_of_rounding(name)
        return cls(sd, correlation, report(name, original, correlation.matrix * np.outer(sd, sd)))

    @classmethod
    def from_sd(
        cls, sd: float | Sequence[float], given: float | Matrix, dimension: int, *, repair: bool
    ) -> Self:
        if isinstance(sd, Sequence):
            require_length("sd", sd, dimension)
        correlation = valid_correlation(given, dimension, repair=repair)
        return cls(np.full(dimension, sd, np.float64), correlation, correlation.report)

    @property
    def invertible(self) -> bool:
        return self.correlation.rank == len(self.sd) and bool(self.sd.all())

    @property
    def log_root_determinant(self) -> float:
        factor = self.correlation.factor
        return math.fsum([*log(self.sd), *log(factor[pivot_rows(factor)].diagonal())])

    def squared_distance(self, x: FloatArray, centre: Real) -> FloatArray:
        """The squared Mahalanobis distance from the centre to each column of x."""
        with np.errstate(over="ignore", invalid="ignore"):
            scores = (x - centre) / self.sd[:, None]
            z = solve_lower(self.correlation.factor, scores)
            total = column_sums(z * z)
        return np.where(np.isnan(total), np.inf, total)


def _split(matrix: FloatArray, name: str, tolerance: float) -> tuple[FloatArray, FloatArray]:
    """The standard deviations and the correlations."""
    if index := first_index(np.diag(matrix.diagonal() < 0.0)):
        raise IndefiniteError(f"a variance must be at least 0, got {matrix[index]}", name, *index)
    sd = np.sqrt(matrix.diagonal())
    with np.errstate(all="ignore"):
        ratios = np.where(matrix == 0.0, 0.0, matrix / sd[:, None] / sd)
    if index := first_index(np.abs(ratios) > 1.0 + tolerance):
        raise IndefiniteError(
            f"{name} must be positive semi-definite, so this entry can be no larger in size than "
            f"{sd[index[0]] * sd[index[1]]:.12g}, the product of its two standard deviations; "
            f"got {matrix[index]}",
            name,
            *index,
        )
    np.fill_diagonal(ratios, 1.0)
    return sd, ratios
