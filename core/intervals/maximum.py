"""Proved upper bounds in one variable, by branch and bound, for the rejection methods."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray
from core.intervals.mass import Mass
from core.intervals.mass_search import TOP
from core.intervals.search import HIGH, LOW, Search, are_adjacent, midpoints
from core.maths.exponentials import log
from core.maths.roots import doubles

TOLERANCE = 0.002  # in the logarithm: a bound is within 0.2% of the tightest

_LOG_IGNORED = -38.0  # 3e-17 of the mass: a cell with less is only sampled, and needs no proof
_ROUNDING = 4e-15  # of log f, which limits what the difference of two logarithms shows
_PROBES = doubles(np.arange(-2046 * 8, 2046 * 8 + 1) << 49)  # eight in every octave
_STEPS = np.outer([-1.0, 1.0], np.ldexp(1.0, np.arange(1, 52))).ravel()
_MAX_POLES = 16
_UPPER, _MASS = 2, 3


@dataclass(frozen=True)
class Objective:
    """A logarithm to be bounded above wherever a density has mass."""

    values: Callable[[FloatArray], FloatArray]
    upper_bounds: Callable[[FloatArray, FloatArray], FloatArray]
    work: float


class Maximum(NamedTuple):
    """The greatest value seen and where, and what was proved."""

    value: float
    at: float
    bound: float  # infinite if the values grow without limit towards `at`
    unproved_at: float  # where `bound` is attained


def find_maximum(
    objective: Objective, mass: Mass, *, cuts: FloatArray, goal: float | None = None
) -> Maximum:
    """Bound the objective to within TOLERANCE, or else try to prove that it stays under `goal`."""
    search = _MaximumSearch(objective, mass, goal)
    lows, highs = mass.cells[LOW], mass.cells[HIGH]
    cuts = np.unique(cuts[_in_cells(mass, cuts)])
    lows, highs = np.sort(np.r_[lows, cuts]), np.sort(np.r_[cuts, highs])
    if (divergence := search.find_divergence()) is not None:
        return Maximum(search.value, divergence, math.inf, divergence)
    settled, open_cells = search.run(
        lows, highs, work_units.LINE_SEARCH if goal is None else work_units.LINE_SEARCH / 16
    )
    if goal is not None and search.value > goal:
        search.goal = None  # it is too low, so find what would do
        settled, open_cells = search.run(lows, highs)
    search.refine()
    cells = np.concatenate([settled, open_cells], axis=1)
    upper_bounds = np.where(cells[_MASS] > search.threshold, cells[_UPPER], -np.inf)
    worst = upper_bounds.argmax()
    return Maximum(
        search.value, search.at, max(upper_bounds[worst], search.value), cells[LOW, worst]
    )


def _in_cells(mass: Mass, x: FloatArray) -> BoolArray:
    """Whether each point is strictly inside one of the cells."""
    holder = np.maximum(np.searchsorted(mass.cells[LOW], x) - 1, 0)
    inside: BoolArray = (mass.cells[LOW, holder] < x) & (x < mass.cells[HIGH, holder])
    return inside


class _MaximumSearch(Search):
    def __init__(self, objective: Objective, mass: Mass, goal: float | None) -> None:
        self._objective, self._mass, self.goal = objective, mass, goal
        self.work = objective.work + mass.formula.bounds_work
        self.threshold = mass.require_table().log_mass + _LOG_IGNORED
        self.value, self.at = -math.inf, math.nan

    def find_divergence(self) -> float | None:
        """A point towards which the objective still grows at the limits of float64, if any."""
        mass = self._mass
        scale = mass.spread
        size = scale + abs(mass.require_table().quantile(np.array([0.5]))[0])
        poles = np.unique(mass.cells[:2, mass.cells[TOP] == np.inf])
        ends = np.r_[poles[:_MAX_POLES], mass.cells[LOW, 0], mass.cells[HIGH, -1]]
        with np.errstate(all="ignore"):
            ulps = np.spacing(np.abs(ends))
            x = np.r_[_PROBES, (ends[:, None] + ulps[:, None] * _STEPS).ravel()]
            x = x[_in_cells(mass, x)]
            close = np.maximum(np.fmin(1e6 * ulps, 1e-7 * scale), 1e-100 * scale)
            extreme = (np.abs(x - ends[:, None]) < close[:, None]).any(axis=0)
            extreme |= (np.abs(x) < 1e-100 * scale) | (np.abs(x) > 1e100 * size)
            extreme |= mass.formula(x) < mass.log_peak - 1e7
        inner = self._evaluate(x)[~extreme].max(initial=-np.inf)
        rising = inner > -np.inf and self.value > inner + 5 * TOLERANCE
        return self.at if rising or self.value == np.inf else None

    def refine(self) -> None:
        """Refine the best point, which may lie where there is too little mass to cut cells."""
        for radius in np.ldexp(abs(self.at), np.arange(-3, -27, -4)):
            with np.errstate(over="ignore"):
                x = self.at + radius * (np.arange(-16, 17) / 16)
            self._evaluate(x[_in_cells(self._mass, x)])

    def examine(self, lows: FloatArray, highs: FloatArray) -> list[FloatArray]:
        self._evaluate(midpoints(lows, highs))
        with np.errstate(all="ignore"):
            upper_bounds = self._objective.upper_bounds(lows, highs)
            mass = self._mass.formula.bounds(lows, highs).high + log(highs - lows)
        upper_bounds[np.isnan(upper_bounds)] = np.inf
        # Only doubles are ever proposed, and none that is a pole or 0/0 is accepted.
        if (steps := np.flatnonzero(are_adjacent(lows, highs))).size:
            with np.errstate(all="ignore"):
                ends = self._objective.values(np.r_[lows[steps], highs[steps]]).reshape(2, -1)
            upper_bounds[steps] = np.where(ends < np.inf, ends, -np.inf).max(axis=0)
        return [upper_bounds, mass]

    def is_settled(self, cells: FloatArray) -> BoolArray:
        enough = self.value + TOLERANCE if self.goal is None else self.goal
        hopeless = self.value > enough or self.value == np.inf
        settled: BoolArray = (cells[_UPPER] <= enough) | ~(cells[_MASS] > self.threshold) | hopeless
        return settled

    def priority(self, cells: FloatArray) -> FloatArray:
        priority: FloatArray = cells[_UPPER]
        return priority

    def _evaluate(self, x: FloatArray) -> FloatArray:
        """The objective less its rounding error, noting the best so far."""
        with np.errstate(all="ignore"):
            heights = self._mass.formula(x)
            values = self._objective.values(x) - _ROUNDING * np.abs(heights)
        underflow = (values == np.inf) & (heights < self._mass.log_peak - 700)
        values[np.isnan(values) | underflow] = -np.inf
        if values.size and values.max() > self.value:
            self.value, self.at = float(values.max()), float(x[values.argmax()])
        return values
