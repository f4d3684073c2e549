"""Standard variates, from which families, vectors and processes are built.

A function that is given `Draws` owns them, and returns a new array with a value for each
element. Any parameter may be an array with an entry for each element.
"""

from math import nan, sqrt
from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.continuous.transforms import rescaled, scaled_exp, to_exponential, to_log
from core.jit import at, fma, inlined, kernel, polynomial, prefer_wide_vectors
from core.jit.passes import each_row, overwriting
from core.maths.exponentials import exp, log, log1p, log_of_normal
from core.maths.gamma import stirling_error
from core.maths.normal_table import fill_normal_quantiles, to_normal
from core.maths.trigonometry import sinpi
from core.sources.draws import Draws
from core.sources.philox import Addresses, pair_at

_BLOCK = 1024  # three scratch rows of this length stay in the first-level cache
_LOG1P_FROM_FOURTH_POWER = (-1 / 4, 1 / 5, -1 / 6, 1 / 7)


def standard_normal(draws: Draws, draw: int = 0) -> FloatArray:
    """Normals with mean 0 and variance 1: the quantiles of `draws.uniform(draw)`."""
    return to_normal(draws.uniform(draw))


def standard_exponential(draws: Draws, draw: int = 0) -> FloatArray:
    """Exponentials with mean 1: the quantiles of `draws.uniform(draw)`."""
    return to_exponential(draws.uniform(draw), 1.0)


def gamma_factors(draws: Draws, shape: Real) -> tuple[FloatArray, Real]:
    """(g, y) such that g e^y is a gamma variate: a form that no small shape makes underflow.

    y is 0 for a shape of 1 or more. Below, Gamma(a) is Gamma(a + 1) U^(1/a) (Stuart, 1962).
    """
    raised: Any = shape + (shape < 1.0)
    values = _gamma_from_one_up(draws, raised)
    return values, _log_boost(draws.uniform(), shape) if np.any(shape < 1.0) else 0.0


def standard_gamma(draws: Draws, shape: Real, scale: Real = 1.0) -> FloatArray:
    """Gamma variates for any finite shape >= 0. Below a shape of 0.05, some underflow to 0."""
    values, logs = gamma_factors(draws, shape)
    if isinstance(logs, np.ndarray):
        return _boosted(values, logs, scale)
    return rescaled(values, 0.0, scale)


def log_standard_gamma(draws: Draws, shape: Real) -> FloatArray:
    """The logarithms of the same variates, which are finite for any shape from 1e-306 up."""
    values, logs = gamma_factors(draws, shape)
    return np.add(to_log(values, 1.0), logs, out=values)


def noncentral_chi_squared(draws: Draws, df: Real, noncentrality: Real) -> FloatArray:
    """Noncentral chi-squared variates, for any df >= 0 and noncentrality λ >= 0.

    From one degree of freedom up, the law is (Z + √λ)² plus a chi-squared with df - 1. Below,
    it is a chi-squared with df + 2N, where N counts Poisson arrivals in a time of λ / 2. If the
    first comes at a time E within that, what is left is the law with df + 2 and λ - 2E.
    """
    z = standard_normal(draws.child("normal"))
    if np.any(df < 1.0):
        arrival = to_exponential(draws.child("arrival").uniform(), 2.0)
        noncentrality = np.where(df < 1.0, noncentrality - arrival, noncentrality)
        df = np.where(df < 1.0, np.where(noncentrality < 0.0, df, df + 1.0), df - 1.0)
    else:
        df = df - 1.0
    return add_shifted_square(standard_gamma(draws.child("gamma"), 0.5 * df, 2.0), z, noncentrality)


@overwriting
def add_shifted_square(total: float, z: float, noncentrality: float) -> float:
    """Add (z + √noncentrality)², unless the noncentrality is negative."""
    root = sqrt(abs(noncentrality))
    near = fma(z, fma(2.0, root, z), total) + noncentrality  # rounds a huge one only once
    square = near if root > 32.0 else fma(z + root, z + root, total)
    return total if noncentrality < 0.0 else square


def inverse_gaussian(draws: Draws, mean: Real, shape: Real) -> FloatArray:
    """Inverse Gaussian variates, for any shape > 0. An infinite mean gives Lévy's law.

    Michael, Schucany and Haas (1976), Generating random variates using transformations with
    multiple roots. The roots are written as mean g² and mean / g², so that nothing cancels.
    """
    with np.errstate(over="ignore"):
        width = np.sqrt(mean) / np.sqrt(shape)
    return _either_root(standard_normal(draws), draws.uniform(1), width, mean, shape)


