"""Cox processes: Poisson events whose rate is itself a random path."""

import contextlib
import functools
import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.discrete.poisson import Poisson
from core.errors import RefusedError, inside
from core.jit import kernel
from core.lazy import cached_property
from core.plan import CHUNK_VALUES
from core.processes.events import Collector, Events, PointProcess, sorted_uniforms, thinned
from core.processes.grid import GridProcess
from core.processes.intensity import Bounded, Link, Stretches, TooManyStretchesError
from core.sources.draws import Draws
from core.sources.pilot import pilot_draws

# A long path is taken in legs of this many steps, each with its own draws. It must never change.
_LEG = 1 << 14
_CANDIDATES_AT_ONCE = 1 << 16
_PILOT_NANOSECONDS = 1e7
_PILOT_ROWS = 64  # in a group
_PILOT_GROUPS = 8
_TOO_WILD = (
    "could not be shown to stay finite and at least 0, because the link swings too often or its "
    "terms cancel; simplify it, or write max(0, …)"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Cox(PointProcess):
    """The rate is link(x(t), t), for a path x of `intensity` that is linear between its times.

    Events are thinned from candidates under bounds that are proved for each row's own path, so any
    link is exact. A row whose rate is negative, or that has over `most_events`, is refused.
    """

    intensity: GridProcess
    link: Link
    most_events: int

    def events(self, draws: Draws) -> Events:
        collector = Collector(draws, self.most_events)
        for leg, positions, bounded in self._legs(draws, self.link):
            offsets = bounded.offsets
            least = bounded.integrals(bounded.floors)[offsets[1:] - 1]
            collector.require_room(positions, least - 10.0 * np.sqrt(np.minimum(least, 1e300)))
            totals = bounded.integrals(bounded.ceilings)
            means = totals[offsets[1:] - 1]
            own = draws.child(leg).take(positions)
            for rows in _groups(means):
                some = own.take(rows)
                counts = Poisson(mean=means[rows]).sample(some.child("count"))
                shares = sorted_uniforms(some.child("times"), counts)
                which = np.empty(shares.values.size, np.int64)
                _locate(which, shares.values, shares.offsets, totals, offsets[rows.start :])
                judges = some.child("thinning").expand(counts)
                collector.add(positions[rows], self._thinned(shares, which, bounded, judges))
        return collector.gathered()

    def _thinned(self, shares: Events, which: IntArray, bounded: Bounded, judges: Draws) -> Events:
        """The times of the candidates to keep, from their stretches and their places on those."""
        keep = np.empty(which.size, bool)
        for start in range(0, which.size, _CANDIDATES_AT_ONCE):
            block = slice(start, start + _CANDIDATES_AT_ONCE)
            x, t = bounded.stretches.take(which[block]).points(shares.values[block])
            levels = judges.take(block).uniform() * bounded.ceilings[which[block]]
            keep[block], shares.values[block] = levels < self.link(x, t), t
        return thinned(shares, keep)

    @property
    def bitwise(self) -> bool:
        return self.intensity.bitwise

    @property
    def cost(self) -> float:
        events, stretches = self._survey
        return self._path_cost(stretches) + events * (40.0 + self.link.formula.work)

    @property
    def values_per_row(self) -> float:
        return self._survey[0]

    @cached_property
    def _survey(self) -> tuple[float, float]:
        """The events in a row, and the stretches that bound its rate, judged on trial paths."""
        steps = self.intensity.grid.steps
        size = int(
            np.clip(_PILOT_NANOSECONDS / _PILOT_GROUPS / self._path_cost(steps), 1, _PILOT_ROWS)
        )
        trials: list[tuple[float, float]] = []
        spent = 0.0
        for first in range(0, size * _PILOT_GROUPS, size):
            # A rate that is wrong on a trial path is no fault of the caller's rows.
            for link in (self.link, Link(self.link.formula, lenient=True)):
                with contextlib.suppress(RefusedError):
                    trials.append(self._trial(pilot_draws(first, size), link))
                    break
            spent += size * self._path_cost(trials[-1][1] if trials else steps)
            if spent > _PILOT_NANOSECONDS:
                break
        events, stretches = zip(*trials or [(1.0, steps)], strict=True)
        return statistics.fmean(events), statistics.fmean(stretches)

    def _trial(self, draws: Draws, link: Link) -> tuple[float, float]:
        events = stretches = 0.0
        for _, _, bounded in self._legs(draws, link):
            middles = 0.5 * bounded.floors + 0.5 * bounded.ceilings
            each = bounded.integrals(middles)[bounded.offsets[1:] - 1]
            events += math.fsum(np.minimum(each, 2.0 * self.most_events))
            stretches += len(middles)
        return events / draws.size, stretches / draws.size

    def _path_cost(self, stretches: float) -> float:
        halvings = stretches - self.intensity.grid.steps
        return (
            50.0 + self.intensity.cost + (stretches + halvings) * self.link.cost + 200.0 * halvings
        )

    def _legs(self, draws: Draws, link: Link) -> Iterator[tuple[int, IntArray, Bounded]]:
        """Each leg's number, and the positions and bounds of some rows on it. Legs are in order."""
        grid = self.intensity.grid
        height = max(_LEG // max(grid.steps, 1), 1)
        paths_at_once = max(CHUNK_VALUES // len(grid.knots), 1)
        for top in range(0, draws.size, paths_at_once):
            some = draws.take(slice(top, top + paths_at_once))
            with inside("intensity"):
                paths = self.intensity.at_knots(some.child("intensity"))
            for leg, first in enumerate(range(0, grid.steps, _LEG)):
                knots = slice(first, first + _LEG + 1)
                waiting = np.array_split(np.arange(some.size), -(-some.size // height))[::-1]
                while waiting:
                    rows = waiting.pop()
                    blame = functools.partial(self._refusal, draws, top + rows)
                    try:
                        stretches = Stretches.along(grid.knots[knots], paths[rows, knots])
                        yield leg, top + rows, link.bound(stretches, blame)
                    except TooManyStretchesError:
                        if rows.size == 1:
                            raise blame(0, _TOO_WILD) from None
                        waiting += np.array_split(rows, min(rows.size, 16))[::-1]

    def _refusal(
        self, draws: Draws, positions: IntArray, owner: int, complaint: str
    ) -> RefusedError:
        return RefusedError(
            f"the intensity {complaint}",
            "intensity" if self.link.is_plain else "link",
            row=draws.row(int(positions[owner])),
        )


def _groups(means: FloatArray) -> Iterator[slice]:
    """Runs of rows whose candidates fit in memory together."""
    marks = np.cumsum(means) // _CANDIDATES_AT_ONCE
    cuts = [0, *(np.flatnonzero(np.diff(marks)) + 1).tolist(), len(means)]
    return map(slice, cuts[:-1], cuts[1:])


@kernel
def _locate(
    which: IntArray, shares: FloatArray, offsets: IntArray, totals: FloatArray, firsts: IntArray
) -> None:
    """Turn sorted shares of a row's total into stretches, and shares of the way along those."""
    for row in range(offsets.size - 1):
        stretch, last, before = firsts[row], firsts[row + 1] - 1, 0.0
        for i in range(offsets[row], offsets[row + 1]):
            level = shares[i] * totals[last]
            while totals[stretch] < level:
                stretch, before = stretch + 1, totals[stretch]
            which[i], shares[i] = stretch, (level - before) / (totals[stretch] - before)
