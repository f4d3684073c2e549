"""`Basket`: several Brownian or geometric Brownian motions, a column each."""

from collections.abc import Sequence
from typing import Any

from core.arrays import FloatArray
from core.columns import Column, Field
from core.distributions.correlation import Correlation
from core.lazy import cached_property
from core.processes.gaussian import BrownianMotion
from core.processes.grid import Grid
from core.sampler import Sampler
from core.sources.draws import Draws


class Basket(Sampler):
    """Motions on one grid whose shocks have a `correlation`, or else are independent."""

    motions: Sequence[BrownianMotion]
    correlation: Correlation | None

    def columns(self, draws: Draws) -> Sequence[Column]:
        rows, steps = draws.size, self._grid.steps
        normals = self.motions[0].normals(draws, self._factors)
        normals = normals.reshape(rows, steps, self._factors).transpose(2, 0, 1)
        if self.correlation:
            mixed = self.correlation.mix(normals.reshape(self._factors, rows * steps))
            normals = mixed.reshape(len(self.motions), rows, steps)
        return [motion.driven_by(own) for motion, own in zip(self.motions, normals, strict=True)]

    @cached_property
    def fields(self) -> Sequence[Field]:
        names = (f"path{i + 1}" for i in range(len(self.motions)))
        return [Field(name, shape="grid", length=len(self.times)) for name in names]

    @property
    def times(self) -> FloatArray:
        return self._grid.times

    @property
    def coordinates(self) -> int:
        return self._grid.steps * self._factors

    @property
    def cost(self) -> float:
        mixing = self.correlation.cost if self.correlation else 0.0
        return 6.0 * self.values_per_row + mixing * self._grid.steps

    @property
    def diagnostics(self) -> dict[str, Any]:
        return self.correlation.report if self.correlation else {}

    @property
    def _grid(self) -> Grid:
        return self.motions[0].grid

    @property
    def _factors(self) -> int:
        return self.correlation.rank if self.correlation else len(self.motions)
