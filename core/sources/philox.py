"""Philox4x32-10, and the layout of its counter.

Salmon, Moraes, Dror and Shaw (2011), Parallel random numbers: as easy as 1, 2, 3.

The counter is (index low, index high, draw, salt). Its 128 bits of output are two 64-bit words,
and a word gives one uniform. There are two layouts, which never overlap:

- across rows: index = row // 2, and the row takes word row % 2;
- along a row: index = 2^63 + row, and the row takes both words of each draw.
"""

from typing import Any, TypeAlias

import numpy as np

from core.arrays import IntArray
from core.jit import at, bits_of, float_of, inlined, kernel, prefer_wide_vectors

# Key words, then the row and the salt of each element.
Addresses: TypeAlias = tuple[int, int, IntArray, IntArray]

_MULTIPLIERS = (np.uint64(0xD2511F53), np.uint64(0xCD9E8D57))
_KEY_STEPS = (np.uint64(0x9E3779B9), np.uint64(0xBB67AE85))
_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)
_ALONG = -(2**63)
_LAST_PAIR = 2**62 - 1
_PAIRS = 512
_BITS_OF_ONE = 0x3FF << 52
_MANTISSA = 2**52 - 1


@inlined
def high_product(a: Any, b: Any) -> Any:
    """The top 64 bits of a * b, from 32-bit halves, since SIMD has no 128-bit product."""
    middle = (a >> _HALF) * (b & _LOW) + ((a & _LOW) * (b & _LOW) >> _HALF)
    other = (a & _LOW) * (b >> _HALF) + (middle & _LOW)
    return (a >> _HALF) * (b >> _HALF) + (middle >> _HALF) + (other >> _HALF)


@inlined
def _round(state: Any) -> Any:
    # Each 32-bit word is held in 64 bits, whose top half is masked off only when it is multiplied.
    word0, word1, word2, word3, key0, key1 = state
    first = (word0 & _LOW) * _MULTIPLIERS[0]
    second = (word2 & _LOW) * _MULTIPLIERS[1]
    return (
        (second >> _HALF) ^ word1 ^ key0,
        second,
        (first >> _HALF) ^ word3 ^ key1,
        first,
        key0 + _KEY_STEPS[0],
        key1 + _KEY_STEPS[1],
    )


@inlined
def _five_rounds(state: Any) -> Any:
    return _round(_round(_round(_round(_round(state)))))


@inlined
def philox(index: int, draw: int, salt: int, key0: int, key1: int) -> tuple[Any, Any]:
    """Output words (0, 1) and (2, 3), each pair as one integer with the first word on top."""
    low = np.uint64(index)
    state = (low, low >> _HALF, np.uint64(draw), np.uint64(salt), np.uint64(key0), np.uint64(key1))
    word0, word1, word2, word3, _, _ = _five_rounds(_five_rounds(state))
    return np.int64(word0 << _HALF | word1 & _LOW), np.int64(word2 << _HALF | word3 & _LOW)


@inlined
def uniform_of(word: int) -> float:
    """(k + 1/2) / 2^52 for the top 52 bits k: inside (0, 1), and 1 - u is exact."""
    return float_of(_BITS_OF_ONE | (word >> 12) & _MANTISSA) - (1.0 - 2.0**-53)


@inlined
def pair_at(addresses: Addresses, position: int, step: int) -> tuple[float, float]:
    """Uniforms 2 * step and 2 * step + 1 along one element's row, for step < 2^32."""
    key0, key1, rows, salts = addresses
    first, second = philox(at(rows, position) | _ALONG, step, at(salts, position), key0, key1)
    return uniform_of(first), uniform_of(second)


@inlined
def _stored(word: int, raw: bool | None) -> int:
    # Numba compiles None and True apart, so the loops have no branch.
    return bits_of(uniform_of(word)) if raw is None else word


@kernel
def fill_across_run(
    out: IntArray,
    first_pair: int,
    first_draw: int,
    key0: int,
    key1: int,
    salt: int,
    raw: bool | None,
) -> None:
    """out[draw, i] for consecutive rows from an even one: words if `raw`, else uniforms' bits."""
    prefer_wide_vectors()
    for draw in range(out.shape[0]):
        for pair in range(out.shape[1] // 2):
            even, odd = philox(first_pair + pair, first_draw + draw, salt, key0, key1)
            # Unsigned, or the test for a negative index turns the stores into a scatter.
            out[draw, np.uint64(2 * pair)] = _stored(even, raw)
            out[draw, np.uint64(2 * pair + 1)] = _stored(odd, raw)


@kernel
def fill_across(out: IntArray, addresses: Addresses, first_draw: int, raw: bool | None) -> None:
    """As `fill_across_run`, for any rows."""
    prefer_wide_vectors()
    key0, key1, rows, salts = addresses
    for draw in range(out.shape[0]):
        for i in range(out.shape[1]):
            even, odd = philox(rows[i] >> 1, first_draw + draw, salts[i], key0, key1)
            out[draw, i] = _stored(odd if rows[i] & 1 else even, raw)


@kernel
def fill_runs(
    out: IntArray, starts: Addresses, counts: IntArray, first_draw: int, raw: bool | None
) -> None:
    """As `fill_across`, for `counts` consecutive rows from each of `starts`, modulo 2^63."""
    prefer_wide_vectors()
    key0, key1, rows, salts = starts
    words = np.empty(2 * _PAIRS, np.int64)
    for draw in range(out.shape[0]):
        done = 0
        for i in range(counts.size):
            row, salt, stop = rows[i], salts[i], done + counts[i]
            while done < stop:
                skip = row & 1
                count = min(stop - done, 2 * _PAIRS - skip)
                # Whole vectors of pairs, since a few odd ones would take as long as all the rest.
                for pair in range((skip + count + 31) >> 5 << 4):
                    index = ((row >> 1) + pair) & _LAST_PAIR
                    even, odd = philox(index, first_draw + draw, salt, key0, key1)
                    words[np.uint64(2 * pair)] = _stored(even, raw)
                    words[np.uint64(2 * pair + 1)] = _stored(odd, raw)
                for k in range(count):
                    out[draw, np.uint64(done + k)] = words[np.uint64(skip + k)]
                row, done = (row + count) & ~_ALONG, done + count


@kernel
def fill_along(out: Any, addresses: Addresses, first_step: int) -> None:
    """out[i, :] is an even number of uniforms along element i's row."""
    prefer_wide_vectors()
    key0, key1, rows, salts = addresses
    for i in range(out.shape[0]):
        index, salt = rows[i] | _ALONG, salts[i]
        for step in range(out.shape[1] // 2):
            even, odd = philox(index, first_step + step, salt, key0, key1)
            out[i, np.uint64(2 * step)] = uniform_of(even)
            out[i, np.uint64(2 * step + 1)] = uniform_of(odd)


@kernel
def address_run(rows: IntArray, salts: IntArray, first_row: int, salt: int) -> None:
    """Consecutive rows under one salt, in a third of NumPy's time."""
    for i in range(rows.size):
        rows[i] = first_row + i
        salts[i] = salt


@kernel
def address_items(
    item_rows: IntArray, item_salts: IntArray, words: IntArray, counts: IntArray, first: Any
) -> None:
    """Element i's items take consecutive rows from the 63-bit words[0, i], and a salt."""
    item = np.uint64(0)
    for i in range(counts.size):
        row, salt = (words[0, i] >> 1) + at(first, i), words[1, i] & 0xFFFFFFFF
        for step in range(counts[i]):
            item_rows[item] = (row + step) & ~_ALONG
            item_salts[item] = salt
            item += np.uint64(1)
