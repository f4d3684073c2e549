"""Truncation so far into a tail that rounding error swamps differences of log densities.

A log density of -1e12 has a rounding error of 1e-4, too much for the short range that holds the
truncated mass. But it is smooth over a much wider range, where that error is negligible. So a
polynomial is fitted over the wide range, and evaluated next to the bound.
"""

from dataclasses import field
from typing import Any

import numpy as np

from core.arrays import FloatArray, Real
from core.columns import Kind
from core.distributions.composites.tails import to_int64, typed_support
from core.distributions.composites.truncation.cdf_ratio import CdfRatio
from core.distributions.scalar import Scalar, Values
from core.maths.density_table import DensityTable
from core.maths.power_laws import LogDensity
from core.sampler import SHARED

_LOG_FAR = -5e4
_NODES = np.array([0.0, 1.0, 3.0, 5.5, 8.0, 10.0, 11.0]) / 11  # crowded at the ends, for stability
_MAX_NATS = 700.0  # nats from the bound, which is as far as a table goes
_AGREEMENT = 5e-11
_NARROWINGS = 12
_MAX_COUNT_SLOPE = 2e-3  # nats a step


class FarTail(Scalar):
    """`bound` + `sign` T, where `table` is the law of T. For counts, T is rounded down."""

    ratio: CdfRatio = field(metadata=SHARED)
    bound: Any
    sign: int
    table: DensityTable = field(metadata=SHARED)
    log_density: LogDensity = field(metadata=SHARED)

    @property
    def kind(self) -> Kind:
        return self.ratio.kind

    @property
    def support(self) -> tuple[Real, Real]:
        return self.ratio.support

    def logpdf(self, x: Values) -> FloatArray:
        distance, extent = self._distance(x), self.table.support[1]
        near = (distance >= 0) & (distance <= extent)
        coarse = self.ratio.logpdf(x)
        fine = self.log_density(np.clip(distance, 0.0, extent)) - self.table.log_mass
        return np.where(near & (coarse > -np.inf), fine, coarse)

    def cdf(self, x: Values) -> FloatArray:
        return (self.table.cdf if self.sign > 0 else self.table.sf)(self._cut_after(x))

    def sf(self, x: Values) -> FloatArray:
        return (self.table.sf if self.sign > 0 else self.table.cdf)(self._cut_after(x))

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        x = self._at_distance(self.table.exact_quantile(*(p, q)[:: self.sign]))
        return np.where(p == 0, self.ratio.low, np.where(q == 0, self.ratio.high, x))

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        return self._at_distance(self.table.quantile(*(p, q)[:: self.sign]))

    def _at_distance(self, distance: FloatArray) -> Values:
        step = distance if self.kind == "float" else to_int64(np.floor(distance))
        x: Values = np.clip(self.bound + self.sign * step, self.ratio.low, self.ratio.high)
        return x

    @np.errstate(over="ignore")
    def _distance(self, x: Values) -> FloatArray:
        if self.kind != "float":
            x = np.maximum(to_int64(np.floor(x)) if x.dtype.kind == "f" else x, -1)
        distance: FloatArray = 1.0 * self.sign * (x - self.bound)
        return distance

    def _cut_after(self, x: Values) -> FloatArray:
        """The value of T that divides what is above x from the rest."""
        return self._distance(x) + (self.kind != "float" and self.sign > 0)


@np.errstate(all="ignore")
def far_tail(ratio: CdfRatio) -> FarTail | None:
    """The truncation, if it lies far out and its log density is shown to be smooth there."""
    law, counts = ratio.distribution, ratio.kind != "float"
    log_mass = float(ratio.log_mass[0])
    if log_mass > _LOG_FAR or not law.has_pdf or law.discrete != counts or ratio.low == ratio.high:
        return None
    sign = 1 if ratio.rightwards[0] else -1
    bound, end = (ratio.low, ratio.high)[::sign]
    room = abs(float(typed_support(law)[sign > 0]) - float(bound))
    if (counts and ratio.low < 0) or not (fitted := _fit(law, bound, sign, room)):
        return None
    log_density, log_height, slope = fitted
    if counts and slope > _MAX_COUNT_SLOPE:
        return None
    # Count k is the interval from k to k + 1, whose mass is proportional to its midpoint's density.
    density = (lambda t: log_density(t - 0.5)) if counts else log_density
    table = DensityTable(density, [0.0, min(abs(end - bound) + counts, _MAX_NATS / slope)])
    # Compare with the cdf, which includes any distant mass that the polynomial misses.
    tolerance = 1e-6 + 1e-14 * abs(log_mass) * (1.0 + 1.0 / (slope * table.support[1]))
    tolerance += slope * np.spacing(abs(1.0 * bound))
    if not abs(log_height + table.log_mass - log_mass) <= tolerance:
        return None
    return FarTail(ratio=ratio, bound=bound, sign=sign, table=table, log_density=log_density)


def _fit(law: Scalar, bound: Any, sign: int, room: float) -> tuple[LogDensity, float, float] | None:
    """(log density at a distance less that at the bound, that at the bound, its decay rate)."""

    def read(distances: FloatArray) -> tuple[FloatArray, FloatArray]:
        x = float(bound) + sign * distances
        x = x if law.kind == "float" else to_int64(np.floor(x))
        return 1.0 * sign * (x - bound), law.logpdf(x)

    # The widest range tried is the first over which the logarithm changes by a sixteenth.
    widths = np.ldexp(1.0, np.arange(-1000, 1000, 2))
    widths = widths[(widths > 64 * np.spacing(abs(1.0 * bound))) & (widths < room / 2)]
    heights = read(np.r_[0.0, widths])[1]
    enough = np.flatnonzero(~(abs(heights[1:] - heights[0]) < abs(heights[0]) / 16))
    if not widths.size or not np.isfinite(heights[0]):
        return None
    width = widths[enough[0] if enough.size else -1]
    wide = _Polynomial(*read(width * _NODES))
    for _ in range(_NARROWINGS):
        width /= 2
        narrow = _Polynomial(*read(width * _NODES))
        slope = -float(narrow.mean_slope(np.zeros(1))[0])
        held = np.array([0.0, 10.0]) / slope
        gaps = abs(wide.mean_slope(held) - narrow.mean_slope(held))
        if 0 < slope < np.inf and slope * width > _MAX_NATS and gaps.max() < _AGREEMENT * slope:
            return narrow, narrow.start, slope
        wide = narrow
    return None


class _Polynomial:
    """The polynomial through some points, less `start`, its value at 0."""

    def __init__(self, nodes: FloatArray, values: FloatArray) -> None:
        self._unit = nodes[-1]
        nodes, newton = nodes / self._unit, values - values[0]
        for order in range(1, len(nodes)):
            newton[order:] = np.diff(newton[order - 1 :]) / (nodes[order:] - nodes[:-order])
        powers = np.zeros(len(nodes))
        for node, coefficient in zip(nodes[::-1], newton[::-1], strict=True):
            powers = np.r_[coefficient, powers[:-1]] - node * powers
        self.start, self._powers = float(values[0] + powers[0]), powers[1:]

    def __call__(self, t: FloatArray) -> FloatArray:
        return t * self.mean_slope(t)

    def mean_slope(self, t: FloatArray) -> FloatArray:
        """From 0 to t."""
        slope: FloatArray = np.polyval(self._powers[::-1], t / self._unit) / self._unit
        return slope
