"""The tails of the beta law, and their inverse. Throughout, y = 1 - x.

If a shape is below `LARGE_SHAPE` they come from the power series and the continued fraction of
DiDonato and Morris (1992), "Significant digit computation of the incomplete beta function
ratios". That fraction is written in the excess, so it does not cancel when a shape is huge.
"""

from math import inf, nan, sqrt

from core.arrays import FloatArray
from core.jit import bits_of, float_of, fma, inlined, kernel
from core.maths.coefficients.gamma import STIRLING_SERIES
from core.maths.exponentials import exp, expm1, log, log1p, log1pmx
from core.maths.gamma import SERIES_FROM, lgamma1p_of_small, log_beta
from core.maths.incomplete.densities import TINY, beta_excess, log_binomial_mass, log_of_part
from core.maths.incomplete.gamma import gamma_guess, normal_score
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

_HALF_RANK = 0x3FE0000000000000  # the bits of 1/2
_SERIES_DOWNWARD = STIRLING_SERIES[::-1]

Point = tuple[float, float]


@inlined
def _stirling_error_change(b: float, a: float) -> float:
    """stirling_error(b + a) - stirling_error(b), by divided differences: precise for a tiny a."""
    u, v = 1.0 / b, 1.0 / (b + a)
    value = difference = 0.0
    for coefficient in _SERIES_DOWNWARD:
        difference = fma(difference, v * v, value)
        value = fma(value, u * u, coefficient)
    return -a * u * v * fma(difference, v * (u + v), value)


@inlined
def _log_leading_term(a: float, b: float, x: float) -> float:
    """log(x^a / (a B(a, b))), with an error in proportion to a."""
    growth = 0.0  # the product of (1 + a / b) over the steps, less 1
    while b < SERIES_FROM:
        growth = fma(a / b, 1.0 + growth, growth)
        b += 1.0
    share = a / b
    rising = b * log1pmx(share) + (a - 0.5) * log1p(share) + _stirling_error_change(b, a)
    scaled = log(b * x) if b * x > TINY else log(b) + log(x)
    return a * scaled + rising - log1p(growth) - lgamma1p_of_small(a)


@inlined
def _small_shape_tails(a: float, b: float, x: float, y: float) -> Tails:
    """For a < 1. Each term of log I has a factor a, so even a tiny 1 - I keeps its precision."""
    term, total = 1.0, 0.0
    for n in range(1, MAX_TERMS):
        term *= (n - b) * x / n
        total += term / (a + n)
        if abs(term) < NEGLIGIBLE:
            break
    leading = _log_leading_term(a, b, x)
    return tails_from_lower(leading + b * log_of_part(y, x) + log(a), leading + log1p(a * total))


@inlined
def _lower_ratio(a: float, b: float, x: float, y: float, excess: float) -> float:
    """The continued fraction, summed as the differences of its convergents (Steed's method)."""
    first = total = a / (a + 1.0) * (1.0 - excess)
    inverse = term = 0.0
    for m in range(1, MAX_TERMS):
        per_odd = 1.0 / (a + (2 * m - 1))
        shared = m * ((b - m) * x)
        numerator = (a + (m - 1)) * per_odd * ((a + b + (m - 1)) * x * per_odd) * shared
        denominator = m + shared * per_odd
        denominator += (a + m) / (a + (2 * m + 1)) * (1.0 - excess + m * (1.0 + y))
        coupling = numerator * inverse
        inverse = 1.0 / (denominator + coupling)
        term = (numerator if m == 1 else -term * coupling) * inverse
        total += term
        if abs(term) <= NEGLIGIBLE * max(first, total):
            break
    return 1.0 / total


@kernel
def _tails(a: float, b: float, x: float, y: float, excess: float) -> Tails:
    if not (a > 0.0 and b > 0.0 and a + b < inf and x == x and y == y):
        return nan, nan, nan, nan
    below = x <= 0.0 or (y > 0.0 and excess <= y - x)
    if not below:
        a, b, x, y, excess = b, a, y, x, -excess
    if x <= 0.0:
        tails = (-inf, 0.0, a, 0.0)
    elif a < 1.0:
        tails = _small_shape_tails(a, b, x, y)
    else:
        small, large = min(a, b), max(a, b)
        log_density = log_binomial_mass(a, b, x, y, excess) + log(small * (large / (a + b)))
        if small < LARGE_SHAPE:
            ratio = _lower_ratio(a, b, x, y, excess)
        else:
            ratio = ratio_by_quadrature(a - 1.0, y, b - 1.0, x, x - y - excess)
        tails = tails_from_ratio(log_density, ratio)
    return tails if below else mirrored(tails)


