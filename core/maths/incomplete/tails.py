"""What the gamma and beta tails share: their form, and the quadrature for large shapes.

Both laws have log-concave densities in a natural variable: log x for gamma, log(x / (1 - x))
for beta. "Density" and "slope" here are with respect to that variable.
"""

from math import sqrt

import numpy as np

from core.jit import at, fma, inlined, kernel, prefer_wide_vectors
from core.maths.coefficients.quadrature import NODES, WEIGHTS
from core.maths.exponentials import SMALLEST_NORMAL, exp, log, log1mexp, log1pmx

# The logarithms of the lower and upper tails, and the sizes of their slopes.
Tails = tuple[float, float, float, float]

LARGE_SHAPE = 30.0  # from here on quadrature is exact to rounding; series only get longer
MAX_TERMS = 400  # twice what any series or continued fraction needs below `LARGE_SHAPE`
NEGLIGIBLE = 1 / (1 << 55)

_NODES, _WEIGHTS = np.array(NODES), np.array(WEIGHTS)
_DEPTH = 40.0  # the integral stops where the density has fallen by about e^-40
_UNIT = float(1 << 63)


@kernel
def tails_from_ratio(log_density: float, ratio: float) -> Tails:
    """Both tails, given that the lower one is `ratio` times the density."""
    lower = log_density + log(ratio)
    upper = log1mexp(lower)
    return lower, upper, 1.0 / max(ratio, SMALLEST_NORMAL), exp(log_density - upper)


@kernel
def tails_from_lower(log_density: float, lower: float) -> Tails:
    """Both tails, from a logarithm of the lower one that is precise even near 0."""
    upper = log1mexp(lower)
    return lower, upper, exp(log_density - lower), exp(log_density - upper)


@inlined
def mirrored(tails: Tails) -> Tails:
    """The tails of the opposite variable."""
    return tails[1], tails[0], tails[3], tails[2]


@kernel
def ratio_by_quadrature(m: float, fall: float, n: float, rise: float, decay: float) -> float:
    """∫ exp(m log1pmx(-fall t) + n log1pmx(rise t) - decay t) dt over t > 0, by Gauss's rule."""
    prefer_wide_vectors()
    limit = 0.0
    for _ in range(3):  # -log1pmx(u) is close to u² / (2 + 4u/3)
        curvature = m * fall * fall + n * rise * rise / fma(rise * limit, 2 / 3, 1.0)
        half, width = 0.5 * decay, sqrt(0.5 * _DEPTH * curvature)
        scale = max(half, width)
        half, width = half / scale, width / scale
        limit = _DEPTH / scale / (half + sqrt(half * half + width * width))
    limit = min(limit, 1.0 / fall)
    total = 0  # in fixed point: a sum of integers vectorises, and has the same bits in any order
    for i in range(_NODES.size):
        t = limit * at(_NODES, i)
        height = exp(fma(m, log1pmx(-fall * t), fma(n, log1pmx(rise * t), -decay * t)))
        total += int(height * at(_WEIGHTS, i) * _UNIT)
    return limit * (total / _UNIT)
