"""Branch and bound in one variable: cut an interval into cells until each is settled.

Cuts are even in the ordinals of doubles, so they are geometric across scales and arithmetic within
one, and 64 halvings reach any single double. The order of the cuts decides released values.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray
from core.expressions import Expression
from core.intervals.budget import spend
from core.maths.roots import doubles, ordinals

LARGEST = sys.float_info.max

_MAX_CELLS = 1_500_000
_POWERS = np.ldexp(1.0, np.r_[-1024:-64:64, -64:-8:4, -8:12, 12:64:4, 64:1024:64])
_SCALES = np.concatenate([-_POWERS[::-1], [0.0], _POWERS])

# The first two rows of a table of cells. Each search adds rows of its own.
LOW, HIGH = 0, 1


def first_edges(expression: Expression, low: float, high: float) -> FloatArray:
    """Edges from `low` to `high`, clipped to finite doubles: at every scale and evident jump."""
    low, high = max(low, -LARGEST), min(high, LARGEST)
    even = low / 8 * np.arange(8, -1, -1) + high / 8 * np.arange(9)
    jumps = doubles(ordinals(np.array(expression.thresholds))[:, None] + np.arange(-1, 2)).ravel()
    inner = np.concatenate([_SCALES, jumps, [] if max(-low, high) == LARGEST else even])
    edges: FloatArray = (
        np.unique(np.concatenate([[low, high], inner[(low < inner) & (inner < high)]])) + 0.0
    )
    return edges


def midpoints(lows: FloatArray, highs: FloatArray) -> FloatArray:
    """The middle double of each cell."""
    return doubles((ordinals(lows) >> 1) + ((ordinals(highs) + 1) >> 1)) + 0.0


def are_adjacent(lows: FloatArray, highs: FloatArray) -> BoolArray:
    """Whether no double lies strictly inside."""
    return ordinals(lows) + 1 >= ordinals(highs)


class Search(ABC):
    """Cuts the cells of highest priority first. No cell may straddle 0."""

    # The work units that `examine` takes for a cell.
    work: float

    @abstractmethod
    def examine(self, lows: FloatArray, highs: FloatArray) -> list[FloatArray]:
        """Facts about new cells, which become the rows of their table after LOW and HIGH."""

    @abstractmethod
    def is_settled(self, cells: FloatArray) -> BoolArray:
        """Which cells need no more cutting. One that is settled is not asked about again."""

    def priority(self, cells: FloatArray) -> FloatArray:
        """Cells with more of this are cut sooner; among equals, the wider."""
        return np.zeros(cells.shape[1])

    def parts(self, count: int) -> int:
        """Into how many each of `count` cells is cut. With few, call overhead dominates."""
        return 16 if count <= 48 else 4

    def snap(self, edges: FloatArray) -> FloatArray:
        """The nearest points where a cut is allowed."""
        return edges

    def run(
        self, lows: FloatArray, highs: FloatArray, allowance: float | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The settled cells in order, and those still open when the allowance ran out."""
        allowance = allowance or work_units.LINE_SEARCH
        cells_left = min(allowance / (self.work + work_units.CELL), _MAX_CELLS)
        settled, batch = [], 16
        cells = self.table(lows, highs)
        while True:
            done = self.is_settled(cells) | are_adjacent(cells[LOW], cells[HIGH])
            settled.append(cells[:, done])
            cells = cells[:, ~done]
            widths = ordinals(cells[HIGH]) - ordinals(cells[LOW])
            cells = cells[:, np.lexsort((-widths, -self.priority(cells)))]
            if not cells.size or cells_left <= 0:
                return in_order(np.concatenate(settled, axis=1)), cells
            chosen, cells = cells[:, :batch], cells[:, batch:]
            children = self.table(*self._cut(chosen, self.parts(chosen.shape[1])))
            cells = np.concatenate([cells, children], axis=1)
            cells_left -= children.shape[1] + work_units.CELLS_PER_CALL + cells.shape[1] / 20
            batch = min(batch + batch // 2, max(int(cells_left) // 8, 16), 16_384)

    def table(self, lows: FloatArray, highs: FloatArray) -> FloatArray:
        """The cells with their facts."""
        spend((len(lows) + work_units.CELLS_PER_CALL) * (self.work + work_units.CELL))
        return np.array([lows, highs, *self.examine(lows, highs)])

    def _cut(self, cells: FloatArray, parts: int) -> tuple[FloatArray, FloatArray]:
        first = ordinals(cells[LOW])[:, None]
        span, index = ordinals(cells[HIGH])[:, None] - first, np.arange(parts + 1)
        offsets = (span // parts * index + span % parts * index // parts).astype(np.int64)
        edges = self.snap(doubles(first + offsets)) + 0.0
        lows, highs = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        return lows[lows < highs], highs[lows < highs]


def in_order(cells: FloatArray) -> FloatArray:
    """The cells from left to right."""
    return cells[:, np.argsort(cells[LOW], kind="stable")]


def runs(cells: FloatArray, chosen: BoolArray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last index of each unbroken run of chosen cells."""
    joined = chosen[:-1] & chosen[1:] & (cells[HIGH, :-1] == cells[LOW, 1:])
    starts, stops = chosen & np.r_[True, ~joined], chosen & np.r_[~joined, True]
    return np.flatnonzero(starts), np.flatnonzero(stops)


class Verdict(NamedTuple):
    """Both are None if the claim is proved."""

    false_at: float | None
    unproved_at: float | None


class Proof(Search):
    """Proves that something holds on every cell, or finds a point where it does not."""

    def __init__(
        self,
        is_proved: Callable[[FloatArray, FloatArray], BoolArray],
        fails: Callable[[FloatArray, FloatArray], BoolArray],
        work: float,
    ) -> None:
        """`fails` says whether the claim is seen to be false at each cell's middle."""
        self._is_proved, self._fails, self.work = is_proved, fails, work
        self._false_at: float | None = None

    def verdict(
        self, lows: FloatArray, highs: FloatArray, allowance: float | None = None
    ) -> Verdict:
        """The outcome on these cells."""
        unproved = self.run(lows, highs, allowance)[1]
        return Verdict(self._false_at, midpoints(*unproved[:2])[0] if unproved.size else None)

    def examine(self, lows: FloatArray, highs: FloatArray) -> list[FloatArray]:
        with np.errstate(all="ignore"):
            proved = self._is_proved(lows, highs)
            failed = self._fails(lows, highs) & ~proved
        if failed.any():
            points = midpoints(lows, highs)[failed]
            self._false_at = float(points[nearest_to_one(points)])
        return [proved.astype(float)]

    def parts(self, count: int) -> int:
        return 128 if count <= 6 else super().parts(count)  # no cell is kept, so many do no harm

    def is_settled(self, cells: FloatArray) -> BoolArray:
        settled: BoolArray = (cells[2] > 0) | (self._false_at is not None)
        return settled


def nearest_to_one(points: FloatArray) -> int:
    """The index of the point nearest in magnitude to 1, which reads best in a refusal."""
    return int(np.abs(ordinals(np.abs(points)) - ordinals(np.ones(1))).argmin())
