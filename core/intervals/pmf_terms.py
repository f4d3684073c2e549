"""Finds all the mass of a formula on the whole numbers.

Terms are listed one by one, except over ranges so long and smooth that their sum is an
integral (the midpoint form of the Euler–Maclaurin formula). That is what lets `1/k^2`, or a
geometric law with a mean of 1e12, be inverted.
"""

import math

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray, IntArray
from core.errors import InvalidLawError, LimitError, PrecisionError
from core.intervals.budget import spend
from core.intervals.log_formula import LogFormula
from core.intervals.mass_search import BOTTOM, HIDDEN, LOG_NEGLIGIBLE, MASS, TOP, MassSearch
from core.intervals.search import HIGH, LARGEST, LOW, first_edges, nearest_to_one, runs
from core.maths.exponentials import exp, log

MAX_FLOAT_COUNT = 2.0**63 - 1024

_MAX_LISTED_WIDTH = 512
_MAX_TERMS = 1 << 22
_MARGIN = 2048  # terms listed beside the mass, so that far tails keep their relative accuracy
_MAX_EXACT = 2.0**53
_LOG_OVERFLOW_CHANCE = -34.538776394910684  # log(1e-15)
_LOG_MIDPOINT_ERROR = -25.0
_LOG_OMITTED = -42.0  # 6e-19 of the greatest term, for each cell that is left out
_LOG_OMITTED_FAR = -100.0  # so little that a tail as heavy as k^-3 is kept up to 2^63
_MAX_LEFT_OUT = 5e-11  # of the greatest term, in all


class _SumSearch(MassSearch):
    """A cell from a to b stands for the terms from a to b - 1."""

    signed = False

    def __init__(self, formula: LogFormula, log_negligible: float) -> None:
        super().__init__(formula)
        self.log_negligible = log_negligible

    def examine(self, lows: FloatArray, highs: FloatArray) -> list[FloatArray]:
        heights = self.formula(lows)
        heights[heights == np.inf] = -np.inf
        if heights.size and heights.max() > self.log_min_mass:
            self.log_min_mass = self.log_typical_height = heights.max()
            self.heaviest = lows[heights.argmax()]
        return self.measure(lows, np.maximum(highs - 1, lows), log(highs - lows))

    def snap(self, edges: FloatArray) -> FloatArray:
        return np.floor(edges)

    def is_settled(self, cells: FloatArray) -> BoolArray:
        settled: BoolArray = (
            self.is_negligible(cells)
            | self.is_smooth(cells)
            | (cells[HIGH] - cells[LOW] <= _MAX_LISTED_WIDTH)
        )
        return settled

    def priority(self, cells: FloatArray) -> FloatArray:
        priority: FloatArray = cells[MASS]
        return priority

    def is_negligible(self, cells: FloatArray) -> BoolArray:
        """Whether a cell's terms can be left out."""
        negligible: BoolArray = cells[MASS] <= self.threshold
        return negligible

    def is_smooth(self, cells: FloatArray) -> BoolArray:
        """Whether an integral gives a cell's sum. Its error is about slope^2 / 24 of the sum."""
        widths = cells[HIGH] - cells[LOW]
        with np.errstate(all="ignore"):
            slopes = (cells[TOP] - cells[BOTTOM] + 1) / widths
            close = cells[MASS] + 2 * log(slopes) <= self.log_min_mass + _LOG_MIDPOINT_ERROR
        resolved = cells[HIDDEN] <= self.threshold + 10
        smooth: BoolArray = resolved & close & (slopes < 2.0**-10) & (widths > _MAX_LISTED_WIDTH)
        return smooth


