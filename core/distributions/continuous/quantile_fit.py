"""A smooth quantile function as a few polynomials, fitted in about a millisecond.

The family picks a variable y, such as log x, whose density is smooth on the whole line with one
peak near 0. Then y is an analytic function of the signed depth s = ±√(-log 4pq) of a probability,
so a few hundred exact quantiles determine it. The fit gives the 13,000 that fill an `InverseTable`.
Luu (2015), "Efficient and accurate parallel inversion of the gamma distribution", also fits
polynomials after a change of variable.
"""

import functools
from collections.abc import Callable
from math import copysign, nan, sqrt
from typing import NamedTuple

import numpy as np

from core.arrays import BoolArray, FloatArray, IntArray
from core.jit import elementwise, fma, kernel
from core.maths.coefficients.quadrature import NODES, WEIGHTS
from core.maths.exponentials import binary_split, exp, expm1, log, log_of_split
from core.maths.inverse_table import InverseTable
from core.maths.power_laws import LogDensity
from core.maths.sums import column_sums
from core.maths.trigonometry import cospi

_TERMS = 24
_POINTS = 32  # a piece is fitted, and then checked, at this many of Chebyshev's nodes
_TOLERANCE = 2e-11  # in s: at most 1e-11 in probability, and 3e-10 of either tail
_MAX_DEPTH = 6.0  # of |s|; the uniforms of Philox all lie within it
_MAX_CUTS = 32  # cells that still fail then use the polynomials, which are fast enough

_NEGLIGIBLE = -65.0  # a log density whose tail is far below the smallest uniform
# The distances from 0 at which the density is read, to find where it becomes negligible.
_PROBES = np.ldexp(np.array([1.0, 1.25, 1.5, 1.75]), np.arange(-14, 10)[:, None]).ravel()
_PANELS = 48  # on each side of 0
_NEWTON_STEPS = 4
_HALF_TURNS = (np.arange(_POINTS, 0, -1) - 0.5) / _POINTS
_NODES, _WEIGHTS = np.array(NODES)[:, None], np.array(WEIGHTS)[:, None]


class Substitution(NamedTuple):
    """A change of variable to y. Both functions take y and then the family's shapes."""

    # The logarithm of y's density, less its value at 0.
    log_density: Callable[..., FloatArray]
    # The family's variate in standard units. It may overwrite y.
    variate: Callable[..., FloatArray]
    # The positive depths at which two polynomial pieces meet.
    breakpoints: tuple[float, ...] = (0.375, 1.25, 2.25, 3.5)


def from_log(y: FloatArray, *_shapes: float) -> FloatArray:
    """The variate, where y is its logarithm."""
    return exp(y)


# A model builds its variables anew for every chunk. A table takes about 90 kB.
@functools.lru_cache(maxsize=256)
def fit_quantile_table(variable: Substitution, *shapes: float) -> InverseTable | None:
    """A table of standard quantiles, which gives NaN for a tail under 6e-17.

    None if the density is too narrow or too wide for `_PROBES`, or the fit misses `_TOLERANCE`.
    """
    edges, depths, tails = _grid(variable.breakpoints)
    coefficients = _fit(lambda y: variable.log_density(y, *shapes), edges, depths, tails)
    if coefficients is None:
        return None

    def quantile(p: FloatArray, q: FloatArray) -> FloatArray:
        y = _at_depths(coefficients, edges, _depth(p, q))
        return np.where(np.isnan(y), nan, variable.variate(y, *shapes))

    return InverseTable(quantile, max_cuts=_MAX_CUTS)


def _fit(
    log_density: LogDensity, edges: FloatArray, depths: FloatArray, tails: FloatArray
) -> FloatArray | None:
    chebyshev, powers = _bases()
    with np.errstate(all="ignore"):
        y = _solve(log_density, tails.ravel(), depths.ravel() > 0.0)
        if y is None:
            return None
        y = y.reshape(depths.shape)
        coefficients = _product(_product(y, chebyshev), powers)
        slopes = np.diff(y) / np.diff(depths)
        errors = np.abs(_at_depths(coefficients, edges, depths) - y)
        good = np.maximum(errors[:, 1:], errors[:, :-1]) < _TOLERANCE * slopes
    return coefficients if good.all() else None


