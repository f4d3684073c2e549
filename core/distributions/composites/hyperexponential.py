"""The hyperexponential law."""

from collections.abc import Sequence

import numpy as np

from core.arrays import FloatArray
from core.distributions.composites.mixture import Mixture
from core.distributions.continuous.hazards import Exponential
from core.distributions.continuous.transforms import to_exponential
from core.distributions.scalar import Values
from core.lazy import cached_property
from core.maths.weights import WeightTable
from core.sources.draws import Draws


class Hyperexponential(Mixture):
    """A mixture of exponentials. One uniform picks a rate, and another gives the value."""

    components: Sequence[Exponential]

    def draw(self, draws: Draws) -> Values:
        if self.varies:
            return super().draw(draws)
        table, scales = self._choices
        return to_exponential(draws.uniform(1), table.overwrite(draws.uniform(), scales))

    @cached_property
    def _choices(self) -> tuple[WeightTable, FloatArray]:
        scales = np.array([component.scale for component in self.components])
        return WeightTable(np.array(self.weights, np.float64)), scales

    @property
    def cost(self) -> float:
        return super().cost if self.varies or self.method == "inverse" else 4.0
