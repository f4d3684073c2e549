"""Proves that a formula is a density, and tabulates its cdf on the cells of the mass search."""

import math

import numpy as np

from core.arrays import FloatArray
from core.errors import InvalidLawError, PrecisionError
from core.intervals.log_formula import LogFormula
from core.intervals.mass_search import BOTTOM, LOG_IGNORABLE, MASS, TOP, MassSearch
from core.intervals.search import (
    HIGH,
    LARGEST,
    LOW,
    are_adjacent,
    first_edges,
    in_order,
    midpoints,
    runs,
)
from core.lazy import cached_property
from core.maths.density_table import DensityTable
from core.maths.exponentials import log
from core.maths.roots import doubles, ordinals

_MAX_LOG_STEP = 3.0  # in log f, between neighbouring doubles
_MAX_UNMERGED_CELLS = 2000


class Mass:
    """A formula proved to be a density, up to a factor. `noun` is what refusals call it.

    `table` is None if it is 0 throughout. `cells` has the rows LOW, HIGH and TOP, for disjoint
    cells outside which it counts as 0; TOP is infinite next to a pole.
    """

    cdf_error = 0.0  # an error in probability that does not shrink with the table's tails

    def __init__(self, formula: LogFormula, noun: str = "density") -> None:
        formula = formula.ending_at_poles()
        self.formula, self._noun = formula, noun
        search = self._search = MassSearch(formula)
        edges = self.edges = first_edges(formula.expression, formula.low, formula.high)
        cells, open_cells = search.run(edges[:-1], edges[1:])
        self.log_peak = self._log_peak(cells)
        formula.require_nonnegative(edges[:-1], edges[1:], self.log_peak, noun)
        search.require_finished(open_cells, noun)
        invalid = search.find_invalid_cells(cells, noun)
        cells = cells[:, ~invalid & (cells[TOP] > -np.inf)]
        self.cells = cells[: TOP + 1].copy()
        self.table: DensityTable | None = None
        if search.log_min_mass > -np.inf:
            self._require_no_overflow(cells)
            self._require_resolved_peaks(cells)
            self.segments = self._segments(self._merged(cells))
            self.table = DensityTable(formula.with_work_limit(noun), self.segments)

    def require_table(self) -> DensityTable:
        """The table, or a refusal if there is no mass."""
        if self.table is None:
            raise InvalidLawError(
                f"the {self._noun} has no mass: it is 0 from {self.formula.low:g} to "
                f"{self.formula.high:g}, except perhaps at single points"
            )
        return self.table

    @cached_property
    def support(self) -> tuple[float, float]:
        """The table's, except that a tail which ends only by an overflow runs on to the bound."""
        formula, ends = self.formula, np.array(self.require_table().support)
        sizes = formula.log_abs.largest_intermediate({formula.variable: ends * (1 - 1e-12)})
        overflowed = (np.abs(ends) > 1) & (sizes > 1e300) & (sizes < np.inf)
        low, high = np.where(overflowed, [formula.low, formula.high], ends)
        return float(low), float(high)

    @cached_property
    def spread(self) -> float:
        """Half the distance between the quartiles."""
        first, third = np.clip(
            self.require_table().quantile(np.array([0.25, 0.75])), -LARGEST, LARGEST
        )
        return max(float(third / 2 - first / 2), 1e-300)

    def _log_peak(self, cells: FloatArray) -> float:
        """The height of the peak or, with a pole, a height at which much of the mass lies."""
        heavy = cells[:, cells[MASS] > self._search.threshold]
        if not heavy.size or (heavy[TOP] == np.inf).any():
            return self._search.log_typical_height
        return float(self.formula(midpoints(heavy[LOW], heavy[HIGH])).max())

    @np.errstate(invalid="ignore")
    def _require_no_overflow(self, cells: FloatArray) -> None:
        """Refuse where an overflow drops the formula to 0 before its tail has died out."""
        edges = cells[:2, cells[BOTTOM] == -np.inf].ravel()
        heavy = self.formula(edges) + log(np.abs(edges)) > self._search.log_min_mass + LOG_IGNORABLE
        edges = edges[heavy]
        sizes = self.formula.log_abs.largest_intermediate({self.formula.variable: edges})
        if (overflows := edges[(sizes > 1e307) & (sizes < np.inf) & (np.abs(edges) < 1e307)]).size:
            raise PrecisionError(
                f"the {self._noun} overflows near {self.formula.format_point(overflows[0])}, "
                "before its tail has died out, so its mass is infinite or out of reach; narrow "
                "its range"
            )

    def _require_resolved_peaks(self, cells: FloatArray) -> None:
        """Refuse a peak that matters but is narrower than the gap between two doubles."""
        heavy = cells[MASS] > self._search.log_min_mass + LOG_IGNORABLE
        cells = cells[:, heavy & (cells[TOP] < np.inf) & are_adjacent(cells[LOW], cells[HIGH])]
        around = doubles(ordinals(cells[LOW]) + np.arange(-1, 3)[:, None])
        heights = self.formula(around.ravel()).reshape(around.shape)
        # On a peak of any width, two neighbouring doubles come near the top.
        broad = np.minimum(heights[:-1], heights[1:]).max(axis=0)
        if (unresolved := cells[LOW, cells[TOP] > broad + _MAX_LOG_STEP]).size:
            raise PrecisionError(
                f"the {self._noun} has a peak near {self.formula.format_point(unresolved[0])} that "
                "is too narrow for doubles to resolve there; shift the variable to bring it near 0"
            )

    def _merged(self, cells: FloatArray) -> FloatArray:
        """Fewer cells, where bisection left a great many on its way to each jump."""
        parity, idle_passes = 0, 0
        while cells.shape[1] > _MAX_UNMERGED_CELLS and idle_passes < 2:
            left = np.arange(parity, cells.shape[1] - 1, 2)
            left = left[(cells[HIGH, left] == cells[LOW, left + 1]) & (cells[HIGH, left] != 0)]
            pairs = self._search.table(cells[LOW, left], cells[HIGH, left + 1])
            good = self._search.is_settled(pairs) & (pairs[BOTTOM] < np.inf)
            cells[:, left[good]] = pairs[:, good]
            idle_passes = idle_passes + 1 if good.sum() < cells.shape[1] / 20 else 0
            cells, parity = np.delete(cells, left[good] + 1, axis=1), 1 - parity
        return in_order(cells)

    def _segments(self, cells: FloatArray) -> FloatArray:
        """The table's segments: negligible cells joined, with room around poles and infinities."""
        firsts, lasts = runs(cells, np.full(cells.shape[1], True))
        starts, stops = cells[LOW, firsts], cells[HIGH, lasts]
        heavy = cells[MASS] > self._search.threshold
        cuts = np.unique(cells[:2, heavy])
        poles = self._poles(cells)
        if poles.size:
            after = np.minimum(np.searchsorted(poles, cuts), poles.size - 1)
            for nearest in (poles[after], poles[np.maximum(after - 1, 0)]):
                room = np.where(nearest == 0, 2.0**59, 2.0**33)  # doubles, for its power law
                far = np.abs(ordinals(cuts) / 2 - ordinals(nearest) / 2) > room
                cuts = np.where(far, cuts, nearest)
        for end, bound, ends, cell in (
            (-1, self.formula.low, starts, 0),
            (1, self.formula.high, stops, -1),
        ):
            if math.isinf(bound) and ends[cell] == end * LARGEST:
                beyond = cuts * end > 2.0**800
                if heavy[cell] or not beyond.any():
                    ends[cell], cuts = bound, cuts[~beyond]
        cuts = np.unique(np.concatenate([cuts, poles]))
        holder = np.maximum(np.searchsorted(starts, cuts) - 1, 0)
        cuts = cuts[(starts[holder] < cuts) & (cuts < stops[holder])]
        return np.column_stack([np.sort(np.r_[starts, cuts]), np.sort(np.r_[cuts, stops])])

    def _poles(self, cells: FloatArray) -> FloatArray:
        """The higher end of each cell that stayed unbounded down to a single step."""
        unbounded = cells[TOP] == np.inf
        # An end such as pi/2 falls just short of its pole.
        tiny = ordinals(cells[HIGH]) - ordinals(cells[LOW]) <= 256
        at_end = (cells[LOW] == self.formula.low) | (cells[HIGH] == self.formula.high)
        unbounded |= tiny & at_end & (cells[BOTTOM] > self._search.log_typical_height + 3)
        ends = cells[:2, unbounded]
        heights = np.nan_to_num(self.formula.log_abs_at(ends.ravel()), nan=np.inf).reshape(
            ends.shape
        )
        # A condition may hide the pole's own value, but not the infinity in its other branch.
        infinite = self.formula.overflows(ends.ravel()).reshape(ends.shape)
        heights = np.where(infinite[0] != infinite[1], infinite, heights)
        return np.unique(np.where(heights[0] >= heights[1], ends[0], ends[1]))
