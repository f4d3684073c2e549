"""Poisson processes, plain and with marks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.columns import Column, Field, Ragged
from core.distributions.scalar import Scalar
from core.errors import inside
from core.plan import CHUNK_VALUES
from core.processes.events import Events, PointProcess
from core.processes.rates import Rate
from core.sources.draws import Draws


class PoissonProcess(PointProcess):
    """Events that come independently of each other, at a rate that may vary with time."""

    rate: Rate

    def events(self, draws: Draws) -> Events:
        return self.rate.events(draws)

    @property
    def values_per_row(self) -> float:
        return self.rate.total

    @property
    def cost(self) -> float:
        return 20.0 + self.rate.cost * self.rate.total

    @property
    def diagnostics(self) -> dict[str, Any]:
        return self.rate.diagnostics


class CompoundPoisson(PoissonProcess):
    """The same times as without marks, and an independent mark for each."""

    marks: Scalar

    def columns(self, draws: Draws) -> Sequence[Column]:
        events = self.events(draws)
        items = draws.child("marks").expand(np.diff(events.offsets))
        marks: Any = np.empty(items.size, np.float64 if self.marks.kind == "float" else np.int64)
        with inside("marks"):
            for start in range(0, items.size or 1, CHUNK_VALUES):  # even none may be refused
                block = slice(start, start + CHUNK_VALUES)
                marks[block] = self.marks.sample(items.take(block))
        return events, Ragged(marks, events.offsets)

    @property
    def fields(self) -> Sequence[Field]:
        return (*super().fields, Field("marks", self.marks.kind, "ragged", self.marks.labels))

    @property
    def values_per_row(self) -> float:
        return 2.0 * self.rate.total

    @property
    def cost(self) -> float:
        return super().cost + (3.0 + self.marks.cost) * self.rate.total
