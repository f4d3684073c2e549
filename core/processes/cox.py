"""Cox processes: Poisson events whose rate is itself a random path."""

import contextlib
import math
import statistics
from collections.abc import Iterator

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.composites.parts import naming_rows
from core.distributions.discrete.poisson import Poisson
from core.errors import RefusedError, inside
from core.expressions import Expression
from core.intervals.cancellation import accurate_sum
from core.intervals.enclosure import may_cancel
from core.jit import kernel
from core.lazy import cached_property
from core.maths.exponentials import log
from core.plan import CHUNK_VALUES
from core.processes.events import EventBuffer, Events, PointProcess, sorted_uniforms, thinned
from core.processes.grid import GridProcess
from core.processes.intensity import BoundedSegments, Link, Segments, TooManySegmentsError
from core.sources.draws import Draws
from core.sources.pilot import pilot_draws

# A long path is cut into windows of this many steps, each with its own draws. Never change it.
_WINDOW_STEPS = 1 << 14
_CANDIDATES_AT_ONCE = 1 << 16
_PILOT_NANOSECONDS = 1e7
_PILOT_ROWS = 64  # in a group
_PILOT_GROUPS = 8
_LINK_POINTS = 1 << 13


class Cox(PointProcess):
    """The rate is link(x(t), t), for a path x of `intensity` that is linear between its times.

    Events are thinned from candidates under bounds that are proved for each row's own path, so any
    link is exact. A row whose rate is negative, or that has over `max_events`, is refused.
    """

    intensity: GridProcess
    link: Link
    max_events: int

    def events(self, draws: Draws) -> Events:
        buffer = EventBuffer(draws, self.max_events)
        for window, positions, bounded in self._windows(draws, self.link):
            offsets = bounded.offsets
            min_means = bounded.integrals(bounded.floors)[offsets[1:] - 1]
            min_counts = min_means - 10.0 * np.sqrt(np.minimum(min_means, 1e300))
            buffer.require_capacity(positions, min_counts)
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
                buffer.add(positions[rows], self._thinned(shares, which, bounded, thinning))
        return buffer.events()

    def _thinned(
        self, shares: Events, which: IntArray, bounded: BoundedSegments, thinning: Draws
    ) -> Events:
        """The times of the candidates to keep, given their segments and offsets along those."""
        keep = np.empty(which.size, bool)
        for start in range(0, which.size, _CANDIDATES_AT_ONCE):
            block = slice(start, start + _CANDIDATES_AT_ONCE)
            x, t = bounded.segments.take(which[block]).points(shares.values[block])
            levels = thinning.take(block).uniform() * bounded.ceilings[which[block]]
            keep[block], shares.values[block] = levels < self.link(x, t), t
        return thinned(shares, keep)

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
        steps = self.intensity.grid.steps
        size = int(
            np.clip(_PILOT_NANOSECONDS / _PILOT_GROUPS / self._path_cost(steps), 1, _PILOT_ROWS)
        )
        groups: list[tuple[float, float]] = []
        spent = 0.0
        for first in range(0, size * _PILOT_GROUPS, size):
            # A rate that is wrong on a pilot path is no fault of the caller's rows.
            for link in (self.link, Link(self.link.formula, lenient=True)):
                with contextlib.suppress(RefusedError):
                    groups.append(self._pilot_group(pilot_draws(first, size), link))
                    break
            spent += size * self._path_cost(groups[-1][1] if groups else steps)
            if spent > _PILOT_NANOSECONDS:
                break
        events, segments = zip(*groups or [(1.0, steps)], strict=True)
        return statistics.fmean(events), statistics.fmean(segments)

    def _pilot_group(self, draws: Draws, link: Link) -> tuple[float, float]:
        events = segments = 0.0
        for _, _, bounded in self._windows(draws, link):
            middles = 0.5 * bounded.floors + 0.5 * bounded.ceilings
            each = bounded.integrals(middles)[bounded.offsets[1:] - 1]
            events += math.fsum(np.minimum(each, 2.0 * self.max_events))
            segments += len(middles)
        return events / draws.size, segments / draws.size

    def _path_cost(self, segments: float) -> float:
        halvings = segments - self.intensity.grid.steps
        return (
            50.0 + self.intensity.cost + (segments + halvings) * self.link.cost + 200.0 * halvings
        )

    def _windows(self, draws: Draws, link: Link) -> Iterator[tuple[int, IntArray, BoundedSegments]]:
        """In order of time: a window's number, and the positions and bounds of some rows on it."""
        grid, field = self.intensity.grid, "intensity" if link.is_identity else "link"
        height = max(_WINDOW_STEPS // max(grid.steps, 1), 1)
        paths_at_once = max(CHUNK_VALUES // len(grid.knots), 1)
        for top in range(0, draws.size, paths_at_once):
            some = draws.take(slice(top, top + paths_at_once))
            with inside("intensity"):
                paths = self.intensity.at_knots(some.child("intensity"))
            for window, first in enumerate(range(0, grid.steps, _WINDOW_STEPS)):
                knots = slice(first, first + _WINDOW_STEPS + 1)
                waiting = np.array_split(np.arange(some.size), -(-some.size // height))[::-1]
                while waiting:
                    rows = waiting.pop()
                    segments = Segments.along(grid.knots[knots], paths[rows, knots])
                    try:
                        with inside(field), naming_rows(some.take(rows)):
                            bounded = link.bound(segments)
                        yield window, top + rows, bounded
                    except TooManySegmentsError:
                        if rows.size == 1:
                            raise
                        waiting += np.array_split(rows, min(rows.size, 16))[::-1]


def accurate_link(formula: Expression, intensity: GridProcess) -> Link:
    """The link, unless its terms cancel along pilot paths: then it is rewritten, or refused."""
    knots = intensity.grid.knots
    if not may_cancel(formula, {"x": (-math.inf, math.inf), "t": (0.0, knots[-1])}):
        return Link(formula)
    try:
        paths = intensity.at_knots(pilot_draws(0, max(_LINK_POINTS // len(knots), 1)))
    except RefusedError:
        return Link(formula)  # the caller's own rows will say what is wrong
    segments = Segments.along(knots, paths)
    picks, shares = pilot_draws(0, _LINK_POINTS).child("link").uniforms(2)
    segments = segments.take((picks * len(segments.owners)).astype(np.int64))
    points = dict(zip("xt", segments.points(shares), strict=True))
    return Link(accurate_sum(formula, points, log(segments.stops - segments.starts), "link"))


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
