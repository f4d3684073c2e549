"""Finds where in a box a formula is extreme, by interval bounds, however narrow the place."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from core import work_units
from core.arrays import FloatArray, IntArray
from core.expressions import Expression
from core.expressions.graph import Graph
from core.intervals.bounds import bounds_work
from core.intervals.boxes import ArrayMap, Round, as_box, box_bounds, branch_and_bound, values_at

_MAX_BOXES, _MAX_ROUNDS = 128, 200
_MAX_PARTS, _MAX_STEPS = 8, 20_000  # subexpressions searched, and steps evaluated to choose them
_TYPICAL_POINTS = 1024


class SpikeSearch:
    """Searches the unit cube, which `points` maps to the formula's variables."""

    def __init__(self, names: Sequence[str], points: ArrayMap) -> None:
        self._names, self._points = names, points
        self._cube = as_box([(0.0, 1.0)] * len(names))

    def beyond(self, formula: Expression, excess: ArrayMap) -> tuple[FloatArray, bool]:
        """Points where `excess` of the value is positive, and whether there provably are none."""
        proved = True
        for centres, values, upper in self._rounds(formula, excess, work_units.SPIKE_SEARCH):
            if (found := (values > 0.0) & (values < np.inf)).any():
                return centres[:, found], False
            waiting = np.count_nonzero(upper > 0.0)
            proved &= bool(waiting <= _MAX_BOXES)
        return centres[:, :0], bool(proved and not waiting)

    def peaks_of_parts(self, formula: Expression, typical: FloatArray) -> FloatArray:
        """The peak of each subexpression whose bounds far exceed its values at `typical` points.

        Each is searched alone, since one whose bounds stay loose, as those of x/abs(x) do, would
        draw every box away from a spike in another.
        """
        parts = self._suspect_parts(formula, typical[:, :_TYPICAL_POINTS])
        peaks = [typical[:, :0]]
        for part, height in parts:
            excess = partial(_above, height)
            for centres, values, upper in self._rounds(
                part, excess, work_units.SPIKE_SEARCH / len(parts)
            ):
                finite = np.where((values > 0.0) & (values < np.inf), values, 0.0)
                if finite.any():
                    peaks.append(centres[:, finite.argmax(), None])
                    if finite.max() >= 0.5 * np.fmax.reduce(upper):
                        break
        return np.hstack(peaks)

    def _suspect_parts(
        self, formula: Expression, typical: FloatArray
    ) -> list[tuple[Expression, float]]:
        """The innermost such subexpressions, each with twice its greatest typical magnitude."""
        graph, program = Graph(), formula.program
        for step in program:
            graph.intern(step)
        names, box, points = self._names, self._points(self._cube), self._points(typical)
        suspects: dict[int, tuple[Expression, float]] = {}
        waiting, seen, steps = deque([len(program) - 1]), set(), 0
        while waiting and steps < _MAX_STEPS:
            if (index := waiting.popleft()) in seen or not program[index].operands:
                continue
            seen.add(index)
            if program[index].operation not in ("add", "subtract"):
                part = Expression(graph.program(index), formula.text)
                steps += 50 + len(part.program)
                height = 2.0 * float(
                    np.fmax.reduce(np.abs(values_at(part, names, points)), axis=None)
                )
                if not (np.abs(box_bounds(part, names, box)[:2]) > height).any():
                    continue
                suspects[index] = part, height
            waiting.extend(program[index].operands)
        outer: set[int] = set()
        for index in sorted(seen):
            if any(i in suspects or i in outer for i in program[index].operands):
                outer.add(index)
        return [part for index, part in suspects.items() if index not in outer][:_MAX_PARTS]

    def _rounds(self, formula: Expression, excess: ArrayMap, allowance: float) -> Iterator[Round]:
        used = np.array([name in formula.variables for name in self._names])[:, None]

        def longest_side(boxes: FloatArray) -> IntArray:
            sides: IntArray = ((boxes[1] - boxes[0]) * used).argmax(axis=0)
            return sides

        names, cube, points = self._names, self._cube, self._points
        rounds = branch_and_bound(
            formula, names, cube, excess, longest_side, to_points=points, beam=_MAX_BOXES
        )
        work = bounds_work(formula) * (work_units.CELLS_PER_CALL + 2 * _MAX_BOXES)
        return islice(rounds, min(int(allowance / work) + 1, _MAX_ROUNDS))


def _above(height: float, values: FloatArray) -> FloatArray:
    return np.abs(values) - height
