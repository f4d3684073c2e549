"""`OneColumn`: what makes a sampler with one scalar column a scalar distribution."""

from typing import cast

from core.columns import Bounds, Kind
from core.distributions.scalar import Scalar, Values
from core.sources.draws import Draws


class OneColumn(Scalar):
    """A base to put after one that has `fields` and `columns`. It has no cdf."""

    method: str = "direct"

    has_cdf = False

    def draw(self, draws: Draws) -> Values:
        return cast("Values", self.columns(draws)[0])

    @property
    def kind(self) -> Kind:
        return self.fields[0].kind

    @property
    def labels(self) -> tuple[str, ...]:
        return self.fields[0].labels

    @property
    def bounds(self) -> Bounds | None:
        return self.fields[0].bounds