class PmfTerms:
    """A formula proved to be a mass function, up to a factor.

    `counts` and `logs` are the listed terms. `smooth_ranges` has a row [first, last + 1] for each
    cell that is summed as an integral. With `far`, tails are kept that matter to moments alone.
    """

    def __init__(self, formula: LogFormula, *, far: bool = False) -> None:
        self.formula = formula
        edges = _whole_edges(formula)
        max_terms = int(min(_MAX_TERMS, work_units.LINE_SEARCH / 3 / formula.work))
        # A tail that is both heavy and uneven, as in (k % 2)/k^3, has to be left off sooner.
        attempts = [
            (_LOG_OMITTED, work_units.LINE_SEARCH),
            (LOG_NEGLIGIBLE, work_units.LINE_SEARCH / 8),
        ]
        for log_negligible, allowance in (
            [(_LOG_OMITTED_FAR, work_units.LINE_SEARCH / 8)] if far else attempts
        ):
            search = _SumSearch(formula, log_negligible)
            cells, open_cells = search.run(edges[:-1], edges[1:], allowance)
            negligible, smooth = search.is_negligible(cells), search.is_smooth(cells)
            invalid = ~(cells[BOTTOM] < np.inf)
            invalid |= (cells[TOP] == np.inf) & (cells[LOW] > MAX_FLOAT_COUNT)
            listed = cells[:, ~negligible & ~smooth & ~invalid]
            starts = np.r_[cells[LOW, invalid], listed[LOW], open_cells[LOW]]
            self._require_defined(starts, cells, search)
            self._require_within_int64(np.concatenate([cells, open_cells], axis=1), search)
            if search.log_min_mass > -np.inf:
                search.require_precision(search.heaviest, "pmf")
            left_out = math.fsum(exp(cells[MASS, negligible] - max(search.log_min_mass, -LARGEST)))
            few = math.fsum(listed[HIGH] - listed[LOW]) <= max_terms and not open_cells.size
            if few and left_out <= _MAX_LEFT_OUT:
                break
        else:
            raise LimitError(
                f"the pmf is too uneven to be summed as an integral, and its first {max_terms:,} "
                "separate terms leave out more than 1e-10 of it; narrow its support"
            )

        firsts, lasts = runs(cells, negligible & ~invalid)
        starts, stops = cells[LOW, firsts], cells[HIGH, lasts]
        margin = max(min(_MARGIN, max_terms // 8 // max(len(starts), 1)), 1)
        inner = np.minimum(starts + margin, stops)
        lows = np.r_[listed[LOW], starts, np.maximum(stops - margin, inner)]
        highs = np.r_[listed[HIGH], inner, stops]
        exact = np.maximum(-lows, highs) <= _MAX_EXACT
        self.counts = np.sort(_integers_in(lows[exact], highs[exact]))
        spend(len(self.counts) * (3 * formula.work + 100.0))
        self.logs = formula(self.counts.astype(np.float64))
        self.smooth_ranges: FloatArray = cells[
            :2, smooth & ~negligible & (cells[LOW] < MAX_FLOAT_COUNT)
        ].T
        self._require_defined(self.counts.astype(np.float64), cells, search)
        self.logs[self.logs == np.inf] = -np.inf
        self._require_exact(listed, search)

    def _require_defined(self, k: FloatArray, cells: FloatArray, search: _SumSearch) -> None:
        """Refuse a negative term, and a NaN or infinity unless it is an overflow past the mass."""
        formula = self.formula
        heavy = cells[:, ~search.is_negligible(cells) & (cells[TOP] < np.inf)]
        log_peak = max(formula(heavy[LOW]).max(initial=-np.inf), search.log_typical_height)
        wrong = formula.is_negative(k, log_peak)
        faulty = np.flatnonzero(formula.is_undefined(k) | (formula.log_abs_at(k) == np.inf))
        if faulty.size:
            span = heavy[:2, heavy[TOP] > search.threshold]
            amid = (k[faulty] >= span.min(initial=np.inf) - 1) & (
                k[faulty] <= span.max(initial=-np.inf)
            )
            # An overflow persists, unlike a division by zero.
            persists = formula.overflows(k[faulty]) & formula.overflows(k[faulty] + 1)
            wrong[faulty] = amid | ~persists | (log_peak == -np.inf)
        if wrong.any():
            raise formula.refusal_at(k[wrong][nearest_to_one(k[wrong])], "pmf")

    def _require_within_int64(self, cells: FloatArray, search: _SumSearch) -> None:
        beyond = cells[:, cells[LOW] >= MAX_FLOAT_COUNT]
        with np.errstate(invalid="ignore"):
            min_mass = beyond[BOTTOM] + log(beyond[HIGH] - beyond[LOW])
        heavy = (search.log_min_mass + _LOG_OVERFLOW_CHANCE < min_mass) & (min_mass < np.inf)
        if heavy.any():
            search.require_precision(beyond[LOW, heavy].min(), "pmf")
            raise InvalidLawError(
                "the pmf has infinite mass, or could pass 2^63 with a probability above 1e-15; "
                "give its support a top"
            )

    def _require_exact(self, listed: FloatArray, search: _SumSearch) -> None:
        coarse = listed[:, np.maximum(-listed[LOW], listed[HIGH]) > _MAX_EXACT]
        if (coarse[MASS] > search.log_min_mass - 30).any():
            raise PrecisionError(
                f"the pmf changes too fast near {self.formula.format_point(coarse[LOW, 0])}, where "
                "doubles no longer tell whole numbers apart; shift it below 2^53"
            )


def _whole_edges(formula: LogFormula) -> FloatArray:
    """The first cuts: whole numbers up to one past the top, and the largest count among them."""
    edges = first_edges(formula.expression, formula.low, formula.high)
    edges = np.unique(np.floor(edges)) + 0.0
    if formula.high < math.inf:
        edges = np.r_[edges, max(formula.high + 1, np.nextafter(formula.high, math.inf))]
    if edges[0] < MAX_FLOAT_COUNT < edges[-1]:
        edges = np.unique(np.r_[edges, MAX_FLOAT_COUNT])
    return edges


def _integers_in(lows: FloatArray, highs: FloatArray) -> IntArray:
    """Every whole number from each low up to its high, which is left out."""
    lengths = (highs - lows).astype(np.int64)
    counts: IntArray = np.arange(lengths.sum()) + np.repeat(
        lows.astype(np.int64) - lengths.cumsum() + lengths, lengths
    )
    return counts
