"""Bounds on a formula over boxes.

Plain interval arithmetic forgets that the two x in `x - x^2` are the same. So each step whose
operands share a variable is also bounded by the mean value theorem, whose excess shrinks with the
square of the box, and is nil where the step is monotone (Neumaier, Interval Methods for Systems of
Equations, 1990, section 2.3).
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from core import work_units
from core.arrays import BoolArray, FloatArray, Real
from core.expressions import Expression
from core.expressions.derivatives import change
from core.expressions.graph import Graph, Program, Step, blocks, last_uses, max_live_results
from core.expressions.operations import OPERATIONS
from core.intervals.arithmetic import JUMP, UNDEFINED, Interval, hull, narrow
from core.intervals.rules import RULES
from core.intervals.variation_bound import variation_bound

_BLOCK = 4096
_MAX_LIVE_INTERVALS = 1 << 20
_MAX_STEPS = 40_000  # beyond this many, the remaining steps go without the mean value theorem
# A derivative that underflows may still matter over a wide box, so it is never taken for 0.
_UNDERFLOW = np.array([[-1e-300], [1e-300]])


class Bounds(NamedTuple):
    """What a formula does on each box, up to its own rounding error.

    `low` and `high` enclose its values other than NaN. Both are NaN if it has no others. Where
    the formula divides by exactly zero, they hold its limit from within the box.
    """

    low: FloatArray
    high: FloatArray
    undefined: BoolArray  # it may be NaN somewhere
    continuous: BoolArray  # it surely has no NaN, jump, pole or overflow
    smooth: BoolArray  # nor a kink
    variation: FloatArray  # that samples could miss, if asked for: see `variation_bound`


def bounds_of(
    formula: Expression,
    boxes: Mapping[str, tuple[ArrayLike, ArrayLike]],
    *,
    variation: bool = False,
) -> Bounds:
    """Bounds over many boxes, given each variable's lows and highs. They may be infinite."""
    return formula.compiled(_IntervalProgram)(boxes, variation)


def bounds_work(formula: Expression) -> float:
    """The work units of `bounds_of`, for each box."""
    return work_units.INTERVAL_STEP * formula.compiled(_IntervalProgram).size + 5 * formula.work


class _Task(NamedTuple):
    step: Step
    is_change: bool
    slopes: tuple[int, ...]  # changes that narrow this step, each with one variable