@inlined
def _rank_of(point: Point) -> int:
    """The order of a point, among those whose smaller coordinate is a double."""
    x, y = point
    return bits_of(abs(x)) if x <= y else 2 * _HALF_RANK - bits_of(abs(y))


@inlined
def _point_at(rank: int) -> Point:
    small = float_of(min(rank, 2 * _HALF_RANK - rank))
    return (small, 1.0 - small) if rank <= _HALF_RANK else (1.0 - small, small)


@kernel
def _moved(x: float, y: float, step: float) -> Point:
    """The point whose log odds are greater by `step`."""
    change = expm1(-abs(step))
    losing, gaining = (y, x) if step > 0.0 else (x, y)
    if change > -0.5:
        shift = losing * (gaining * change / fma(losing, change, 1.0))
        losing, gaining = losing + shift, gaining - shift
    else:
        losing *= exp(-abs(step))
        losing, gaining = losing / (losing + gaining), gaining / (losing + gaining)
    return (gaining, losing) if step > 0.0 else (losing, gaining)


@inlined
def _guess(a: float, b: float, log_p: float, log_q: float) -> Point:
    """A start for the inverse, if a <= b."""
    log_scale = log_beta(a, b)
    x = exp((log_p + log(a) + log_scale) / a)
    y = exp((log_q + log(b) + log_scale) / b)
    if x * (b + 1.0) < 0.1 * (a + 1.0) or (b < 1.0 and x < y):
        x /= 1.0 + x * (1.0 - b) / (a + 1.0)
        return x, 1.0 - x
    if b < 1.0 or (y < 0.2 and y * (a + 1.0) < 0.1 * (b + 1.0)):
        y /= 1.0 + y * (1.0 - a) / (b + 1.0)
        return 1.0 - y, y
    z = normal_score(log_p, log_q)
    if a > 1.0 and z * z < 4.0 * a:  # Abramowitz and Stegun, 26.5.22
        per_a, per_b = 1.0 / (2.0 * a - 1.0), 1.0 / (2.0 * b - 1.0)
        h, kurtosis = 2.0 / (per_a + per_b), (z * z - 3.0) / 6.0
        w = z * sqrt(h + kurtosis) / h + (per_b - per_a) * (kurtosis + 5 / 6 - 2.0 / (3.0 * h))
        return _moved(a / (a + b), b / (a + b), 2.0 * w)
    depth = gamma_guess(a, log_p, log_q, z) / (b + 0.5 * (a - 1.0))  # -log y is nearly gamma
    return -expm1(-depth), exp(-depth)


@inlined
def _inverse(a: float, b: float, log_p: float, log_q: float) -> Point:
    """For a <= b."""
    if not (a > 0.0 and a + b < inf and log_p == log_p and log_q == log_q):
        return nan, nan
    if log_p == -inf or log_q == -inf:
        return (0.0, 1.0) if log_p == -inf else (1.0, 0.0)
    if a == b and log_p == log_q:
        return 0.5, 0.5
    low, high = 0, 2 * _HALF_RANK
    point = _guess(a, b, log_p, log_q)
    for steps in range(MAX_STEPS):
        rank = next_rank(_rank_of(point), low, high, steps)
        x, y = _point_at(rank)
        excess = beta_excess(a, b, x, y)
        step, above, last = halley_step(_tails(a, b, x, y, excess), excess, log_p, log_q)
        low, high = (rank, high) if above else (low, rank)
        point = _moved(x, y, step)
        if last or high - low == 1:
            break
    return _point_at(min(max(_rank_of(point), low), high))


@kernel
def fill_beta_tails(out: FloatArray, arguments: FloatArray) -> None:
    """Rows (log I, log(1 - I)) from rows (a, b, x, y, excess)."""
    for i in range(out.shape[1]):
        a, b, x, y = arguments[0, i], arguments[1, i], arguments[2, i], arguments[3, i]
        out[0, i], out[1, i], _, _ = _tails(a, b, x, y, arguments[4, i])


@kernel
def fill_beta_inverse(out: FloatArray, arguments: FloatArray) -> None:
    """Rows (x, y) from rows (a, b, log p, log q)."""
    for i in range(out.shape[1]):
        side = int(arguments[0, i] > arguments[1, i])  # mirror the law so that a <= b
        out[side, i], out[1 - side, i] = _inverse(
            arguments[side, i],
            arguments[1 - side, i],
            arguments[2 + side, i],
            arguments[3 - side, i],
        )
