"""Sobol points with a nested scrambling, in natural order, to 64 binary digits.

Direction numbers: Joe and Kuo (2008), Constructing Sobol sequences with better two-dimensional
projections. They are in sobol_directions.npz, under the terms in sobol_directions.LICENSE.

Scrambling: Owen (1995), with a hash in place of the tree of coin flips, as in Burley (2020),
Practical hash-based Owen scrambling. Digits are kept reversed, first digit lowest, since sums and
products carry only upwards. The first 32 are scrambled one by one. The later ones are flipped by a
hash of those, which is equivalent for fewer than 2^32 rows, and keeps all arithmetic in 32 bits.
"""

import functools
from pathlib import Path
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from core.arrays import FloatArray, IntArray
from core.errors import LimitError
from core.jit import inlined, kernel, prefer_wide_vectors
from core.sources.draws import PhiloxDraws, Rows
from core.sources.keys import Key, child_key
from core.sources.philox import uniform_of
from core.sources.points import PointSource

MAX_COORDINATES = 21201
_DIGITS = 64
_RUN_DIGITS = 8
_RUN = 1 << _RUN_DIGITS
# Even, so that x ^= x * c changes each digit by those before it alone. Digits of pi.
_MIXERS = (0x85A308D2, 0x03707346, 0x38D01376)
_GOLDEN = 0x9E3779B9  # odd, so that every digit reaches the top of a product


class Sobol(PointSource):
    """Each aligned block of 2^m rows is a net, and each single row is exactly uniform."""

    stratified = True

    def __init__(self, key: Key, coordinates: int) -> None:
        if coordinates > MAX_COORDINATES:
            raise LimitError(
                f"Sobol points have at most {MAX_COORDINATES:,} coordinates, and a row here takes "
                f"{coordinates:,}; use fewer steps or another source"
            )
        super().__init__(coordinates)
        scramblers = PhiloxDraws(child_key(key, "sobol"), range(coordinates))
        self._keys = np.column_stack([scramblers.bits(draw) for draw in range(4)])

    def fill(self, out: FloatArray, rows: Rows, first: int) -> None:
        directions, keys = _directions()[first:], self._keys[first:]
        if isinstance(rows, range):
            _fill(out, directions, _first_points()[first:], keys, rows.start)
        else:
            _fill_scattered(out, directions, _first_points()[first:], keys, rows)


@functools.cache
def _first_points() -> NDArray[np.uint32]:
    """The first `_RUN` points, unscrambled. A later aligned run is these, shifted by its first."""
    points = np.zeros((MAX_COORDINATES, _RUN), np.uint32)
    for digit in range(_RUN_DIGITS):
        half = 1 << digit
        points[:, half : 2 * half] = points[:, :half] ^ _directions()[:, digit, None]
    return points


@functools.cache
def _directions() -> IntArray:
    """Shape (coordinates, digits).

    For each coordinate the file has a primitive polynomial, with all its coefficients as the bits
    of an integer, and the initial direction numbers m1, m2, ..., padded with zeros.
    """
    with np.load(Path(__file__).with_name("sobol_directions.npz")) as table:
        polynomials, initial = (table[name].astype(np.int64) for name in ("polynomials", "initial"))
    directions = np.empty((MAX_COORDINATES, _DIGITS), np.int64)
    _extend_directions(directions, polynomials, np.ascontiguousarray(initial))
    return directions


@kernel
def _extend_directions(directions: IntArray, polynomials: IntArray, initial: IntArray) -> None:
    """The recurrence of Bratley and Fox (1988), on reversed digits."""
    for digit in range(_DIGITS):
        directions[0, digit] = 1 << digit
    for coordinate in range(1, directions.shape[0]):
        polynomial, degree = polynomials[coordinate], 0
        while polynomial >> degree > 1:
            degree += 1
        for digit in range(degree):
            whole = initial[coordinate, digit] << (_DIGITS - 1 - digit)
            directions[coordinate, digit] = _reversed(whole)
        for digit in range(degree, _DIGITS):
            value = directions[coordinate, digit - degree] << degree
            for lag in range(1, degree + 1):
                if polynomial >> (degree - lag) & 1:
                    value ^= directions[coordinate, digit - lag]
            directions[coordinate, digit] = value


@kernel
def _fill(
    out: FloatArray, directions: IntArray, points: Any, keys: IntArray, first_row: int
) -> None:
    prefer_wide_vectors()
    early, late = np.empty(_RUN, np.uint32), np.empty(_RUN, np.uint32)
    for j in range(out.shape[0]):
        words = keys[j, 0], keys[j, 1], keys[j, 2], keys[j, 3]
        shift = shifted_row = done = 0
        while done < out.shape[1]:
            row = first_row + done
            changed, shifted_row = (row ^ shifted_row) & -_RUN, row
            while changed:
                shift ^= directions[j, trailing_zeros(changed)]
                changed &= changed - 1
            skip = row & (_RUN - 1)
            count = min(_RUN - skip, out.shape[1] - done)
            flips = _reversed(shift) ^ words[0] >> 32
            for i in range(count):
                digits, hashed = _scramble(shift ^ points[j, np.uint64(skip + i)], words)
                early[i], late[i] = _reversed_half(digits), hashed ^ flips
            for i in range(count):
                out[j, np.uint64(done + i)] = uniform_of(np.int64(early[i]) << 32 | late[i])
            done += count


@kernel
def _fill_scattered(
    out: FloatArray, directions: IntArray, points: Any, keys: IntArray, rows: IntArray
) -> None:
    """As `_fill`, one row at a time."""
    for j in range(out.shape[0]):
        words = keys[j, 0], keys[j, 1], keys[j, 2], keys[j, 3]
        shift = shifted_row = 0
        for i in range(rows.size):
            changed, shifted_row = (rows[i] ^ shifted_row) & -_RUN, rows[i]
            while changed:
                shift ^= directions[j, trailing_zeros(changed)]
                changed &= changed - 1
            digits, hashed = _scramble(shift ^ points[j, rows[i] & (_RUN - 1)], words)
            late = (hashed ^ _reversed(shift) ^ words[0] >> 32) & 0xFFFFFFFF
            out[j, i] = uniform_of(np.int64(_reversed_half(digits)) << 32 | late)


@intrinsic  # type: ignore[untyped-decorator]
def _scramble(_typing: Any, _x: Any, _secret: Any) -> Any:
    """The first 32 digits, and a hash of them. In Numba's own arithmetic they would be widened."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, word = arguments[0], arguments[0].type
        words = [builder.trunc(part, word) for part in cgutils.unpack_tuple(builder, arguments[1])]
        for turn, mixer in enumerate(_MIXERS):
            if turn < 2:
                odd = builder.or_(words[2 * turn + 1], word(1))
                x = builder.mul(builder.add(x, words[2 * turn]), odd)
            x = builder.xor(x, builder.mul(x, word(mixer)))
        return context.make_tuple(
            builder, signature.return_type, [x, builder.mul(x, word(_GOLDEN))]
        )

    return types.UniTuple(types.uint32, 2)(types.uint32, types.UniTuple(types.int64, 4)), generate


@inlined
def _reversed(x: Any) -> Any:
    return np.int64(_reversed_half(x)) << 32 | _reversed_half(x >> 32)


@intrinsic  # type: ignore[untyped-decorator]
def _reversed_half(_typing: Any, _x: Any) -> Any:
    """The low 32 bits in reverse order, which LLVM does by byte shuffles."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitreverse(arguments[0])

    return types.uint32(types.uint32), generate
