"""The decorators described in `core.jit`."""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any, Protocol, TypeVar, cast, overload

import numba
import numpy as np
from llvmlite import binding
from numba import extending

from core.arrays import FloatArray, IntArray, Real
from core.checkpoints import checkpoint
from core.jit import software_fma
from core.jit.cache import KernelCache
from core.jit.intrinsics import each_at, prefer_wide_vectors

Function = TypeVar("Function", bound=Callable[..., Any])

# Philox rounds and polynomials are long chains. Four vectors at once hide their latency, for a
# quarter less time; LLVM will not choose that for long loops, and Numba has no switch for one loop.
binding.set_option("variate", "-force-vector-interleave=4")
software_fma.install_if_needed()

# NumPy's error model drops the zero-division branch that would stop a loop from vectorising.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED_OPTIONS = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the machine code on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast("Function", dispatcher)


def inlined(function: Function) -> Function:
    """Compile into each caller, so that the caller's loop can still vectorise."""

    @functools.wraps(function)
    def uncompiled(*_arguments: Any) -> Any:
        raise TypeError(f"{function.__name__} can only be called from compiled code")

    _compile_as(uncompiled, function)
    return cast("Function", uncompiled)


def constant_table(build: Callable[[], FloatArray]) -> Callable[[], FloatArray]:
    """Run `build` when a caller is compiled, and keep its array in that caller's machine code."""
    cached = functools.cache(build)

    @functools.wraps(build)
    def table() -> FloatArray:
        return cached()

    @extending.overload(table, jit_options=_INLINED_OPTIONS)  # type: ignore[untyped-decorator]
    def _constant() -> Callable[[], FloatArray]:
        array = cached()
        return lambda: array

    return table


class Elementwise(Protocol):
    """A function of doubles, which broadcasts over arrays as a NumPy ufunc does."""

    loop: Any

    @overload
    def __call__(self, *arguments: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, *arguments: Real | IntArray) -> FloatArray: ...


def elementwise(function: Callable[..., float]) -> Elementwise:
    """As `inlined`, and callable from Python on numbers or arrays, which are read as float64."""

    @functools.wraps(function)
    def apply(*arguments: Any) -> Any:
        checkpoint()
        shape, operands = _flatten(arguments)
        out = np.empty(operands[0].size)
        loop(out, operands)
        return out.reshape(shape) if shape else float(out[0])

    _compile_as(apply, function)
    loop = loop_over(apply, _loop)
    apply.__dict__["loop"] = loop
    return cast("Elementwise", apply)


def loop_over(step: Callable[..., Any], template: Callable[..., None]) -> Callable[..., None]:
    """The kernel `template`, with `step` as its global `_step`: a closure cannot be cached."""
    copy = FunctionType(template.__code__, {**template.__globals__, "_step": step}, step.__name__)
    copy.__module__, copy.__qualname__ = step.__module__, step.__qualname__ + template.__name__
    return kernel(copy)


_step: Callable[..., float]


def _loop(out: FloatArray, operands: tuple[Any, ...]) -> None:
    prefer_wide_vectors()
    for i in range(out.size):
        out[i] = _step(*each_at(operands, i))  # noqa: F821


def _compile_as(stub: Callable[..., Any], function: Callable[..., Any]) -> None:
    """Make compiled code run `function` wherever it calls `stub`."""
    extending.overload(stub, jit_options=_INLINED_OPTIONS, strict=False)(lambda *_types: function)


def _flatten(arguments: tuple[Any, ...]) -> tuple[tuple[int, ...], tuple[Any, ...]]:
    """The common shape, and the arguments as flat arrays followed by floats: few signatures."""
    shape: tuple[int, ...] = ()
    arrays = 1
    for position, argument in enumerate(arguments):
        if isinstance(argument, np.ndarray) and argument.ndim:
            arrays = position + 1
            if argument.shape != shape:
                shape = np.broadcast_shapes(shape, argument.shape) if shape else argument.shape
    leading = [_flat_array(argument, shape) for argument in arguments[:arrays]]
    return shape, (*leading, *map(float, arguments[arrays:]))


def _flat_array(argument: Any, shape: tuple[int, ...]) -> FloatArray:
    array = np.asarray(argument, np.float64)
    if array.shape != shape or not array.flags.writeable:
        array = np.broadcast_to(array, shape).copy()
    return array.ravel()
