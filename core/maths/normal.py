"""The error function and the standard normal law, within 2 ulp and the same on every CPU.

Tails come from one polynomial for 1 / erfcx. The quantile takes the form in Giles (2011),
"Approximating the erfinv function": p - 1/2 times a polynomial in w = -log(4p(1 - p)).
"""

from math import copysign, inf, nan, pi, sqrt

from core.jit import elementwise, fma, inlined, polynomial
from core.maths.coefficients.exponentials import LN2, LOG2_E
from core.maths.coefficients.normal import (
    CENTRE,
    ERF,
    ERFCX,
    INVERSE_SQRT_PI,
    SQRT_HALF,
    SQRT_PI,
    TAIL,
)
from core.maths.exponentials import (
    binary_split,
    exp_and_complement,
    exp_parts,
    log_of_normal,
    log_of_split,
    log_pair,
    times_power_of_two,
)
from core.maths.pairs import Pair, exact_sum, ordered_sum, pair_product, pair_quotient, pair_sum

_CENTRE_RADIUS = 0.5 - 1 / 2048  # of |p - 1/2|, which keeps w below 6.25
_SLOPE_PER_OCTAVE = 29 / 64  # so short that its multiples are exact
_SLOPE = _SLOPE_PER_OCTAVE * LOG2_E[0]
# Two short chains of multiply-adds keep the processor busier than one long one.
_CENTRE_EVEN, _CENTRE_ODD = CENTRE[0::2], CENTRE[1::2]
_NO_TAIL_BEYOND = 40.0


@inlined
def _inverse_erfcx(x: Pair) -> Pair:
    """1 / erfcx(x) for x >= 0."""
    u = x[0] / (x[0] + 3.0)
    rest = polynomial(u - 0.5, ERFCX)
    bend = u * rest
    line = pair_sum((1.0, 0.0), pair_product(x, SQRT_PI))
    return pair_sum(line, (-bend, fma(-u, rest, bend)))


@inlined
def _scaled_erfc(x: float, unit: Pair, unit_squared: float, factor: float) -> Pair:
    """factor erfc(unit |x|). The square of `unit`, and `factor`, are powers of 2."""
    x = _NO_TAIL_BEYOND if abs(x) > _NO_TAIL_BEYOND else abs(x)
    exponent = -unit_squared * x * x
    m, k = exp_parts(exponent, fma(-unit_squared * x, x, -exponent))
    head, tail = pair_quotient(m, _inverse_erfcx(pair_product((x, 0.0), unit)))
    head, tail = ordered_sum(head, tail)
    return times_power_of_two(factor * head, k), times_power_of_two(factor * tail, k)


@elementwise
def erf(x: float) -> float:
    """The error function."""
    if abs(x) < 1.0:
        return fma(x, polynomial(x * x, ERF), x)
    return copysign(1.0 - _scaled_erfc(x, (1.0, 0.0), 1.0, 1.0)[0], x)


@elementwise
def erfc(x: float) -> float:
    """1 - erf(x), precise for large x."""
    beyond = _scaled_erfc(x, (1.0, 0.0), 1.0, 1.0)[0]
    return 2.0 - beyond if x < 0.0 else beyond


@elementwise
def erfcx(x: float) -> float:
    """exp(x²) erfc(x), which does not underflow."""
    if x > 1e150:
        return INVERSE_SQRT_PI[0] / x
    head, tail = pair_quotient((1.0, 0.0), _inverse_erfcx((abs(x), 0.0)))
    if not x < 0.0:
        return head + tail
    square = x * x
    m, k = exp_parts(square, fma(x, x, -square))
    scale = times_power_of_two(2.0, min(k, 100.0))
    reflected = pair_sum(m, (-head / scale, -tail / scale))[0]
    return inf if x < -_NO_TAIL_BEYOND else times_power_of_two(reflected, k + 1.0)


@elementwise
def normal_cdf(x: float) -> float:
    """P(Z <= x)."""
    beyond = _scaled_erfc(x, SQRT_HALF, 0.5, 0.5)[0]
    return 1.0 - beyond if x > 0.0 else beyond


@elementwise
def normal_logcdf(x: float) -> float:
    """log P(Z <= x), precise in both tails."""
    if x > 0.0:
        head, tail = _scaled_erfc(x, SQRT_HALF, 0.5, 0.5)
        head, tail = pair_sum((1.0, 0.0), (-head, -tail))
        k, f = binary_split(head)
        return log_of_split(k, f, tail / head)
    head, tail = _inverse_erfcx(pair_product((-x, 0.0), SQRT_HALF))
    k, f = binary_split(head)
    return -inf if x < -1e155 else fma(-0.5 * x, x, -log_of_split(k + 1.0, f, tail / head))


@inlined
def _central_quantile(variance: float, offset: float, offset_tail: float) -> float:
    """The quantile at p, from p (1 - p) and p - 1/2.

    Its ratio to p - 1/2 is nearly linear in w. Most of that line is computed exactly, from the
    binary exponent, so rounding touches only a small remainder.
    """
    k, f = binary_split(variance)
    log_fraction = log_of_split(0.0, f, -0.0)
    line = fma(k, -_SLOPE_PER_OCTAVE, 2.5 - 2.0 * _SLOPE_PER_OCTAVE)
    t = fma(k, -1.0 / LOG2_E[0], -2.0 / LOG2_E[0] - 3.0) - log_fraction  # w - 3
    square = t * t
    bend = fma(t, polynomial(square, _CENTRE_ODD), polynomial(square, _CENTRE_EVEN))
    rest = fma(log_fraction, -_SLOPE, bend)
    return fma(offset, line, fma(offset, rest, offset_tail * line))


@inlined
def _tail_distance(depth: float, depth_tail: float) -> float:
    """The x for which -log P(Z > x) is depth + depth_tail, which is at least 7.6."""
    bounded = min(depth, 1e300)
    first = 0.5 * log_of_normal(4.0 * pi * bounded)
    inverse = 1.0 / bounded
    second = fma(0.5, first, polynomial(sqrt(sqrt(inverse)) - 0.375, TAIL))
    return 2.0 * sqrt(0.5 * (depth + (fma(second, inverse, depth_tail) - first)))


@elementwise
def normal_quantile(p: float) -> float:
    """The x for which P(Z <= x) = p. For many values, `core.maths.normal_table` is faster."""
    offset = p - 0.5
    if abs(offset) <= _CENTRE_RADIUS:
        return _central_quantile(fma(-p, p, p), offset, p - (offset + 0.5))
    beyond = 1.0 - p if p > 0.5 else p
    head, tail = log_pair(beyond)
    distance = _tail_distance(-head, -tail) if beyond > 0.0 else nan
    return copysign(inf if beyond == 0.0 else distance, offset)


@elementwise
def normal_quantile_of_log(log_p: float) -> float:
    """The x for which log P(Z <= x) = log_p, however far out."""
    p, q = exp_and_complement(log_p)
    if abs(p[0] - 0.5) <= _CENTRE_RADIUS:
        variance = pair_product(p, q)
        offset, lost = exact_sum(p[0], -0.5)
        # Next to the median, even the part of ln 2 that `exp_parts` leaves out matters.
        offset, lost = ordered_sum(offset, lost + fma(0.5, LN2[2], p[1]))
        return _central_quantile(variance[0] + variance[1], offset, lost)
    head, tail = log_pair(q[0])
    head, tail = (log_p, 0.0) if p[0] < 0.5 else (head, tail + q[1] / q[0])
    distance = _tail_distance(-head, -tail) if log_p < 0.0 else nan
    return copysign(inf if log_p == 0.0 else distance, p[0] - 0.5)
