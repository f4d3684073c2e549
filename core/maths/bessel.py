"""Bessel functions of any real order, in bounded time, and the same on every CPU.

Where the order or the argument is large, all use Debye's expansions (DLMF 10.19(ii) and 10.41(ii)),
written in powers of 1/√(order² ± x²) so that they hold for order 0 too. The error is about 1e-14
plus what rounding the arguments would cause; for J, as a share of its oscillation's amplitude.
"""

from fractions import Fraction
from math import copysign, inf, nan, pi, sqrt

import numpy as np

from core.arrays import FloatArray
from core.jit import constant_table, elementwise, inlined, kernel, polynomial
from core.maths.elementary import LOG_TWO, asinh, cbrt, hypot
from core.maths.exponentials import exp, expm1, log, log1p
from core.maths.gamma import gamma, lgamma1p
from core.maths.pairs import Pair
from core.maths.trigonometry import atan2, cos, cospi, sin, sinpi

_DEBYE_FROM = 40.0
_DEBYE_TERMS = 15
_LOG_TWO_PI = 1.8378770664093456
_NEGLIGIBLE = 1e-18
_K_LIMIT_BELOW = 1e-9
_J_SERIES_BELOW = 4.0
_MAX_RECURRING_ORDER = 1e9  # the recurrence takes up to 22 steps for each of its cube root
_ODD_RECIPROCALS = tuple(1 / n for n in range(3, 31, 2))


@constant_table
def _debye_table() -> FloatArray:
    """Row k has the coefficients of U_k(p) / p^k in powers of p², by DLMF 10.41.9."""
    table = np.zeros((_DEBYE_TERMS, _DEBYE_TERMS))
    row = [Fraction(1)]
    for k in range(_DEBYE_TERMS):
        table[k, : k + 1] = [float(coefficient) for coefficient in row]
        following = [Fraction(0)] * (k + 2)
        for j, coefficient in enumerate(row):
            power = k + 2 * j
            following[j] += coefficient * (Fraction(power, 2) + Fraction(1, 8 * (power + 1)))
            following[j + 1] -= coefficient * (Fraction(power, 2) + Fraction(5, 8 * (power + 3)))
        row = following
    return table


@kernel
def _debye_sums(root: float, p_squared: float, sign: float) -> Pair:
    """The even and the odd terms of Debye's series. With a sign of -1, each of them alternates."""
    table = _debye_table()
    even, odd, step = 0.0, 0.0, sign / (root * root)
    for k in range(_DEBYE_TERMS - 1, -1, -1):
        term = 0.0
        for j in range(k, -1, -1):
            term = term * p_squared + table[k, j]
        if k & 1:
            odd = odd * step + term
        else:
            even = even * step + term
    return even, odd / root


@kernel
def _power_series(order: float, z: float) -> float:
    """The sum over k >= 1 of z^k / (k! (order + 1) … (order + k))."""
    total, term, k = 0.0, 1.0, 0.0
    while abs(term) > _NEGLIGIBLE * abs(total) or k < -order:
        k += 1.0
        term *= z / (k * (order + k))
        total += term
    return total


@kernel
def _asinh_of_ratio(a: float, b: float) -> float:
    """asinh(a / b), even if the ratio overflows."""
    return asinh(a / b) if a / b < inf else log(a) - log(b) + LOG_TWO


@kernel
def _root_and_exponent(order: float, x: float) -> Pair:
    """√(order² + x²), and η - x, where I grows as exp(η) and K falls as exp(-η)."""
    half_root = hypot(0.5 * order, 0.5 * x)
    excess = 0.25 * order / (0.5 * half_root + 0.25 * x)  # (root - x) / order
    exponent = order * (excess - _asinh_of_ratio(order, x))
    return max(2.0 * half_root, x), (exponent if order > 1e-300 else 0.0)


