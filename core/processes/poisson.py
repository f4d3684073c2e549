"""Poisson processes, plain and with marks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.columns import Column, Field, Ragged
from core.distributions.composites.parts import sample_part
from core.distributions.scalar import Scalar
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


class CompoundPoisson(PointProcess):
    """The same times as without marks, and an independent mark for each."""

    process: PointProcess
    marks: Scalar

    def events(self, draws: Draws) -> Events:
        return self.process.events(draws)

    def columns(self, draws: Draws) -> Sequence[Column]:
        events = self.events(draws)
        counts = np.diff(events.offsets)
        items = draws.child("marks").expand(counts)
        owners = np.arange(draws.size).repeat(counts if self.marks.varies else 0)
        marks: Any = np.empty(items.size, np.float64 if self.marks.kind == "float" else np.int64)
        for start in range(0, items.size or 1, CHUNK_VALUES):  # even none may be refused
            block = slice(start, start + CHUNK_VALUES)
            marks[block] = sample_part(self.marks.take(owners[block]), items.take(block), "marks")
        return events, Ragged(marks, events.offsets)

    @property
    def fields(self) -> Sequence[Field]:
        return (*super().fields, Field("marks", self.marks.kind, "ragged", self.marks.labels))

    @property
    def values_per_row(self) -> float:
        return 2.0 * self.process.values_per_row

    @property
    def cost(self) -> float:
        return self.process.cost + (3.0 + self.marks.cost) * self.process.values_per_row

    @property
    def diagnostics(self) -> dict[str, Any]:
        return self.process.diagnostics
