"""`OneComponent`: a vector of one value, where a scalar distribution is wanted."""

from typing import Any

from core.columns import Bounds
from core.distributions.scalar import Scalar, Values
from core.distributions.vector import VectorSampler
from core.sources.draws import Draws


class OneComponent(Scalar):
    """It can be mixed, summed or modelled, but it has no cdf to truncate or invert."""

    vector: VectorSampler
    method: str = "multiple_roots"

    def draw(self, draws: Draws) -> Values:
        (values,) = self.vector.columns(draws)
        return values  # type: ignore[return-value]

    has_cdf = False

    @property
    def bounds(self) -> Bounds | None:
        return self.vector.fields[0].bounds

    @property
    def cost(self) -> float:
        return self.vector.cost

    @property
    def diagnostics(self) -> dict[str, Any]:
        return self.vector.diagnostics