class _IntervalProgram:
    """A program, with steps added for the derivatives that tighten its bounds."""

    def __init__(self, program: Program) -> None:
        self._names = [step.label for step in program if step.operation == "variable"]
        self._tasks, self._result = _plan(program)
        self._narrows = any(task.slopes for task in self._tasks)
        self._last_uses = last_uses([task.step.operands + task.slopes for task in self._tasks])
        self._block = min(_BLOCK, _MAX_LIVE_INTERVALS // max_live_results(self._last_uses))
        self.size = len(self._tasks)

    def __call__(self, boxes: Mapping[str, tuple[ArrayLike, ArrayLike]], variation: bool) -> Bounds:
        """The bounds, in the shape to which all the ends broadcast."""
        shape = np.broadcast_shapes(*{np.shape(end) for ends in boxes.values() for end in ends})
        sides = {name: np.empty((2, *shape)) for name in self._names}
        for name, side in sides.items():
            side[0], side[1] = boxes[name]
        size = math.prod(shape)
        ends, flags, hidden = np.empty((2, size)), np.empty(size, np.uint8), np.empty(size)
        with np.errstate(all="ignore"):
            for block in blocks(size, self._block):
                part = {name: side.reshape(2, -1)[:, block] for name, side in sides.items()}
                interval, hidden[block] = self._run(part, block.stop - block.start, variation)
                ends[:, block], flags[block] = interval
        found = flags.reshape(shape)
        return Bounds(
            low=ends[0].reshape(shape),
            high=ends[1].reshape(shape),
            undefined=found & UNDEFINED > 0,
            continuous=found & (UNDEFINED | JUMP) == 0,
            smooth=found == 0,
            variation=hidden.reshape(shape),
        )

    def _run(
        self, sides: Mapping[str, FloatArray], count: int, with_variation: bool
    ) -> tuple[Interval, Real]:
        results: list[Any] = [None] * self.size
        variations: list[Any] = [None] * self.size
        points: list[Any] = [None] * self.size  # at the lowest corner, centre and highest corner
        clear = np.zeros(count, np.uint8)
        for index, ((operation, operands, label), is_change, slopes) in enumerate(self._tasks):
            if operation == "number":
                points[index] = float(label)
                results[index] = hull(np.full(count, points[index]), clear)
            elif operation == "variable":
                low, high = sides[label]
                points[index] = np.array([low, low / 2 + high / 2, high])
                results[index] = hull(sides[label], clear)
            elif operation == "half_width":
                low, centre, high = points[operands[0]]
                results[index] = hull(np.maximum(centre - low, high - centre), clear)
            elif operation == "narrow":
                points[index], variations[index] = points[operands[0]], variations[operands[0]]
                changes = [results[slope] for slope in slopes]
                results[index] = _narrowed(results[operands[0]], points[index], changes)
            else:
                given = [results[operand] for operand in operands]
                result = results[index] = RULES[operation](*given)
                if is_change:
                    result.ends[...] += _UNDERFLOW
                elif self._narrows:
                    points[index] = OPERATIONS[operation](*[points[i] for i in operands])
                if with_variation and not is_change:
                    variations[index] = variation_bound(
                        operation, result, given, [variations[i] for i in operands]
                    )
            for operand in self._last_uses[index]:
                results[operand] = points[operand] = variations[operand] = None
        hidden = variations[self._result]
        return results[self._result], 0.0 if hidden is None else hidden


def _narrowed(interval: Interval, points: FloatArray, changes: list[Interval]) -> Interval:
    ends, flags = interval.ends.copy(), interval.flags.copy()
    for each in changes:
        flags[each.flags & UNDEFINED > 0] = UNDEFINED
    narrow(ends, points, np.array([each.ends for each in changes]), flags)
    return Interval(ends, interval.flags)


def _plan(program: Program) -> tuple[list[_Task], int]:
    """The tasks, and which of them gives the program's result."""
    depends: list[int] = []  # for each step, a bit for each variable that it depends on
    shared: list[bool] = []
    variables = 0
    for step in program:
        a, b = ([depends[i] for i in step.operands] + [0, 0])[:2]
        # A sum of positive terms cannot cancel, so its plain bounds are close enough.
        shared.append(bool(a & b) and len(step.operands) == 2 and step.operation != "logaddexp")
        depends.append(a | b | (depends[step.operands[-1]] if step.operands else 0))
        if step.operation == "variable":
            depends[-1], variables = 1 << variables, variables + 1
    wanted = shared.copy()
    for index in range(len(program) - 1, -1, -1):
        for operand in program[index].operands if wanted[index] else ():
            wanted[operand] = True

    graph = Graph()
    positions: list[int] = []
    values: set[int] = set()
    changes: list[dict[str, int]] = []
    slopes: dict[int, tuple[int, ...]] = {}
    for index, step in enumerate(program):
        position = graph.intern(step._replace(operands=tuple(positions[i] for i in step.operands)))
        values.add(position)
        changes.append({})
        if wanted[index] and len(graph.steps) < _MAX_STEPS:
            if step.operation == "variable":
                changes[-1][step.label] = graph.intern(Step("half_width", (position,)))
            for name in dict.fromkeys(name for i in step.operands for name in changes[i]):
                moved = change(graph, position, [changes[i].get(name) for i in step.operands])
                if moved is not None:
                    changes[-1][name] = moved
            if shared[index] and changes[-1]:
                position = graph.intern(Step("narrow", (position,)))
                slopes[position] = tuple(changes[-1].values())
        positions.append(position)
    tasks = [_Task(s, i not in values, slopes.get(i, ())) for i, s in enumerate(graph.steps)]
    return tasks, positions[-1]
