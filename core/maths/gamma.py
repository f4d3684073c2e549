"""The gamma function and related functions, the same on every CPU.

`stirling_error` and `deviance` are the two halves of Loader (2000), "Fast and accurate
computation of binomial probabilities". They and `log_beta` vectorise; `gamma` and `lgamma` do not.
"""

from math import copysign, inf, nan, pi

import numpy as np

from core.jit import elementwise, fma, inlined, kernel, polynomial
from core.maths.coefficients.gamma import (
    CURVATURE_AT_TWO,
    LGAMMA,
    LOG_SQRT_TWO_PI,
    SLOPE_AT_TWO,
    STIRLING,
    STIRLING_SERIES,
)
from core.maths.coefficients.trigonometry import HALF_PI
from core.maths.exponentials import (
    binary_split,
    exp_parts,
    log,
    log1p,
    log1pmx,
    log_of_split,
    log_pair,
    split_positive,
    times_power_of_two,
)
from core.maths.pairs import Pair, exact_sum, pair_product, pair_quotient, pair_sum
from core.maths.trigonometry import sinpi_pair

SERIES_FROM = 10.0  # where Stirling's series is precise enough
_PI = (pi, 2.0 * HALF_PI[1])


@inlined
def _log_of_pair(x: Pair) -> Pair:
    """log |x|."""
    return pair_sum(log_pair(abs(x[0])), (x[1] / x[0], 0.0))


@inlined
def _minus(a: Pair, b: Pair) -> Pair:
    return pair_sum(a, (-b[0], -b[1]))


@inlined
def _lgamma_near_two(t: float) -> Pair:
    """lgamma(2 + t) for |t| <= 1/2."""
    total = pair_sum(CURVATURE_AT_TWO, (t * polynomial(t, LGAMMA), 0.0))
    total = pair_sum(SLOPE_AT_TWO, pair_product(total, (t, 0.0)))
    return pair_product(total, (t, 0.0))


@kernel
def lgamma_pair(x: float) -> Pair:
    """log |Γ(x)|, away from the poles and from overflow."""
    size = abs(x)
    if size < SERIES_FROM:  # step to the neighbourhood of 2 by Γ(x + 1) = x Γ(x)
        whole = np.rint(x)
        t = x - whole
        steps = (1.0, 0.0)
        for j in range(int(min(whole, 2.0)), int(max(whole, 2.0))):
            steps = pair_product(steps, exact_sum(float(j), t))
        head, tail = _log_of_pair(steps)
        return pair_sum(_lgamma_near_two(t), (head, tail) if whole > 2.0 else (-head, -tail))
    total = pair_product(exact_sum(size, -0.5), pair_sum(log_pair(size), (-1.0, 0.0)))
    error = polynomial(1.0 / (size * size), STIRLING_SERIES) / size
    total = pair_sum(total, pair_sum((LOG_SQRT_TWO_PI[0] - 0.5, LOG_SQRT_TWO_PI[1]), (error, 0.0)))
    if x > 0.0:
        return total
    # Euler's reflection: Γ(x) Γ(-x) = -π / (x sin πx).
    return _minus(_log_of_pair(pair_quotient(_PI, pair_product(sinpi_pair(x), (x, 0.0)))), total)


@elementwise
def lgamma(x: float) -> float:
    """log |Γ(x)|, within 2 ulp.

    The exception is near its zeros below -2: where the result is under 1/4 in size, the error is
    under 2^-53, absolute.
    """
    if x <= 0.0 and x == np.floor(x):
        return inf
    head = lgamma_pair(x)[0]
    return inf if x > 1e305 and head != head else head


@inlined
def lgamma1p_of_small(x: float) -> float:
    """`lgamma1p` for -1/2 <= x <= 3/2, which is far quicker to compile."""
    near_two = _lgamma_near_two(x - 1.0 if x > 0.5 else x)
    return near_two[0] if x > 0.5 else _minus(near_two, _log_of_pair(exact_sum(1.0, x)))[0]


@elementwise
def lgamma1p(x: float) -> float:
    """lgamma(1 + x) for x > -1, within 2 ulp even near 0."""
    if -0.5 <= x <= 1.5:
        return lgamma1p_of_small(x)
    head = pair_sum(lgamma_pair(x), log_pair(abs(x)))[0]
    return inf if x > 1e305 and head != head else head


@elementwise
def gamma(x: float) -> float:
    """Γ(x), within 2 ulp, and exact at the whole numbers up to 23."""
    if x == 0.0 or x > 172.0:
        return copysign(inf, x)
    if x < 0.0 and x == np.floor(x):
        return nan
    head, tail = lgamma_pair(x)
    m, k = exp_parts(head, tail)
    negative = x < 0.0 and np.floor(x) != 2.0 * np.floor(0.5 * np.floor(x))
    return times_power_of_two(-m[0] if negative else m[0], k)


@inlined
def log_ratio(a: float, b: float) -> float:
    """log(a / b) for finite positive a and b, even if a / b would overflow or underflow."""
    k_a, f_a = split_positive(a)
    k_b, f_b = split_positive(b)
    k, f = binary_split((1.0 + f_a) / (1.0 + f_b))
    return log_of_split(k + (k_a - k_b), f, -0.0)


@elementwise
def stirling_error(n: float) -> float:
    """log n! - log(√(2πn) (n/e)^n) for real n >= 0: within 3 ulp from 1 up, and 1e-14 below."""
    shifted = n + 1.0 if n < 1.0 else n
    error = polynomial(3.0 / (shifted + 2.0) - 0.5, STIRLING) / shifted
    if n < 1.0:
        error += fma(n + 0.5, log_ratio(shifted, n), -1.0) if n > 0.0 else inf
    return nan if n < 0.0 else error


@elementwise
def deviance(x: float, mean: float, excess: float) -> float:
    """x log(x / mean) + mean - x for x, mean >= 0, within 8 ulp even where the terms cancel.

    `excess` is mean - x, which a caller may know better than the two doubles do.
    """
    relative = excess / x
    if (relative > -0.7) & (relative < 3.0):
        return -x * log1pmx(relative)
    far = inf if (mean == 0.0) | (mean == inf) | (x == inf) else fma(x, log_ratio(x, mean), excess)
    return mean if x == 0.0 else far


@elementwise
def log_beta(a: float, b: float) -> float:
    """log B(a, b) for finite a, b > 0. The error is under 2e-15 (1 + |result|)."""
    small, large = (a, b) if a < b else (b, a)
    growth = log1p(small / large)
    errors = stirling_error(small) + (stirling_error(large) - stirling_error(small + large))
    powers = (small - 0.5) * (log_ratio(small, large) - growth) - large * growth
    return powers + (errors + fma(-0.5, log(large), LOG_SQRT_TWO_PI[0]))
