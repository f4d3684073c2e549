"""Circular functions and their inverses, within 2 ulp and the same on every CPU.

An angle is reduced to whole quarter turns and a remainder within π/4: by Cody and Waite's
subtraction up to 1e12, and by Payne and Hanek's long multiplication beyond. The second is a
loop, so a kernel that calls `sin`, `cos` or `tan` does not vectorise. One that calls
`sin_and_cos`, `sinpi` or `cospi` does, and so does a call from Python with no huge angle.
"""

import functools
from collections.abc import Callable
from math import copysign, inf, nan, sqrt
from typing import Any, cast

import numpy as np
from numba import extending

from core.jit import Elementwise, at, bits_of, elementwise, fma, inlined, kernel, polynomial
from core.maths.coefficients.trigonometry import ATAN, COS, HALF_PI, SIN, TWO_OVER_PI_DIGITS
from core.maths.exponentials import ROUNDER, times_power_of_two
from core.maths.pairs import Pair, exact_sum, ordered_sum, pair_product, pair_quotient, pair_sum

MODERATE = 1e12

_QUARTER_TURN = HALF_PI[:2]
_DIGITS = np.array(TWO_OVER_PI_DIGITS)
_DIGIT_BITS = 24
_DIGITS_USED = 11  # enough for the double nearest to a multiple of π/2, which is 2^-61 away
_TAN_EIGHTH_PI = sqrt(2.0) - 1.0

Angle = tuple[float, Pair]  # whole quarter turns, and the remainder in radians


@inlined
def _reduce_moderate(x: float) -> Angle:
    quarters = fma(x, 1.0 / HALF_PI[0], ROUNDER) - ROUNDER
    second, rest = pair_product((-quarters, 0.0), (HALF_PI[1], HALF_PI[2]))
    head, lost = exact_sum(fma(-quarters, HALF_PI[0], x), second)
    return quarters, ordered_sum(head, lost + rest)


@kernel
def _reduce_huge(x: float) -> Angle:
    """Multiply by 2/π digit by digit, skipping those that give only whole turns."""
    last_place = ((bits_of(x) >> 52) & 0x7FF) - 1075
    first = max(last_place - 2, 0) // _DIGIT_BITS
    quarters, head, tail = 0.0, 0.0, 0.0
    for place in range(first, first + _DIGITS_USED):
        scaled = times_power_of_two(x, float(-_DIGIT_BITS * (place + 1)))
        for part in pair_product((scaled, 0.0), (at(_DIGITS, place), 0.0)):
            head, tail = pair_sum((head, tail), (part - 4.0 * np.rint(0.25 * part), 0.0))
            whole = np.rint(head)
            quarters += whole
            head, tail = exact_sum(head - whole, tail)
    return quarters, pair_product((head, tail), _QUARTER_TURN)


@inlined
def _reduce(x: float) -> Angle:
    return _reduce_huge(x) if abs(x) > MODERATE else _reduce_moderate(x)


@inlined
def _reduce_half_turns(x: float) -> Angle:
    x -= 2.0 * np.rint(0.5 * x)
    quarters = np.rint(2.0 * x)
    return quarters, pair_product((2.0 * x - quarters, 0.0), _QUARTER_TURN)


@inlined
def _sine_and_cosine(angle: Angle) -> tuple[Pair, Pair]:
    quarters, (r, tail) = angle
    z = r * r
    near_one = fma(-0.5 * r, r, 1.0)
    lost = fma(-0.5 * r, r, 1.0 - near_one)
    sine = ordered_sum(r, fma(r * z, polynomial(z, SIN), tail * near_one))
    cosine = ordered_sum(near_one, fma(z * z, polynomial(z, COS), fma(-r, tail, lost)))
    quadrant = bits_of(quarters + ROUNDER)
    if quadrant & 1:
        sine, cosine = cosine, (-sine[0], -sine[1])
    if quadrant & 2:
        sine, cosine = (-sine[0], -sine[1]), (-cosine[0], -cosine[1])
    return sine, cosine


@inlined
def _tangent(angle: Angle) -> float:
    sine, cosine = _sine_and_cosine(angle)
    head, tail = pair_quotient(sine, cosine)
    return head + tail


@inlined
def sin_and_cos(x: float) -> tuple[float, float]:
    """The same bits as `sin` and `cos` for |x| <= `MODERATE`, in a form that vectorises."""
    sine, cosine = _sine_and_cosine(_reduce_moderate(x))
    return (x if x == 0.0 else sine[0]), cosine[0]


