"""`Split`: a double-double, which holds any int64 or any double exactly as a sum of two."""

from typing import Any, NamedTuple

import numpy as np

from core.arrays import FloatArray, IntArray, Whole
from core.domains import LARGEST_COUNT
from core.jit import inlined
from core.maths.pairs import Pair, ordered_sum

LAST_DOUBLE = 2.0**63 - 1024  # the largest that int64 holds
_LOW_BITS = 2047


class Split(NamedTuple):
    """`head` is the nearest double, and `tail` the rest. Each is a number or an array."""

    head: Any
    tail: Any

    def minus(self, other: "Split") -> Any:
        """The difference, good to rounding however close the two are."""
        return (self.head - other.head) + (self.tail - other.tail)

    def take(self, positions: Any) -> "Split":
        return Split(self.head[positions], self.tail[positions])


def split(x: Any) -> Split:
    if isinstance(x, int):
        return Split(float(x), float(x - int(float(x))))
    if isinstance(x, float):
        return Split(x, 0.0)
    head = x.astype(np.float64)
    if x.dtype.kind == "f":
        return Split(head, np.zeros_like(head))
    return Split(head, ((x & ~_LOW_BITS) - head) + (x & _LOW_BITS))


@inlined
def pair_of(k: int) -> Pair:
    """`split` in compiled code."""
    return ordered_sum(float(k & ~_LOW_BITS), float(k & _LOW_BITS))


def floor_within(x: FloatArray, minimum: Whole, maximum: Whole) -> IntArray:
    """The whole part of x, brought into a range that starts at 0 or above. NaN gives the least."""
    whole = np.fmin(np.fmax(x, 0.0), LAST_DOUBLE).astype(np.int64)
    whole[x > LAST_DOUBLE] = LARGEST_COUNT
    return np.minimum(np.maximum(whole, minimum, out=whole), maximum, out=whole)
