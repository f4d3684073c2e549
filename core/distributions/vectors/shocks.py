"""The multivariate exponential law of Marshall and Olkin (1967)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import FloatArray, IntArray, Real, stacked
from core.columns import Column
from core.distributions.vector import VectorSampler, as_columns, per_row
from core.domains import NON_NEGATIVE, require
from core.errors import inside
from core.jit import at, kernel, prefer_wide_vectors
from core.lazy import cached_property
from core.maths.exponentials import log1p
from core.sources.draws import Draws

_BLOCK_VALUES = 1 << 17


class Shock(NamedTuple):
    """It comes after an exponential time. `hits` are components, counted from 1."""

    rate: Real
    hits: Sequence[int]


class MultivariateExponential(VectorSampler):
    """Each component is the time of the first shock that hits it, so components can be equal."""

    shocks: Sequence[Shock]

    def __post_init__(self) -> None:
        super().__post_init__()
        for index, shock in enumerate(self.shocks if self.varies else ()):
            with inside("shocks", index):
                NON_NEGATIVE.check("rate", shock.rate)
        rates, starts, hits = self._table
        covered = np.zeros((self.dimension, rates.shape[1]), bool)
        np.logical_or.at(covered, hits, (rates > 0.0).repeat(np.diff(starts), axis=0))
        require(
            per_row(covered.all(axis=0), self.varies),
            "component {} is hit by no shock with a positive rate; "
            f"each from 1 to {self.dimension} needs one",
            covered.argmin(axis=0) + 1 if self.varies else covered.argmin() + 1,
            at="shocks",
        )

    @cached_property
    def dimension(self) -> int:
        return max(max(shock.hits) for shock in self.shocks)

    @cached_property
    def _table(self) -> tuple[FloatArray, IntArray, IntArray]:
        """The rates, where each shock's hits start, and all hits concatenated, counted from 0."""
        starts = np.cumsum([0, *(len(shock.hits) for shock in self.shocks)])
        hits = np.array([hit - 1 for shock in self.shocks for hit in shock.hits])
        return stacked([shock.rate for shock in self.shocks]), starts, hits

    def columns(self, draws: Draws) -> Sequence[Column]:
        rates, starts, hits = self._table
        rates = rates if rates.shape[1] > 1 else rates.ravel()
        x = np.full((self.dimension, draws.size), np.inf)
        block = max(1, _BLOCK_VALUES // max(draws.size, 1))
        for first in range(0, len(rates), block):
            u = draws.uniforms(min(block, len(rates) - first), first)
            _apply_shocks(x, log1p(np.negative(u, out=u)), rates[first:], starts[first:], hits)
        return as_columns(x)

    @property
    def coordinates(self) -> int:
        return len(self.shocks)

    @property
    def cost(self) -> float:
        return 3.0 * len(self.shocks) + 0.3 * len(self._table[2]) + self.dimension


@kernel
def _apply_shocks(
    x: FloatArray, logs: FloatArray, rates: FloatArray, starts: IntArray, hits: IntArray
) -> None:
    prefer_wide_vectors()
    for shock in range(len(logs)):
        times, own = logs[shock], rates[shock]
        for i in range(times.size):
            rate = at(own, i)
            times[i] = -at(times, i) / rate if rate else np.inf
        for hit in range(starts[shock], starts[shock + 1]):
            row = x[hits[hit]]
            for i in range(times.size):
                row[i] = min(at(row, i), at(times, i))
