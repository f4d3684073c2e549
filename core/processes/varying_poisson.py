"""Poisson processes whose rate or horizon differs by row, inside a model."""

from collections.abc import Iterator, Sequence
from dataclasses import field
from typing import Annotated, ClassVar

import numpy as np

from core.arrays import FloatArray, IntArray, Real, stacked
from core.checkpoints import checkpoint
from core.distributions.composites.parts import naming_rows
from core.distributions.discrete.poisson import Poisson
from core.domains import NON_NEGATIVE, NonNegative, require
from core.errors import InvalidLawError, inside
from core.expressions import parse
from core.expressions.bound_formula import BoundFormula
from core.lazy import cached_property
from core.processes.events import EventBuffer, Events, PointProcess, mean_count, sorted_uniforms
from core.processes.intensity import BoundedSegments, Link, Segments
from core.processes.thinning import Thinned, Window
from core.sampler import SHARED
from core.sources.draws import Draws

_EVENT_BYTES = 16
_STEPS_AT_ONCE = 1 << 13
# Shares of the horizon, at which to cut a rate that has no finite bound at time 0.
_TOWARDS_ZERO = np.ldexp(1.0, np.r_[-960:-128:16, -128:1:4])
_NEGLIGIBLE_EVENTS = 1e-14


class MixedPoisson(PointProcess):
    """Each row has a constant rate of its own."""

    rate: NonNegative
    horizon: NonNegative
    max_events: int

    def events(self, draws: Draws) -> Events:
        buffer = EventBuffer(draws, self.max_events)
        buffer.reserve(self._means)
        counts = Poisson(mean=self._means).sample(draws.child("count"))
        buffer.require_capacity(np.arange(draws.size), counts.astype(np.float64))
        checkpoint(_EVENT_BYTES * int(counts.sum()))  # rows may be far longer than was stated
        return sorted_uniforms(draws.child("times"), counts, self.horizon)

    @property
    def values_per_row(self) -> float:
        return mean_count(self._means, self.max_events)

    @property
    def cost(self) -> float:
        return 80.0 + 5.0 * self.values_per_row

    @property
    def _means(self) -> FloatArray:
        with np.errstate(over="ignore"):
            return np.asarray(self.rate * self.horizon)


class _Rate(Link):
    """A link with no path: a formula in t and the row's inputs."""

    slack_events = 48.0  # halving a segment takes about as long as half so many candidates
    subject = "rate"
    remedies: ClassVar[dict[str, str]] = {
        "negative": "write max(0, …), or use a shorter horizon",
        "not finite": "guard it with if(…), min(…) or max(…)",
        "unbounded": "cap it with min(…)",
    }

    def _sizes(self, bounded: BoundedSegments) -> FloatArray:
        """Weighted by time, so that a pole at 0 does not make all else look like rounding."""
        owners, _, stops, *_ = bounded.segments
        with np.errstate(all="ignore"):
            return super()._sizes(bounded) * (stops / stops[bounded.offsets[1:] - 1][owners])


class FormulaPoisson(Thinned):
    """The rate is a formula in t. It may have an integrable pole at 0, as a power law does."""

    rate: BoundFormula
    horizon: NonNegative

    steps = 1

    @cached_property
    def link(self) -> Link:
        return _Rate(*self.rate.renamed("p"))

    def _windows(self, draws: Draws, link: Link) -> Iterator[Window]:
        horizons, zeros = np.full(draws.size, self.horizon), np.zeros(draws.size)
        finite = np.isfinite(self.rate.at(t=zeros))
        with inside("rate"):
            with naming_rows(draws):
                self._require_little_near_zero(horizons, finite)
            for group, shares in ((finite, np.array([0.0, 1.0])), (~finite, _TOWARDS_ZERO)):

                def segments(some: IntArray, shares: FloatArray = shares) -> Segments:
                    return _flat(horizons[some, None] * shares, 0.0)

                rows = np.flatnonzero(group & (horizons > 0.0))
                size = _STEPS_AT_ONCE // (len(shares) - 1)
                for top in range(0, rows.size, size):
                    for found in self._bounded(draws, rows[top : top + size], link, segments):
                        yield 0, *found

    def _require_little_near_zero(self, horizons: FloatArray, finite: np.ndarray) -> None:
        """No event is drawn before the first cut, so next to none may be expected there."""
        if not finite.all():
            first = horizons * _TOWARDS_ZERO[0]
            with np.errstate(all="ignore"):
                few = abs(first * self.rate.at(t=first)) < _NEGLIGIBLE_EVENTS
            detail = (
                "the rate is undefined near t = 0, or grows there as fast as 1/t^0.95; "
                "guard it with if(…) or min(…)"
            )
            require(finite | few | (horizons == 0.0), detail, error=InvalidLawError)


class SteppedPoisson(Thinned):
    """Each of `values` holds from its time until the next. Steps are their own bounds."""

    starts: FloatArray = field(metadata=SHARED)
    values: Annotated[Sequence[Real], NON_NEGATIVE]
    horizon: NonNegative

    @cached_property
    def link(self) -> Link:
        return Link(parse("x", "x"))

    @property
    def steps(self) -> int:
        return len(self.starts)

    @property
    def row_memory(self) -> float:
        return super().row_memory + 8.0 * self.steps

    def _windows(self, draws: Draws, link: Link) -> Iterator[Window]:
        horizons, edges = np.full(draws.size, self.horizon), np.append(self.starts, np.inf)
        values = np.broadcast_to(stacked(self.values).T, (draws.size, self.steps))

        def segments(some: IntArray) -> Segments:
            return _flat(np.minimum(edges, horizons[some, None]), values[some])

        for found in self._bounded(draws, np.arange(draws.size), link, segments):
            yield 0, *found


def _flat(edges: FloatArray, levels: Real) -> Segments:
    """Segments between each row's `edges`, along which x stays at its level."""
    rows, steps = edges[:, 1:].shape
    x = np.full((rows, steps), levels).ravel()
    return Segments(
        np.arange(rows).repeat(steps), edges[:, :-1].ravel(), edges[:, 1:].ravel(), x, x
    )
