"""Moments of a long sample, with no cancellation and no overflow on the way.

Each block is scaled by a power of two and centred, and its sums are taken pairwise. Blocks are
then combined exactly, in integers.
"""

import math
from fractions import Fraction

from core.arrays import FloatArray
from core.maths.sums import power_sum


class Moments:
    """Moments up to `order` (2 to 4) of finite values."""

    def __init__(self, order: int = 2) -> None:
        # The sum of the k-th powers, in units of 2^(-k places).
        self._sums, self._places = [0] * (order + 1), 0

    def add(self, x: FloatArray, origin: float = 0.0) -> None:
        """Add a non-empty block of values that are measured from the integer `origin`."""
        low, high = float(x.min()), float(x.max())
        exponent = max(math.frexp(max(-low, high))[1], -1000)
        scale = math.ldexp(1.0, -exponent)
        centre = low * scale if low == high else power_sum(x, scale, 0.0, 1) / x.size
        central = [power_sum(x, scale, centre, k) for k in range(1, len(self._sums))]
        places = max(exponent, *map(_binary_places, [centre, *central]))
        sums = [x.size, *(_fixed_point(total, k * places) for k, total in enumerate(central, 1))]
        shift = _fixed_point(centre, places) + _fixed_point(origin, places - exponent)
        self._add_sums(_shifted(sums, shift), places - exponent)

    def merge(self, other: "Moments") -> "Moments":
        """Add all the values that `other` has seen."""
        self._add_sums(other._sums, other._places)
        return self

    def _add_sums(self, sums: list[int], places: int) -> None:
        finest = max(places, self._places)
        self._sums = [
            (ours << k * (finest - self._places)) + (theirs << k * (finest - places))
            for k, (ours, theirs) in enumerate(zip(self._sums, sums, strict=True))
        ]
        self._places = finest

    @property
    def count(self) -> int:
        return self._sums[0]

    @property
    def mean(self) -> Fraction:
        return Fraction(self._sums[1], self.count << self._places)

    def central(self, power: int) -> Fraction:
        """The mean of (x - mean)^power, from n x - Σ x, which is an integer."""
        n = self.count
        sums = [total * n**k for k, total in enumerate(self._sums[: power + 1])]
        return Fraction(_shifted(sums, -self._sums[1])[power], n * (n << self._places) ** power)

    @property
    def unbiased_variance(self) -> Fraction:
        return max(self.central(2), Fraction(0)) * self.count / (self.count - 1)

    def cumulants(self) -> list[Fraction | None]:
        """Fisher's k-statistics, which are unbiased. The k-th needs k values."""
        n = self.count
        second, third, fourth = (self.central(power) for power in (2, 3, 4))
        excess = (n + 1) * fourth - 3 * (n - 1) * second * second
        return [
            self.mean,
            self.unbiased_variance if n > 1 else None,
            n * n * third / ((n - 1) * (n - 2)) if n > 2 else None,
            n * n * excess / ((n - 1) * (n - 2) * (n - 3)) if n > 3 else None,
        ]


def _binary_places(x: float) -> int:
    return x.as_integer_ratio()[1].bit_length() - 1


def _fixed_point(x: float, places: int) -> int:
    """x 2^places, for an x of no more binary places than that."""
    numerator, denominator = x.as_integer_ratio()
    return (numerator << places) // denominator


def _shifted(sums: list[int], shift: int) -> list[int]:
    """The sums of the powers of x + shift, from those of x, by Pascal's triangle."""
    sums = sums.copy()
    for lowest in range(1, len(sums)):
        for k in reversed(range(lowest, len(sums))):
            sums[k] += shift * sums[k - 1]
    return sums


def rounded(value: Fraction) -> float:
    """The nearest double, or an infinity."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def square_root(value: Fraction) -> Fraction:
    """Good to 80 bits, at any magnitude."""
    scaled = value.numerator * value.denominator << 160
    return Fraction(math.isqrt(scaled), value.denominator << 80)
