"""Where doubles can no longer measure a formula's mass.

`size` is the logarithm of the formula, and `endless` names the variables that have an open bound.
"""

from collections.abc import Collection, Mapping

import numpy as np

from core.arrays import BoolArray, FloatArray, Real
from core.expressions import Expression
from core.expressions.rounding import EPSILON, with_error

MAX_LOST_SHARE = 3e-4  # of a mass, which may be illegible: (1 - x)^-0.75 has half as much next to 1

_EVALUATIONS = 20  # that reading a point costs
_FEWEST_POINTS = 512
_READABLE = 0.1  # nats of rounding error
_FAR = 1e15  # nearer in, an infinite step is more likely the log of a term that is 0
_NEAR_OVERFLOW, _PAST_IT = 1e260, 1e50


def are_precise(
    size: Expression, points: Mapping[str, FloatArray], endless: Collection[str]
) -> BoolArray:
    """Not so where terms cancel or have overflowed, or within a few doubles of a pole."""
    overflowed = (size.largest_intermediate(points) == np.inf) & (
        _distance(points, endless) >= _FAR
    )
    readable: BoolArray = (rounding_error(size, points) <= _READABLE) & ~overflowed
    return readable


def are_near_overflow(
    size: Expression, points: Mapping[str, FloatArray], endless: Collection[str]
) -> BoolArray:
    """Whether an overflow ends the formula a little further out, so that mass may go on unseen."""
    with np.errstate(over="ignore"):
        beyond = size.evaluate({**points, **{name: points[name] * _PAST_IT for name in endless}})
    step = size.largest_intermediate(points)
    ends = (step > _NEAR_OVERFLOW) & (step < np.inf) & ~np.isfinite(beyond)
    outermost: BoolArray = ends | (_distance(points, endless) > _NEAR_OVERFLOW)
    return outermost


def rounding_error(size: Expression, points: Mapping[str, FloatArray]) -> FloatArray:
    """With that of the points themselves."""
    return with_error(size, {name: (x, EPSILON * np.abs(x)) for name, x in points.items()})[1]


def max_checked_points(allowance: float, size: Expression) -> int:
    return max(int(allowance / (_EVALUATIONS * size.work)), _FEWEST_POINTS)


def _distance(points: Mapping[str, FloatArray], endless: Collection[str]) -> Real:
    distance: Real = np.abs([points[name] for name in endless]).max(axis=0, initial=0.0)
    return distance
