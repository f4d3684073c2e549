"""Cox processes: Poisson events whose rate is itself a random path."""

import math
from collections.abc import Iterator

import numpy as np

from core.arrays import IntArray
from core.errors import RefusedError, inside
from core.expressions.bound_formula import BoundFormula
from core.intervals.cancellation import accurate_sum
from core.intervals.enclosure import may_cancel
from core.lazy import cached_property
from core.maths.exponentials import log
from core.plan import CHUNK_VALUES
from core.processes.grid import GridProcess
from core.processes.intensity import Link, Segments
from core.processes.thinning import Thinned, Window
from core.sources.draws import Draws
from core.sources.pilot import pilot_draws

# A long path is cut into windows of this many steps, each with its own draws. Never change it.
_WINDOW_STEPS = 1 << 14
_LINK_POINTS = 1 << 13


class Cox(Thinned):
    """The rate is `formula` at x(t) and t, for a piecewise linear path x of `intensity`."""

    intensity: GridProcess
    formula: BoundFormula

    @cached_property
    def link(self) -> Link:
        return Link(*self.formula)

    @property
    def steps(self) -> int:
        return self.intensity.grid.steps

    def _path_cost(self, segments: float) -> float:
        return self.intensity.cost + super()._path_cost(segments)

    def _windows(self, draws: Draws, link: Link) -> Iterator[Window]:
        paths_at_once = max(CHUNK_VALUES // len(self.intensity.grid.knots), 1)
        for top in range(0, draws.size, paths_at_once):
            yield from self._windows_of(draws, link, slice(top, top + paths_at_once))

    def _windows_of(self, draws: Draws, link: Link, rows: slice) -> Iterator[Window]:
        with inside("intensity"):
            paths = self.intensity.take(rows).at_knots(draws.take(rows).child("intensity"))
        positions = rows.start + np.arange(len(paths))
        for window, first in enumerate(range(0, self.steps, _WINDOW_STEPS)):
            knots = slice(first, first + _WINDOW_STEPS + 1)

            def segments(some: IntArray, knots: slice = knots) -> Segments:
                times = self.intensity.grid.knots[knots]
                return Segments.along(times, paths[some - rows.start, knots])

            with inside("intensity" if link.is_identity else "link"):
                for found in self._bounded(draws, positions, link, segments):
                    yield window, *found


def accurate_link(link: BoundFormula, intensity: GridProcess) -> BoundFormula:
    """The link, unless its terms cancel along pilot paths: then it is rewritten, or refused.

    Where rows differ it stays as written, since a row's values must not depend on other rows.
    """
    formula, knots = link.expression, intensity.grid.knots
    box = {"x": (-math.inf, math.inf), "t": (0.0, knots[-1])}
    if link.inputs or intensity.varies or not may_cancel(formula, box):
        return link
    try:
        paths = intensity.at_knots(pilot_draws(0, max(_LINK_POINTS // len(knots), 1)))
    except RefusedError:
        return link  # the caller's own rows will say what is wrong
    segments = Segments.along(knots, paths)
    picks, shares = pilot_draws(0, _LINK_POINTS).child("link").uniforms(2)
    segments = segments.take((picks * len(segments.owners)).astype(np.int64))
    points = dict(zip("xt", segments.points(shares), strict=True))
    return BoundFormula(
        accurate_sum(formula, points, log(segments.stops - segments.starts), "link")
    )
