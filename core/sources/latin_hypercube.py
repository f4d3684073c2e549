"""Latin hypercubes (McKay, Beckman and Conover, 1979), any row alone and in constant memory.

A coordinate's permutation of the strata is a keyed Feistel cipher with cycle walking (Black and
Rogaway, 2002), followed by a random rotation so that each single row is exactly uniform.
"""

from typing import Any

import numpy as np

from core.arrays import BitsArray, FloatArray, IntArray
from core.jit import inlined, kernel, prefer_wide_vectors
from core.sources.draws import PhiloxDraws, Rows, row_numbers
from core.sources.keys import Key, child_key
from core.sources.points import BELOW_ONE, PointSource

_ROUND_PAIRS = 4
# A cipher on very few bits is far from a random permutation.
_MIN_BITS = 6
# SplitMix64's multipliers.
_MIXERS = (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB))
_ONE, _HALF = np.uint64(1), np.uint64(32)


class LatinHypercube(PointSource):
    """Rows 0 to `strata` - 1 fall one in each stratum of every coordinate."""

    stratified = True

    def __init__(self, key: Key, coordinates: int, strata: int) -> None:
        super().__init__(coordinates)
        self._strata = strata
        self._order, self._jitter = child_key(key, "strata"), child_key(key, "jitter")

    def fill(self, out: FloatArray, rows: Rows, first: int) -> None:
        count = len(out)
        jitter = PhiloxDraws(self._jitter, rows)
        order = PhiloxDraws(self._order, range(first, first + count))
        keys = np.column_stack([order.bits(0), order.bits(1)]).view(np.uint64)
        bits = max((self._strata - 1).bit_length(), _MIN_BITS)
        strata = np.uint64(self._strata)
        _fill(out, jitter.uniforms(count, first), keys, row_numbers(rows), strata, bits)


@kernel
def _fill(
    out: FloatArray, jitter: FloatArray, keys: BitsArray, rows: IntArray, strata: Any, bits: int
) -> None:
    prefer_wide_vectors()
    size = out.shape[1]
    work = np.empty((3, size), np.uint64)
    found, walking, positions = work[0], work[1], work[2]
    for j in range(out.shape[0]):
        key_word, rotation, count = keys[j, 0], keys[j, 1] % strata, size
        for i in range(size):
            walking[i], positions[i] = rows[i], i
        while count:  # all the rows that are still outside the range take a step together
            for i in range(count):
                walking[i] = _feistel(walking[i], key_word, bits)
            outside = np.uint64(0)
            for i in range(count):
                found[positions[i]] = walking[outside] = stratum = walking[i]
                positions[outside] = positions[i]
                outside += np.uint64(stratum >= strata)
            count = np.int64(outside)
        for i in range(size):
            stratum = found[i] + rotation
            if stratum >= strata:
                stratum -= strata
            out[j, i] = min((np.float64(stratum) + jitter[j, i]) / np.float64(strata), BELOW_ONE)


@inlined
def _feistel(x: Any, key_word: Any, bits: int) -> Any:
    low_bits = np.uint64(bits // 2)
    low_mask = (_ONE << low_bits) - _ONE
    high_mask = (_ONE << np.uint64(bits - bits // 2)) - _ONE
    low, high = x & low_mask, x >> low_bits
    for _ in range(_ROUND_PAIRS):
        low ^= _mix(high + key_word) & low_mask
        key_word += _MIXERS[0]
        high ^= _mix(low + key_word) & high_mask
        key_word += _MIXERS[0]
    return high << low_bits | low


@inlined
def _mix(x: Any) -> Any:
    x *= _MIXERS[0]
    return (x ^ x >> _HALF) * _MIXERS[1] >> _HALF
