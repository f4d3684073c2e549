"""A scalar law's density, tails or quantiles at a caller's points."""

import math
from typing import Any

import numpy as np

from core.distributions.scalar import Scalar, Values
from core.errors import UndefinedError


def evaluate(law: Scalar, function: str, points: list[Any]) -> list[Any]:
    """`function` names a method of the law. Among the points, a label is its position."""
    if function == "quantile":
        return _quantiles(law, np.array(points))
    # Whole points go to a count as int64, since a double would round them above 2^53.
    exact = np.array([type(point) is int for point in points]) & (law.kind != "float")
    given, values = np.array(points, object), np.empty(len(points))
    for chosen, dtype in ((exact, np.int64), (~exact, np.float64)):
        if chosen.any():
            values[chosen] = getattr(law, function)(given[chosen].astype(dtype))
    return _listed(values, points)


def _quantiles(law: Scalar, p: Values) -> list[Any]:
    values = _listed(law.quantile(p, 1.0 - p), p.tolist())
    if law.labels:
        return [law.labels[index] for index in values]
    # An open end of the support is infinite, which int64 cannot hold.
    for level, end in zip((0.0, 1.0), law.support, strict=True):
        if law.kind == "integer" and math.isinf(end):
            for position in np.flatnonzero(p == level):
                values[position] = float(end)
    return values


def _listed(values: Values, points: list[Any]) -> list[Any]:
    if (failed := np.flatnonzero(np.isnan(values))).size:
        raise UndefinedError(f"this function cannot be computed at {points[failed[0]]}")
    return list(values.tolist())
