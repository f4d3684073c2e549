"""Branch and bound in several variables.

Points have shape (dimension, count). Boxes have shape (2, dimension, count): lows, then highs.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from core import work_units
from core.arrays import FloatArray, IntArray
from core.expressions import Expression
from core.intervals.bounds import Bounds, bounds_of, bounds_work

ArrayMap: TypeAlias = Callable[[FloatArray], FloatArray]

MAX_VALUES = 1 << 19  # boxes times dimension
_MAX_BOXES = 1 << 15
_MIN_LENGTH = 2.0**-90  # relative to the whole side


class Round(NamedTuple):
    """One level of a search, with an entry for each box."""

    centres: FloatArray
    excess: FloatArray  # at the centre
    upper: FloatArray  # a bound on the excess; the box stays open while this is positive


def branch_and_bound(
    formula: Expression,
    names: Sequence[str],
    boxes: FloatArray,
    excess: ArrayMap,
    side_to_cut: Callable[[FloatArray], IntArray],
    *,
    to_points: ArrayMap = np.asarray,
    beam: int | None = None,
) -> Iterator[Round]:
    """Halve the boxes where `excess` of the formula may be positive, until the caller stops.

    `excess` must be convex, so that it is greatest at one end of an interval. `side_to_cut` gives
    -1 for a box that is too small to cut. With `beam`, only so many of the worst boxes are kept.
    """
    while boxes.size:
        middle, sides = centres(boxes), side_to_cut(boxes)
        bounds = box_bounds(formula, names, to_points(boxes))
        values = values_at(formula, names, to_points(middle))
        with np.errstate(over="ignore", invalid="ignore"):
            upper = np.where(sides < 0, 0.0, np.fmax(excess(bounds.low), excess(bounds.high)))
            found = excess(values)
        yield Round(middle, found, upper)
        worst = np.argsort(-upper, kind="stable")[: np.count_nonzero(upper > 0.0)][:beam]
        boxes = halves(boxes[..., worst], sides[worst], middle[:, worst])


def find_negative(
    formula: Expression,
    names: Sequence[str],
    bounds: Sequence[tuple[float, float]],
    tolerance: float,
) -> FloatArray | None:
    """A point where the formula is below -tolerance, if one is found within the allowance."""
    whole = as_box(bounds)

    def longest_side(boxes: FloatArray) -> IntArray:
        lengths = relative_lengths(boxes, whole)
        return np.where(lengths.any(axis=0), lengths.argmax(axis=0), -1)

    boxes_left, max_boxes = box_limits(formula, names, work_units.ENVELOPE)
    for level in branch_and_bound(formula, names, whole, lambda y: -y - tolerance, longest_side):
        if (level.excess > 0.0).any():
            return level.centres[:, np.nanargmax(level.excess)]
        boxes_left -= level.upper.size + work_units.CELLS_PER_CALL
        if boxes_left <= 0 or 2 * np.count_nonzero(level.upper > 0.0) > max_boxes:
            break
    return None


def box_limits(formula: Expression, names: Sequence[str], allowance: float) -> tuple[float, int]:
    """How many boxes a search may bound in all, and how many it may hold at once."""
    work = bounds_work(formula) + 30 * len(names)
    return allowance / work, min(_MAX_BOXES, MAX_VALUES // len(names))


def as_box(bounds: Sequence[tuple[float, float]]) -> FloatArray:
    return np.array(bounds, float).T[:, :, None]


def values_at(formula: Expression, names: Sequence[str], points: FloatArray) -> FloatArray:
    return formula.evaluate(dict(zip(names, points, strict=True)))


def box_bounds(formula: Expression, names: Sequence[str], boxes: FloatArray) -> Bounds:
    return bounds_of(formula, dict(zip(names, zip(*boxes, strict=True), strict=True)))


def centres(boxes: FloatArray) -> FloatArray:
    return boxes[0] / 2 + boxes[1] / 2  # type: ignore[no-any-return]


def half_widths(boxes: FloatArray) -> FloatArray:
    return boxes[1] / 2 - boxes[0] / 2  # type: ignore[no-any-return]


def relative_lengths(boxes: FloatArray, whole: FloatArray) -> FloatArray:
    """Each side over that of the whole box, or 0 if it can be halved no more."""
    with np.errstate(invalid="ignore"):
        lengths = half_widths(boxes) / half_widths(whole)
    middle = centres(boxes)
    return np.where((boxes[0] < middle) & (middle < boxes[1]) & (lengths > _MIN_LENGTH), lengths, 0)


def halves(boxes: FloatArray, sides: IntArray, cuts: FloatArray, gap: float = 0.0) -> FloatArray:
    """Each box cut across one side at its point in `cuts`. Upper halves start `gap` further on."""
    lower, upper, each = boxes.copy(), boxes.copy(), np.arange(sides.size)
    lower[1, sides, each], upper[0, sides, each] = cuts[sides, each], cuts[sides, each] + gap
    return np.concatenate([lower, upper], axis=2)
