"""Interval arithmetic on many boxes at once: the compiled core that `rules` builds on.

An interval holds the values that the evaluator can give, overflow and all, and not those of exact
arithmetic. Rounding is monotone, so the ends need no widening, and `1 - x^2` ends at exactly 0.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from core.arrays import FloatArray
from core.jit import kernel

Flags: TypeAlias = NDArray[np.uint8]

# What may happen somewhere in a box. A pole or an overflow counts as a jump.
UNDEFINED, JUMP, KINK = 1, 2, 4

ADD, SUBTRACT, MULTIPLY, DIVIDE = range(4)


class Interval(NamedTuple):
    """For each box, the least and greatest values other than NaN; both NaN if there are none."""

    ends: FloatArray  # shape (2, boxes)
    flags: Flags

    @property
    def low(self) -> FloatArray:
        """The lower ends."""
        return self.ends[0]  # type: ignore[no-any-return]

    @property
    def high(self) -> FloatArray:
        """The upper ends."""
        return self.ends[1]  # type: ignore[no-any-return]


def hull(candidates: FloatArray, flags: Flags) -> Interval:
    """The interval that spans some rows of candidate ends, among which NaN is ignored."""
    out = Interval(np.empty((2, flags.size)), np.empty_like(flags))
    _hull(np.ascontiguousarray(candidates).reshape(-1, flags.size), flags, *out)
    return out


def arithmetic(operator: int, a: Interval, b: Interval) -> Interval:
    """One of ADD, SUBTRACT, MULTIPLY and DIVIDE."""
    out = Interval(np.empty_like(a.ends), a.flags | b.flags)
    _arithmetic(operator, a.ends, b.ends, *out)
    return out


@kernel
def _final_flags(low: float, high: float, flags: int) -> int:
    """The flags, corrected for an interval that is a single point or is unbounded."""
    if low == high:
        return flags & UNDEFINED
    if math.isinf(low) or math.isinf(high):
        return flags | JUMP
    return flags


@kernel
def _hull(candidates: FloatArray, given: Flags, ends: FloatArray, flags: Flags) -> None:
    for box in range(flags.size):
        low, high, flag = math.nan, math.nan, int(given[box])
        for row in range(candidates.shape[0]):
            value = candidates[row, box]
            if value == value:
                low = low if low <= value else value
                high = high if high >= value else value
        ends[0, box], ends[1, box] = low, high
        flags[box] = _final_flags(low, high, flag if low == low else UNDEFINED)


@kernel
def _arithmetic(
    operator: int, a: FloatArray, b: FloatArray, ends: FloatArray, flags: Flags
) -> None:
    for box in range(flags.size):
        a0, a1, b0, b1, flag = a[0, box], a[1, box], b[0, box], b[1, box], int(flags[box])
        a_meets_zero, b_meets_zero = a0 <= 0.0 <= a1, b0 <= 0.0 <= b1
        if operator == ADD:
            corners = (a0 + b0, a0 + b1, a1 + b0, a1 + b1)
        elif operator == SUBTRACT:
            corners = (a0 - b0, a0 - b1, a1 - b0, a1 - b1)
        elif operator == MULTIPLY:
            corners = (a0 * b0, a0 * b1, a1 * b0, a1 * b1)
            if (a_meets_zero and max(-b0, b1) == math.inf) or (
                b_meets_zero and max(-a0, a1) == math.inf
            ):
                flag |= UNDEFINED
        else:
            if b0 < 0.0 < b1:  # the extremes lie on both sides of the pole
                b0, b1 = -0.0, 0.0
            elif b0 < b1:  # a zero end is approached from within
                b0, b1 = b0 + 0.0, -0.0 if b1 == 0.0 else b1
            corners = (a0 / b0, a0 / b1, a1 / b0, a1 / b1)
            if a_meets_zero and b_meets_zero:
                flag |= UNDEFINED
        low, high = math.nan, math.nan
        for value in corners:
            if value == value:
                low = low if low <= value else value
                high = high if high >= value else value
            else:
                flag |= UNDEFINED
        if low != low and operator >= MULTIPLY and a0 == a0 and b0 == b0:
            low, high = 0.0, 0.0  # every corner is 0 * inf or 0 / 0, but the inside need not be
            if a0 == a1 and b[0, box] == b[1, box]:
                low, high = math.nan, math.nan
            elif operator == DIVIDE and a0 != 0.0:
                low, high = -math.inf, math.inf
        ends[0, box], ends[1, box] = low, high
        flags[box] = _final_flags(low, high, flag)


@kernel
def narrow(ends: FloatArray, points: FloatArray, changes: FloatArray, flags: Flags) -> None:
    """Tighten `ends` in place by the mean value theorem, where the step is continuous.

    `points` has the values at the lowest corner, the centre and the highest corner of each box.
    `changes[i]` bounds the derivative in variable i, times the box's half-width in that variable.
    """
    for box in range(flags.size):
        radius, rises, falls = 0.0, False, False
        for variable in range(changes.shape[0]):
            lower, upper = changes[variable, 0, box], changes[variable, 1, box]
            radius += max(-lower, upper)
            rises, falls = rises or upper > 0.0, falls or lower < 0.0
        first, centre, last = points[0, box], points[1, box], points[2, box]
        if flags[box] & (UNDEFINED | JUMP) or not math.isfinite(radius + first + centre + last):
            continue
        if not (rises and falls):
            radius = 0.0  # monotone, so the corners are the extremes
        ends[0, box] = max(ends[0, box], min(first, last, centre - radius))
        ends[1, box] = min(ends[1, box], max(first, last, centre + radius))
        if ends[0, box] > ends[1, box]:  # only by rounding
            ends[0, box], ends[1, box] = ends[1, box], ends[0, box]
