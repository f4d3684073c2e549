"""What a density and a mass function share: a table inverts them, unless a method is named."""

from dataclasses import field
from typing import Any, Protocol

from core.distributions.scalar import Scalar, Values
from core.sampler import SHARED
from core.sources.draws import Draws


class Algorithm(Protocol):
    """A way to draw from a formula, other than inversion."""

    @property
    def cost(self) -> float: ...
    @property
    def bitwise(self) -> bool: ...
    @property
    def diagnostics(self) -> dict[str, Any]: ...
    def sample(self, draws: Draws) -> Values: ...


class ByFormula(Scalar):
    """A law that is inverted by a table, or else drawn by `algorithm`."""

    algorithm: Algorithm | None = field(default=None, metadata=SHARED)

    def draw(self, draws: Draws) -> Values:
        assert self.algorithm is not None
        return self.algorithm.sample(draws)

    @property
    def cost(self) -> float:
        return self.algorithm.cost if self.algorithm else 5.0

    @property
    def bitwise(self) -> bool:
        return self.algorithm.bitwise if self.algorithm else True

    @property
    def diagnostics(self) -> dict[str, Any]:
        return self.algorithm.diagnostics if self.algorithm else {}
