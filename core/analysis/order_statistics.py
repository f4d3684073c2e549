"""Exact order statistics of a sample too large to hold, which can be drawn again.

Each pass counts the values up to some probes, which narrows the bracket around each wanted rank.
Once a bracket holds few enough values, the next pass keeps them. Two passes are usually enough.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from core.arrays import FloatArray, IntArray
from core.maths.roots import doubles, ordinals

_FIRST_PROBES = 2048
_MIN_SPLITS, _MAX_SPLITS = 8, 256
_ENDS = (-np.inf, np.finfo(np.float64).max, np.inf)


class _Bracket(NamedTuple):
    """`inside` values lie in (low, high], and `below` at or under `low`."""

    low: float
    high: float
    below: int
    inside: int


class ChunkScan(NamedTuple):
    """What one chunk holds: counts up to each probe, and the values in the kept brackets."""

    counts: IntArray
    kept: FloatArray


class OrderStatistics:
    """Finds the values at `ranks` (0 is the minimum), holding about `capacity` values at most.

    For each pass: `add` every chunk's `scan`, in any order, and then `end_pass`.
    """

    def __init__(self, ranks: Iterable[int], pilot: FloatArray, capacity: int) -> None:
        self.found: dict[int, float] = {}
        self._pending = set(ranks)
        self._capacity = max(1, capacity // max(1, len(self._pending)))
        spaced = np.sort(pilot)[:: max(1, pilot.size // _FIRST_PROBES)]
        # With the double below each probe too, a tied value gets a bracket of its own.
        self._begin([spaced, _below(spaced)], {})

    @property
    def done(self) -> bool:
        return not self._pending

    def scan(self, ordered: FloatArray) -> ChunkScan:
        """Look at a sorted chunk. Safe on any thread."""
        counts = ordered.searchsorted(self._probes, "right")
        if not self._cuts.size:
            return ChunkScan(counts, np.empty(0))
        # The brackets' ends cut the chunk into runs, of which every other one is kept.
        ends = ordered.searchsorted(self._cuts, "right")
        runs = ends[1:] - ends[:-1]
        return ChunkScan(counts, ordered[ends[0] : ends[-1]][self._in_bracket.repeat(runs)])

    def add(self, scan: ChunkScan) -> None:
        self._counts += scan.counts
        if scan.kept.size:
            self._kept.append(scan.kept)

    def end_pass(self) -> None:
        if self._keeping:
            kept = np.sort(np.concatenate(self._kept))
            for rank, bracket in self._keeping.items():
                first = int(np.searchsorted(kept, bracket.low, "right"))
                self.found[rank] = float(kept[first + rank - bracket.below])
        brackets = {
            rank: narrower
            for rank in self._pending - self.found.keys()
            if (narrower := self._bracket(rank))
        }
        self._pending -= self.found.keys()
        too_large = {bracket for bracket in brackets.values() if bracket.inside > self._capacity}
        splits = min(max(self._capacity, _MIN_SPLITS), _MAX_SPLITS)  # probes use memory too
        self._begin(
            [_splits(bracket, splits) for bracket in too_large],
            {rank: bracket for rank, bracket in brackets.items() if bracket not in too_large},
        )

    def _bracket(self, rank: int) -> _Bracket | None:
        """The rank's new bracket, or None if that leaves one double, which is the answer."""
        index = int(np.searchsorted(self._counts, rank, "right"))
        high = float(self._probes[index])
        if index == 0 or self._probes[index - 1] == _below(self._probes[index]):
            self.found[rank] = high
            return None
        below, upto = self._counts[index - 1 : index + 1].tolist()
        return _Bracket(float(self._probes[index - 1]), high, below, upto - below)

    def _begin(self, probes: list[FloatArray], keeping: dict[int, _Bracket]) -> None:
        self._probes = np.unique(np.concatenate([_ENDS, *probes]))
        self._counts = np.zeros(self._probes.size, np.int64)
        self._keeping = keeping
        self._cuts = np.ravel(sorted({bracket[:2] for bracket in keeping.values()}))
        self._in_bracket = np.arange(self._cuts.size - 1) % 2 == 0
        self._kept: list[FloatArray] = []


def _below(x: FloatArray) -> FloatArray:
    with np.errstate(over="ignore", under="ignore"):
        return np.nextafter(x, -np.inf)


def _splits(bracket: _Bracket, splits: int) -> FloatArray:
    """Probes that are even among the doubles, which bounds the passes, and even in value."""
    low, high = ordinals(np.array(bracket[:2])).tolist()
    even = doubles(np.array([low + (high - low) * k // splits for k in range(splits + 1)]))
    if np.isinf(bracket[:2]).any():
        return even
    share = np.arange(splits) / splits
    return np.concatenate([even, bracket.low * (1 - share) + bracket.high * share])
