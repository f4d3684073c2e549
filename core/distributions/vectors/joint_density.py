"""Vectors written as a formula: a density, or a condition that marks out a region."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray
from core.columns import Column
from core.distributions.vector import VectorSampler
from core.distributions.vectors.boxed_density import BoxedDensity, FarOverflowError
from core.distributions.vectors.envelope_pilot import (
    ENOUGH_HITS,
    MIN_HITS,
    attempt_work,
    pilot_batches,
)
from core.errors import InvalidLawError, LowAcceptanceError, UnprovedError, inside
from core.intervals.boxes import as_box
from core.intervals.envelope import Envelope
from core.lazy import cached_property
from core.maths.exponentials import exp, log
from core.mcmc.convergence import converged_chains, min_steps_for_pole
from core.mcmc.metropolis import Metropolis
from core.sources.draws import Draws, Positions
from core.sources.pilot import pilot_draws
from core.sources.rejection import by_rejection

_MIN_OVERLAP = 1e-3  # the share of a chain's starts that must be where the density is positive
_FAR = 1e15
_TAIL_POINTS = 256
_MAX_TAIL_INDEX = 0.8  # of the density over the envelope; at 1 the mass is infinite


class _Pilot(NamedTuple):
    """What the pilot points from the envelope show."""

    acceptance_rate: float
    hits: float  # how many would be accepted, on average
    overlap: float  # the share at which the density is positive
    tail_index: float  # how heavy the tail of the density over the envelope is (Hill, 1975)
    tail_share: float  # the share of the mass that is in that tail


class JointDensity(VectorSampler):
    """Rejection under a proved envelope of boxes, or Metropolis chains that start from it.

    `subject` is the field that holds the formula, to which refusals point.
    """

    density: BoxedDensity
    subject: str = "pdf"
    method: str = "rejection"
    steps: int | None = None

    _NO_MASS: ClassVar[str] = "the density is 0 or undefined throughout the bounds"
    _LOW_ACCEPTANCE: ClassVar[str] = (
        "almost no proposal would be accepted: the density has no mass, or too little of the "
        "bounds holds it; narrow the bounds, or use the method 'metropolis'"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        with inside(self.subject), np.errstate(over="ignore"):
            if self._envelope.log_volume == -math.inf:
                raise InvalidLawError(self._NO_MASS)
            self._require_drawable(self._pilot)

    @property
    def dimension(self) -> int:
        return len(self.density.bounds)

    def columns(self, draws: Draws) -> Sequence[Column]:
        if self.method == "metropolis":
            return self.density.values(self._chains.sample(draws))
        return self.density.values(by_rejection(draws, self._propose, self._pilot.acceptance_rate))

    has_pdf = True

    def logpdf(self, x: FloatArray) -> FloatArray:
        return self.density.at_values(x)

    @property
    def cost(self) -> float:
        if self.method == "metropolis":
            return self._chains.work
        return attempt_work(self.density, self._envelope) / self._pilot.acceptance_rate

    @property
    def diagnostics(self) -> dict[str, Any]:
        if self.method == "metropolis":
            return self._chains.diagnostics
        return {"acceptance_rate": self._pilot.acceptance_rate}

    def _propose(self, draws: Draws, _owners: Positions) -> tuple[list[FloatArray], BoolArray]:
        points, ceilings = self._envelope.draw(draws)
        ceilings += log(draws.uniform(self.dimension + 1))
        return list(points), ceilings < self.density(points)

    @cached_property
    def _envelope(self) -> Envelope:
        return Envelope(
            self.density.log_abs, self.density.names, self.density.box, work_units.ENVELOPE
        )

    @cached_property
    def _chains(self) -> Metropolis:
        if self.steps is None:
            with inside(self.subject), np.errstate(over="ignore"):
                pilot = self._pilot
                share = max(pilot.tail_share, self._envelope.unbounded_share)
                min_steps = min_steps_for_pole(pilot.tail_index, share)
                return converged_chains(
                    self.density, self._envelope, pilot.acceptance_rate, min_steps
                )
        return Metropolis(self.density.anywhere, self.density.work, self._envelope, self.steps)

    @cached_property
    def _pilot(self) -> _Pilot:
        positive, tail_index, tail_share = 0, 0.0, 0.0
        for number, batch in enumerate(
            pilot_batches(self.density, self._envelope, work_units.ENVELOPE_TRIALS)
        ):
            if not number:
                self._validate(batch.points, batch.heights)
                tail_index, tail_share = _hill_estimate(batch.ratios), _share_above(batch.ratios)
            self.density.require_precision(batch.points[:, batch.acceptance > 1e-3])
            positive += int(np.count_nonzero(batch.heights > -np.inf))
            if self.method == "metropolis" and positive >= ENOUGH_HITS:
                break
        return _Pilot(
            batch.hits / batch.tried, batch.hits, positive / batch.tried, tail_index, tail_share
        )

    def _validate(self, points: FloatArray, heights: FloatArray) -> None:
        """Look for faults where the mass is, and all over the box."""
        log_peak = float(heights[heights < np.inf].max(initial=-np.inf))
        if np.count_nonzero(heights == np.inf) > len(heights) // 1000:
            point = points[:, heights.argmax()]
            place = self.density.format_point(point)
            if (
                self.density.open_variables
                and np.abs(self.density.values(point[:, None])).max() > _FAR
            ):
                raise FarOverflowError(
                    f"a term of the density overflows at {place}, or the mass is infinite; give "
                    "finite bounds"
                )
            raise InvalidLawError(
                f"the density is infinite at {place}; give logpdf, or scale it down"
            )
        lows, highs = as_box(self.density.box)
        u = pilot_draws(0, len(heights)).child("throughout").uniforms(self.dimension)
        for probes in (points, lows * (1.0 - u) + highs * u):
            self.density.require_valid(probes, log_peak)
        self.density.require_nonnegative(log_peak)

    def _require_drawable(self, pilot: _Pilot) -> None:
        chains, pole = self.method == "metropolis", self._envelope.unbounded_at
        if pole is not None and pilot.tail_index > _MAX_TAIL_INDEX:
            raise InvalidLawError(
                f"the mass near {self.density.format_point(pole)} is infinite, or its pole is too "
                "steep to be drawn; leave that place out of the bounds"
            )
        if pole is not None and not chains:
            raise UnprovedError(
                f"no upper bound could be proved near {self.density.format_point(pole)}; leave "
                "that place out of the bounds, or use the method 'metropolis'"
            )
        if chains and pilot.overlap < _MIN_OVERLAP:
            raise LowAcceptanceError(
                "the density is 0 almost throughout the bounds, so no chain can start; narrow them"
            )
        if not chains and pilot.hits < MIN_HITS:
            raise LowAcceptanceError(self._LOW_ACCEPTANCE)


class Region(JointDensity):
    """The density is 1 where a condition holds, and 0 elsewhere."""

    subject: str = "condition"

    _NO_MASS = "the condition holds nowhere within the bounds"
    _LOW_ACCEPTANCE = (
        "almost no proposal would be accepted: the region has no volume, or too small a share of "
        "the bounds; narrow them, or for a ball use superellipsoid"
    )


def _share_above(ratios: FloatArray) -> float:
    weights = exp(np.minimum(ratios, 300.0))
    tail_share = math.fsum(weights[ratios > 0.0])
    return tail_share and tail_share / math.fsum(weights)


def _hill_estimate(ratios: FloatArray) -> float:
    highest = np.sort(np.minimum(ratios[ratios > 0.0], 1e3))[-_TAIL_POINTS:]
    return math.fsum(highest - highest[0]) / len(highest) if len(highest) > 16 else 0.0
