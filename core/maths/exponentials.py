"""Exponentials and logarithms that give the same bits on every CPU.

Each is within 2 ulp over its whole range and has C99's special cases. None needs a table or a
branch, so all vectorise. `exp` writes x = k ln 2 + r and applies a polynomial to r; `log` writes
x = 2^k (1 + f) and sums the series of 2 atanh(f / (2 + f)). The rest build on `exp_parts` and
`log_pair`, which do the same with spare bits.
"""

from math import copysign, inf, nan

import numpy as np

from core.jit import bits_of, elementwise, float_of, fma, inlined, polynomial
from core.maths.coefficients.exponentials import (
    EXP,
    EXP_FINE,
    LN2,
    LOG,
    LOG2_E,
    LOG10_E,
    LOG_FINE,
    TWO_THIRDS,
)
from core.maths.pairs import Pair, exact_sum, ordered_sum, pair_product, pair_quotient, pair_sum

SMALLEST_NORMAL = 2.2250738585072014e-308
# Adding this rounds a small number to a whole one, and leaves that in the low bits of the sum.
ROUNDER = float(3 << 51)

_ROUNDER_BITS = 0x4338000000000000
_ONE_BITS = 0x3FF0000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_FRACTION_MASK = (1 << 52) - 1
_TWO_TO_54 = float(1 << 54)
_EXP_LIMIT = 1100.0  # far enough to overflow or underflow, even after a further factor
_LINEAR_BELOW = 1e-9  # sinh x and tanh x round to x


@inlined
def times_power_of_two(x: float, k: float) -> float:
    """x 2^k for whole |k| < 2040, in two steps so that the result may overflow or be subnormal."""
    first = fma(k, 0.5, ROUNDER)
    second = (k - (first - ROUNDER)) + ROUNDER
    x *= float_of((bits_of(first) << 52) + _ONE_BITS)
    return x * float_of((bits_of(second) << 52) + _ONE_BITS)


@elementwise
def exp(x: float) -> float:
    """e^x."""
    x = _EXP_LIMIT if x > _EXP_LIMIT else x
    x = -_EXP_LIMIT if x < -_EXP_LIMIT else x
    k = fma(x, LOG2_E[0], ROUNDER) - ROUNDER
    r = fma(k, -LN2[1], fma(k, -LN2[0], x))
    return times_power_of_two(fma(fma(polynomial(r, EXP), r, 1.0), r, 1.0), k)


@inlined
def exp_parts(x: float, tail: float) -> tuple[Pair, float]:
    """(m, k) such that exp(x + tail) = m 2^k to about 58 bits, with m between 0.7 and 1.42."""
    if abs(x) > _EXP_LIMIT:
        x, tail = copysign(_EXP_LIMIT, x), 0.0
    k = fma(x, LOG2_E[0], ROUNDER) - ROUNDER
    r, r_tail = exact_sum(fma(k, -LN2[0], x), fma(k, -LN2[1], tail))
    quadratic = fma(0.5 * r, r, r)
    lost = fma(0.5 * r, r, r - quadratic) + fma(r_tail, quadratic, r_tail)
    head, lost_again = ordered_sum(1.0, quadratic)
    return ordered_sum(head, fma(r * r * r, polynomial(r, EXP_FINE), lost) + lost_again), k


@elementwise
def expm1(x: float) -> float:
    """e^x - 1, precise near 0."""
    m, k = exp_parts(-50.0 if x < -50.0 else x, 0.0)
    head, lost = exact_sum(m[0], -times_power_of_two(1.0, -k))
    return x if x == 0.0 else times_power_of_two(head + (lost + m[1]), k)


@inlined
def exp_and_complement(x: float) -> tuple[Pair, Pair]:
    """e^x and 1 - e^x, for x <= 0."""
    m, k = exp_parts(x, 0.0)
    scale = times_power_of_two(1.0, k)
    head, tail = m[0] * scale, m[1] * scale
    return (head, tail), pair_sum((1.0, 0.0), (-head, -tail))


@inlined
def binary_split(x: float) -> tuple[float, float]:
    """(k, f) such that x = 2^k (1 + f) and √½ <= 1 + f < √2, for a positive normal x."""
    shifted = bits_of(x) + (_ONE_BITS - _SQRT_HALF_BITS)
    k = float_of(((shifted >> 52) & 0x7FF) | _ROUNDER_BITS) - (ROUNDER + 1023.0)
    return k, float_of((shifted & _FRACTION_MASK) + _SQRT_HALF_BITS) - 1.0


@inlined
def split_positive(x: float) -> tuple[float, float]:
    """`binary_split`, for subnormals too."""
    subnormal = x < SMALLEST_NORMAL
    k, f = binary_split(x * (_TWO_TO_54 if subnormal else 1.0))
    return k - (54.0 if subnormal else 0.0), f


@inlined
def log_of_split(k: float, f: float, extra: float) -> float:
    """log(2^k (1 + f)) + extra, where `extra` is tiny. Adding -0.0 costs nothing."""
    s = f / (2.0 + f)
    z = s * s
    return fma(k, LN2[0], f) + fma(s, fma(z, polynomial(z, LOG), -f), fma(k, LN2[1], extra))


@inlined
def _or_special(logarithm: float, x: float) -> float:
    """The logarithm computed for x, unless x is 0, negative, infinite or NaN."""
    logarithm = logarithm if x < inf else x
    logarithm = nan if x < 0.0 else logarithm
    return -inf if x == 0.0 else logarithm