@kernel
def _log_i(order: float, x: float, shift: float) -> float:
    """log I - shift, where the shift is 0 or x."""
    if not ((order > -1.0) & (x >= 0.0)) or min(order, x) == inf:
        return nan
    if x == inf:
        return -inf if shift else inf
    if (x == 0.0) | (order == inf):
        return -inf if order > 0.0 else inf if order else 0.0
    root, exponent = _root_and_exponent(abs(order), x)
    if root < _DEBYE_FROM:
        first = order * (log(x) - LOG_TWO) - _log_factorial(order)
        return first + (log1p(_power_series(order, 0.25 * x * x)) - shift)
    even, odd = _debye_sums(root, (order / root) * (order / root), 1.0)
    return ((x - shift) + exponent) + (log(even + odd) - 0.5 * (_LOG_TWO_PI + log(root)))


@kernel
def _log_factorial(x: float) -> float:
    return lgamma1p(x)


@kernel
def _log_k_near_zero(order: float, x: float) -> float:
    """From the first terms of I(-order) - I(order), DLMF 10.27.4."""
    order = max(order, 1e-100)  # at 0 the formula has a limit
    power = order * (LOG_TWO - log(x))
    first = _log_factorial(order) + power
    share = -expm1(_log_factorial(-order) - power - first) if order < 0.9 else 1.0
    return first + log(share / (2.0 * order))


@kernel
def _log_scaled_k(order: float, x: float) -> float:
    if not ((order >= 0.0) & (x >= 0.0)) or min(order, x) == inf:
        return nan
    if (x == 0.0) | (x == inf) | (order == inf):
        return -inf if x == inf else inf
    root, exponent = _root_and_exponent(order, x)
    if root >= _DEBYE_FROM:
        even, odd = _debye_sums(root, (order / root) * (order / root), 1.0)
        return (log(even - odd) + 0.5 * (_LOG_TWO_PI - log(root)) - LOG_TWO) - exponent
    if x < _K_LIMIT_BELOW:
        return _log_k_near_zero(order, x) + x
    # K is half the integral of exp(order t - x cosh t) over the line (DLMF 10.32.9). Trapezoids
    # converge geometrically. They start at the peak, and go out until the terms are negligible.
    right, left = 0.5 * (root + order), 0.5 * x * x / (root + order)
    step, total = 1.0 / (4.3 + sqrt(root)), 1.0
    for direction in (-step, step):
        term, count = 1.0, 0.0
        while term > _NEGLIGIBLE:
            count += 1.0
            u = count * direction
            growth = exp(u)
            term = exp(order * u - (right * (growth - 1.0) + left * (1.0 / growth - 1.0)))
            total += term
    return log(0.5 * step * total) - exponent


@elementwise
def log_scaled_besseli(order: float, x: float) -> float:
    """log(exp(-x) I(order, x)), for order > -1 and x >= 0."""
    return _log_i(order, x, x)


@elementwise
def log_besseli(order: float, x: float) -> float:
    """log I(order, x), for order > -1 and x >= 0."""
    return _log_i(order, x, 0.0)


@elementwise
def log_besselk(order: float, x: float) -> float:
    """log K(order, x), for x >= 0."""
    return _log_scaled_k(abs(order), x) - x


@inlined
def _leg(size: float, x: float) -> float:
    """√|size² - x²|."""
    return sqrt(abs(size - x)) * sqrt(0.25 * size + 0.25 * x) * 2.0


@inlined
def _debye_holds(order: float, x: float) -> bool:
    """Whether x is far enough from 0 and from the turning point at |order|."""
    root = _leg(abs(order), x)
    ratio = min(abs(order), x) / root
    return root >= _DEBYE_FROM + 100.0 * ratio * ratio


