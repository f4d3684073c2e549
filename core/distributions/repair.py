"""What becomes of a caller's correlation that is not valid as it stands.

With `repair`, the nearest valid one is used. Without, it is used only if rounding explains the
difference, and then with a warning. Either way the diagnostics report it.
"""

from typing import Any, NoReturn

import numpy as np

from core.arrays import FloatArray
from core.distributions.correlation import Correlation, IndefiniteError, Matrix, unit_symmetric
from core.errors import InvalidLawError, RefusedError, inside
from core.maths.cholesky import cholesky
from core.maths.nearest_matrix import distance, nearest_correlation
from core.warnings import warn

# How far rounding may have moved a correlation. Six digits of a covariance can move it by 1e-5.
ROUNDING = 2e-5

_MAX_REPAIRABLE_ENTRY = 10.0


def valid_correlation(
    given: float | Matrix, dimension: int, *, repair: bool, name: str = "correlation"
) -> Correlation:
    """The correlation as given, or the nearest valid one with its `report`, or a refusal."""
    try:
        return Correlation(given, dimension, name)
    except RefusedError:
        matrix = unit_symmetric(given, dimension, name, ROUNDING)
    one_number = isinstance(given, int | float)
    try:
        nearest = Correlation(given if one_number else matrix, dimension, name)
    except IndefiniteError as error:
        if dimension == 1 or np.abs(matrix).max() > _MAX_REPAIRABLE_ENTRY:
            raise
        # Moving each entry by ROUNDING moves an eigenvalue by at most `dimension` times that.
        if not repair and cholesky(matrix, dimension * ROUNDING) is None:
            refuse_with_advice(error)
        with inside(name):
            nearest = Correlation(_nearest(matrix, one_number), dimension, name)
        if not repair and np.abs(nearest.matrix - matrix).max() > ROUNDING:
            refuse_with_advice(error)
    if not repair:
        warn_of_rounding(name)
    original = matrix if one_number else np.array(given, np.float64)
    nearest.report = report("correlation", original, nearest.matrix)
    return nearest


def _nearest(matrix: FloatArray, one_number: bool) -> FloatArray:
    if one_number:  # by symmetry, the nearest has one number too
        size = len(matrix)
        return unit_symmetric(1.0 if matrix[0, 1] > 0 else -1 / (size - 1), size, "correlation")
    return nearest_correlation(matrix)


def refuse_with_advice(error: RefusedError) -> NoReturn:
    advice = "correct it, or set repair to true to use the nearest valid matrix"
    raise InvalidLawError(f"{error.detail}; {advice}", *error.path) from None


def warn_of_rounding(name: str) -> None:
    warn(
        "rounded_matrix",
        f"{name} is valid only to about six digits, so the nearest valid matrix was used; give it "
        "in full precision, or set repair to true",
    )


def report(name: str, given: FloatArray, nearest: FloatArray) -> dict[str, Any]:
    """The diagnostics of a repair."""
    change = min(distance(given, nearest), float(np.finfo(np.float64).max))
    return {f"repaired_{name}": nearest.tolist(), "repair_distance": change}
