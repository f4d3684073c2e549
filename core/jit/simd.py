"""Explicit SIMD: `WIDTH` doubles held in registers, for loops that LLVM cannot block by itself.

Each lane does the same IEEE 754 operations as a scalar would, so the width changes no value.
Everything here runs only in compiled code, on flat arrays, with no bounds check.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from core.jit.intrinsics import FEATURES

WIDTH = 16 if "+avx512f" in FEATURES else 8  # two registers

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _load(_typing: Any, array: Any, index: Any) -> Any:
    """`array[index : index + WIDTH]`."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *arguments), align=8)

    return _LANES(array, types.intp), generate


def _store(_typing: Any, array: Any, index: Any, values: Any) -> Any:
    """`array[index : index + WIDTH] = values`."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, array, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _LANES), generate


def _broadcast(_typing: Any, x: Any) -> Any:
    """One number in every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], cgutils.int32_t(0))
        return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))

    return _LANES(types.float64), generate


def _fused(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c in each lane, with one rounding."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fma.v{WIDTH}f64")
        return builder.call(function, arguments)

    return _LANES(_LANES, _LANES, _LANES), generate


load, store, broadcast, fused = map(intrinsic, (_load, _store, _broadcast, _fused))
