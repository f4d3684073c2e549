"""A density with a quadratic form, such as a normal or a t, drawn as a radius and a direction."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.columns import Column
from core.distributions.vector import VectorSampler
from core.distributions.vectors.boxed_density import BoxedDensity
from core.distributions.vectors.envelope_pilot import MIN_HITS
from core.distributions.vectors.joint_density import JointDensity
from core.distributions.vectors.whitening import WhitenedDensity
from core.intervals.boxes import as_box
from core.lazy import cached_property
from core.maths.linear_map import LinearMap
from core.maths.normal_table import to_normal
from core.maths.sums import column_sums
from core.sources.draws import Draws, Positions
from core.sources.pilot import pilot_draws
from core.sources.points import open_uniforms
from core.sources.rejection import by_rejection

_PILOT_PROPOSALS = 1 << 14


class Polar(VectorSampler):
    """Draws `density` from `boxes`, maps the points back, and rejects those out of bounds."""

    density: WhitenedDensity
    boxes: JointDensity

    has_pdf = True

    @property
    def dimension(self) -> int:
        return len(self.density.shift)

    def columns(self, draws: Draws) -> Sequence[Column]:
        return by_rejection(draws, self._propose, self.share_in_bounds)

    def logpdf(self, x: FloatArray) -> FloatArray:
        return self.density.original.at_values(x)

    @property
    def cost(self) -> float:
        return (self.boxes.cost + 6.0 * self.dimension + self._map.cost) / self.share_in_bounds

    @property
    def diagnostics(self) -> dict[str, Any]:
        return {"acceptance_rate": self.boxes.diagnostics["acceptance_rate"] * self.share_in_bounds}

    @cached_property
    def share_in_bounds(self) -> float:
        """Estimated from pilot points, or 0 if too few of them are in bounds."""
        if not bounded_variables(self.density.original):
            return 1.0
        count = math.ceil(_PILOT_PROPOSALS * min(10 * self.boxes.diagnostics["acceptance_rate"], 1))
        hits = int(np.count_nonzero(self._propose(pilot_draws(0, count), slice(None))[1]))
        return hits / count if hits >= MIN_HITS else 0.0

    @cached_property
    def _map(self) -> LinearMap:
        return LinearMap(self.density.matrix)

    def _propose(self, draws: Draws, _owners: Positions) -> tuple[list[FloatArray], BoolArray]:
        y = np.array(self.boxes.columns(draws.child("whitened")))
        if self.density.sphere:
            z = to_normal(open_uniforms(draws.child("direction"), self.density.sphere))
            z *= y[-1] / np.sqrt(column_sums(z * z))
            y = np.concatenate([y[:-1], z])
        x = self._map(y, 1.0, self.density.shift)
        lows, highs = as_box(self.density.original.bounds)
        return list(x), ((lows <= x) & (x <= highs)).all(axis=0)


def bounded_variables(density: BoxedDensity) -> list[int]:
    return [i for i, ends in enumerate(density.bounds) if any(map(math.isfinite, ends))]
