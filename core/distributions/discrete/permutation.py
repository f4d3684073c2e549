"""Random orders of 0 … size − 1, any row alone and in constant memory.

A short order is shuffled whole (Fisher and Yates). A long one is a keyed Feistel network on a grid
of at least `size` cells, with cycle walking (Black and Rogaway, 2002). Its rounds add, where most
networks use exclusive or, which would reach only the even orders.
"""

from typing import Annotated, Any

import numpy as np

from core.arrays import IntArray
from core.columns import Kind
from core.distributions.scalar import Scalar, Values
from core.domains import Domain
from core.errors import UnsupportedError
from core.jit import inlined, kernel, prefer_wide_vectors
from core.sources.draws import Draws
from core.sources.philox import Addresses, high_product, philox

SIZE = Domain("a whole number from 1 to 2^62", 1, 2**62, whole=True)

_MAX_SHUFFLED = 64
_SWAPS_A_WORD = 4  # of 6 bits each, which leaves a bias under 2^-40
_TILE = 256
_LOW, _HALF, _ONE = np.uint64(0xFFFFFFFF), np.uint64(32), np.uint64(1)
# Philox's multipliers, and the golden ratio as a step from one round's key to the next.
_MIXERS = (np.uint64(0xD2511F53), np.uint64(0xCD9E8D57))
_KEY_STEP = np.uint64(0x9E3779B97F4A7C15)


class Permutation(Scalar):
    """Row i is place i mod `size` in order number i // `size`. The orders are independent."""

    size: Annotated[int, SIZE]
    method: str = "feistel"

    has_cdf = False  # what inverted one would lose the order

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.varies:
            raise UnsupportedError("a permutation's size cannot vary by row; give a number", "size")

    @property
    def kind(self) -> Kind:
        return "integer"

    @property
    def support(self) -> tuple[int, int]:
        return 0, int(self.size) - 1

    @property
    def cost(self) -> float:
        return 12.0

    def draw(self, draws: Draws) -> Values:
        if draws.repeated:
            raise UnsupportedError(
                "a permutation has one value for each row, so it cannot be drawn again for a "
                "condition, or several times in a row; use a discrete_uniform, or a lookup of it"
            )
        out, size = np.empty(draws.size, np.int64), int(self.size)
        if size <= _MAX_SHUFFLED:
            _shuffle(out, draws.addresses(), size)
        else:
            low_bits = (size - 1).bit_length() // 2
            # Two rows stay related with a chance that falls by 2^low_bits in each pair of rounds.
            round_pairs = max(4, 1 + 24 // low_bits)
            _encipher(out, draws.addresses(), size, low_bits, round_pairs)
        return out


@kernel
def _shuffle(out: IntArray, addresses: Addresses, size: int) -> None:
    key0, key1, rows, salts = addresses
    order, start = np.empty(size, np.int64), -size
    word = spare = np.uint64(0)
    for i in range(out.size):
        if not start <= rows[i] or rows[i] - size >= start:
            number = rows[i] // size
            start, order[0] = number * size, 0
            for swap in range(size - 1):
                if swap % (2 * _SWAPS_A_WORD) == 0:
                    words = philox(number, swap // (2 * _SWAPS_A_WORD), salts[i], key0, key1)
                    word, spare = np.uint64(words[0]), np.uint64(words[1])
                elif swap % _SWAPS_A_WORD == 0:
                    word = spare
                places = np.uint64(swap + 2)
                other, word = high_product(word, places), word * places
                order[swap + 1] = order[other]
                order[other] = swap + 1
        out[i] = order[np.uint64(rows[i] - start)]


@kernel
def _encipher(
    out: IntArray, addresses: Addresses, size: int, low_bits: int, round_pairs: int
) -> None:
    prefer_wide_vectors()
    key0, key1, rows, salts = addresses
    bits, height = np.uint64(low_bits), np.uint64(((size - 1) >> low_bits) + 1)
    cells, keys = np.empty(_TILE, np.uint64), np.empty(_TILE, np.uint64)
    start, key = -size, np.uint64(0)
    for first in range(0, out.size, _TILE):
        count = min(_TILE, out.size - first)
        for i in range(count):
            row = rows[np.uint64(first + i)]
            if not start <= row or row - size >= start:
                start = row // size * size
                key = np.uint64(philox(row // size, 0, salts[first + i], key0, key1)[0])
            cells[i], keys[i] = row - start, key
        for pair in range(round_pairs):
            for i in range(count):
                cells[i] = _two_rounds(cells[i], keys[i], pair, bits, height)
        for i in range(count):
            cell = cells[i]
            while cell >= np.uint64(size):  # rare: only the grid's last line has spare cells
                for pair in range(round_pairs):
                    cell = _two_rounds(cell, keys[i], pair, bits, height)
            out[np.uint64(first + i)] = cell


@inlined
def _two_rounds(cell: Any, key: Any, pair: int, bits: Any, height: Any) -> Any:
    """Each coordinate moves round its own side of the grid, by a hash of the other."""
    key += np.uint64(2 * pair) * _KEY_STEP
    high = cell >> bits
    low = (cell + _hash(high, key)) & ((_ONE << bits) - _ONE)
    high += _hash(low, key + _KEY_STEP) * (height & _LOW) >> _HALF
    return (high - height if high >= height else high) << bits | low


@inlined
def _hash(x: Any, key: Any) -> Any:
    """32 bits, from products of 32-bit words, which vectorise everywhere."""
    x = ((x ^ key) & _LOW) * _MIXERS[0]
    x = ((x ^ (x ^ key) >> _HALF) & _LOW) * _MIXERS[1]
    return (x ^ x >> _HALF) & _LOW
