"""Points that stand for the mass of a density in one dimension, however narrow or distant.

The density need not be proper, or even defined, where the roots and the image do not reach. So the
search refuses nothing, and measures cells against the mass that the image accounts for.
"""

import math
from dataclasses import dataclass

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray
from core.distributions.roots.general.jacobian import evaluated
from core.distributions.roots.general.system import System
from core.distributions.scalar import Scalar
from core.errors import inside
from core.intervals.bounds import bounds_of, bounds_work
from core.intervals.log_formula import LogFormula
from core.intervals.mass_search import BOTTOM, HIDDEN, MASS, MassSearch
from core.intervals.search import HIGH, LOW, first_edges
from core.maths.exponentials import log

_LOG_NEGLIGIBLE = -16.0  # 1e-7 of the mass, for each cell or point
_OFFSETS = np.array([[0.11], [0.37], [0.62], [0.87]])  # in a cell; not round, as jumps often are
_MIN_PROBES = 64
_INSIDE = HIDDEN + 1  # a row: 1 if a cell maps into the image's support, -1 if out of it, else 0


@dataclass(frozen=True)
class Probes:
    """`x` and its image `v` have shape (1, points). The image has some density at each."""

    x: FloatArray
    v: FloatArray
    log_image: FloatArray
    widths: FloatArray  # of the interval for which each stands
    log_shares: FloatArray  # the mass of that, over what the image accounts for


def mass_probes(system: System, level: int, image: Scalar, log_mass: float, count: int) -> Probes:
    """About `count` points or fewer. `log_mass` is what the image accounts for."""
    search = _ImageMassSearch(system, image, log_mass)
    edges = first_edges(system.density, *_span(system, level, image))
    cells = np.hstack(search.run(edges[:-1], edges[1:], work_units.ROOT_MASS_SEARCH))
    widths = cells[HIGH] - cells[LOW]
    x = (cells[LOW] + _OFFSETS * widths).ravel()
    widths = np.tile(widths / len(_OFFSETS), len(_OFFSETS))
    if system.discrete:
        x, firsts = np.unique(np.rint(x) + 0.0, return_index=True)
        widths = np.maximum(widths[firsts], 1.0)
    with np.errstate(invalid="ignore"):
        log_shares = search.formula(x) + log(widths) - log_mass
    v = np.broadcast_to(evaluated(system.transform[0], {system.variables[0]: x}), x.shape)
    kept = np.flatnonzero(np.isfinite(v) & (log_shares > _LOG_NEGLIGIBLE) & (log_shares < np.inf))
    # Shares far above 1 come last, since most are of points that no root reaches.
    kept = kept[np.argsort(np.abs(log_shares[kept]), kind="stable")]
    low, high = image.support
    kept = kept[(low <= v[kept]) & (v[kept] <= high)][: max(count, _MIN_PROBES)]
    with inside("image"):
        log_image = image.logpdf(v[kept]) if kept.size else np.empty(0)
    kept, log_image = kept[np.isfinite(log_image)], log_image[np.isfinite(log_image)]
    return Probes(x[None, kept], v[None, kept], log_image, widths[kept], log_shares[kept])


def _span(system: System, level: int, image: Scalar) -> tuple[float, float]:
    """An interval that holds every root at this level, for any value of the image."""
    ends = []
    for root in system.roots:
        box = dict(zip(root.indices, zip(*root.box(level), strict=True), strict=True))
        box[system.image_variables[0]] = image.support
        ends.append(bounds_of(root.formulas[0], box)[:2])
    low, high = float(np.fmin.reduce(ends, axis=None)), float(np.fmax.reduce(ends, axis=None))
    room = 0.5 * system.discrete
    return (low - room, high + room) if low < high else (-math.inf, math.inf)


class _ImageMassSearch(MassSearch):
    def __init__(self, system: System, image: Scalar, log_mass: float) -> None:
        super().__init__(LogFormula(system.density, system.variables[0], -math.inf, math.inf))
        self._transform, self._support = system.transform[0], image.support
        self._log_mass, self._discrete = log_mass, system.discrete
        self.work += bounds_work(self._transform)

    @property
    def threshold(self) -> float:
        return self._log_mass + _LOG_NEGLIGIBLE

    def examine(self, lows: FloatArray, highs: FloatArray) -> list[FloatArray]:
        v = bounds_of(self._transform, {self.formula.variable: (lows, highs)})
        low, high = self._support
        within, meets = (low <= v.low) & (v.high <= high), (low <= v.high) & (v.low <= high)
        rows = self.measure(lows, highs, log(np.maximum(highs - lows, float(self._discrete))))
        return [*rows, np.where(meets, within, -1.0)]

    def is_settled(self, cells: FloatArray) -> BoolArray:
        widths = cells[HIGH] - cells[LOW]
        # Any point will show up a cell that holds more than all the mass.
        heavy = (cells[BOTTOM] + log(widths) > self._log_mass + 1.0) & (cells[_INSIDE] > 0.0)
        # Each point must stand for its share, also where the support ends.
        even = (cells[MASS] <= self._log_mass - 3.0) | (cells[_INSIDE] > 0.0)
        idle = (cells[_INSIDE] < 0.0) | (self._discrete & (widths < 1.0))
        settled: BoolArray = (super().is_settled(cells) & even) | heavy | idle
        return settled

    def priority(self, cells: FloatArray) -> FloatArray:
        """Bounds that are loose or infinite must not keep the others waiting."""
        priority: FloatArray = np.fmin(cells[HIDDEN], self._log_mass)
        return priority