@functools.cache
def _grid(breakpoints: tuple[float, ...]) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The pieces' edges, and a row of nodes for each piece: their depths and their tails."""
    edges = np.sort([sign * depth for depth in (*breakpoints, _MAX_DEPTH) for sign in (-1, 1)])
    depths = edges[:-1, None] + np.diff(edges)[:, None] * (0.5 + 0.5 * cospi(_HALF_TURNS))
    return edges, depths, 0.5 * exp(-depths * depths) / (1.0 + np.sqrt(-expm1(-depths * depths)))


@functools.cache
def _bases() -> tuple[FloatArray, FloatArray]:
    """Matrices from values at the nodes to Chebyshev's series, and from that to powers."""
    chebyshev = cospi(_HALF_TURNS[:, None] * np.arange(_TERMS)) * (2 / _POINTS)
    chebyshev[:, 0] *= 0.5
    powers = np.eye(_TERMS)
    for degree in range(2, _TERMS):
        powers[degree] = 2.0 * np.roll(powers[degree - 1], 1) - powers[degree - 2]
    return chebyshev, powers


def _product(left: FloatArray, right: FloatArray) -> FloatArray:
    """A matrix product, summed in a fixed order."""
    terms = left.T[:, :, None] * right[:, None]
    return column_sums(terms.reshape(len(right), -1)).reshape(len(left), -1)


def _solve(log_density: LogDensity, tails: FloatArray, upper: BoolArray) -> FloatArray | None:
    """The y that leave these tails: by Gauss's rule on panels, then Newton's method in one."""
    negligible = log_density(np.array([-_PROBES, _PROBES])) < _NEGLIGIBLE
    if negligible[:, 0].any() or not negligible.any(axis=1).all():
        return None  # too narrow for float64, or too wide
    low, high = _PROBES[negligible.argmax(axis=1)]
    steps = np.arange(_PANELS + 1) / _PANELS
    edges = np.concatenate([-low * (steps * steps)[:0:-1], high * (steps * steps)])

    def mass(start: FloatArray, end: FloatArray) -> FloatArray:
        heights = exp(log_density(start + (end - start) * _NODES))
        total: FloatArray = column_sums(_WEIGHTS * heights) * (end - start)
        return total

    panels = mass(edges[:-1], edges[1:])
    below, above = np.append(0.0, panels.cumsum()), np.append(0.0, panels[::-1].cumsum())
    wanted = tails * below[-1]
    passed = np.where(upper, np.searchsorted(above, wanted), np.searchsorted(below, wanted)) - 1
    passed = np.clip(passed, 0, panels.size - 1)
    beyond = np.where(upper, above[passed], below[passed])
    outer = edges[np.where(upper, panels.size - passed, passed)]
    inner = edges[np.where(upper, panels.size - passed - 1, passed + 1)]
    inward = np.where(upper, -1.0, 1.0)
    y: FloatArray = 0.5 * (outer + inner)
    for _ in range(_NEWTON_STEPS):  # on the logarithm of the tail, which is nearly straight
        found = beyond + inward * mass(outer, y)
        y = y - inward * found * log(found / wanted) / exp(log_density(y))
    return y


@elementwise
def _depth(p: float, q: float) -> float:
    gap = p - q
    k, f = binary_split(4.0 * p * q)
    return copysign(sqrt(-log_of_split(k, -gap * gap if k == 0.0 else f, -0.0)), gap)


def _at_depths(coefficients: FloatArray, edges: FloatArray, depths: FloatArray) -> FloatArray:
    """y, or NaN beyond the last piece."""
    y = depths.flatten()
    _overwrite(y, np.searchsorted(edges[1:-1], y), edges, coefficients)
    return np.where(np.abs(depths) <= _MAX_DEPTH, y.reshape(depths.shape), nan)


@kernel
def _overwrite(
    depths: FloatArray, pieces: IntArray, edges: FloatArray, coefficients: FloatArray
) -> None:
    for i in range(depths.size):
        piece = pieces[i]
        low, high = edges[piece], edges[piece + 1]
        t = (2.0 * depths[i] - (low + high)) / (high - low)
        even = odd = 0.0
        for power in range(_TERMS - 2, -1, -2):
            even = fma(even, t * t, coefficients[piece, power])
            odd = fma(odd, t * t, coefficients[piece, power + 1])
        depths[i] = fma(t, odd, even)
