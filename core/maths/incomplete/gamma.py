"""The tails of the gamma law, and their inverse.

Below `LARGE_SHAPE` they come from the power series DLMF 8.7.1 and the even part of Legendre's
continued fraction, DLMF 8.9.2.
"""

from math import inf, nan, sqrt

from core.arrays import FloatArray
from core.jit import bits_of, float_of, fma, inlined, kernel
from core.maths.coefficients.gamma import LOG_SQRT_TWO_PI
from core.maths.exponentials import exp, expm1, log, log1p
from core.maths.gamma import lgamma1p_of_small, stirling_error
from core.maths.incomplete.densities import log_poisson_mass
from core.maths.incomplete.search import MAX_STEPS, halley_step, next_rank
from core.maths.incomplete.tails import (
    LARGE_SHAPE,
    MAX_TERMS,
    NEGLIGIBLE,
    Tails,
    mirrored,
    ratio_by_quadrature,
    tails_from_lower,
    tails_from_ratio,
)
from core.maths.normal import normal_quantile_of_log


@inlined
def _small_shape_tails(a: float, x: float) -> Tails:
    """For a < 1. Each term of log P has a factor a, so even a tiny 1 - P keeps its precision."""
    term, total = 1.0, 0.0
    for n in range(1, MAX_TERMS):
        term *= -x / n
        total += term / (a + n)
        if abs(term) < NEGLIGIBLE:
            break
    leading = a * log(x) - lgamma1p_of_small(a)
    return tails_from_lower(leading - x + log(a), leading + log1p(a * total))


@inlined
def _lower_ratio(a: float, x: float) -> float:
    term = total = 1.0
    for n in range(1, MAX_TERMS):
        term *= x / (a + n)
        total += term
        if term < NEGLIGIBLE * total:
            break
    return total / a


@inlined
def _upper_ratio(a: float, excess: float) -> float:
    """The continued fraction, summed as the differences of its convergents (Steed's method)."""
    inverse = term = total = 1.0 / (excess + 1.0)
    for n in range(1, MAX_TERMS):
        coupling = n * (a - n) * inverse
        inverse = 1.0 / (excess + (2 * n + 1) + coupling)
        term *= -coupling * inverse
        total += term
        if abs(term) <= NEGLIGIBLE * total:
            break
    return total


@kernel
def _tails(a: float, x: float, excess: float) -> Tails:
    if not (0.0 < a < inf and x == x):
        return nan, nan, nan, nan
    if x <= 0.0:
        return -inf, 0.0, a, 0.0
    if x == inf:
        return 0.0, -inf, 0.0, inf
    if a < 1.0 and x < 2.0:
        return _small_shape_tails(a, x)
    log_density = log_poisson_mass(a, x, excess) + log(a)
    if a < LARGE_SHAPE:
        below = excess < 1.0
        ratio = _lower_ratio(a, x) if below else _upper_ratio(a, excess)
    else:
        below = excess < -1.0
        fall = 1.0 if below else 0.0
        ratio = ratio_by_quadrature(a - 1.0, fall, a - 1.0, 1.0 - fall, abs(excess + 1.0))
    tails = tails_from_ratio(log_density, ratio)
    return tails if below else mirrored(tails)


@kernel
def gamma_guess(a: float, log_p: float, log_q: float, z: float) -> float:
    """A start for the inverse. `z` is the normal quantile of the same tails."""
    if a < 1.0:
        log_factorial = lgamma1p_of_small(a)
    else:
        log_factorial = fma(a + 0.5, log(a), -a) + LOG_SQRT_TWO_PI[0] + stirling_error(a)
    near_zero = exp((log_p + log_factorial) / a)
    if near_zero < 0.3 * (a + 1.0):
        share = near_zero / (a + 1.0)
        return near_zero * (1.0 + share * (1.0 + 1.5 * share))
    if a < 1.0 or -log_q > 3.0 * a:
        depth = log(a) - log_q - log_factorial
        x = max(-log_q if a >= 1.0 else depth, 0.5)
        for _ in range(3):  # Q is near x^a exp(-x) / (Γ(a) (x + 1 - a))
            x = max(depth + a * log(x) - log(x + 1.0 - a), near_zero)
        return x
    change = z / (3.0 * sqrt(a)) - 1.0 / (9.0 * a)  # Wilson and Hilferty's, of the cube root
    return max(fma(a, change * (3.0 + change * (3.0 + change)), a), near_zero)


@inlined
def normal_score(log_p: float, log_q: float) -> float:
    """The normal quantile of the smaller tail."""
    return normal_quantile_of_log(min(log_p, log_q)) * (1.0 if log_p < log_q else -1.0)


@inlined
def _inverse(a: float, log_p: float, log_q: float) -> float:
    if not (0.0 < a < inf and log_p == log_p and log_q == log_q):
        return nan
    if log_p == -inf or log_q == -inf:
        return 0.0 if log_p == -inf else inf
    low, high = 0, bits_of(inf)
    x = gamma_guess(a, log_p, log_q, normal_score(log_p, log_q))
    for steps in range(MAX_STEPS):
        rank = next_rank(bits_of(x), low, high, steps)
        x = float_of(rank)
        step, above, last = halley_step(_tails(a, x, x - a), x - a, log_p, log_q)
        low, high = (rank, high) if above else (low, rank)
        x = fma(x, expm1(step), x) if step > -0.5 else x * exp(step)
        if last or high - low == 1:
            break
    return float_of(min(max(bits_of(x), low), high))


@kernel
def fill_gamma_tails(out: FloatArray, arguments: FloatArray) -> None:
    """Rows (log P, log Q) from rows (a, x, excess)."""
    for i in range(out.shape[1]):
        out[0, i], out[1, i], _, _ = _tails(arguments[0, i], arguments[1, i], arguments[2, i])


@kernel
def fill_gamma_inverse(out: FloatArray, arguments: FloatArray) -> None:
    """A row x from rows (a, log p, log q)."""
    for i in range(out.shape[1]):
        out[0, i] = _inverse(arguments[0, i], arguments[1, i], arguments[2, i])
