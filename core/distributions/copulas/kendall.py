"""Kendall's tau of the Archimedean families for which θ cannot be written in terms of it.

Nelsen (2006), An Introduction to Copulas, section 5.1; for Joe's, Hofert, Mächler and McNeil
(2012), "Likelihood inference for Archimedean copulas in high dimensions".
"""

import functools
from collections.abc import Callable
from fractions import Fraction
from math import copysign, factorial, fsum, pi

import numpy as np

from core.arrays import FloatArray
from core.maths.exponentials import exp, log1p
from core.maths.roots import invert_increasing

_JOE_TERMS = 2000


def theta_for(tau: float, tau_of: Callable[[float], float], low: float, high: float) -> float:
    """The θ from low to high that has this tau."""

    def taus(thetas: list[float]) -> FloatArray:
        return np.array([tau_of(float(theta)) for theta in thetas])

    return float(invert_increasing(taus, np.array([tau]), low, high)[0])


def frank_tau(theta: float) -> float:
    """1 - 4 (1 - D(θ)) / θ, where D is Debye's function."""
    size = abs(theta)
    if size < 2.0:
        return theta * float(np.polyval(_frank_series(), size * size))
    k = np.arange(1.0, 21.0)
    integral = pi * pi / 6.0 - fsum(exp(-k * size) * (size / k + 1.0 / (k * k)))
    return copysign(1.0 - 4.0 * (1.0 - integral / size) / size, theta)


def joe_tau(theta: float) -> float:
    """1 - a Σ 1 / (k (k + a - 1)) over k >= 2, with a = 2 / θ."""
    offset, k = 2.0 / theta - 1.0, np.arange(2.0, _JOE_TERMS + 1)
    edge = _JOE_TERMS + 0.5 + 0.5 * offset
    rest = (1.0 + (offset * offset - 1.0) / (12.0 * edge * edge)) / edge  # Euler and Maclaurin
    return 1.0 - 2.0 / theta * (fsum(1.0 / (k * (k + offset))) + rest)


def ali_mikhail_haq_tau(theta: float) -> float:
    """1 - 2 (θ + (1 - θ)² log(1 - θ)) / (3 θ²), which cancels near 0."""
    if abs(theta) < 0.5:
        k = np.arange(50.0, 0.0, -1.0)
        return theta * float(np.polyval(4.0 / (3.0 * k * (k + 1.0) * (k + 2.0)), theta))
    log_term = (1.0 - theta) * (1.0 - theta) * log1p(-theta) if theta < 1.0 else 0.0
    return 1.0 - 2.0 * (theta + log_term) / (3.0 * theta * theta)


@functools.cache
def _frank_series() -> list[float]:
    """The coefficients of tau / θ in θ², highest first, from those of x / (e^x - 1)."""
    bernoulli = [Fraction(1)]
    for n in range(1, 35):
        terms = (b / factorial(n + 1 - k) for k, b in enumerate(bernoulli))
        bernoulli.append(-sum(terms, Fraction()))
    return [float(4 * bernoulli[n] / (n + 1)) for n in range(34, 0, -2)]
