"""What point processes share: sorted uniforms, and ways to build and thin lists of events."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from core.arrays import BoolArray, FloatArray, IntArray, Real, row_mean
from core.checkpoints import checkpoint
from core.columns import Column, Field, Ragged
from core.errors import LimitError
from core.jit import at, kernel, prefer_wide_vectors
from core.maths.exponentials import log_of_normal
from core.plan import CrowdedError
from core.sampler import Sampler
from core.sources.draws import Draws
from core.sources.philox import Addresses, pair_at
from core.sources.points import BELOW_ONE

# Rows drawn together are split if they hold this many events beyond the limit of one row.
_MAX_EXTRA_EVENTS = 1 << 24


class Events(Ragged):
    """Lists of times, or of shares that are to become times."""

    __slots__ = ()
    values: FloatArray


class PointProcess(Sampler):
    """A row is a sorted list of times from 0 to a horizon."""

    @abstractmethod
    def events(self, draws: Draws) -> Events:
        """The times of each row."""

    def columns(self, draws: Draws) -> Sequence[Column]:
        return (self.events(draws),)

    @property
    def fields(self) -> Sequence[Field]:
        return (Field("times", shape="ragged"),)


def offsets_of(counts: IntArray) -> IntArray:
    """Where each list starts when they are concatenated, and where the last one stops."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def sorted_uniforms(draws: Draws, counts: IntArray, scale: Real = 1.0) -> Events:
    """For each row, its count of uniforms on [0, scale), in order, without sorting.

    The gaps between n sorted uniforms are n + 1 exponentials over their sum (Devroye, 1986,
    Non-Uniform Random Variate Generation, V.2).
    """
    pairs = draws.expand((counts >> 1) + (counts > 0))
    gaps, offsets = np.empty(2 * pairs.size), offsets_of(counts)
    _fill_gaps(gaps, pairs.addresses())
    values = np.empty(offsets[-1])
    _add_up_gaps(values, gaps, counts, scale)
    return Events(values, offsets)


def thinned(events: Events, keep: BoolArray) -> Events:
    """The events to keep. Overwrites `events`."""
    _thin(events.values, events.offsets, keep)
    return Events(events.values[: events.offsets[-1]], events.offsets)


def fewest_events(means: FloatArray) -> FloatArray:
    """What Poisson counts are all but sure to reach."""
    return means - 10.0 * np.sqrt(np.minimum(means, 1e300))


def mean_count(expected: Real, max_events: int) -> float:
    """The mean over the rows. A rare row that is far too long is refused only if it is drawn."""
    return row_mean(np.minimum(expected, 2.0 * max_events))


def _crowded(counts: IntArray | FloatArray) -> CrowdedError:
    fitting = np.searchsorted(counts.cumsum(), _MAX_EXTRA_EVENTS // 2)
    return CrowdedError(int(np.clip(fitting, 1, len(counts) // 2)))


class EventBuffer:
    """Gathers the rows' events a batch at a time, and refuses a row that outgrows the limit."""

    def __init__(self, draws: Draws, max_events: int) -> None:
        self._draws, self._limit = draws, max_events
        self._counts = np.zeros(draws.size, np.int64)
        self._total = 0
        self._batches: list[tuple[IntArray, Events]] = []

    def add(self, positions: IntArray, events: Events) -> None:
        """Append a list to each of the rows at `positions`."""
        self._counts[positions] += np.diff(events.offsets)
        self._total += len(events.values)
        self._batches.append((positions, events))
        checkpoint(events.values.nbytes)  # rows may prove far longer than was stated
        if self._total > self._limit:
            self.require_capacity(positions, np.zeros(len(positions)))
        if self._total > self._limit + _MAX_EXTRA_EVENTS:
            raise _crowded(self._counts)

    def reserve(self, means: FloatArray) -> None:
        """Before any is drawn, see that there is room for Poisson counts with these means."""
        self.require_capacity(np.arange(len(means)), fewest_events(means))
        if len(means) > 1 and means.sum() > self._limit + _MAX_EXTRA_EVENTS:
            raise _crowded(means)

    def require_capacity(self, positions: IntArray, more: FloatArray) -> None:
        """Refuse a row that `more` events would take over the limit."""
        if (full := positions[~(self._counts[positions] + more <= self._limit)]).size:
            raise LimitError(
                "the path would hold more events than the limit of "
                f"{self._limit:,} (VARIATE_MAX_ROW_VALUES); use a shorter horizon or rarer events",
                row=self._draws.row(int(full[0])),
            )

    def events(self) -> Events:
        """All that was added."""
        offsets = offsets_of(self._counts)
        values, ends = np.empty(self._total), offsets[:-1].copy()
        for positions, events in self._batches:
            _append(values, ends, positions, events.values, events.offsets)
        return Events(values, offsets)


@kernel
def _fill_gaps(gaps: FloatArray, addresses: Addresses) -> None:
    prefer_wide_vectors()
    for i in range(gaps.size // 2):
        gaps[np.uint64(2 * i)], gaps[np.uint64(2 * i + 1)] = pair_at(addresses, i, 0)
    for i in range(gaps.size):
        gaps[i] = -log_of_normal(gaps[i])


@kernel
def _add_up_gaps(values: FloatArray, gaps: FloatArray, counts: IntArray, scales: Real) -> None:
    start = first_gap = 0
    for row, count in enumerate(counts):
        if count:
            total, scale = 0.0, at(scales, row)
            for i in range(count):
                total += at(gaps, first_gap + i)
                values[np.uint64(start + i)] = total
            share = 1.0 / (total + at(gaps, first_gap + count))
            for i in range(count):
                values[np.uint64(start + i)] = min(at(values, start + i) * share, BELOW_ONE) * scale
            start, first_gap = start + count, first_gap + (count | 1) + 1


@kernel
def _thin(values: FloatArray, offsets: IntArray, keep: BoolArray) -> None:
    start = kept = 0
    for row in range(1, offsets.size):
        for i in range(start, offsets[row]):
            values[np.uint64(kept)] = at(values, i)
            kept += at(keep, i)
        start, offsets[row] = offsets[row], kept


@kernel
def _append(
    values: FloatArray, ends: IntArray, positions: IntArray, new: FloatArray, offsets: IntArray
) -> None:
    for i in range(positions.size):
        shift = ends[positions[i]] - offsets[i]
        for j in range(offsets[i], offsets[i + 1]):
            values[np.uint64(j + shift)] = at(new, j)
        ends[positions[i]] = offsets[i + 1] + shift
