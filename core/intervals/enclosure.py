"""Interval arithmetic that rounds outwards, and so encloses a formula's true value.

`bounds_of` encloses the computed value, which is exactly 0 for `1 - tanh(30)`.
"""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from core.arrays import FloatArray
from core.expressions import Expression
from core.expressions.constants import with_exact_constants
from core.expressions.graph import last_uses
from core.expressions.high_precision import ACCURATE, EXACT_OPERATIONS, JUMPS
from core.expressions.operations import OPERATIONS
from core.expressions.rounding import own_error
from core.intervals.arithmetic import Interval, hull
from core.intervals.rules import RULES

_OUTWARDS = np.array([[-1.0], [1.0]])
_SMALLEST = 5e-324
_MAX_HARMLESS_EXPONENT = 1e6
# These are 0 or infinite away from 0, where they subtract in effect: log(a) is about a - 1.
_HIDDEN_DIFFERENCES = (
    "log log1p log2 log10 sin cos tan acos acosh atanh lgamma normal_quantile lbeta psi besselj"
)


def enclose(formula: Expression, boxes: Mapping[str, FloatArray]) -> FloatArray:
    """Lows and highs, of shape (2, count) as each variable's are. NaN where it is undefined."""
    for results in _steps(formula, boxes):
        ends: FloatArray = results[-1].ends
    return ends


def may_cancel(formula: Expression, bounds: Mapping[str, tuple[float, float]]) -> bool:
    """Whether some step could magnify the rounding error of an earlier one, or already has."""
    program = formula.program
    box = {name: np.array(ends, float)[:, None] for name, ends in bounds.items()}
    for step, results in zip(program, _steps(formula, box), strict=True):
        if not any(program[i].operands for i in step.operands):
            continue
        (low, high), other = results[step.operands[0]].ends, results[step.operands[-1]].ends
        if step.operation in ("add", "subtract"):
            least, most = other if step.operation == "add" else -other[::-1]
            if not ((low >= 0 and least >= 0) or (high <= 0 and most <= 0)):
                return True
        elif step.operation == "power":
            if program[step.operands[0]].operands and np.abs(other).max() > _MAX_HARMLESS_EXPONENT:
                return True
        elif step.operation in _HIDDEN_DIFFERENCES.split():
            return True
    return with_exact_constants(formula) is not formula


def _steps(formula: Expression, boxes: Mapping[str, FloatArray]) -> Iterator[list[Any]]:
    """After each step, the intervals so far. Those that no step needs any more are dropped."""
    clear = np.zeros(next(iter(boxes.values())).shape[1], np.uint8)
    freed = last_uses([step.operands for step in formula.program])
    results: list[Any] = []
    values: list[Any] = []  # as computed, at each box's lowest corner
    for (operation, operands, label), unused in zip(formula.program, freed, strict=True):
        with np.errstate(all="ignore"):
            if operation == "number":
                value, result = float(label), hull(np.full(clear.size, float(label)), clear)
            elif operation == "variable":
                value, result = boxes[label][0], hull(boxes[label], clear)
            else:
                value = OPERATIONS[operation](*[values[i] for i in operands])
                result = _rounded(operation, [results[i] for i in operands], value)
        values.append(value)
        results.append(result)
        yield results
        for operand in unused:
            results[operand] = values[operand] = None


def _rounded(operation: str, operands: list[Interval], value: FloatArray) -> Interval:
    ends, flags = RULES[operation](*operands)
    if operation in JUMPS:
        accurate = [a.ends[1] - a.ends[0] <= ACCURATE * np.abs(a.ends[0]) for a in operands]
        return Interval(np.where(np.all(accurate, axis=0), value, ends), flags)
    if operation in EXACT_OPERATIONS:
        return Interval(ends, flags)
    error = 2 * own_error(operation, np.minimum(np.abs(ends), sys.float_info.max))
    if operation not in ("add", "subtract"):  # the others can underflow
        error[1, (ends[1] >= 0) & (ends[1] < sys.float_info.min)] = _SMALLEST
    return Interval(ends + _OUTWARDS * error, flags)
