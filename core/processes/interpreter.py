"""Runs a formula from inside a kernel, for recurrences that cannot be run over whole arrays.

A caller's text is never compiled. Each operation is a small kernel of its own, built when it is
first needed, and a formula is a table of their addresses and operands. Every step of the formula
has a register, which holds a value for each of some rows.
"""

import functools
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from core.arrays import FloatArray, IntArray
from core.expressions import Expression
from core.expressions.operations import OPERATIONS
from core.jit import at, inlined, kernel, prefer_wide_vectors
from core.lazy import cached_property

_ARGUMENTS = (types.float64[::1], *[types.int64] * 5)
_NANOSECONDS_PER_CALL = 4.0


class Interpreter:
    """The first registers hold the `inputs`, in order. `result` is the register of the value."""

    def __init__(self, expression: Expression, inputs: Sequence[str]) -> None:
        program, first = expression.program, len(inputs)
        slots = [
            inputs.index(step.label) if step.operation == "variable" else first + index
            for index, step in enumerate(program)
        ]
        self._numbers = np.zeros(first + len(program))
        self._calls = []
        for slot, step in zip(slots, program, strict=True):
            if step.operation == "number":
                self._numbers[slot] = float(step.label)
            elif step.operands:
                self._calls.append((step.operation, slot, [slots[i] for i in step.operands]))
        self._work = expression.work
        self.result = slots[-1]

    def cost(self, rows: float) -> float:
        """Roughly the nanoseconds that a run takes for each of so many rows."""
        return 0.5 * self._work + (_NANOSECONDS_PER_CALL * len(self._calls) + self._work) / rows

    def registers(self, rows: int) -> FloatArray:
        """New registers, concatenated, with the formula's numbers in place."""
        return self._numbers.repeat(rows)

    @cached_property
    def table(self) -> IntArray:
        """A row for each call: its address, the register that it writes and three to read."""
        rows = [
            [_address(operation, len(operands)), target, *operands, 0, 0][:5]
            for operation, target, operands in self._calls
        ]
        return np.array(rows, np.int64).reshape(-1, 5)


@inlined
def run(table: IntArray, registers: FloatArray, rows: int) -> None:
    """Evaluate the formula from the inputs that are in the registers."""
    for i in range(len(table)):
        target, a, b, c = table[i, 1], table[i, 2], table[i, 3], table[i, 4]
        _call(table[i, 0], registers, rows, target * rows, a * rows, b * rows, c * rows)


@intrinsic  # type: ignore[untyped-decorator]
def _call(_typing: Any, address: Any, x: Any, rows: Any, to: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        convention = context.call_conv
        kind = convention.get_function_type(types.none, _ARGUMENTS)
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        convention.call_function(builder, function, types.none, _ARGUMENTS, arguments[1:])
        return context.get_dummy_value()

    return types.none(types.int64, *_ARGUMENTS), generate


@functools.cache
def _address(operation: str, operands: int) -> int:
    # A copy of a loop with its own name and its own `_step`, since a closure cannot be cached.
    step = _ON_NUMBERS.get(operation, OPERATIONS[operation])
    code = (_unary, _binary, _ternary)[operands - 1].__code__
    copy = FunctionType(code, {**globals(), "_step": step}, operation)
    copy.__module__, copy.__qualname__ = __name__, f"{operation}_loop"
    loop: Any = kernel(copy)
    loop.compile(_ARGUMENTS)
    _LOADED.append(loop)
    compiled = loop.overloads[_ARGUMENTS]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


_step: Callable[..., float]
_LOADED: list[Any] = []  # an address is good only while its kernel lives


def _unary(x: FloatArray, rows: int, to: int, a: int, _b: int, _c: int) -> None:
    prefer_wide_vectors()
    for i in range(rows):
        x[np.uint64(to + i)] = _step(at(x, a + i))  # noqa: F821


def _binary(x: FloatArray, rows: int, to: int, a: int, b: int, _c: int) -> None:
    prefer_wide_vectors()
    for i in range(rows):
        x[np.uint64(to + i)] = _step(at(x, a + i), at(x, b + i))  # noqa: F821


def _ternary(x: FloatArray, rows: int, to: int, a: int, b: int, c: int) -> None:
    prefer_wide_vectors()
    for i in range(rows):
        x[np.uint64(to + i)] = _step(at(x, a + i), at(x, b + i), at(x, c + i))  # noqa: F821


@inlined
def _whole_power(base: float, exponent: float) -> float:
    """`operations.whole_power`, whose exponents have at most five bits."""
    result, whole = 1.0, int(exponent)
    for bit in range(4, -1, -1):
        result *= result
        result *= base if whole >> bit & 1 else 1.0
    return result


# The operations whose usual form works on arrays alone.
_ON_NUMBERS: dict[str, Callable[..., Any]] = {
    "less": np.less,
    "less_equal": np.less_equal,
    "equal": np.equal,
    "not_equal": np.not_equal,
    "whole_power": _whole_power,
}
