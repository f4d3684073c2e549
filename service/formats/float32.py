"""Keeps values inside their column's bounds when they are rounded to float32."""

import numpy as np

from core.columns import Column, Field
from core.errors import PrecisionError


def inner_bounds(field: Field) -> tuple[float, float]:
    """The least and the greatest float32 within a field's `bounds`."""
    assert field.bounds
    low, high = field.bounds
    with np.errstate(over="ignore", under="ignore"):
        first, last = np.float32(low), np.float32(high)
        if float(first) < low:
            first = np.nextafter(first, np.float32(np.inf))
        if float(last) > high:
            last = np.nextafter(last, np.float32(-np.inf))
    if first > last:
        raise PrecisionError(
            f"no float32 lies in the range of {field.name}, which starts at {low!r}; "
            "widen the range, or use float64",
            "dtype",
        )
    return float(first), float(last)


def clipped(column: Column, low: float, high: float) -> Column:
    """Clipped to two float32 values, a column cannot round past them."""
    assert isinstance(column, np.ndarray)
    if low <= column.min() and column.max() <= high:  # nearly always, and quicker than a copy
        return column
    return np.where(column < low, low, np.where(column > high, high, column))
