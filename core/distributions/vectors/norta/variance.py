"""Whether g(Z) has a variance, for increasing g and standard normal Z, and the z that hold it."""

from collections.abc import Callable, Sequence
from math import fsum, inf, sqrt
from typing import TypeAlias

import numpy as np

from core.arrays import FloatArray
from core.errors import InvalidLawError, RefusedError
from core.maths.exponentials import exp, log
from core.maths.normal import normal_cdf

Function: TypeAlias = Callable[[FloatArray], FloatArray]

_GRID_SPACING = 1 / 16
# Uniforms reach z = 8.2 and doubles z = 37. A wider range is tried if the variance needs it.
_Z_LIMITS = (8.125, 12.0, 20.0, 37.0)
_MAX_BULK_Z = 16.0  # a variance that is mostly beyond this is finite only because doubles end
# Shares of the variance. One that is missing moves a correlation by up to half as much.
_NEGLIGIBLE, _MAX_EDGE_SHARE, _MAX_MISSING_SHARE = 1e-8, 1e-4, 2e-5
_MAX_DECAY_RATIO = 0.9  # from one unit of z to the next; at z = 37, that of a tail like x^-2.006
_MIN_CUTOFF = 6.0  # tables are good to 1e-10 in probability, so a tail that stops sooner ends


def variance_grid(function: Function, unbounded: Sequence[int]) -> tuple[FloatArray, FloatArray]:
    """A coarse grid that holds all the variance, and the function on it.

    `unbounded` holds -1 if the function is in effect unbounded below, and 1 if above.
    """
    found = None
    for limit in _Z_LIMITS:
        z = np.arange(-limit, limit + _GRID_SPACING, _GRID_SPACING)
        try:
            g = function(z)
        except RefusedError:  # a count so far out can pass 2^63
            if limit == _Z_LIMITS[0]:
                raise
            break
        z, g = z[np.isfinite(g)], np.maximum.accumulate(g[np.isfinite(g)])
        if len(z) < 2 * _Z_LIMITS[0] / _GRID_SPACING:
            break
        if g[0] < g[-1]:
            edge = _edge_share(z, g)
            missing = fsum(_missing_share(side * z[::side], side * g[::side]) for side in unbounded)
            # The widest range decides: a heavy tail of small weight does not show in a narrow one.
            found = (z, g) if edge <= _MAX_EDGE_SHARE and missing <= _MAX_MISSING_SHARE else None
            if found and edge <= _NEGLIGIBLE and _decays_beyond(function, limit, unbounded):
                break
        elif limit == _Z_LIMITS[-1]:
            raise InvalidLawError("this margin is constant, so it has no correlation; leave it out")
    if found is None:
        raise InvalidLawError(
            "this margin's variance is infinite, or too far out in its tail to be found, so it has "
            "no Pearson correlation; set kind to 'spearman'"
        )
    return found


def weighted_deviations(z: FloatArray, g: FloatArray) -> FloatArray:
    """Each step's distance from the mean, times the square root of its probability."""
    edges = np.concatenate([[-np.inf], 0.5 * (z[1:] + z[:-1]), [np.inf]])
    mass = np.where(z < 0.0, np.diff(normal_cdf(edges)), -np.diff(normal_cdf(-edges)))
    return (g - fsum(g * mass)) * np.sqrt(np.maximum(mass, 0.0))


def norm(x: FloatArray) -> float:
    largest = float(np.abs(x).max())
    return largest * sqrt(fsum((x / largest) * (x / largest)))


def _edge_share(z: FloatArray, g: FloatArray) -> float:
    """The share of the variance in the last unit of z of each tail that does not end."""
    moving, shares = z[1:][np.diff(g) > 0.0], _shares(z, g)
    if fsum(shares[np.abs(z) > _MAX_BULK_Z]) > 0.5:
        return 1.0
    low = moving[0] + 1.0 if moving[0] < -7.5 else -np.inf
    high = moving[-1] - 1.0 if moving[-1] > 7.5 else np.inf
    return fsum(shares[(z < low) | (z > high)])


def _missing_share(z: FloatArray, g: FloatArray) -> float:
    """The share of the variance in an unbounded upper tail beyond the grid, by extrapolation."""
    end, rest, height = z[-1], 0.0, 0.5 * g - 0.5 * g[np.searchsorted(z, 0.0)]
    marks = height[np.searchsorted(z, end - np.arange(4.0))]
    if not (marks[1:] < 0.999 * marks[:-1]).all():
        # A table or rounding has cut the tail short, and distorted it near the cut.
        end, cut = (z[np.argmax(height >= share * height[-1])] for share in (0.25, 0.9))
        rest = min(cut - end, 1.0)
        if end + rest < _MIN_CUTOFF:
            return 0.0
    shares = _shares(z, g)
    last, before = (fsum(shares[(end - k - 1.0 < z) & (z <= end - k)]) for k in (1.0, 2.0))
    if last == 0.0:
        return 0.0
    if last >= _MAX_DECAY_RATIO * before:
        return inf
    # In a tail that falls as a power, the logarithm of a unit's share falls as z².
    rate, inner, outer = log(last / before) / (end - 2.0), end - 1.5, end + rest + 0.5
    first = last * exp(0.5 * rate * (outer * outer - inner * inner))
    return float(first / (1.0 - exp(rate * outer)))


def _decays_beyond(function: Function, limit: float, unbounded: Sequence[int]) -> bool:
    """Whether each further unit of z holds less variance than the last, as far as doubles go."""
    z = np.arange(np.floor(limit), _Z_LIMITS[-1] + 1.0)
    if not unbounded:
        return True
    try:
        g = function(np.outer(unbounded, z).ravel()).reshape(-1, z.size)
    except RefusedError:
        return False
    sizes = np.where(np.isfinite(g), np.abs(g), 0.0) * exp(-0.25 * z * z)
    return bool((sizes[:, 1:] <= _MAX_DECAY_RATIO * sizes[:, :-1]).all())


def _shares(z: FloatArray, g: FloatArray) -> FloatArray:
    """Each step's share of the variance."""
    sizes = weighted_deviations(z, g)
    shares: FloatArray = np.square(sizes / norm(sizes))
    return shares
