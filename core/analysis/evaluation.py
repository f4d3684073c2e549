"""A scalar law's density, tails or quantiles at a caller's points."""

import math
from typing import Any

import numpy as np

from core.distributions.scalar import Scalar, Values
from core.errors import UndefinedError

# How far a cdf may be off, as a share of itself, and at most as a share of the tail above it.
_CDF_ERROR, _TAIL_ERROR = 1e-12, 1e-10
_SHARE_OF_STEP = 1e-5
_LISTING_COST = 100.0  # from Python's numbers to an array, and back


def cost_of(law: Scalar, function: str) -> float:
    """Roughly the nanoseconds that `evaluate` takes for a point."""
    return _LISTING_COST + (law.quantile_cost if function == "quantile" else law.cdf_cost)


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
    x = law.quantile(p, 1.0 - p)
    if not law.exact_cdf and (law.discrete or not law.has_pdf):
        x = _lower_at_steps(law, p, x)
    values = _listed(x, p.tolist())
    if law.labels:
        return [law.labels[index] for index in values]
    # An open end of the support is infinite, which int64 cannot hold.
    for level, end in zip((0.0, 1.0), law.support, strict=True):
        if law.kind == "integer" and math.isinf(end):
            for position in np.flatnonzero(p == level):
                values[position] = float(end)
    return values


def _lower_at_steps(law: Scalar, p: Values, x: Values) -> Values:
    """The quantiles x, with the atom before wherever only rounding leaves its cdf short of p.

    Rows are drawn without this: a uniform all but never meets a step, and their values are frozen.
    """
    rows = np.flatnonzero((p > 0.0) & (p < 1.0))
    if not rows.size:
        return x
    slack = np.minimum(_CDF_ERROR * p, _TAIL_ERROR * (1.0 - p)) + 2.0 * np.spacing(p)
    eased = np.maximum(p - slack, p / 2.0)[rows].clip(min=5e-324)
    atoms = law.quantile(eased, 1.0 - eased)
    moved = atoms < x[rows]
    if not moved.any():
        return x
    rows, atoms = rows[moved], atoms[moved]
    reached = law.cdf(atoms)
    before = np.nextafter(atoms, -np.inf) if law.kind == "float" else atoms - 1
    shortfall = p[rows] - reached
    # Where steps are as small as the slack, p cannot be said to be at one.
    at_step = shortfall <= _SHARE_OF_STEP * (reached - law.cdf(before))
    if law.discrete:  # so that the quantile at cdf(x) stays x, however light x is
        at_step &= shortfall < law.cdf(x[rows]) - p[rows]
    x[rows[at_step]] = atoms[at_step]
    return x


def _listed(values: Values, points: list[Any]) -> list[Any]:
    if (failed := np.flatnonzero(np.isnan(values))).size:
        raise UndefinedError(f"this function cannot be computed at {points[failed[0]]}")
    return list(values.tolist())
