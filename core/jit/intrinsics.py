"""Single machine operations that Numba does not expose. They run only in compiled code."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic

# Of the CPU that kernels are compiled for, as in "+avx2".
FEATURES = (
    codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
).split(",")


def _fma(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c with one rounding, on every CPU."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


def _polynomial(_typing: Any, x: Any, coefficients: Any) -> Any:
    """c[0] + c[1] x + ..., by Horner's rule, unrolled: an inner loop would prevent SIMD."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        *rest, total = cgutils.unpack_tuple(builder, arguments[1])
        for coefficient in reversed(rest):
            total = builder.fma(total, arguments[0], coefficient)
        return total

    return types.float64(types.float64, types.UniTuple(types.float64, len(coefficients))), generate


def _bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


def _bits_of(_typing: Any, x: Any) -> Any:
    """The 64 bits of a double, as a signed integer."""
    return types.int64(types.float64), _bitcast


def _float_of(_typing: Any, bits: Any) -> Any:
    """The double that has these 64 bits."""
    return types.float64(types.int64), _bitcast


def _element_type(kind: Any) -> Any:
    return kind.dtype if isinstance(kind, types.Array) else kind


def _element(context: Any, builder: Any, kind: Any, value: Any, *indices: Any) -> Any:
    if not isinstance(kind, types.Array):
        return value
    array = context.make_array(kind)(context, builder, value)
    pointer = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return context.unpack_value(builder, kind.dtype, pointer)


def _at(_typing: Any, parameter: Any, index: Any) -> Any:
    """`parameter[index]` for an array, with no bounds or sign check; else the number itself."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _element(context, builder, parameter, *arguments)

    return _element_type(parameter)(parameter, types.intp), generate


def _entry(_typing: Any, table: Any, row: Any, column: Any) -> Any:
    """`table[row, column]`, unchecked. One row stands for all rows, and a number for everything."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        value, *indices = arguments
        return _element(context, builder, table, value, *indices[-getattr(table, "ndim", 1) :])

    return _element_type(table)(table, types.intp, types.intp), generate


def _each_at(_typing: Any, parameters: Any, index: Any) -> Any:
    """`at` for each member of a tuple."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        members = zip(parameters, cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        values = [_element(context, builder, kind, value, arguments[1]) for kind, value in members]
        return context.make_tuple(builder, signature.return_type, values)

    result = types.Tuple([_element_type(kind) for kind in parameters])
    return result(parameters, types.intp), generate


def _prefer_wide_vectors(_typing: Any) -> Any:
    """Let the calling kernel use 512-bit registers, which LLVM avoids on Intel unless told."""

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        function: ir.Function = builder.function
        # llvmlite's own `add` takes only the attributes that have no value.
        set.add(function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), generate


fma: Callable[[float, float, float], float] = intrinsic(_fma)
polynomial: Callable[[float, tuple[float, ...]], float] = intrinsic(_polynomial)
bits_of: Callable[[float], int] = intrinsic(_bits_of)
float_of: Callable[[int], float] = intrinsic(_float_of)
at: Callable[[Any, int], Any] = intrinsic(_at)
entry: Callable[[Any, int, int], Any] = intrinsic(_entry)
each_at: Callable[[tuple[Any, ...], int], tuple[Any, ...]] = intrinsic(_each_at)
prefer_wide_vectors: Callable[[], None] = intrinsic(_prefer_wide_vectors)
