"""A proved upper bound on a function of several variables, constant on each of many boxes.

Drawing a box by its volume under the bound, then a point in it, gives a proposal that no peak can
escape, however narrow. Boxes are halved where the bound is loosest, along the side that gains most.
The boxes decide released values, so this loop is kept for its stream, apart from that of `boxes`.
"""

import math
from collections.abc import Sequence

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray
from core.expressions import Expression
from core.intervals.bounds import Bounds
from core.intervals.boxes import (
    MAX_VALUES,
    as_box,
    box_bounds,
    box_limits,
    centres,
    half_widths,
    relative_lengths,
    values_at,
)
from core.maths.exponentials import exp, log
from core.maths.weights import WeightTable
from core.sources.draws import Draws

_LOG_TOLERANCE = 0.25  # of the volume under the upper bounds over that under the lower
_SIDES_TRIED = 8
_THIN_SIDE = 1 / 64  # relative to the longest side
_LOOSE_LOG_GAP = 8.0  # between the log bounds on a box, beyond which they say little
_LOG_NEGLIGIBLE = -18.0
_GOLDEN_RATIO = 1.618033988749895


class _Splitter:
    """Bounds and halves boxes, and counts them against the allowance."""

    def __init__(
        self,
        expression: Expression,
        names: Sequence[str],
        bounds: Sequence[tuple[float, float]],
        allowance: float,
    ) -> None:
        self.expression, self.names = expression, names
        self.whole = as_box(bounds)
        self.boxes_left, self.max_boxes = box_limits(expression, names, allowance)

    def bounds(self, boxes: FloatArray) -> Bounds:
        self.boxes_left -= boxes.shape[2] + work_units.CELLS_PER_CALL
        return box_bounds(self.expression, self.names, boxes)

    def typical_values(self, boxes: FloatArray) -> FloatArray:
        """Evaluated away from the centre and diagonals, where poles tend to lie. 0 if infinite."""
        turns = _GOLDEN_RATIO * np.arange(1, len(self.names) + 1)[:, None] % 1.0
        offsets = np.array([-1.0, 1.0])[:, None, None] * (turns / 2) * half_widths(boxes)
        points = (centres(boxes) + offsets).swapaxes(0, 1)
        values = values_at(self.expression, self.names, points)
        highest = np.where(np.isfinite(values), values, -np.inf).max(axis=0)
        return np.where(highest > -np.inf, highest, 0.0)

    def halve(self, boxes: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The halves with their lower and upper bounds, cut so as to lower the upper ones most."""
        count, lengths = boxes.shape[2], relative_lengths(boxes, self.whole)
        sides = np.argsort(-lengths, axis=0, kind="stable")[:_SIDES_TRIED]
        halves = np.tile(boxes, 2 * len(sides)).reshape(*boxes.shape[:2], 2, len(sides), count)
        tried, box = np.indices(sides.shape)
        each = np.arange(count)
        cuts = centres(boxes)[sides, box]
        halves[1, sides, 0, tried, box] = halves[0, sides, 1, tried, box] = cuts
        bounds = self.bounds(halves.reshape(*boxes.shape[:2], -1))
        bottoms, tops = (end.reshape(2, *sides.shape) for end in _ends(bounds))
        with np.errstate(invalid="ignore"):
            lower, upper = np.nan_to_num(exp(tops - tops.max(axis=(0, 1))), nan=1.0)
        # Long sides get a head start, or one that gains only after two cuts would never be cut.
        shares = lengths[sides, box] / lengths.max(axis=0)
        best = np.where(shares > 0, 0.4 * shares - lower - upper, -np.inf).argmax(axis=0)
        # Cutting a thin side halves the volume for ever, while the bound stays far too high.
        with np.errstate(invalid="ignore", over="ignore"):
            spans = np.where(shares > 0, (tops - bottoms).max(axis=0), np.inf)
        narrowest = np.nan_to_num(spans, nan=np.inf, posinf=np.inf).argmin(axis=0)
        span, is_thin = spans[narrowest, each], shares[best, each] < _THIN_SIDE
        best = np.where(is_thin & (span > _LOOSE_LOG_GAP) & (span < np.inf), narrowest, best)
        chosen = (..., best, each)
        return (
            halves[chosen].reshape(*boxes.shape[:2], -1),
            bottoms[chosen].ravel(),
            tops[chosen].ravel(),
        )


class Envelope:
    """A bound on exp(`log_expression`) within finite `bounds`. Where that is NaN it counts as 0.

    `log_volume` is the logarithm of the bound's integral: -inf proves that there is no mass, and
    nothing can then be drawn. `log_lower_volume` is a proved lower bound on the function's own.
    `unbounded_at` is a point near which no bound was found, if that matters. The envelope is then
    only a rough proposal for Metropolis chains, and `unbounded_share` of it is a guess.
    """

    def __init__(
        self,
        log_expression: Expression,
        names: Sequence[str],
        bounds: Sequence[tuple[float, float]],
        allowance: float,
    ) -> None:
        search = _Splitter(log_expression, names, bounds, allowance)
        boxes, bottoms, tops = _refine(search)
        log_volumes, unbounded = _log_volumes(boxes), tops == np.inf
        guesses = search.typical_values(boxes[..., unbounded])
        tops[unbounded] = guesses
        self.log_volume = _log_total(tops + log_volumes)
        self.log_lower_volume = _log_total(np.where(unbounded, -np.inf, bottoms) + log_volumes)
        self.unbounded_at: FloatArray | None = None
        average = self.log_volume - _log_total(log_volumes)
        guessed = _log_total(np.fmax(guesses, average) + log_volumes[unbounded])
        self.unbounded_share = 0.0
        if guessed > self.log_volume + _LOG_NEGLIGIBLE:
            self.unbounded_share = exp(min(guessed - self.log_volume, 0.0))
            self.unbounded_at = centres(boxes)[:, np.flatnonzero(unbounded)[guesses.argmax()]]
        self._lows, self._radii, self._tops = boxes[0], half_widths(boxes), tops
        if self.log_volume > -math.inf:
            self._box_weights = WeightTable(exp(tops + log_volumes - self.log_volume))

    @property
    def work(self) -> float:
        """The work units that `draw` takes for a point."""
        return 8.0 + 8.0 * len(self._lows)

    def draw(self, draws: Draws) -> tuple[FloatArray, FloatArray]:
        """Points of shape (dimension, size), and the logarithm of the bound at each."""
        uniforms = draws.uniforms(len(self._lows) + 1)
        box, points = self._box_weights.overwrite(uniforms[0]), uniforms[1:]
        points *= self._radii.take(box, axis=1)
        points += points + self._lows.take(box, axis=1)
        return points, self._tops[box]


def _refine(search: _Splitter) -> tuple[FloatArray, FloatArray, FloatArray]:
    boxes = search.whole
    bottoms, tops = _ends(search.bounds(boxes))
    log_volumes, divisible = (
        _log_volumes(boxes),
        relative_lengths(boxes, search.whole).max(axis=0) > 0,
    )
    while search.boxes_left > 0 and 0 < tops.size < search.max_boxes:
        chosen = _loosest(bottoms + log_volumes, tops + log_volumes, divisible, search)
        if not chosen.any():
            break
        halves, low, high = search.halve(boxes[..., chosen])
        kept, held = ~chosen, high > -np.inf
        halves = halves[..., held]
        boxes = np.concatenate([boxes[..., kept], halves], axis=2)
        bottoms, tops = np.r_[bottoms[kept], low[held]], np.r_[tops[kept], high[held]]
        log_volumes = np.r_[log_volumes[kept], _log_volumes(halves)]
        divisible = np.r_[divisible[kept], relative_lengths(halves, search.whole).any(axis=0)]
        search.boxes_left -= tops.size / 20
    return boxes, bottoms, tops


@np.errstate(over="ignore", invalid="ignore")
def _loosest(
    log_lower: FloatArray, log_upper: FloatArray, divisible: BoolArray, search: _Splitter
) -> BoolArray:
    """The boxes that hold most of the gap between the bounds, given the logarithms of both."""
    chosen, finite = np.zeros(log_upper.size, bool), log_upper < np.inf
    limit = max(int(search.boxes_left) // (8 * _SIDES_TRIED), 16)
    limit = min(limit, MAX_VALUES // (_SIDES_TRIED * len(search.names)))
    chosen[np.flatnonzero(~finite & divisible)[:limit]] = True
    total = _log_total(log_upper[finite])
    if total > _log_total(log_lower[finite]) + _LOG_TOLERANCE:
        gaps = np.where(finite & divisible, exp(log_upper - total), 0.0)
        gaps -= np.where(gaps > 0, exp(log_lower - total), 0.0)
        order = np.argsort(-gaps, kind="stable")
        running = np.cumsum(gaps[order])
        if running[-1] > 0.01:
            chosen[order[: min(np.searchsorted(running, 0.7 * running[-1]) + 1, limit)]] = True
        if running[-1] > 0.99:
            # One loose bound can dwarf the next, and a round for each would use the allowance.
            loose = np.flatnonzero(finite & divisible & (log_upper > _log_total(log_lower[finite])))
            chosen[loose[np.argsort(-log_upper[loose], kind="stable")[: min(256, limit)]]] = True
    return chosen


def _ends(bounds: Bounds) -> tuple[FloatArray, FloatArray]:
    """The bounds on a logarithm, where NaN stands for the logarithm of 0."""
    return np.where(bounds.undefined, -np.inf, bounds.low), np.fmax(bounds.high, -np.inf)


def _log_volumes(boxes: FloatArray) -> FloatArray:
    return np.cumsum(log(half_widths(boxes)) + log(2.0), axis=0)[-1]  # type: ignore[no-any-return]


def _log_total(logs: FloatArray) -> float:
    top = float(logs.max(initial=-np.inf))
    return top + log(float(np.cumsum(exp(logs - top))[-1])) if math.isfinite(top) else top
