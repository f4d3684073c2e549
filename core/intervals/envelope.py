"""A proved upper bound on a function of several variables, constant on each of many boxes.

Drawing a box by its volume under the bound, then a point in it, gives a proposal that no peak can
escape, however narrow. Boxes are halved where the bound is loosest, along the side that gains most.
"""

import math
from collections.abc import Sequence

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray
from core.expressions import Expression
from core.intervals.bounds import Bounds, bounds_of, bounds_work
from core.maths.exponentials import exp, log
from core.maths.weights import WeightTable
from core.sources.draws import Draws

_MOST_VALUES = 1 << 19  # boxes times dimension
_MOST_BOXES = 1 << 15
_LOG_GOOD_ENOUGH = 0.25  # of the volume under the upper bounds over that under the lower
_SIDES_TRIED = 8
_FINEST = 2.0**-90  # of a side's first length
_SLIVER = 1 / 64  # of the longest side
_WILD_NATS = 8.0  # between the bounds on a box
_LOG_NEGLIGIBLE = -18.0
_GOLDEN_RATIO = 1.618033988749895


class _Boxes:
    """A formula over a box, whose parts are arrays of shape (2, dimension, count): lows, highs."""

    def __init__(
        self,
        expression: Expression,
        names: Sequence[str],
        bounds: Sequence[tuple[float, float]],
        allowance: float,
    ) -> None:
        self.expression, self.names = expression, names
        self.whole = np.array(bounds, float).T[:, :, None]
        self.boxes_left = allowance / (bounds_work(expression) + 30 * len(names))
        self.most = min(_MOST_BOXES, _MOST_VALUES // len(names))

    def bounds(self, boxes: FloatArray) -> Bounds:
        self.boxes_left -= boxes.shape[2] + work_units.CELLS_PER_CALL
        return bounds_of(
            self.expression, dict(zip(self.names, zip(*boxes, strict=True), strict=True))
        )

    def at_centres(self, boxes: FloatArray) -> FloatArray:
        return self.expression.evaluate(dict(zip(self.names, _centres(boxes), strict=True)))

    def usual_values(self, boxes: FloatArray) -> FloatArray:
        """Read off centre and off the diagonals, where poles tend to lie. 0 if none is finite."""
        turns = _GOLDEN_RATIO * np.arange(1, len(self.names) + 1)[:, None] % 1.0
        offsets = np.array([-1.0, 1.0])[:, None, None] * (turns / 2) * _half_widths(boxes)
        points = (_centres(boxes) + offsets).swapaxes(0, 1)
        values = self.expression.evaluate(dict(zip(self.names, points, strict=True)))
        highest = np.where(np.isfinite(values), values, -np.inf).max(axis=0)
        return np.where(highest > -np.inf, highest, 0.0)

    def lengths(self, boxes: FloatArray) -> FloatArray:
        """Each side against its first length, or 0 if it can be halved no more."""
        with np.errstate(invalid="ignore"):
            lengths = _half_widths(boxes) / _half_widths(self.whole)
        centres = _centres(boxes)
        return np.where(
            (boxes[0] < centres) & (centres < boxes[1]) & (lengths > _FINEST), lengths, 0.0
        )

    def halve(self, boxes: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The halves with their lower and upper bounds, cut so as to lower the upper ones most."""
        count, lengths = boxes.shape[2], self.lengths(boxes)
        sides = np.argsort(-lengths, axis=0, kind="stable")[:_SIDES_TRIED]
        halves = np.tile(boxes, 2 * len(sides)).reshape(*boxes.shape[:2], 2, len(sides), count)
        tried, box = np.indices(sides.shape)
        each = np.arange(count)
        cuts = _centres(boxes)[sides, box]
        halves[1, sides, 0, tried, box] = halves[0, sides, 1, tried, box] = cuts
        bounds = self.bounds(halves.reshape(*boxes.shape[:2], -1))
        bottoms, tops = (end.reshape(2, *sides.shape) for end in _ends(bounds))
        with np.errstate(invalid="ignore"):
            lower, upper = np.nan_to_num(exp(tops - tops.max(axis=(0, 1))), nan=1.0)
        # Long sides get a head start, or one that gains only after two cuts would never be cut.
        shares = lengths[sides, box] / lengths.max(axis=0)
        best = np.where(shares > 0, 0.4 * shares - lower - upper, -np.inf).argmax(axis=0)
        # Trimming a sliver halves its volume for ever, while its bound stays absurdly high.
        with np.errstate(invalid="ignore", over="ignore"):
            spans = np.where(shares > 0, (tops - bottoms).max(axis=0), np.inf)
        narrowest = np.nan_to_num(spans, nan=np.inf, posinf=np.inf).argmin(axis=0)
        span, is_sliver = spans[narrowest, each], shares[best, each] < _SLIVER
        best = np.where(is_sliver & (span > _WILD_NATS) & (span < np.inf), narrowest, best)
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
    only a sketch, fit to start a Metropolis chain, and `unbounded_share` of it is a guess.
    """

    def __init__(
        self,
        log_expression: Expression,
        names: Sequence[str],
        bounds: Sequence[tuple[float, float]],
        allowance: float,
    ) -> None:
        search = _Boxes(log_expression, names, bounds, allowance)
        boxes, bottoms, tops = _refine(search)
        log_volumes, unbounded = _log_volumes(boxes), tops == np.inf
        guesses = search.usual_values(boxes[..., unbounded])
        tops[unbounded] = guesses
        self.log_volume = _log_total(tops + log_volumes)
        self.log_lower_volume = _log_total(np.where(unbounded, -np.inf, bottoms) + log_volumes)
        self.unbounded_at: FloatArray | None = None
        average = self.log_volume - _log_total(log_volumes)
        guessed = _log_total(np.fmax(guesses, average) + log_volumes[unbounded])
        self.unbounded_share = 0.0
        if guessed > self.log_volume + _LOG_NEGLIGIBLE:
            self.unbounded_share = exp(min(guessed - self.log_volume, 0.0))
            self.unbounded_at = _centres(boxes)[:, np.flatnonzero(unbounded)[guesses.argmax()]]
        self._lows, self._half_widths, self._tops = boxes[0], _half_widths(boxes), tops
        if self.log_volume > -math.inf:
            self._chooser = WeightTable(exp(tops + log_volumes - self.log_volume))

    @property
    def work(self) -> float:
        """The work units that `draw` takes for a point."""
        return 8.0 + 8.0 * len(self._lows)

    def draw(self, draws: Draws) -> tuple[FloatArray, FloatArray]:
        """Points of shape (dimension, size), and the logarithm of the bound at each."""
        uniforms = draws.uniforms(len(self._lows) + 1)
        box, points = self._chooser.overwrite(uniforms[0]), uniforms[1:]
        points *= self._half_widths.take(box, axis=1)
        points += points + self._lows.take(box, axis=1)
        return points, self._tops[box]


def find_negative(
    expression: Expression,
    names: Sequence[str],
    bounds: Sequence[tuple[float, float]],
    tolerance: float,
) -> tuple[FloatArray | None, bool]:
    """A point where the formula is below -tolerance or None, and whether that settles it."""
    search = _Boxes(expression, names, bounds, work_units.ENVELOPE)
    boxes = search.whole
    while search.boxes_left > 0 and boxes.shape[2] <= search.most:
        values = search.at_centres(boxes)
        if (values < -tolerance).any():
            return _centres(boxes)[:, np.nanargmin(values)], True
        lows, lengths = search.bounds(boxes).low, search.lengths(boxes)
        doubtful = np.flatnonzero((lows < -tolerance) & lengths.any(axis=0))
        if not doubtful.size:
            return None, True
        boxes, sides = boxes[..., doubtful], lengths[:, doubtful].argmax(axis=0)
        lower, upper, box = boxes.copy(), boxes.copy(), np.arange(doubtful.size)
        lower[1, sides, box] = upper[0, sides, box] = _centres(boxes)[sides, box]
        boxes = np.concatenate([lower, upper], axis=2)
    return None, False


def _refine(search: _Boxes) -> tuple[FloatArray, FloatArray, FloatArray]:
    boxes = search.whole
    bottoms, tops = _ends(search.bounds(boxes))
    log_volumes, divisible = _log_volumes(boxes), search.lengths(boxes).max(axis=0) > 0
    while search.boxes_left > 0 and 0 < tops.size < search.most:
        chosen = _loosest(bottoms + log_volumes, tops + log_volumes, divisible, search)
        if not chosen.any():
            break
        halves, low, high = search.halve(boxes[..., chosen])
        kept, held = ~chosen, high > -np.inf
        halves = halves[..., held]
        boxes = np.concatenate([boxes[..., kept], halves], axis=2)
        bottoms, tops = np.r_[bottoms[kept], low[held]], np.r_[tops[kept], high[held]]
        log_volumes = np.r_[log_volumes[kept], _log_volumes(halves)]
        divisible = np.r_[divisible[kept], search.lengths(halves).any(axis=0)]
        search.boxes_left -= tops.size / 20
    return boxes, bottoms, tops


@np.errstate(over="ignore", invalid="ignore")
def _loosest(
    least: FloatArray, most: FloatArray, divisible: BoolArray, search: _Boxes
) -> BoolArray:
    """The boxes that hold most of the gap between the bounds, given the logarithms of both."""
    chosen, finite = np.zeros(most.size, bool), most < np.inf
    limit = max(int(search.boxes_left) // (8 * _SIDES_TRIED), 16)
    limit = min(limit, _MOST_VALUES // (_SIDES_TRIED * len(search.names)))
    chosen[np.flatnonzero(~finite & divisible)[:limit]] = True
    total = _log_total(most[finite])
    if total > _log_total(least[finite]) + _LOG_GOOD_ENOUGH:
        gaps = np.where(finite & divisible, exp(most - total), 0.0)
        gaps -= np.where(gaps > 0, exp(least - total), 0.0)
        order = np.argsort(-gaps, kind="stable")
        running = np.cumsum(gaps[order])
        if running[-1] > 0.01:
            chosen[order[: min(np.searchsorted(running, 0.7 * running[-1]) + 1, limit)]] = True
        if running[-1] > 0.99:
            # One wild bound can dwarf the next, and a round for each would spend the allowance.
            wild = np.flatnonzero(finite & divisible & (most > _log_total(least[finite])))
            chosen[wild[np.argsort(-most[wild], kind="stable")[: min(256, limit)]]] = True
    return chosen


def _ends(bounds: Bounds) -> tuple[FloatArray, FloatArray]:
    """The bounds on a logarithm, where NaN stands for the logarithm of 0."""
    return np.where(bounds.undefined, -np.inf, bounds.low), np.fmax(bounds.high, -np.inf)


def _centres(boxes: FloatArray) -> FloatArray:
    return boxes[0] / 2 + boxes[1] / 2  # type: ignore[no-any-return]


def _half_widths(boxes: FloatArray) -> FloatArray:
    return boxes[1] / 2 - boxes[0] / 2  # type: ignore[no-any-return]


def _log_volumes(boxes: FloatArray) -> FloatArray:
    return np.cumsum(log(_half_widths(boxes)) + log(2.0), axis=0)[-1]  # type: ignore[no-any-return]


def _log_total(logs: FloatArray) -> float:
    top = float(logs.max(initial=-np.inf))
    return top + log(float(np.cumsum(exp(logs - top))[-1])) if math.isfinite(top) else top
