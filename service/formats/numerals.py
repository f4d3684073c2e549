"""Kernels that write numbers as JSON does, each followed by a comma.

orjson would keep the GIL, so that all text was written on one core while small requests waited.
`bounds` gets where each starts, and then the end. `out` needs `MAX_LENGTH` + 1 bytes a value.
"""

from typing import TypeAlias

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros
from numpy.typing import NDArray

from core.arrays import FloatArray, IntArray
from core.jit import at, bits_of, inlined, kernel
from core.jit.strings import copy
from core.maths.shortest_decimal import quotient, shortest

Text: TypeAlias = NDArray[np.uint8]

MAX_LENGTH = 24  # as in -2.2250738585072014e-308

_COMMA, _POINT, _MINUS, _PLUS, _ZERO, _E, _QUOTE = b',.-+0e"'
_INFINITY = np.frombuffer(b"Infinity", np.uint8)
_ZEROS = int.from_bytes(b"0" * 8, "little")
_DIGITS = 17


@inlined
def put(out: Text, cursor: int, byte: int) -> int:
    out[np.uint64(cursor)] = byte
    return cursor + 1


@inlined
def _put_word(out: Text, cursor: int, word: int) -> None:
    for place in range(8):
        put(out, cursor + place, word >> 8 * place)


@inlined
def _spread(number: int) -> int:
    """Eight digits, one to a byte, the first lowest. Each step halves all the groups at once."""
    fours = quotient(number, 10_000)
    fours |= (number - 10_000 * fours) << 32
    twos = (fours * 10486 >> 20) & 0x7F_0000007F
    twos |= (fours - 100 * twos) << 16
    ones = (twos * 103 >> 10) & 0xF_000F_000F_000F
    return ones | (twos - 10 * ones) << 8


@inlined
def _put_digits(out: Text, cursor: int, digits: int) -> int:
    """Write all 17, and return how many come before the last zeros."""
    first, nine = quotient(digits, 10**16), quotient(digits, 10**8)
    middle, last = _spread(nine - first * 10**8), _spread(digits - nine * 10**8)
    put(out, cursor, _ZERO + first)
    _put_word(out, cursor + 1, _ZEROS | middle)
    _put_word(out, cursor + 9, _ZEROS | last)
    zeros = leading_zeros(last) if last else 64 + leading_zeros(middle)
    return int(_DIGITS - (zeros >> 3))


@inlined
def _put_whole(out: Text, cursor: int, size: int) -> int:
    """`size` is read as unsigned."""
    end, rest = cursor + 1, quotient(size, 10)
    while rest:
        end, rest = end + 1, quotient(rest, 10)
    for place in range(end - 1, cursor - 1, -1):
        rest = quotient(size, 10)
        put(out, place, _ZERO + size - 10 * rest)
        size = rest
    return end


@inlined
def _digits_and_point(bits: int) -> tuple[int, int]:
    """17 digits d and a power p, such that a double of these bits, if finite, is 0.d times 10^p."""
    digits, exponent = shortest(bits) if bits else (0, -16)
    short = int(0 < digits < 10**16)  # many are, so a branch would be mispredicted
    digits, point = digits * (1 + 9 * short), exponent - short + _DIGITS
    while 0 < digits < 10**16:
        digits, point = 10 * digits, point - 1
    return digits, point


@inlined
def _put_decimal(out: Text, cursor: int, digits: int, point: int) -> tuple[int, bool]:
    """The new cursor, and whether an exponent must follow."""
    plain = (point > -5) & (point < _DIGITS)
    zeros, before = max(1 - point, 0) * plain, max(point * plain, 1)
    _put_word(out, cursor, _ZEROS)
    count = zeros + _put_digits(out, cursor + 1 + zeros, digits)
    put(out, cursor, at(out, cursor + 1))
    for place in range(cursor + 1, cursor + before):
        put(out, place, at(out, place + 1))
    put(out, cursor + before, _POINT)
    return cursor + (max(count, before + 1) + 1 if plain else count + (count > 1)), not plain


@kernel
def write_floats(out: Text, bounds: IntArray, values: FloatArray, quoted: bool) -> None:
    """`quoted` puts an infinity in quotes. No value may be NaN."""
    # In a pass of its own, one number's long chain of products overlaps with the next one's.
    points = np.empty(values.size, np.int16)
    for i in range(values.size):
        bounds[i + 1], points[i] = _digits_and_point(bits_of(abs(values[i])))
    bounds[0] = cursor = 0
    for i in range(values.size):
        infinite, point = np.isinf(values[i]), points[i]
        quotes = int(quoted and infinite)
        # A mark that is not wanted is overwritten.
        put(out, cursor, _QUOTE)
        put(out, cursor + quotes, _MINUS)
        cursor += quotes + (bits_of(values[i]) < 0)
        if infinite:
            cursor = copy(out, cursor, _INFINITY, 0, _INFINITY.size)
            put(out, cursor, _QUOTE)
        else:
            cursor, scaled = _put_decimal(out, cursor, bounds[i + 1], point)
            if scaled:
                cursor = put(out, put(out, cursor, _E), _PLUS if point > 0 else _MINUS)
                cursor = _put_whole(out, cursor, abs(point - 1))
        bounds[i + 1] = cursor = put(out, cursor + quotes, _COMMA)


@kernel
def write_integers(out: Text, bounds: IntArray, values: IntArray) -> None:
    bounds[0] = cursor = 0
    for i in range(values.size):
        put(out, cursor, _MINUS)
        cursor = _put_whole(out, cursor + (values[i] < 0), abs(values[i]))
        bounds[i + 1] = cursor = put(out, cursor, _COMMA)
