"""Solves cdf(x) = p for each row, where every row has a cdf of its own, and so no table serves.

A few probes give each row a bracket, and Chandrupatla's (1997) method closes it: inverse quadratic
interpolation where that is safe, and otherwise a split. A row's steps depend on that row alone.
"""

import sys
from math import inf, sqrt
from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.checkpoints import checkpoint
from core.errors import InvalidLawError
from core.expressions.bound_formula import BoundFormula
from core.jit import inlined, kernel

ROUNDING = 1e-9  # a cdf may fall by this much, or miss its ends

_LARGEST = sys.float_info.max
_SHARES = np.array([0.11, 0.24, 0.37, 0.503, 0.63, 0.76, 0.89])[:, None]
_DISTANCES = np.array([0.023, 0.17, 0.61, 1.7, 4.9, 19.0, 270.0])[:, None]
_WHOLE_LINE = np.array([-41.0, -3.7, -0.9, 0.0, 0.9, 3.7, 41.0])[:, None]
PROBES = len(_SHARES) + 2
_FREE_STEPS = 12  # after so many, every other step is a split
_MAX_STRIDE = 2.0**32
_ROWS_AT_ONCE = 1 << 13

# A row's state: the bracket's newer end, its other end and the point last dropped; the formula's
# values at those; and the factor by which the next split strides towards 0 or infinity.
_NEW, _OTHER, _DROPPED, _AT_NEW, _AT_OTHER, _AT_DROPPED, _STRIDE = range(7)


def probes(low: Real, high: Real, rows: int) -> FloatArray:
    """Shape (probes, rows): points in order, from one end of each row's support to the other."""
    x = np.empty((PROBES, rows))
    x[0], x[-1] = low, high
    with np.errstate(all="ignore"):
        closed_below, closed_above = np.isfinite(low), np.isfinite(high)
        x[1:-1] = np.where(
            closed_below & closed_above,
            np.clip(low * (1.0 - _SHARES) + high * _SHARES, low, high),
            np.where(
                closed_below,
                low + _DISTANCES,
                np.where(closed_above, high - _DISTANCES[::-1], _WHOLE_LINE),
            ),
        )
    return x


def require_rising(x: FloatArray, values: FloatArray) -> None:
    """Refuse a row whose values fall, or are undefined anywhere but towards the ends."""
    row, before, after = _first_fault(values)
    if row >= 0:
        raise _fault(
            row, (x[before, row], values[before, row]), (x[after, row], values[after, row])
        )


