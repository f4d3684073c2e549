"""Root finding: inverts a non-decreasing function, to the last bit and in bounded time.

Doubles are searched through their ordinals (their places in the sorted list of all doubles), so
64 bisections settle any bracket, whatever its scale. Where the function is smooth, the Illinois
form of false position (Dowell and Jarratt, 1971) takes about a quarter as many steps. An
element's steps depend on its own target alone, never on the other elements.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from core.arrays import FloatArray, IntArray, NumberArray
from core.checkpoints import checkpoint
from core.jit import inlined, kernel

Increasing: TypeAlias = Callable[[Any], FloatArray]
IncreasingEach: TypeAlias = Callable[[Any, IntArray], FloatArray]

_LARGEST = sys.float_info.max
_BINADE = 2.0**52
_MAX_FAILURES = 12  # secant steps that may fail to halve a bracket before only bisection is used

# The columns of a search's integer state.
_BELOW, _ABOVE, _LAST_MOVED, _FAILURES = range(4)


def ordinals(x: FloatArray) -> IntArray:
    """Integers in the same order as `x`, consecutive for neighbouring doubles."""
    places = np.abs(x).view(np.int64)
    return np.where(x < 0, -places, places)


def doubles(places: IntArray) -> FloatArray:
    """The inverse of `ordinals`."""
    return np.copysign(np.abs(places).view(np.float64), places)


def invert_increasing(function: Increasing, targets: FloatArray, low: Any, high: Any) -> Any:
    """The least x in [low, high] with function(x) >= target, or `high` if there is none.

    The bounds are numbers or arrays. If both are integers, so is x. A NaN counts as too low.
    """
    return invert_increasing_each(lambda x, _positions: function(x), targets, low, high)


def invert_increasing_each(
    function: IncreasingEach, targets: FloatArray, low: Any, high: Any
) -> Any:
    """As `invert_increasing`, where `function` is also told which target each x is meant for."""
    whole = np.result_type(low, high).kind == "i"
    low, high = (np.full(len(targets), end, np.int64 if whole else float) for end in (low, high))
    first = low if whole else np.maximum(low, -_LARGEST)
    at_first = function(first, np.arange(len(targets)))
    open_ = np.flatnonzero(~(at_first >= targets))
    low[open_] = _search(
        lambda x, positions: function(x, open_[positions]),
        targets[open_],
        (first[open_], high[open_]),
        (at_first[open_], np.full(len(open_), np.nan)),
    )
    return low


class CdfInverse:
    """The exact quantile function of a law on the doubles, from its cdf and, if known, its sf."""

    def __init__(self, cdf: Increasing, sf: Increasing | None, low: float, high: float) -> None:
        powers = np.ldexp(1.0, np.r_[-1074:-64:8, -64:64, 64:1024:8])
        grid = np.concatenate([[-_LARGEST], -powers[::-1], [0.0], powers, [_LARGEST]])
        self._grid = np.concatenate([[low], grid[(low < grid) & (grid < high)], [high]])
        self._lower = self._tabulate(cdf, 0.0, 1.0)
        self._upper = self._tabulate(lambda x: -sf(x), -1.0, 0.0) if sf else None

    def __call__(self, p: FloatArray, q: FloatArray) -> FloatArray:
        if self._upper is None:
            return self._solve(*self._lower, p)
        x, upper = np.empty(len(p)), q < p
        x[~upper] = self._solve(*self._lower, p[~upper])
        x[upper] = self._solve(*self._upper, -q[upper])
        return x

    def _tabulate(
        self, function: Increasing, minimum: float, maximum: float
    ) -> tuple[Increasing, FloatArray]:
        finite = np.isfinite(self._grid)
        levels = np.full(len(self._grid), minimum)
        levels[finite] = function(self._grid[finite])
        levels[-1] = maximum
        return function, np.maximum.accumulate(np.fmax(levels, minimum))

    def _solve(self, function: Increasing, levels: FloatArray, targets: FloatArray) -> FloatArray:
        above = np.minimum(np.searchsorted(levels, targets), len(levels) - 1)
        below = np.maximum(above - 1, 0)
        ends, heights = (self._grid[below], self._grid[above]), (levels[below], levels[above])
        x: FloatArray = _search(lambda x, _positions: function(x), targets, ends, heights)
        return np.where(x == -_LARGEST, self._grid[0], x)


def _search(
    function: IncreasingEach,
    targets: FloatArray,
    ends: tuple[NumberArray, NumberArray],
    heights: tuple[FloatArray, FloatArray],
) -> Any:
    """Close brackets whose lower ends fall short of their targets, and return the upper ends."""
    whole = ends[0].dtype.kind == "i"
    state = np.zeros((len(targets), 4), np.int64)
    state[:, :2] = np.column_stack(ends) if whole else ordinals(np.column_stack(ends))
    with np.errstate(invalid="ignore"):
        # Aim just under the target, since a rounded function can equal it over a long stretch.
        lift = np.spacing(np.abs(targets)) / 2
        residuals = np.column_stack(heights) - targets[:, None] + lift[:, None]
    targets = np.array(targets, float)
    active, trials = np.arange(len(targets)), np.empty(len(targets), np.int64)
    while count := _propose(state, residuals, active, trials, np.inf if whole else _BINADE):
        checkpoint()
        active, trials = active[:count], trials[:count]
        values = np.array(function(trials if whole else doubles(trials), active), float)
        _narrow(state, residuals, active, trials, values, targets, lift)
    return state[:, _ABOVE].copy() if whole else doubles(state[:, _ABOVE])


@inlined
def _half_width(below: int, above: int) -> int:
    return (above >> 1) - (below >> 1)


@kernel
def _propose(
    state: IntArray, residuals: FloatArray, active: IntArray, trials: IntArray, widest: float
) -> int:
    """Move the open brackets to the front of `active`, choose a trial in each, and count them."""
    count = 0
    for k in range(active.size):
        i = active[k]
        below, above = state[i, _BELOW], state[i, _ABOVE]
        if below >= above or below + 1 == above:
            continue
        half = _half_width(below, above)
        trial = below + half
        share = residuals[i, 0] / (residuals[i, 0] - residuals[i, 1])
        failures = state[i, _FAILURES]
        trusted = failures < _MAX_FAILURES and failures % 4 != 3
        if trusted and 0.0 <= share <= 1.0 and half < min(widest, 2.0**61):
            trial = below + int(share * (above - below))
        active[count], trials[count] = i, min(max(trial, below + 1), above - 1)
        count += 1
    return count


@kernel
def _narrow(
    state: IntArray,
    residuals: FloatArray,
    active: IntArray,
    trials: IntArray,
    values: FloatArray,
    targets: FloatArray,
    lift: FloatArray,
) -> None:
    for k in range(active.size):
        i = active[k]
        before = _half_width(state[i, _BELOW], state[i, _ABOVE])
        moved = _ABOVE if values[k] >= targets[i] else _BELOW
        state[i, moved] = trials[k]
        residuals[i, moved] = values[k] - targets[i] + lift[i]
        halved = _half_width(state[i, _BELOW], state[i, _ABOVE]) <= (before >> 1) + 1
        if not halved and state[i, _LAST_MOVED] == moved:
            residuals[i, 1 - moved] *= 0.5
        if not halved or state[i, _FAILURES] % 4 == 3:
            state[i, _FAILURES] += 1
        state[i, _LAST_MOVED] = moved
