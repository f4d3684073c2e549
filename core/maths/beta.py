"""The beta function and binomial coefficients of any real arguments, the same on every CPU."""

from math import copysign, inf, nan, pi

import numpy as np

from core.jit import elementwise, inlined, kernel
from core.maths.exponentials import exp_parts, log, times_power_of_two
from core.maths.gamma import lgamma_pair, log_beta
from core.maths.pairs import Pair, exact_sum, pair_product, pair_quotient, pair_sum
from core.maths.trigonometry import sinpi

_MAX_SUM_BY_LGAMMA = 2000.0  # beyond this, lgamma's spare bits no longer cover the cancellation
_MAX_FACTORS = 520.0  # choose(2k, k) overflows from k = 515


@kernel
def _log_of_positive(a: float, b: float) -> Pair:
    """log B(a, b) for a, b > 0."""
    total, lost = exact_sum(a, b)
    if not total < _MAX_SUM_BY_LGAMMA:
        return (-inf if (a == inf) | (b == inf) else log_beta(a, b)), 0.0
    head, tail = lgamma_pair(total)
    tail += lost * log(total + 0.5) - lost / total  # times digamma, roughly
    return pair_sum(pair_sum(lgamma_pair(a), lgamma_pair(b)), (-head, -tail))


@kernel
def _sign_and_log(a: float, b: float) -> tuple[float, Pair]:
    """The sign of B(a, b) and log |B(a, b)|. Euler's reflection removes negative arguments."""
    if (a != a) | (b != b):
        return nan, (nan, 0.0)
    a, b = min(a, b), max(a, b)
    if a > 0.0:
        return 1.0, _log_of_positive(a, b)
    if a == 0.0:
        return 1.0, (inf, 0.0)
    total, lost = exact_sum(a, b)
    sine = sinpi((total - 2.0 * np.rint(0.5 * total)) + lost)
    if total > 0.0:
        factor = pi / sinpi(a)
        rest = -log(b) - _log_of_positive(1.0 - a, total)[0]
    elif b > 0.0:
        factor = sine / sinpi(a)
        rest = _log_of_positive(1.0 - total, b)[0]
    else:
        factor = pi * (sine / sinpi(a)) / sinpi(b)
        rest = -log(1.0 - total) - _log_of_positive(1.0 - a, 1.0 - b)[0]
    return copysign(1.0, factor), (log(abs(factor)) + rest, 0.0)


@inlined
def _exp_of_pair(head: float, tail: float) -> float:
    m, k = exp_parts(head, tail)
    return times_power_of_two(m[0], k)


@elementwise
def lbeta(a: float, b: float) -> float:
    """log |B(a, b)|."""
    return _sign_and_log(a, b)[1][0]


@elementwise
def beta(a: float, b: float) -> float:
    """Γ(a) Γ(b) / Γ(a + b)."""
    sign, (head, tail) = _sign_and_log(a, b)
    return sign * _exp_of_pair(head, tail)


@kernel
def _falling_product(n: float, k: float) -> float:
    """n (n - 1) … (n - k + 1) / k!, with enough spare bits to be rounded correctly."""
    product = (1.0, 0.0)
    for j in range(int(k)):
        product = pair_product(product, pair_quotient(exact_sum(n, -float(j)), (j + 1.0, 0.0)))
        if abs(product[0]) == inf:
            return inf
    return product[0] + product[1]


@kernel
def _choose(n: float, k: float) -> float:
    if n == inf:
        return inf if k > 0.0 else 1.0 if k == 0.0 else 0.0 if k < 0.0 else nan
    # The result is factor B(a, b)^power. No form may round away the fraction of n or k.
    factor, a, b, power = 1.0 / (n + 1.0), k + 1.0, (n - k) + 1.0, -1.0
    if (k == np.floor(k)) & (abs(k) < inf) & (n > -inf):
        if k < 0.0 or (n == np.floor(n) and 0.0 <= n < k):
            return 0.0
        parity = 1.0 if np.floor(0.5 * k) == 0.5 * k else -1.0
        if n == np.floor(n):  # by symmetry, there may be fewer factors
            top, fewest = (n, min(k, n - k)) if n >= 0.0 else (k + (-n - 1.0), min(k, -n - 1.0))
            if fewest <= _MAX_FACTORS:
                return (parity if n < 0.0 else 1.0) * _falling_product(top, fewest)
        elif k <= _MAX_FACTORS:
            product = _falling_product(n, k)
            return parity * abs(product) if n < 0.0 else product
        if n < 0.0:
            factor, a, b = parity / k, k, -n
        elif n < k:
            factor, a, b, power = -parity * sinpi(n) / pi, n + 1.0, k - n, 1.0
    elif (n < 0.0) & (n == np.floor(n)) & (abs(k) < inf):
        return inf  # a pole
    sign, (head, tail) = _sign_and_log(a, b)
    return copysign(_exp_of_pair(power * head + log(abs(factor)), power * tail), sign * factor)


@elementwise
def choose(n: float, k: float) -> float:
    """Γ(n + 1) / (Γ(k + 1) Γ(n - k + 1)), or for a whole k the polynomial in n (0 if k < 0)."""
    return _choose(n, k)
