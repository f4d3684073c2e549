"""A formula as a flat list of steps, so that no code that reads it needs recursion."""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from core.expressions.operations import OPERATIONS

# Repeated squaring loses about a unit in the last place for every two of the exponent.
_MAX_WHOLE_POWER = 16
_SCALING = (
    *("multiply", "divide", "power", "whole_power", "exp", "gamma"),
    *("erfcx", "beta", "choose", "besselj"),
)


class Step(NamedTuple):
    """An operation on the results of earlier steps, or else a "number" or a "variable"."""

    operation: str
    operands: tuple[int, ...] = ()
    label: str = ""  # a variable's name, or a number's repr, which tells 0.0 from -0.0


# The last step gives the result, and every other step leads to it.
Program: TypeAlias = tuple[Step, ...]


class Graph:
    """Builds steps, each known by its index. Equal steps are shared and constants are folded."""

    def __init__(self, program: Program = ()) -> None:
        """Start from the steps of `program`, which keep their indices."""
        self.steps = list(program)
        self._indices = {step: index for index, step in enumerate(program)}

    def __call__(self, operation: str, *operands: int) -> int:
        """The step that applies an operation."""
        shortcut = self._fold(operation, operands)
        if shortcut is None:
            shortcut = self._simplify(operation, operands)
        return self.intern(Step(operation, operands)) if shortcut is None else shortcut

    def number(self, value: float) -> int:
        """The step that gives a number."""
        return self.intern(Step("number", label=repr(float(value))))

    def variable(self, name: str) -> int:
        """The step that reads a variable."""
        return self.intern(Step("variable", label=name))

    def value(self, index: int) -> float | None:
        """The step's value, if it is a plain number."""
        step = self.steps[index]
        return float(step.label) if step.operation == "number" else None

    def intern(self, step: Step) -> int:
        """The index of this step, added if it is new, with no folding or simplification."""
        index = self._indices.setdefault(step, len(self.steps))
        if index == len(self.steps):
            self.steps.append(step)
        return index

    def include(self, program: Program, replacements: Mapping[str, int] | None = None) -> int:
        """Copy a program in, with some variables replaced by steps, and give its result."""
        copies: list[int] = []
        for step in program:
            if step.operands:
                copies.append(self(step.operation, *(copies[i] for i in step.operands)))
            elif step.operation == "variable" and replacements and step.label in replacements:
                copies.append(replacements[step.label])
            else:
                copies.append(self.intern(step))
        return copies[-1]

    def program(self, result: int) -> Program:
        """Only the steps that lead to `result`."""
        needed, unread = {result}, [result]
        while unread:
            new = set(self.steps[unread.pop()].operands) - needed
            needed |= new
            unread += new
        renumbered = {old: new for new, old in enumerate(sorted(needed))}
        kept = (self.steps[old] for old in renumbered)
        return tuple(s._replace(operands=tuple(renumbered[i] for i in s.operands)) for s in kept)

    def _fold(self, operation: str, operands: tuple[int, ...]) -> int | None:
        values = [value for value in map(self.value, operands) if value is not None]
        if len(values) < len(operands):
            return None
        with np.errstate(all="ignore"):
            result = float(OPERATIONS[operation](*values))
        # gamma(200) and exp(-800) stay as they are written, because their logarithms are in range.
        out_of_range = math.isinf(result) or abs(result) < sys.float_info.min
        if (
            out_of_range
            and operation in _SCALING
            and all(0 < abs(value) < math.inf for value in values)
        ):
            return None
        return self.number(result)

    def _simplify(self, operation: str, operands: tuple[int, ...]) -> int | None:
        """A cheaper or more accurate form that is undefined in just the same places."""
        a, b = operands[0], operands[-1]
        first = self.steps[a]
        match operation, self.value(a), self.value(b):
            case ("multiply" | "divide", _, 1) | ("add" | "subtract", _, 0):
                return a
            case ("multiply", 1, _) | ("add", 0, _):
                return b
            case "multiply", None, None if a == b:
                return self("whole_power", a, self.number(2))
            case "subtract", _, _ if a == b:
                return self("multiply", self.number(0), self("abs", a))
            case "min" | "max", _, _ if a == b:
                return a
            case "less", _, _ if a == b:
                return self.number(0)
            case "negate", _, _ if first.operation == "negate":
                return first.operands[0]
            case "subtract", _, 1 if first.operation == "exp":
                return self("expm1", *first.operands)
            case "subtract", 1, _:
                return self._one_minus(self.steps[b])
            case "log", _, _ if first.operation == "add" and 1 in map(self.value, first.operands):
                return self("log1p", first.operands[self.value(first.operands[0]) == 1])
            case "power", math.e, _:
                return self("exp", b)
            case "power", _, float(exponent):
                return self._fixed_power(a, exponent)
            case "if", float(condition), _ if not math.isnan(condition):
                return operands[1] if condition else b
        return None

    def _one_minus(self, step: Step) -> int | None:
        """1 - f(a) in a form that does not cancel where f(a) is near 1."""
        two = self.number(2)
        match step.operation:
            case "exp":
                return self("subtract", self.number(0), self("expm1", *step.operands))
            case "cos":
                sine = self("sin", self("divide", *step.operands, two))
                return self("multiply", two, self("whole_power", sine, two))
            case "normal_cdf":
                return self("normal_cdf", self("negate", *step.operands))
        return None

    def _fixed_power(self, base: int, exponent: float) -> int | None:
        if exponent == 0.5:
            return self("sqrt", base)
        if not exponent.is_integer() or not 0 < abs(exponent) <= _MAX_WHOLE_POWER:
            return None
        if abs(exponent) > 1:
            base = self("whole_power", base, self.number(abs(exponent)))
        return base if exponent > 0 else self("divide", self.number(1), base)


class UnfoldedGraph(Graph):
    """Keeps every operation as it is written."""

    def __call__(self, operation: str, *operands: int) -> int:
        return self.intern(Step(operation, operands))


def last_uses(reads: Sequence[Sequence[int]]) -> list[list[int]]:
    """Given what each step reads, the results that can be dropped after each step."""
    last_reader = {result: step for step, results in enumerate(reads) for result in results}
    freed: list[list[int]] = [[] for _ in reads]
    for result, step in last_reader.items():
        freed[step].append(result)
    return freed


def max_live_results(freed: Sequence[Sequence[int]]) -> int:
    """An upper bound on the number of results held at once, given `last_uses`."""
    return int(np.cumsum([1 - len(results) for results in freed]).max()) + 3


def blocks(size: int, block: int) -> Iterator[slice]:
    """Consecutive slices that cover `size` elements."""
    return (slice(start, min(start + block, size)) for start in range(0, size, block))
