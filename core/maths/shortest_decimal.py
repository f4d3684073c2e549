"""The shortest decimal that reads back as a given double, and of those the nearest.

Giulietti (2020), The Schubfach way to render doubles.
"""

from fractions import Fraction
from math import ceil

import numpy as np

from core.jit import at, inlined
from core.jit.strings import wide_product

_MIN_POWER, _MAX_POWER = -292, 324
_HIDDEN_BIT = 1 << 52


def _leading_bits(power: int) -> int:
    """The first 128 bits of 10^power, rounded up."""
    return ceil(Fraction(10) ** power * Fraction(2) ** (127 - (power * 1741647 >> 19)))


_POWERS = [_leading_bits(power) for power in range(_MIN_POWER, _MAX_POWER + 1)]
_HIGH_WORDS = np.array([bits >> 64 for bits in _POWERS], np.uint64)
_LOW_WORDS = np.array([bits % 2**64 for bits in _POWERS], np.uint64)


@inlined
def quotient(a: int, b: int) -> int:
    """a // b for a >= 0, without the steps for a negative number."""
    return int(np.int64(np.uint64(a) // np.uint64(b)))


@inlined
def _scaled(x: int, power: int) -> int:
    """x times the leading bits of 10^power, over 2^128. It is made odd unless it is whole."""
    carried, _ = wide_product(at(_LOW_WORDS, power - _MIN_POWER), x)
    high, low = wide_product(at(_HIGH_WORDS, power - _MIN_POWER), x)
    fraction = low + carried
    return int(np.int64(high) + (fraction < low)) | int(fraction > np.uint64(1))


@inlined
def shortest(bits: int) -> tuple[int, int]:
    """(d, k) for d * 10^k, from the bits of a finite, positive double. d may end in zeros."""
    field, fraction = bits >> 52, bits & (_HIDDEN_BIT - 1)
    significand, exponent = (fraction | _HIDDEN_BIT, field - 1075) if field else (fraction, -1074)
    asymmetric = int(fraction == 0 and field > 1)  # the double below is nearer than the one above
    # The constants are log10(2), log10(4 / 3) and log2(10), in fixed point.
    k = (exponent * 1262611 - asymmetric * 524031) >> 22
    shift = exponent + (-k * 1741647 >> 19) + 1
    # The double, and the ends of what rounds to it, in quarters of 10^k.
    value = _scaled(4 * significand << shift, -k)
    low = _scaled((4 * significand - 2 + asymmetric) << shift, -k) + (significand & 1)
    high = _scaled((4 * significand + 2) << shift, -k) - (significand & 1)

    units = value >> 2
    tens = 10 * quotient(units, 10)
    ten_below, ten_above = low <= 4 * tens, 4 * tens + 40 <= high
    unit_below, unit_above = low <= 4 * units, 4 * units + 4 <= high
    nearer_above = value + (units & 1) > 4 * units + 2
    by_units = units + (unit_above & (nearer_above | (not unit_below)))
    by_tens = tens + 10 * ten_above
    return (by_tens if (units >= 10) & (ten_below != ten_above) else by_units), k
