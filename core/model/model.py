"""A model as a sampler, and as a scalar distribution if it has one output."""

from collections.abc import Sequence
from dataclasses import field
from typing import Any

from core.columns import Bounds, Column, Field, Kind
from core.distributions.scalar import SHARED, Scalar, Values
from core.model.dependency_graph import DependencyGraph
from core.sampler import Sampler
from core.sources.draws import Draws


class Model(Sampler):
    """The graph's outputs, as columns."""

    graph: DependencyGraph = field(metadata=SHARED)
    inputs: Sequence[Values] = ()

    def __post_init__(self) -> None:
        self.graph.validate(self.inputs)

    @property
    def fields(self) -> Sequence[Field]:
        return self.graph.fields

    def columns(self, draws: Draws) -> Sequence[Column]:
        return self.graph.columns(draws, self.inputs)

    @property
    def bitwise(self) -> bool:
        return self.graph.bitwise

    @property
    def coordinates(self) -> int | None:
        return self.graph.coordinates

    @property
    def row_memory(self) -> float:
        return super().row_memory + self.graph.row_memory

    @property
    def cost(self) -> float:
        return self.graph.cost

    @property
    def diagnostics(self) -> dict[str, Any]:
        return self.graph.diagnostics


class ScalarModel(Model, Scalar):
    """A model with one output, which can stand wherever a scalar with no cdf can."""

    method: str = "direct"

    has_cdf = False

    def draw(self, draws: Draws) -> Values:
        return self.graph.columns(draws, self.inputs)[0]

    @property
    def kind(self) -> Kind:
        return self.fields[0].kind

    @property
    def labels(self) -> tuple[str, ...]:
        return self.fields[0].labels

    @property
    def bounds(self) -> Bounds | None:
        return self.fields[0].bounds