@kernel
def _debye_j(order: float, x: float) -> Pair:
    """`_scaled_j`, where `_debye_holds`."""
    size = abs(order)
    root = _leg(size, x)
    t, sign = root / size, 1.0 if x < size else -1.0
    even, odd = _debye_sums(root, sign / (t * t), sign)
    scale = sqrt(0.5 / pi) / sqrt(root)
    # size (atanh t - t), or size (t - atan t), by a series where that would cancel
    angle = root * t * t * polynomial(sign * t * t, _ODD_RECIPROCALS)
    if x < size:
        angle = angle if t < 0.25 else size * (_asinh_of_ratio(root, x) - t)
        if order > 0.0:
            return scale * (even + odd), -angle
        from_j = cospi(size) * (even + odd) * exp(-2.0 * angle)
        return scale * (from_j + 2.0 * sinpi(size) * (even - odd)), angle
    # The phase is `angle`, less `turns` half turns, plus an x that is reduced exactly.
    turns, whole = 0.5 * (order - size), 0.0
    if t >= 0.25:
        angle = size * (atan2(size, root) - 0.5 * size / (0.5 * x + 0.5 * root))
        turns, whole = 0.5 * order, x
    real, imaginary = even - odd, -(even + odd)  # (even - i odd) √2 exp(-iπ/4)
    real, imaginary = _rotated(real, imaginary, cospi(turns), -sinpi(turns))
    for phase in (angle, whole):
        real, imaginary = _rotated(real, imaginary, cos(phase), sin(phase))
    return sqrt(2.0) * scale * real, 0.0


@inlined
def _rotated(real: float, imaginary: float, cosine: float, sine: float) -> Pair:
    return real * cosine - imaginary * sine, real * sine + imaginary * cosine


@kernel
def _recurring_j(order: float, x: float) -> float:
    """By the recurrence down from an order where Debye's expansion holds, which is stable."""
    steps = 0.0
    while not _debye_holds(order + steps, x):
        steps += 1.0
    (here, exponent), (above, other) = _debye_j(order + steps, x), _debye_j(order + steps + 1.0, x)
    above *= exp(other - exponent)
    while steps > 0.0:
        here, above = 2.0 * (order + steps) / x * here - above, here
        steps -= 1.0
    return here * exp(exponent)


@kernel
def _unreflected_j(order: float, x: float) -> Pair:
    """`_scaled_j`, for any order but a negative whole number."""
    size = abs(order)
    if not ((x >= 0.0) & (order > -inf)) or min(order, x) == inf:
        return nan, 0.0
    if (x == inf) | (order == inf):
        return 0.0, 0.0
    if x == 0.0:
        return (copysign(inf, sinpi(size)) if order < 0.0 else 0.0 if order else 1.0), 0.0
    if _debye_holds(order, x):
        return _debye_j(order, x)
    if x < _J_SERIES_BELOW:
        series = 1.0 + _power_series(order, -0.25 * x * x)
        return series / gamma(order + 1.0), order * (log(x) - LOG_TWO)
    if size <= _MAX_RECURRING_ORDER:
        return _recurring_j(order, x), 0.0
    # So near the turning point J is a scaled Airy function (DLMF 10.20.4), as for a lower order.
    lower = _MAX_RECURRING_ORDER + size % 2.0
    ratio, excess = cbrt(lower / size), (x - size) / size
    matched = excess * (1.0 - 0.3 * excess) / (ratio * ratio)
    matched *= 1.0 + 0.3 * matched
    factor = ratio * (1.0 + 0.2 * (matched - excess))
    return factor * _recurring_j(copysign(lower, order), lower + lower * matched), 0.0


@inlined
def _scaled_j(order: float, x: float) -> Pair:
    """(m, e) such that J = m exp(e)."""
    reflected = (order < 0.0) & (order == np.floor(order)) & (order > -inf)
    m, e = _unreflected_j(-order if reflected else order, x)
    return (-m if reflected & (np.floor(0.5 * order) != 0.5 * order) else m), e


@elementwise
def besselj(order: float, x: float) -> float:
    """J(order, x), for x >= 0."""
    m, e = _scaled_j(order, x)
    half = exp(0.5 * e)
    return m * half * half


@elementwise
def log_besselj(order: float, x: float) -> float:
    """log |J(order, x)|, for x >= 0."""
    m, e = _scaled_j(order, x)
    return log(abs(m)) + e
