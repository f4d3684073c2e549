"""The search that finds all of a formula's mass, however narrow or distant.

The line is cut until each cell is proved either to hold next to nothing, or to be so plain that a
few points describe it (see `core.intervals.variation_bound`).
"""

import math

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.errors import RefusedError
from core.intervals.log_formula import LogFormula
from core.intervals.search import (
    HIGH,
    LOW,
    Search,
    is_single_step,
    middles,
    plainest,
    runs,
)
from core.maths.exponentials import log

# Rows of logarithms: bounds on f, a bound on the mass, and one on the mass that could go unseen.
TOP, BOTTOM, MASS, UNSEEN = 2, 3, 4, 5

LOG_NEGLIGIBLE = -32.0  # 1e-14 of the mass, for each cell
LOG_HARMLESS = -26.0  # 5e-12 of the mass, for each place where the formula gives out
_NATS_A_CELL = 24.0
_LARGEST_TERM = 1e12  # in log f, whose rounding is then 1e-4


class MassSearch(Search):
    """Settles a cell once the mass that a few points could miss there is negligible."""

    log_negligible = LOG_NEGLIGIBLE
    signed = True  # whether a cell where f is negative counts as empty, to be judged elsewhere

    def __init__(self, formula: LogFormula) -> None:
        self.formula = formula
        self.work = 2 * formula.bounds_work
        self.log_least_mass = -math.inf  # proved to lie in a single cell
        self.log_usual_height = -math.inf  # the least height in that cell
        self.heaviest = math.nan  # a point of it

    @property
    def threshold(self) -> float:
        """The logarithm of a mass that does not matter."""
        return self.log_least_mass + self.log_negligible

    def examine(self, lows: FloatArray, highs: FloatArray) -> list[FloatArray]:
        return self.measure(lows, highs, log(highs - lows))

    def measure(
        self, lows: FloatArray, highs: FloatArray, log_widths: FloatArray
    ) -> list[FloatArray]:
        """The rows from TOP to UNSEEN."""
        bounds = self.formula.bounds(lows, highs, ripples=True, signed=self.signed)
        top, bottom = bounds.high, bounds.low
        with np.errstate(all="ignore"):
            mass = np.where(bottom < np.inf, top + log_widths, -np.inf)
            plain = (top - bottom <= _NATS_A_CELL) & ~bounds.undefined
            unseen = np.where(plain, mass + log(np.minimum(bounds.ripple, 1.0)), mass)
        least = np.where(bounds.undefined | (top == np.inf), -np.inf, bottom + log_widths)
        if least.size and least.max() > self.log_least_mass:
            self.log_least_mass, self.log_usual_height = least.max(), bottom[least.argmax()]
            self.heaviest = lows[least.argmax()] / 2 + highs[least.argmax()] / 2
        return [top, bottom, mass, unseen]

    def is_settled(self, cells: FloatArray) -> BoolArray:
        settled: BoolArray = cells[UNSEEN] <= self.threshold
        return settled

    def urgency(self, cells: FloatArray) -> FloatArray:
        urgency: FloatArray = cells[UNSEEN]
        return urgency

    def require_digits(self, place: float, noun: str) -> None:
        """Refuse if the mass that was seen at a place may be nothing but rounding."""
        if self.formula.largest_term(place) > _LARGEST_TERM:
            raise RefusedError(
                f"the {noun} has factors so extreme near {self.formula.format_point(place)} that "
                "rounding swamps it: either they cancel, or it has infinite mass; narrow its range"
            )

    def require_finished(self, open_cells: FloatArray, noun: str) -> None:
        """Refuse if the allowance ran out, or if the formula has no digits where its mass is."""
        if self.log_least_mass > -math.inf:
            self.require_digits(self.heaviest, noun)
        if open_cells.size:
            place = open_cells[LOW, 0]  # where the most mass is in doubt
            raise RefusedError(
                f"the {noun}'s mass could not be established near "
                f"{self.formula.format_point(place)}: it swings or jumps too often, or "
                "its terms cancel; narrow its range or simplify it"
            )

    @np.errstate(invalid="ignore")
    def require_harmless_voids(self, cells: FloatArray, noun: str) -> BoolArray:
        """Which cells are void, that is NaN or infinite throughout. Refuses any that matter.

        One does not matter if it is very narrow, or is an overflow where f has fallen to nothing.
        """
        void: BoolArray = ~(cells[BOTTOM] < np.inf)
        firsts, lasts = runs(cells, void)
        if not firsts.size:
            return void
        sliver = is_single_step(cells[LOW], cells[HIGH]) & (cells[TOP] == np.inf)
        firsts, lasts = runs(cells, void | sliver)
        real = np.add.reduceat(void, firsts) > 0
        firsts, lasts = firsts[real], lasts[real]
        starts, stops = cells[LOW, firsts], cells[HIGH, lasts]
        edge_heights = np.array([self.formula(starts), self.formula(stops)])
        beside = np.where(edge_heights < np.inf, edge_heights, -np.inf).max(axis=0)
        harmless = self.log_least_mass + LOG_HARMLESS
        narrow = np.fmax(beside, self.log_usual_height) + log(stops / 2 - starts / 2) <= harmless
        reach = np.maximum(np.minimum(np.abs(starts), np.abs(stops)), 1.0)
        faded = (beside + log(reach) <= harmless) & (self.log_least_mass > -np.inf)
        run = np.searchsorted(firsts, np.flatnonzero(void), "right") - 1
        places = middles(cells[LOW, void], cells[HIGH, void])
        wrong = ~(narrow[run] | (faded[run] & self.formula.overflows(places)))
        if self.log_least_mass == -np.inf:
            wrong[:] = True
        if wrong.any():
            raise self.formula.refusal_at(places[wrong][plainest(places[wrong])], noun)
        inside = np.zeros(len(void) + 1, np.int64)
        inside[firsts], inside[lasts + 1] = 1, -1
        return np.cumsum(inside[:-1]) > 0