@inlined
def log_of_normal(x: float) -> float:
    """The same bits as `log`, but faster, for a finite x of at least `SMALLEST_NORMAL`."""
    k, f = binary_split(x)
    return log_of_split(k, f, -0.0)


@elementwise
def log(x: float) -> float:
    """The natural logarithm."""
    k, f = split_positive(x)
    return _or_special(log_of_split(k, f, -0.0), x)


@elementwise
def log1p(x: float) -> float:
    """log(1 + x), precise near 0."""
    whole = 1.0 + x
    k, f = binary_split(whole)
    logarithm = _or_special(log_of_split(k, f, (x - (whole - 1.0)) / whole), whole)
    return x if x == 0.0 else logarithm


@inlined
def log_pair(x: float) -> Pair:
    """log x to about 64 bits, for a finite positive x."""
    k, f = split_positive(x)
    s, s_tail = pair_quotient((f, 0.0), ordered_sum(2.0, f))
    z = s * s
    cube = pair_product((z, fma(s, s, -z)), (s, 0.0))
    cubic, cubic_tail = pair_product(cube, TWO_THIRDS)
    rest = fma(cube[0] * z, polynomial(z, LOG_FINE), 2.0 * s_tail * fma(z, z, 1.0 + z))
    head, lost = ordered_sum(k * LN2[0], 2.0 * s)
    head, lost_again = ordered_sum(head, cubic)
    return ordered_sum(head, rest + (fma(k, LN2[1], cubic_tail) + (lost + lost_again)))


@elementwise
def log2(x: float) -> float:
    """The logarithm to base 2, exact at powers of 2."""
    head, tail = pair_product(log_pair(x), LOG2_E)
    return _or_special(head + tail, x)


@elementwise
def log10(x: float) -> float:
    """The logarithm to base 10, exact at powers of 10."""
    head, tail = pair_product(log_pair(x), LOG10_E)
    return _or_special(head + tail, x)


@elementwise
def power(x: float, y: float) -> float:
    """x^y, exact whenever a double can hold it. A negative x needs a whole y."""
    size = abs(x)
    head, tail = pair_product(log_pair(size), (y, 0.0))
    m, k = exp_parts(head, tail)
    result = times_power_of_two(m[0], k)
    if (size == 0.0) | (size == inf):
        result = inf if (size == 0.0) == (y < 0.0) else 0.0
    result = 1.0 if size == 1.0 else result
    whole = np.floor(y) == y
    result = copysign(result, x) if whole & (np.floor(0.5 * y) != 0.5 * y) else result
    undefined = (x != x) | (y != y) | ((x < 0.0) & (x > -inf) & (not whole))
    result = nan if undefined else result
    return 1.0 if (x == 1.0) | (y == 0.0) else result


@inlined
def _half_sum_of_exponentials(x: float, sign: float) -> float:
    """(e^x + sign e^-x) / 2 for x >= 0."""
    m, k = exp_parts(x, 0.0)
    weight = times_power_of_two(sign, -2.0 * min(k, 60.0))
    return times_power_of_two(pair_sum(m, pair_quotient((weight, 0.0), m))[0], k - 1.0)


@elementwise
def sinh(x: float) -> float:
    """The hyperbolic sine."""
    return x if abs(x) < _LINEAR_BELOW else copysign(_half_sum_of_exponentials(abs(x), -1.0), x)


@elementwise
def cosh(x: float) -> float:
    """The hyperbolic cosine."""
    return _half_sum_of_exponentials(abs(x), 1.0)


@elementwise
def tanh(x: float) -> float:
    """The hyperbolic tangent."""
    decay, complement = exp_and_complement(-50.0 if abs(x) > 25.0 else -2.0 * abs(x))
    head, tail = pair_quotient(complement, pair_sum((1.0, 0.0), decay))
    return x if abs(x) < _LINEAR_BELOW else copysign(head + tail, x)


@elementwise
def logaddexp(x: float, y: float) -> float:
    """log(e^x + e^y). If the larger of x and y is in (-1.4, 0), the error is 2^-52, absolute."""
    larger, smaller = (x, y) if x > y else (y, x)
    gap, gap_tail = exact_sum(smaller, -larger)
    m, k = exp_parts(gap, gap_tail)
    whole, lost = ordered_sum(1.0, times_power_of_two(m[0], k))
    k_whole, f = binary_split(whole)
    excess = log_of_split(k_whole, f, (lost + times_power_of_two(m[1], k)) / whole)
    return larger if (x == y) & (abs(x) == inf) else larger + excess


@elementwise
def log1mexp(x: float) -> float:
    """log(1 - e^x) for x <= 0: the logarithm of one tail from that of the other."""
    head, tail = exp_and_complement(x)[1]
    k, f = split_positive(head)
    return nan if x > 0.0 else _or_special(log_of_split(k, f, tail / head), head)


@elementwise
def log1pmx(x: float) -> float:
    """log(1 + x) - x, precise near 0."""
    if abs(x) < 0.125:
        s = x / (2.0 + x)
        z = s * s
        half = 0.5 * x
        return fma(-half, x, s * fma(half, x, z * fma(z, polynomial(z, LOG_FINE), TWO_THIRDS[0])))
    whole, lost = exact_sum(1.0, x)
    head, tail = log_pair(whole)
    return -inf if x == inf else _or_special((head - x) + (tail + lost / whole), whole)
