"""Finds where in a box a formula is extreme, by interval bounds, however narrow the place."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from core import work_units
from core.arrays import FloatArray
from core.expressions import Expression
from core.expressions.graph import Graph
from core.intervals.bounds import bounds_of, bounds_work

_MOST_BOXES, _MOST_ROUNDS = 128, 200
_MOST_PARTS, _MOST_STEPS = 8, 20_000  # that are searched, and that are read to choose them
_USUAL_POINTS = 1024

Mapped: TypeAlias = Callable[[FloatArray], FloatArray]


class SpikeSearch:
    """Places have shape (dimension, count), in fractions of the sides. `points` converts them."""

    def __init__(self, names: Sequence[str], points: Mapped) -> None:
        self._names, self._points = names, points

    def beyond(self, formula: Expression, excess: Mapped) -> tuple[FloatArray, bool]:
        """Places where `excess` of the value is positive, and whether there provably are none."""
        proved = True
        for middle, values, doubts in self._rounds(formula, excess, work_units.SPIKE_SEARCH):
            if (found := (values > 0.0) & (values < np.inf)).any():
                return middle[:, found], False
            waiting = np.count_nonzero(doubts > 0.0)
            proved &= bool(waiting <= _MOST_BOXES)
        return middle[:, :0], bool(proved and not waiting)

    def peaks_of_parts(self, formula: Expression, usual: FloatArray) -> FloatArray:
        """The peak of each part whose bounds allow far more than it takes at `usual` places.

        Parts are searched apart, since one whose bounds stay loose, as those of x/abs(x) do, would
        draw every box away from a spike in another.
        """
        parts = self._tall_parts(formula, usual[:, :_USUAL_POINTS])
        peaks = [usual[:, :0]]
        for part, height in parts:
            excess = partial(_above, height)
            for middle, values, doubts in self._rounds(
                part, excess, work_units.SPIKE_SEARCH / len(parts)
            ):
                finite = np.where((values > 0.0) & (values < np.inf), values, 0.0)
                if finite.any():
                    peaks.append(middle[:, finite.argmax(), None])
                    if finite.max() >= 0.5 * np.fmax.reduce(doubts):
                        break
        return np.hstack(peaks)

    def _tall_parts(self, formula: Expression, usual: FloatArray) -> list[tuple[Expression, float]]:
        """The innermost such parts, each with twice its greatest usual size."""
        graph, program = Graph(), formula.program
        for step in program:
            graph.intern(step)
        corners = np.zeros((len(usual), 1)), np.ones((len(usual), 1))
        box, points = self._box(*corners), self._named(usual)
        tall: dict[int, tuple[Expression, float]] = {}
        waiting, seen, steps = deque([len(program) - 1]), set(), 0
        while waiting and steps < _MOST_STEPS:
            if (index := waiting.popleft()) in seen or not program[index].operands:
                continue
            seen.add(index)
            if program[index].operation not in ("add", "subtract"):
                part = Expression(graph.program(index), formula.text)
                steps += 50 + len(part.program)
                height = 2.0 * float(np.fmax.reduce(np.abs(part.evaluate(points)), axis=None))
                if not (np.abs(bounds_of(part, box)[:2]) > height).any():
                    continue
                tall[index] = part, height
            waiting.extend(program[index].operands)
        outer: set[int] = set()
        for index in sorted(seen):
            if any(i in tall or i in outer for i in program[index].operands):
                outer.add(index)
        return [part for index, part in tall.items() if index not in outer][:_MOST_PARTS]

    def _rounds(
        self, formula: Expression, excess: Mapped, allowance: float
    ) -> Iterator[tuple[FloatArray, FloatArray, FloatArray]]:
        """Halves the worst boxes. Gives their middles, the excess there, and a bound on it."""
        low, high = np.zeros((len(self._names), 1)), np.ones((len(self._names), 1))
        used = np.array([name in formula.variables for name in self._names])[:, None]
        rounds = int(
            allowance / (bounds_work(formula) * (work_units.CELLS_PER_CALL + 2 * _MOST_BOXES))
        )
        for _ in range(min(rounds + 1, _MOST_ROUNDS)):
            bounds, middle = bounds_of(formula, self._box(low, high)), 0.5 * (low + high)
            doubts = np.fmax(excess(bounds.low), excess(bounds.high))
            yield middle, excess(formula.evaluate(self._named(middle))), doubts
            worst = np.argsort(-doubts, kind="stable")[: min(_MOST_BOXES, np.sum(doubts > 0.0))]
            if not worst.size:
                return
            low, middle, high = low[:, worst], middle[:, worst], high[:, worst]
            cut = np.arange(len(low))[:, None] == ((high - low) * used).argmax(axis=0)
            low, high = (
                np.hstack([low, np.where(cut, middle, low)]),
                np.hstack([np.where(cut, middle, high), high]),
            )

    def _named(self, places: FloatArray) -> dict[str, FloatArray]:
        return dict(zip(self._names, self._points(places), strict=True))

    def _box(self, low: FloatArray, high: FloatArray) -> dict[str, tuple[FloatArray, FloatArray]]:
        ends = zip(self._points(low), self._points(high), strict=True)
        return dict(zip(self._names, ends, strict=True))


def _above(height: float, values: FloatArray) -> FloatArray:
    with np.errstate(invalid="ignore"):
        return np.abs(values) - height
