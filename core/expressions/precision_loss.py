"""Finds points where rounding error or overflow swamps a density, as next to a pole.

`log_formula` is the density's logarithm. `unbounded` names the variables with an infinite bound.
"""

from collections.abc import Collection, Mapping

import numpy as np

from core.arrays import BoolArray, FloatArray, Real
from core.expressions import Expression
from core.expressions.rounding import EPSILON, with_error

# The share of the mass that may lie at imprecise points. (1 - x)^-0.75 has half of this next to 1.
MAX_LOST_SHARE = 3e-4

_EVALUATIONS_PER_CHECK = 20  # checking a point takes the work of this many evaluations
_MIN_POINTS = 512
_MAX_LOG_ERROR = 0.1
_FAR = 1e15  # nearer in, an infinite step is more likely the log of a term that is 0
_NEAR_OVERFLOW, _OVERFLOW_FACTOR = 1e260, 1e50


def are_precise(
    log_formula: Expression, points: Mapping[str, FloatArray], unbounded: Collection[str]
) -> BoolArray:
    """False where terms cancel or have overflowed, and within a few doubles of a pole."""
    far = _distance(points, unbounded) >= _FAR
    overflowed = far & (log_formula.largest_intermediate(points) == np.inf)
    precise: BoolArray = (rounding_error(log_formula, points) <= _MAX_LOG_ERROR) & ~overflowed
    return precise


def are_near_overflow(
    log_formula: Expression, points: Mapping[str, FloatArray], unbounded: Collection[str]
) -> BoolArray:
    """Whether the formula overflows a little further out, which could hide more mass."""
    with np.errstate(over="ignore"):
        further = {name: points[name] * _OVERFLOW_FACTOR for name in unbounded}
    beyond = log_formula.evaluate({**points, **further})
    step = log_formula.largest_intermediate(points)
    ends = (step > _NEAR_OVERFLOW) & (step < np.inf) & ~np.isfinite(beyond)
    near: BoolArray = ends | (_distance(points, unbounded) > _NEAR_OVERFLOW)
    return near


def rounding_error(log_formula: Expression, points: Mapping[str, FloatArray]) -> FloatArray:
    """A bound on the rounding error, including that of the points themselves."""
    rounded = {name: (x, EPSILON * np.abs(x)) for name, x in points.items()}
    return with_error(log_formula, rounded)[1]


def max_checked_points(allowance: float, log_formula: Expression) -> int:
    return max(int(allowance / (_EVALUATIONS_PER_CHECK * log_formula.work)), _MIN_POINTS)


def _distance(points: Mapping[str, FloatArray], unbounded: Collection[str]) -> Real:
    distance: Real = np.abs([points[name] for name in unbounded]).max(axis=0, initial=0.0)
    return distance