@elementwise
def _moderate_sin(x: float) -> float:
    return sin_and_cos(x)[0]


@elementwise
def _moderate_cos(x: float) -> float:
    return sin_and_cos(x)[1]


@elementwise
def _moderate_tan(x: float) -> float:
    return x if x == 0.0 else _tangent(_reduce_moderate(x))


def _with_fast_path(moderate: Elementwise) -> Callable[[Elementwise], Elementwise]:
    """Send calls from Python to `moderate` when it covers every angle."""

    def decorate(general: Elementwise) -> Elementwise:
        @functools.wraps(general)
        def choose(x: Any) -> Any:
            return general(x) if (np.abs(x) > MODERATE).any() else moderate(x)

        extending.overload(choose, inline="always")(lambda x: lambda x: general(x))
        choose.__dict__.update(loop=moderate.loop, moderate=moderate)
        return cast("Elementwise", choose)

    return decorate


@_with_fast_path(_moderate_sin)
@elementwise
def sin(x: float) -> float:
    """The sine of x radians."""
    return x if x == 0.0 else _sine_and_cosine(_reduce(x))[0][0]


@_with_fast_path(_moderate_cos)
@elementwise
def cos(x: float) -> float:
    """The cosine of x radians."""
    return _sine_and_cosine(_reduce(x))[1][0]


@_with_fast_path(_moderate_tan)
@elementwise
def tan(x: float) -> float:
    """The tangent of x radians."""
    return x if x == 0.0 else _tangent(_reduce(x))


@inlined
def sinpi_pair(x: float) -> Pair:
    """sin(πx), with a few bits to spare."""
    return _sine_and_cosine(_reduce_half_turns(x))[0]


@elementwise
def sinpi(x: float) -> float:
    """sin(πx), exact at multiples of 1/2."""
    sine = sinpi_pair(x)[0]
    return copysign(0.0, x) if sine == 0.0 else sine


@elementwise
def cospi(x: float) -> float:
    """cos(πx), exact at multiples of 1/2."""
    return _sine_and_cosine(_reduce_half_turns(x))[1][0] + 0.0  # never -0


@inlined
def _direction(up: Pair, across: Pair, leftward: bool) -> float:
    """The angle, from 0 to π, of a point whose coordinates have these sizes."""
    steep = up[0] > across[0]
    small, large = (across, up) if steep else (up, across)
    diagonal = small[0] > _TAN_EIGHTH_PI * large[0]
    if diagonal:
        small, large = pair_sum(small, (-large[0], -large[1])), pair_sum(small, large)
    t, tail = pair_quotient(small, large)
    z = t * t
    tail = fma(t * z, polynomial(z, ATAN), tail * fma(z, z, 1.0 - z))
    quarters = 0.5 if diagonal else 0.0
    quarters = 1.0 - quarters if steep else quarters
    quarters = 2.0 - quarters if leftward else quarters
    sign = 1.0 if steep == leftward else -1.0
    return pair_sum(pair_product((quarters, 0.0), _QUARTER_TURN), (sign * t, sign * tail))[0]


@elementwise
def atan2(y: float, x: float) -> float:
    """The angle of the point (x, y), from -π to π."""
    up, across = abs(y), abs(x)
    if (up == inf) | (across == inf):
        up, across = (1.0 if up == inf else 0.0), (1.0 if across == inf else 0.0)
    across = 1.0 if up == 0.0 else across
    scale = float(1 << 62) if max(up, across) < 1e200 else 1 / 16  # away from both ends
    angle = _direction((up * scale, 0.0), (across * scale, 0.0), bits_of(x) < 0)
    return nan if (x != x) | (y != y) else copysign(angle, y)


@elementwise
def atan(x: float) -> float:
    """The inverse tangent."""
    return atan2(x, 1.0)


@inlined
def _other_leg(x: float) -> Pair:
    """√(1 - x²)."""
    head, tail = pair_sum((1.0, 0.0), pair_product((-x, 0.0), (x, 0.0)))
    root = sqrt(head)
    return root, (0.0 if root == 0.0 else (fma(-root, root, head) + tail) / (2.0 * root))


@elementwise
def asin(x: float) -> float:
    """The inverse sine."""
    return copysign(_direction((abs(x), 0.0), _other_leg(x), False), x)


@elementwise
def acos(x: float) -> float:
    """The inverse cosine."""
    return _direction(_other_leg(x), (abs(x), 0.0), x < 0.0)
