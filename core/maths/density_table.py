"""The cdf and quantile function of a law known only by its unnormalised log density.

Errors are about 1e-12 in probability and 1e-10 relative to either tail, down to tails of 1e-290,
or as small as the rounding in the density's own values allows. Every result is portable.
"""

import numpy as np
from numpy.typing import ArrayLike

from core.arrays import FloatArray
from core.errors import InvalidLawError
from core.jit import fma, inlined, kernel
from core.lazy import cached_property
from core.maths.exponentials import exp, expm1, log, log1p
from core.maths.inverse_table import InverseTable
from core.maths.power_laws import LogDensity
from core.maths.quadrature import cut_into_pieces
from core.maths.quadrature_pieces import TERMS

_MAX_STEPS = 80


class DensityTable:
    """`log_density` maps an array of points to logarithms, with -inf where there is nothing.

    `breakpoints` run from one end of the support to the other, or are an (m, 2) array of disjoint
    segments. There must be one at or near every peak, or mass may be missed between the
    nodes, and there should be one at every jump and pole. The ends may be infinite.
    """

    def __init__(self, log_density: LogDensity, breakpoints: ArrayLike) -> None:
        segments = np.asarray(breakpoints, float)
        if segments.ndim == 1:
            points = np.unique(segments)
            segments = np.column_stack([points[:-1], points[1:]])
        segments = segments[segments[:, 0] < segments[:, 1]]
        if not len(segments):
            raise InvalidLawError("the density has no mass: its support is empty")
        lows, highs = segments[np.argsort(segments[:, 0], kind="stable")].T
        self._pieces = pieces = cut_into_pieces(log_density, lows, highs)
        # Running totals of the pieces from each end.
        self._below = np.concatenate([[0.0], np.cumsum(pieces.shares)])
        self._above = np.concatenate([[0.0], np.cumsum(pieces.shares[::-1])])
        self.support = float(lows[0]), float(highs[-1])
        self.log_mass = pieces.log_mass

    def cdf(self, x: FloatArray) -> FloatArray:
        return self._tail(x, upper=False)

    def sf(self, x: FloatArray) -> FloatArray:
        return self._tail(x, upper=True)

    def quantile(self, p: FloatArray, q: FloatArray | None = None) -> FloatArray:
        """The least x with cdf(x) >= p. Give q = 1 - p where it is known better than that."""
        return self._inverse.quantile(p, q)

    def overwrite(self, u: FloatArray) -> FloatArray:
        """`quantile`, in the memory of a flat contiguous array."""
        return self._inverse.overwrite(u)

    @cached_property
    def _inverse(self) -> InverseTable:
        return InverseTable(self.exact_quantile)

    def _tail(self, points: FloatArray, upper: bool) -> FloatArray:
        pieces, x = self._pieces, np.array(points, float).ravel()
        index = np.maximum(np.searchsorted(pieces.lows, x, "right") - 1, 0)
        lows, highs = pieces.lows[index], pieces.highs[index]
        inner = np.clip(x, lows, highs)
        parts = np.empty(len(x))
        _partial_masses(parts, inner, lows, highs, pieces.shapes, index, upper)
        if len(at := np.flatnonzero(pieces.powers[index])):
            origin, radius, end_is_high = self._power_laws(index[at])
            with np.errstate(invalid="ignore"):
                logs = pieces.powers[index[at]] * (log(abs(inner[at] - origin)) - log(abs(radius)))
            parts[at] = np.where(end_is_high == upper, exp(logs), -expm1(logs))
        beyond = self._above[len(pieces.lows) - 1 - index] if upper else self._below[index]
        tail: FloatArray = np.minimum(beyond + pieces.shares[index] * np.clip(parts, 0.0, 1.0), 1.0)
        tail[x <= pieces.lows[0] if upper else x >= pieces.highs[-1]] = 1.0
        return tail.reshape(np.shape(points))

    def exact_quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        """`quantile` with no table to build first: 100 times as precise, and 100 times slower."""
        pieces, upper, last = self._pieces, q < p, len(self._pieces.lows) - 1
        from_top = np.minimum(np.searchsorted(self._above, q, "right") - 1, last)
        from_bottom = np.clip(np.searchsorted(self._below, p) - 1, 0, last)
        index = np.where(upper, last - from_top, from_bottom)
        rest = np.where(upper, q - self._above[from_top], p - self._below[from_bottom])
        parts = np.minimum(rest / pieces.shares[index], 1.0)
        lows, highs = pieces.lows[index], pieces.highs[index]
        x = np.empty(len(p))
        _invert_partial_masses(x, parts, lows, highs, pieces.shapes, index, upper)
        if len(at := np.flatnonzero(pieces.powers[index])):
            origin, radius, end_is_high = self._power_laws(index[at])
            logs = np.where(end_is_high == upper[at], log(parts[at]), log1p(-parts[at]))
            with np.errstate(over="ignore"):
                distance = exp(logs / pieces.powers[index[at]] + log(abs(radius)))
            x[at] = origin + np.copysign(distance, radius)
        return np.clip(x, lows, highs)

    def _power_laws(self, index: np.ndarray) -> tuple[FloatArray, FloatArray, np.ndarray]:
        """Each power law's origin, its signed distance to the edge, and whether its end is high."""
        ends, highs = self._pieces.ends[index], self._pieces.highs[index]
        origin = np.where(np.isinf(ends), 0.0, ends)
        edge = np.where(ends == highs, self._pieces.lows[index], highs)
        return origin, edge - origin, ends == highs


@inlined
def _partial_mass(shape: FloatArray, s: float, upper: bool) -> tuple[float, float]:
    """The share of a piece's mass within s of its width from one edge, and its derivative.

    The polynomial is divided by (z - edge) as it is evaluated, so a small share keeps its digits.
    """
    edge = 1.0 if upper else -1.0
    z = fma(-2.0 * edge, s, edge)
    at_edge, mean, slope = 0.0, 0.0, 0.0
    for j in range(TERMS - 1, -1, -1):
        at_edge = fma(at_edge, edge, shape[j])
        mean = fma(mean, z, at_edge)
        slope = fma(slope, z, (j + 1) * shape[j])
    return 2.0 * s * mean, 2.0 * slope


@kernel
def _partial_masses(
    parts: FloatArray,
    x: FloatArray,
    lows: FloatArray,
    highs: FloatArray,
    shapes: FloatArray,
    index: np.ndarray,
    upper: bool,
) -> None:
    for i in range(x.size):
        s = (highs[i] - x[i] if upper else x[i] - lows[i]) / (highs[i] - lows[i])
        parts[i] = 1.0 if s == 1.0 else _partial_mass(shapes[index[i]], s, upper)[0]


@kernel
def _invert_partial_masses(
    x: FloatArray,
    parts: FloatArray,
    lows: FloatArray,
    highs: FloatArray,
    shapes: FloatArray,
    index: np.ndarray,
    upper: np.ndarray,
) -> None:
    """The inverse of `_partial_masses`, by Newton's method kept within a bracket."""
    for i in range(x.size):
        s, left, right = parts[i], 0.0, 1.0
        for _step in range(_MAX_STEPS):
            part, slope = _partial_mass(shapes[index[i]], s, upper[i])
            left, right = (s, right) if part < parts[i] else (left, s)
            step = (parts[i] - part) / slope
            if not abs(step) > 1e-9 * s:
                s += step if step == step else 0.0
                break
            s = s + step if left < s + step < right else (left + right) / 2
        width = highs[i] - lows[i]
        x[i] = fma(-s, width, highs[i]) if upper[i] else fma(s, width, lows[i])