@overwriting
def kanter(u: float, exponential: float, alpha: float) -> float:
    """log S from a uniform and an exponential, where E exp(-tS) = exp(-t^alpha) and alpha <= 1.

    Kanter (1975), Stable densities under change of scale and total variation inequalities.
    """
    sine, rest = sinpi(u), 1.0 - alpha
    power = rest * log(sinpi(rest * u) / (sine * exponential)) / alpha
    return 0.0 if alpha == 1.0 else log(sinpi(alpha * u) / sine) + power


def gamma_acceptance_rate(shape: float) -> float:
    """The chance that one of Marsaglia and Tsang's attempts succeeds: 0.95 or more."""
    shape += shape < 1.0
    return min(exp(stirling_error(shape) - 1 / 3 - (shape - 0.5) * log1p(-1 / 3 / shape)), 1.0)


@overwriting
def _either_root(z: float, u: float, width: float, mean: float, shape: float) -> float:
    h = 0.5 * abs(z) * width
    excess = 2.0 * h * (h + sqrt(fma(h, h, 1.0)))  # g² - 1
    inverse = 1.0 / (1.0 + excess)
    smaller = fma(-mean, excess * inverse, mean) if excess < 1.0 else mean * inverse
    smaller = shape / (z * z) if h > 1e100 else smaller
    return fma(mean, excess, mean) if u * (2.0 + excess) < 1.0 else smaller


@overwriting
def _log_boost(u: float, shape: float) -> float:
    return log_of_normal(u) / shape if shape < 1.0 else 0.0


@overwriting
def _boosted(value: float, y: float, scale: float) -> float:
    return scaled_exp(y, scale) * value


def _gamma_from_one_up(draws: Draws, shape: Real) -> FloatArray:
    """Marsaglia and Tsang (2000), A simple method for generating gamma variables."""
    shapes = each_row(shape, draws.size) if isinstance(shape, np.ndarray) else float(shape)
    key0, key1, rows, salts = draws.addresses()
    scratch = np.empty((3, _BLOCK))

    def attempt(step: int, rows: IntArray, salts: IntArray, shapes: Real) -> FloatArray:
        values, rejected = np.empty(rows.size), np.empty(rows.size, np.int64)
        if count := _attempt(values, rejected, (key0, key1, rows, salts), step, shapes, scratch):
            again = rejected[:count]
            theirs = shapes[again] if isinstance(shapes, np.ndarray) else shapes
            values[again] = attempt(step + 1, rows[again], salts[again], theirs)
        return values

    return attempt(0, rows, salts, shapes)


@inlined
def _marsaglia_tsang(z: float, u: float, shape: float) -> float:
    """d (1 + t)³ for a normal t, or NaN if it is rejected."""
    d = shape - 1 / 3
    t = z * (1 / 3 / sqrt(d))
    root, square = 1.0 + t, t * t
    # log(1 + t) less its first three terms, which for a huge shape would cancel it entirely.
    rest = log_of_normal(root) - fma(square, fma(t, 1 / 3, -0.5), t)
    rest = square * square * polynomial(t, _LOG1P_FROM_FOURTH_POWER) if square < 1e-6 else rest
    value = fma(d, t * fma(t, t + 3.0, 3.0), d) if t > -0.25 else d * root * root * root
    return value if (root > 0.0) & (log_of_normal(u) < 3.0 * (d * rest)) else nan


@kernel
def _attempt(
    values: FloatArray,
    rejected: IntArray,
    addresses: Addresses,
    step: int,
    shape: Any,
    scratch: FloatArray,
) -> int:
    """One attempt for each element. List those that were rejected, and return their number."""
    prefer_wide_vectors()
    count = 0
    for start in range(0, values.size, _BLOCK):
        size = min(_BLOCK, values.size - start)
        first, second, normals = scratch[0, :size], scratch[1, :size], scratch[2, :size]
        block = values[start : start + size]
        for i in range(size):
            first[i], second[i] = pair_at(addresses, start + i, step)
        fill_normal_quantiles(normals, first)
        for i in range(size):
            block[i] = _marsaglia_tsang(normals[i], second[i], at(shape, start + i))
        for i in range(size):
            rejected[np.uint64(count)] = start + i
            count += block[i] != block[i]
    return count
