"""Poisson events whose rate differs by row, thinned under bounds that are proved for each row."""

import contextlib
import math
import statistics
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.composites.parts import naming_rows
from core.distributions.discrete.poisson import Poisson
from core.errors import RefusedError
from core.jit import kernel
from core.lazy import cached_property
from core.processes.events import (
    EventBuffer,
    Events,
    PointProcess,
    fewest_events,
    sorted_uniforms,
    thinned,
)
from core.processes.intensity import BoundedSegments, Link, Segments, TooManySegmentsError
from core.sampler import for_pilot
from core.sources.draws import Draws
from core.sources.pilot import pilot_draws

# A span of time's number, the positions of some rows, their link, and their bounds on that span.
Window: TypeAlias = tuple[int, IntArray, Link, BoundedSegments]

_SEGMENTS_AT_ONCE = 1 << 14
_CANDIDATES_AT_ONCE = 1 << 16
_PILOT_NANOSECONDS = 1e7
_PILOT_ROWS = 64  # in a group
_PILOT_GROUPS = 8


class Thinned(PointProcess):
    """Lewis and Shedler (1979). A row with a negative rate, or over `max_events`, is refused."""

    max_events: int

    @property
    @abstractmethod
    def link(self) -> Link:
        """The rate, as a formula."""

    @property
    @abstractmethod
    def steps(self) -> int:
        """A row's segments, before any is halved."""

    @abstractmethod
    def _windows(self, draws: Draws, link: Link) -> Iterator[Window]:
        """Each row's come in order of time."""

    def events(self, draws: Draws) -> Events:
        buffer = EventBuffer(draws, self.max_events)
        for window, positions, link, bounded in self._windows(draws, self.link):
            offsets = bounded.offsets
            min_means = bounded.integrals(bounded.floors)[offsets[1:] - 1]
            buffer.require_capacity(positions, fewest_events(min_means))
            totals = bounded.integrals(bounded.ceilings)
            means = totals[offsets[1:] - 1]
            own = draws.child(window).take(positions)
            for rows in _row_batches(means):
                some = own.take(rows)
                counts = Poisson(mean=means[rows]).sample(some.child("count"))
                shares = sorted_uniforms(some.child("times"), counts)
                which = np.empty(shares.values.size, np.int64)
                _locate(which, shares.values, shares.offsets, totals, offsets[rows.start :])
                thinning = some.child("thinning").expand(counts)
                buffer.add(positions[rows], _thinned(shares, which, link, bounded, thinning))
        return buffer.events()

    @property
    def cost(self) -> float:
        events, segments = self._pilot_means
        return self._path_cost(segments) + events * (40.0 + self.link.formula.work)

    @property
    def values_per_row(self) -> float:
        return self._pilot_means[0]

    @cached_property
    def _pilot_means(self) -> tuple[float, float]:
        """The mean numbers of events and of bounding segments in a row, from pilot paths."""
        steps = self.steps
        size = int(
            np.clip(_PILOT_NANOSECONDS / _PILOT_GROUPS / self._path_cost(steps), 1, _PILOT_ROWS)
        )
        groups: list[tuple[float, float]] = []
        spent = 0.0
        for first in range(0, size * _PILOT_GROUPS, size):
            draws = pilot_draws(first, size)
            # A rate that is wrong on a pilot path is no fault of the caller's rows.
            for lenient in (False, True):
                with contextlib.suppress(RefusedError):
                    groups.append(for_pilot(self, draws)._pilot_group(draws, lenient=lenient))
                    break
            spent += size * self._path_cost(groups[-1][1] if groups else steps)
            if spent > _PILOT_NANOSECONDS:
                break
        events, segments = zip(*groups or [(1.0, steps)], strict=True)
        return statistics.fmean(events), statistics.fmean(segments)

    def _pilot_group(self, draws: Draws, *, lenient: bool) -> tuple[float, float]:
        events = segments = 0.0
        for *_, bounded in self._windows(draws, replace(self.link, lenient=lenient)):
            middles = 0.5 * bounded.floors + 0.5 * bounded.ceilings
            each = bounded.integrals(middles)[bounded.offsets[1:] - 1]
            events += math.fsum(np.minimum(each, 2.0 * self.max_events))
            segments += len(middles)
        return events / draws.size, segments / draws.size

    def _path_cost(self, segments: float) -> float:
        halvings = max(segments - self.steps, 0.0)
        return 50.0 + (segments + halvings) * self.link.cost + 200.0 * halvings

    def _bounded(
        self, draws: Draws, rows: IntArray, link: Link, segments: Callable[[IntArray], Segments]
    ) -> Iterator[tuple[IntArray, Link, BoundedSegments]]:
        """The bounds of some rows, as many at a time as fit in memory."""
        height = max(_SEGMENTS_AT_ONCE // max(self.steps, 1), 1)
        waiting = np.array_split(rows, -(-rows.size // height))[::-1] if rows.size else []
        while waiting:
            some = waiting.pop()
            own = replace(link, inputs=link.inputs_of(some))
            try:
                with naming_rows(draws.take(some)):
                    bounded = own.bound(segments(some))
            except TooManySegmentsError:
                if some.size == 1:
                    raise
                waiting += np.array_split(some, min(some.size, 16))[::-1]
            else:
                yield some, own, bounded


def _thinned(
    shares: Events, which: IntArray, link: Link, bounded: BoundedSegments, thinning: Draws
) -> Events:
    """The times of the candidates to keep, given their segments and offsets along those."""
    keep = np.empty(which.size, bool)
    for start in range(0, which.size, _CANDIDATES_AT_ONCE):
        block = slice(start, start + _CANDIDATES_AT_ONCE)
        segments = bounded.segments.take(which[block])
        x, t = segments.points(shares.values[block])
        levels = thinning.take(block).uniform() * bounded.ceilings[which[block]]
        keep[block], shares.values[block] = levels < link(x, t, segments.owners), t
    return thinned(shares, keep)


def _row_batches(means: FloatArray) -> Iterator[slice]:
    """Runs of rows whose candidates fit in memory together."""
    batches = np.cumsum(means) // _CANDIDATES_AT_ONCE
    cuts = [0, *(np.flatnonzero(np.diff(batches)) + 1).tolist(), len(means)]
    return map(slice, cuts[:-1], cuts[1:])


@kernel
def _locate(
    which: IntArray, shares: FloatArray, offsets: IntArray, totals: FloatArray, firsts: IntArray
) -> None:
    """Turn sorted shares of a row's total into segments, and shares of the way along those."""
    for row in range(offsets.size - 1):
        segment, last, before = firsts[row], firsts[row + 1] - 1, 0.0
        for i in range(offsets[row], offsets[row + 1]):
            level = shares[i] * totals[last]
            while totals[segment] < level:
                segment, before = segment + 1, totals[segment]
            which[i], shares[i] = segment, (level - before) / (totals[segment] - before)