def solve(
    formula: BoundFormula,
    scan: tuple[FloatArray, FloatArray],
    targets: FloatArray,
    tolerances: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The least x at which the formula reaches each target, or comes within its tolerance.

    `scan` is the probes and its values there. The second result is its value at x. Undefined
    values count as too low below the defined ones, and as high enough above them.
    """
    found = np.empty((2, len(targets)))
    for top in range(0, len(targets), _ROWS_AT_ONCE):
        rows = slice(top, top + _ROWS_AT_ONCE)
        own, goals = formula.take(rows), (targets[rows], tolerances[rows])
        state = np.empty((len(goals[0]), 7))
        x, values = (np.ascontiguousarray(part[:, rows]) for part in scan)
        _bracket(state, x, values, goals[0])
        active, trials, step = np.arange(len(state)), np.empty(len(state)), 0
        while count := _propose(state, active, trials, goals[0], step):
            checkpoint()
            active, trials, step = active[:count], trials[:count], step + 1
            values = own.take(active).at(x=trials)
            if (k := _narrow(state, active, trials, values, *goals)) >= 0:
                ends = state[active[k], [[_NEW, _AT_NEW], [_OTHER, _AT_OTHER]]]
                below, above = sorted(map(tuple, ends))
                point = trials[k], values[k]
                pair = (point, above) if point[1] > above[1] else (below, point)
                raise _fault(top + int(active[k]), *pair)
        upper = np.where(state[:, _NEW] > state[:, _OTHER], _NEW, _OTHER)
        each = np.arange(len(state))
        found[:, rows] = state[each, upper], state[each, upper + _AT_NEW]
    return found[0] + 0.0, found[1]


def undefined(row: int, x: float) -> InvalidLawError:
    detail = f"the cdf is undefined at x = {x:.12g}; give that place a value with if(…)"
    return InvalidLawError(detail, position=row)


def _fault(row: int, before: tuple[Any, ...], after: tuple[Any, ...]) -> InvalidLawError:
    if np.isnan(after[1]):
        return undefined(row, after[0])
    return InvalidLawError(
        f"the cdf falls by {before[1] - after[1]:.6g} from x = {before[0]:.12g} to "
        f"{after[0]:.12g}; a cdf never falls, so check the formula and its support",
        position=row,
    )


@kernel
def _first_fault(values: FloatArray) -> tuple[int, int, int]:
    """A row and two probes: the second is undefined, or lower. The row is -1 if there is none."""
    for row in range(values.shape[1]):
        last = -1
        for k in range(len(values)):
            if values[k, row] == values[k, row]:
                if last >= 0 and k > last + 1:
                    return row, last, last + 1
                if last >= 0 and values[k, row] < values[last, row] - ROUNDING:
                    return row, last, k
                last = k
        if last < 0:
            return row, 0, len(values) // 2
    return -1, 0, 0


@kernel
def _bracket(state: FloatArray, x: FloatArray, values: FloatArray, targets: FloatArray) -> None:
    last = len(x) - 1
    for i in range(targets.size):
        below = -1
        for k in range(last + 1):
            if values[k, i] < targets[i]:
                below = k
            elif values[k, i] == values[k, i]:
                if k > 0 and below < 0:
                    below = k - 1
                break
        above = min(below + 1, last)
        below = max(below, 0)
        new, other, dropped = (below, above, below - 1) if below else (above, below, above + 1)
        state[i, _NEW], state[i, _AT_NEW] = x[new, i], values[new, i]
        state[i, _OTHER], state[i, _AT_OTHER] = x[other, i], values[other, i]
        state[i, _DROPPED], state[i, _AT_DROPPED] = x[dropped, i], values[dropped, i]
        state[i, _STRIDE] = 2.0


@inlined
def _split(low: float, high: float, stride: float) -> tuple[float, bool]:
    """A point between, and whether it is a stride: the midpoint in scale would often overflow."""
    if low < 0.0 < high:
        return 0.0, False
    sign = 1.0 if high > 0.0 else -1.0
    near, far = min(abs(low), abs(high)), max(abs(low), abs(high))
    if far == inf:
        return sign * min(max(near, 1.0) * (2.0 * stride), _LARGEST), True
    if far > near * (4.0 * stride * stride):
        return sign * max(far / stride, 5e-324), True
    return sign * (sqrt(near) * sqrt(far) if far > 4.0 * near else near + 0.5 * (far - near)), False


@kernel
def _propose(
    state: FloatArray, active: IntArray, trials: FloatArray, targets: FloatArray, step: int
) -> int:
    """Move the open brackets to the front of `active`, choose a trial in each, and count them."""
    count, interpolating = 0, step < _FREE_STEPS or step % 2 == 1
    for k in range(active.size):
        i = active[k]
        a, b, c = state[i, _NEW], state[i, _OTHER], state[i, _DROPPED]
        if a == b:
            continue
        fa, fb, fc = state[i, _AT_NEW], state[i, _AT_OTHER], state[i, _AT_DROPPED]
        low, high, trial = min(a, b), max(a, b), a
        along, risen = (a - b) / (c - b), (fa - fb) / (fc - fb)
        if interpolating and risen * risen < along and (1.0 - risen) * (1.0 - risen) < 1.0 - along:
            p = targets[i]
            secant, bend = (fc - p) / (fb - fa), (c - a) / (b - a) * (fb - p) / (fc - fa)
            trial = a + (fa - p) * (bend - secant) / (fc - fb) * (b - a)
        if not low < trial < high:
            trial, strides = _split(low, high, state[i, _STRIDE])
            if strides:
                state[i, _STRIDE] = min(state[i, _STRIDE] * state[i, _STRIDE], _MAX_STRIDE)
        if low < trial < high:
            active[count], trials[count] = i, trial
            count += 1
    return count


@kernel
def _narrow(
    state: FloatArray,
    active: IntArray,
    trials: FloatArray,
    values: FloatArray,
    targets: FloatArray,
    tolerances: FloatArray,
) -> int:
    """Returns the first trial whose value does not lie between its bracket's, or -1."""
    for k in range(active.size):
        i, x, value = active[k], trials[k], values[k]
        new_is_upper = state[i, _NEW] > state[i, _OTHER]
        below, above = state[i, _AT_NEW], state[i, _AT_OTHER]
        if new_is_upper:
            below, above = above, below
        upper = value >= targets[i] or (value != value and above != above)
        hole = value != value and below == below and above == above
        if hole or value < below - ROUNDING or value > above + ROUNDING:
            return k
        dropped = _NEW if upper == new_is_upper else _OTHER
        state[i, _DROPPED], state[i, _AT_DROPPED] = state[i, dropped], state[i, dropped + _AT_NEW]
        state[i, dropped], state[i, dropped + _AT_NEW] = state[i, _NEW], state[i, _AT_NEW]
        state[i, _NEW], state[i, _AT_NEW] = x, value
        # A value equal to an end's may be on a flat part, whose first point is the one wanted.
        if abs(value - targets[i]) <= tolerances[i] and value != below and value != above:
            state[i, _OTHER], state[i, _AT_OTHER] = x, value
    return -1
