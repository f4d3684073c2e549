"""The search that finds all of a formula's mass, however narrow or distant.

The line is cut until each cell is proved either to hold negligible mass, or to be so smooth that a
few points describe it (see `core.intervals.variation_bound`).
"""

import math

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.errors import PrecisionError, UnprovedError
from core.intervals.log_formula import LogFormula
from core.intervals.search import HIGH, LOW, Search, are_adjacent, midpoints, nearest_to_one, runs
from core.maths.exponentials import log

# Rows of logarithms: bounds on f, a bound on the mass, and one on the mass that could go unseen.
TOP, BOTTOM, MASS, HIDDEN = 2, 3, 4, 5

LOG_NEGLIGIBLE = -32.0  # 1e-14 of the mass, for each cell
LOG_IGNORABLE = -26.0  # 5e-12 of the mass, for each place where the formula is NaN or infinite
_MAX_LOG_RANGE = 24.0
_MAX_TERM = 1e12  # in log f, whose rounding is then 1e-4


class MassSearch(Search):
    """Settles a cell once the mass that a few points could miss there is negligible."""

    log_negligible = LOG_NEGLIGIBLE
    signed = True  # whether a cell where f is negative counts as empty, to be judged elsewhere

    def __init__(self, formula: LogFormula) -> None:
        self.formula = formula
        self.work = 2 * formula.bounds_work
        self.log_min_mass = -math.inf  # the most mass proved to lie in a single cell
        self.log_typical_height = -math.inf  # the least height in that cell
        self.heaviest = math.nan  # a point of it

    @property
    def threshold(self) -> float:
        """The logarithm of a mass that does not matter."""
        return self.log_min_mass + self.log_negligible

    def examine(self, lows: FloatArray, highs: FloatArray) -> list[FloatArray]:
        return self.measure(lows, highs, log(highs - lows))

    def measure(
        self, lows: FloatArray, highs: FloatArray, log_widths: FloatArray
    ) -> list[FloatArray]:
        """The rows from TOP to UNSEEN."""
        bounds = self.formula.bounds(lows, highs, variation=True, signed=self.signed)
        top, bottom = bounds.high, bounds.low
        with np.errstate(all="ignore"):
            mass = np.where(bottom < np.inf, top + log_widths, -np.inf)
            smooth = (top - bottom <= _MAX_LOG_RANGE) & ~bounds.undefined
            unseen = np.where(smooth, mass + log(np.minimum(bounds.variation, 1.0)), mass)
        min_mass = np.where(bounds.undefined | (top == np.inf), -np.inf, bottom + log_widths)
        if min_mass.size and min_mass.max() > self.log_min_mass:
            self.log_min_mass, self.log_typical_height = min_mass.max(), bottom[min_mass.argmax()]
            self.heaviest = lows[min_mass.argmax()] / 2 + highs[min_mass.argmax()] / 2
        return [top, bottom, mass, unseen]

    def is_settled(self, cells: FloatArray) -> BoolArray:
        settled: BoolArray = cells[HIDDEN] <= self.threshold
        return settled

    def priority(self, cells: FloatArray) -> FloatArray:
        priority: FloatArray = cells[HIDDEN]
        return priority

    def require_precision(self, x: float, noun: str) -> None:
        """Refuse if the mass that was seen at a point may be nothing but rounding error."""
        if self.formula.largest_term(x) > _MAX_TERM:
            raise PrecisionError(
                f"the {noun} has factors so extreme near {self.formula.format_point(x)} that "
                "rounding swamps it: either they cancel, or it has infinite mass; narrow its range"
            )

    def require_finished(self, open_cells: FloatArray, noun: str) -> None:
        """Refuse if the allowance ran out, or if rounding swamps the formula where its mass is."""
        if self.log_min_mass > -math.inf:
            self.require_precision(self.heaviest, noun)
        if open_cells.size:
            x = open_cells[LOW, 0]  # where the most mass is in doubt
            raise UnprovedError(
                f"the {noun}'s mass could not be established near "
                f"{self.formula.format_point(x)}: it swings or jumps too often, or "
                "its terms cancel; narrow its range or simplify it"
            )

    @np.errstate(invalid="ignore")
    def find_invalid_cells(self, cells: FloatArray, noun: str) -> BoolArray:
        """Which cells are invalid, that is NaN or infinite throughout. Refuses any that matter.

        One does not matter if it is very narrow, or is an overflow where f has fallen to nothing.
        """
        invalid: BoolArray = ~(cells[BOTTOM] < np.inf)
        firsts, lasts = runs(cells, invalid)
        if not firsts.size:
            return invalid
        pole = are_adjacent(cells[LOW], cells[HIGH]) & (cells[TOP] == np.inf)
        firsts, lasts = runs(cells, invalid | pole)
        real = np.add.reduceat(invalid, firsts) > 0
        firsts, lasts = firsts[real], lasts[real]
        starts, stops = cells[LOW, firsts], cells[HIGH, lasts]
        edge_heights = np.array([self.formula(starts), self.formula(stops)])
        beside = np.where(edge_heights < np.inf, edge_heights, -np.inf).max(axis=0)
        ignorable = self.log_min_mass + LOG_IGNORABLE
        narrow = np.fmax(beside, self.log_typical_height) + log(stops / 2 - starts / 2) <= ignorable
        distance = np.maximum(np.minimum(np.abs(starts), np.abs(stops)), 1.0)
        decayed = (beside + log(distance) <= ignorable) & (self.log_min_mass > -np.inf)
        run = np.searchsorted(firsts, np.flatnonzero(invalid), "right") - 1
        points = midpoints(cells[LOW, invalid], cells[HIGH, invalid])
        wrong = ~(narrow[run] | (decayed[run] & self.formula.overflows(points)))
        if self.log_min_mass == -np.inf:
            wrong[:] = True
        if wrong.any():
            raise self.formula.refusal_at(points[wrong][nearest_to_one(points[wrong])], noun)
        inside = np.zeros(len(invalid) + 1, np.int64)
        inside[firsts], inside[lasts + 1] = 1, -1
        return np.cumsum(inside[:-1]) > 0
