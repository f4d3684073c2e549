"""Names for the array types that the engine passes around, and their shapes."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
BitsArray: TypeAlias = NDArray[np.uint64]
BoolArray: TypeAlias = NDArray[np.bool_]
NumberArray: TypeAlias = FloatArray | IntArray

# A parameter is one number for all rows or, inside a model, one number a row.
Real: TypeAlias = float | FloatArray
Whole: TypeAlias = int | IntArray


def upright(parameter: Real) -> Real:
    """A parameter that broadcasts over paths, of shape (rows, times)."""
    return parameter[:, None] if isinstance(parameter, np.ndarray) else parameter


def taken(parameter: Any, positions: slice | IntArray | BoolArray) -> Any:
    """A parameter for some of the rows."""
    return parameter[positions] if isinstance(parameter, np.ndarray) else parameter


def stacked(parameters: Sequence[Real | Whole]) -> FloatArray:
    """One for each component: shape (components, rows), or (components, 1) if none varies."""
    if np.ndarray in set(map(type, parameters)):
        return np.array(np.broadcast_arrays(*parameters), np.float64)
    return np.array(parameters, np.float64)[:, None]


def row_mean(parameter: Real) -> float:
    """The mean over the rows, for estimates of time and size."""
    with np.errstate(over="ignore"):
        return float(np.mean(parameter)) if np.size(parameter) else 0.0
