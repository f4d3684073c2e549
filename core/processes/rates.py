"""The rate of a Poisson process: constant or piecewise constant. See also `formula_rates`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.discrete.poisson import Poisson
from core.errors import RefusedError
from core.jit import at, fma, kernel
from core.lazy import cached_property
from core.maths.sums import sum_in_order
from core.maths.weights import WeightTable
from core.processes.events import Events, sorted_uniforms
from core.processes.grid import require_increasing
from core.sources.draws import Draws


class Rate(ABC):
    """A rate up to a horizon, with a way to draw its events.

    Their count is Poisson. Given that, they are a sorted sample with the rate as its density.
    """

    total: float  # the expected number of events
    cost: float  # roughly the nanoseconds an event takes

    @abstractmethod
    def events(self, draws: Draws) -> Events:
        """The sorted times of each row."""

    @property
    def diagnostics(self) -> dict[str, Any]:
        return {}

    def _shares(self, draws: Draws, scale: float = 1.0) -> Events:
        """For each event, the share of the total that is expected before it."""
        counts = self._count.sample(draws.child("count"))
        return sorted_uniforms(draws.child("times"), counts, scale)

    @cached_property
    def _count(self) -> Poisson:
        return Poisson(mean=self.total)


class ConstantRate(Rate):
    cost = 5.0

    def __init__(self, rate: float, horizon: float) -> None:
        self._horizon, self.total = horizon, rate * horizon

    def events(self, draws: Draws) -> Events:
        return self._shares(draws, self._horizon)


class StepRate(Rate):
    """`masses` are the events expected on disjoint cells, in order. Cells are [low, high)."""

    cost = 9.0

    def __init__(self, lows: FloatArray, highs: FloatArray, masses: FloatArray) -> None:
        self._lows, self._highs, self._masses = lows, highs, masses
        with np.errstate(over="ignore"):
            self.total = sum_in_order(masses)

    def events(self, draws: Draws) -> Events:
        return self.events_and_cells(draws)[0]

    def events_and_cells(self, draws: Draws) -> tuple[Events, IntArray]:
        """The events, and the cell in which each one lies."""
        events = self._shares(draws)
        if not events.values.size:
            return events, np.empty(0, np.int64)
        cells = self._table.overwrite(events.values.copy())
        _shares_to_times(events.values, cells, self._cell_table)
        return events, cells

    @cached_property
    def _table(self) -> WeightTable:
        return WeightTable(self._masses)

    @cached_property
    def _cell_table(self) -> FloatArray:
        """For each cell: the share before it and 1 over its own; its start, width and last time."""
        before = np.concatenate([[0.0], self._table.cdf[:-1]])
        inverse = 1.0 / np.maximum(self._table.cdf - before, 1e-300)
        last = np.nextafter(self._highs, self._lows)
        return np.column_stack(
            [before, inverse, self._lows, self._highs - self._lows, last]
        ).ravel()


def require_steps(times: Sequence[float], values: Sequence[object]) -> None:
    if times[0] != 0.0:
        raise RefusedError(f"the first step must start at time 0, got {times[0]}", "times", 0)
    if len(values) != len(times):
        raise RefusedError(
            f"values must have one entry for each of the {len(times)} times, got {len(values)}",
            "values",
        )
    require_increasing(np.array(times), "times")


def rate_in_steps(times: Sequence[float], values: Sequence[float], horizon: float) -> Rate:
    """Each value holds from its time until the next. Steps past the horizon play no part."""
    edges = np.minimum([*times, horizon], horizon)
    with np.errstate(over="ignore"):
        return StepRate(edges[:-1], edges[1:], np.diff(edges) * values)


@kernel
def _shares_to_times(shares: FloatArray, cells: IntArray, table: FloatArray) -> None:
    for i in range(shares.size):
        row = 5 * cells[i]
        within = (shares[i] - at(table, row)) * at(table, row + 1)
        shares[i] = min(fma(within, at(table, row + 3), at(table, row + 2)), at(table, row + 4))
