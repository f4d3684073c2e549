"""Piecewise polynomials of degree 5, with a table row for each cell, evaluated four at a time.

LLVM would read each coefficient by a gather. Plain loads of pairs, then shuffles, take half the
time. Each lane does the same IEEE 754 operations as a scalar would. This runs only in compiled
code, on flat contiguous arrays, with no bounds check.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, errors
from numba.extending import intrinsic

from core.arrays import FloatArray, IntArray
from core.jit.decorators import inlined
from core.jit.intrinsics import at, bits_of, float_of, fma

TERMS = 6
BLOCK = 512

_PAIR, _FOUR = (ir.VectorType(ir.DoubleType(), lanes) for lanes in (2, 4))


@inlined
def cell_of(t: float, low_bits: int, first: int, cells: int) -> tuple[int, float]:
    """The cell given by t's top bits (`cells` if out of range), and t's place in it, in [1, 2)."""
    bits = np.uint64(bits_of(t))
    cell = min(np.uint32((bits >> np.uint64(low_bits)) - np.uint64(first)), np.uint32(cells))
    return int(cell), float_of((bits_of(t) << (52 - low_bits)) & (2**52 - 1) | (1023 << 52))


@inlined
def polynomial_at(table: FloatArray, start: int, s: float) -> float:
    """The polynomial whose coefficients, the constant first, begin at `start`."""
    x = fma(at(table, start + 5), s, at(table, start + 4))
    x = fma(fma(x, s, at(table, start + 3)), s, at(table, start + 2))
    return fma(fma(x, s, at(table, start + 1)), s, at(table, start))


@inlined
def fill_polynomials(
    out: FloatArray, first: int, count: int, table: FloatArray, starts: IntArray, s: FloatArray
) -> bool:
    """out[first + i] = polynomial_at(table, starts[i], s[i]). Say whether any is NaN."""
    undefined = False
    for i in range(0, count & -4, 4):
        undefined |= _fill_four(out, table, starts, s, first, i)
    for i in range(count & -4, count):
        x = out[first + i] = polynomial_at(table, starts[i], s[i])
        undefined |= x != x
    return undefined


def _space(_typing: Any) -> Any:
    """Stack memory for `BLOCK` 8-byte numbers, for `numba.carray`, until the caller returns."""

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        space = cgutils.alloca_once(builder, ir.ArrayType(ir.DoubleType(), BLOCK))
        space.align = 64
        return builder.bitcast(space, cgutils.voidptr_t)

    return types.voidptr(), generate


def _four(_typing: Any, out: Any, table: Any, starts: Any, s: Any, first: Any, i: Any) -> Any:
    if any(array.layout != "C" for array in (out, table, starts, s)):
        raise errors.TypingError("four values at a time need contiguous arrays")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args[:4], arguments[:4], strict=True)
        out, table, starts, s = (context.make_array(k)(context, builder, a).data for k, a in arrays)
        first, i = arguments[4:]

        def address(kind: Any, data: Any, *offsets: Any) -> Any:
            for offset in offsets:
                data = builder.gep(data, [i.type(offset) if isinstance(offset, int) else offset])
            return builder.bitcast(data, kind.as_pointer())

        def shuffle(left: Any, right: Any, *lanes: int) -> Any:
            return builder.shuffle_vector(left, right, ir.VectorType(cgutils.int32_t, 4)([*lanes]))

        rows = [builder.load(address(i.type, starts, i, lane)) for lane in range(4)]
        coefficients = []
        for power in range(0, TERMS, 2):
            pairs = [builder.load(address(_PAIR, table, row, power), align=8) for row in rows]
            even, odd = (shuffle(pairs[k], pairs[k + 2], 0, 1, 2, 3) for k in (0, 1))
            coefficients += [shuffle(even, odd, 0, 4, 2, 6), shuffle(even, odd, 1, 5, 3, 7)]

        kind = ir.FunctionType(_FOUR, [_FOUR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, "llvm.fma.v4f64")
        places, x = builder.load(address(_FOUR, s, i), align=8), coefficients.pop()
        while coefficients:
            x = builder.call(fused, [x, places, coefficients.pop()])
        builder.store(x, address(_FOUR, out, first, i), align=8)
        undefined = builder.bitcast(builder.fcmp_unordered("uno", x, x), ir.IntType(4))
        return builder.icmp_unsigned("!=", undefined, undefined.type(0))

    return types.boolean(out, table, starts, s, types.intp, types.intp), generate


stack_space, _fill_four = intrinsic(_space), intrinsic(_four)
