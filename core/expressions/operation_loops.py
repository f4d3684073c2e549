"""Each operation as a small kernel over registers, built when it is first needed."""

import functools
import math
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from core.arrays import FloatArray
from core.expressions.operations import OPERATIONS
from core.jit import at, inlined, kernel, prefer_wide_vectors
from core.maths.trigonometry import MODERATE

_ARGUMENTS = (types.float64[::1], *[types.int64] * 5)


@intrinsic  # type: ignore[untyped-decorator]
def call(_typing: Any, loop: Any, x: Any, rows: Any, to: Any, a: Any, b: Any, c: Any) -> Any:
    """Run the loop at an address, on the registers that start at a, b and c."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        convention = context.call_conv
        kind = convention.get_function_type(types.none, _ARGUMENTS)
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        convention.call_function(builder, function, types.none, _ARGUMENTS, arguments[1:])
        return context.get_dummy_value()

    return types.none(types.int64, *_ARGUMENTS), generate


def address(operation: str, operands: int, numpy_zeros: bool) -> int:
    """Where the operation's loop is, for `call`.

    NumPy and Numba give a zero from `sign` or `%` different signs. An `sde` was released with
    Numba's, and every other formula with NumPy's.
    """
    if numpy_zeros and f"numpy_{operation}" in _ON_NUMBERS:
        operation = f"numpy_{operation}"
    return _compiled(operation, operands)


@functools.cache
def _compiled(operation: str, operands: int) -> int:
    # A copy of a loop with its own name and its own `_step`, since a closure cannot be cached.
    step = _ON_NUMBERS.get(operation) or OPERATIONS[operation]
    moderate = getattr(step, "moderate", None)
    code = (_of_angles if moderate else (_unary, _binary, _ternary)[operands - 1]).__code__
    copy = FunctionType(code, {**globals(), "_step": step, "_moderate": moderate}, operation)
    copy.__module__, copy.__qualname__ = __name__, f"{operation}_loop"
    loop: Any = kernel(copy)
    loop.compile(_ARGUMENTS)
    _LOADED.append(loop)
    compiled = loop.overloads[_ARGUMENTS]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


_step: Callable[..., float]
_moderate: Callable[[float], float]
_LOADED: list[Any] = []  # an address is good only while its kernel lives


def _unary(x: FloatArray, rows: int, to: int, a: int, _b: int, _c: int) -> None:
    prefer_wide_vectors()
    for i in range(rows):
        x[np.uint64(to + i)] = _step(at(x, a + i))  # noqa: F821


def _of_angles(x: FloatArray, rows: int, to: int, a: int, _b: int, _c: int) -> None:
    """With no huge angle, a form that vectorises gives the same bits."""
    prefer_wide_vectors()
    huge = 0
    for i in range(rows):
        huge += abs(at(x, a + i)) > MODERATE
        x[np.uint64(to + i)] = _moderate(at(x, a + i))  # noqa: F821
    for i in range(rows if huge else 0):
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


@inlined
def _sign(x: float) -> float:
    return 0.0 if x == 0.0 else np.sign(x)


@inlined
def _remainder(a: float, b: float) -> float:
    left = np.remainder(a, b)
    return math.copysign(0.0, b) if left == 0.0 else left


# The operations whose usual form works on arrays alone.
_ON_NUMBERS: dict[str, Callable[..., Any]] = {
    "less": np.less,
    "less_equal": np.less_equal,
    "equal": np.equal,
    "not_equal": np.not_equal,
    "whole_power": _whole_power,
    "numpy_sign": _sign,
    "numpy_remainder": _remainder,
}
