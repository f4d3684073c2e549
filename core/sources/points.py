"""Sources whose rows are points in a unit cube, with a coordinate for each uniform."""

from abc import abstractmethod

import numpy as np

from core.arrays import FloatArray
from core.sources.draws import Draws, PhiloxDraws, Positions, Rows, select
from core.sources.keys import Label
from core.sources.source import Source

BELOW_ONE = 1.0 - 2.0**-53
_BELOW_ANY_UNIFORM = 2.0**-65


def without_zero(uniforms: FloatArray, draws: Draws) -> FloatArray:
    """Replace a congruential source's 0 by a tiny number, in place: its quantile may be -inf."""
    if not isinstance(draws, PhiloxDraws):
        np.maximum(uniforms, _BELOW_ANY_UNIFORM, out=uniforms)
    return uniforms


def open_uniforms(draws: Draws, count: int, first: int = 0) -> FloatArray:
    """`draws.uniforms`, strictly between 0 and 1 under every source."""
    return without_zero(draws.uniforms(count, first), draws)


class PointSource(Source):
    stratified = False  # see `Draws.stratified`

    def __init__(self, coordinates: int) -> None:
        self.coordinates = coordinates

    @abstractmethod
    def fill(self, out: FloatArray, rows: Rows, first: int) -> None:
        """Set out[j, i] to coordinate `first + j` of `rows[i]`. There is at least one."""

    def draws(self, rows: Rows) -> Draws:
        return _PointDraws(self, rows, 0)


class _PointDraws(Draws):
    __slots__ = ("_first", "_source", "stratified")

    def __init__(self, source: PointSource, rows: Rows, first: int) -> None:
        super().__init__(rows)
        self._source = source
        self._first = first
        self.stratified = source.stratified

    def uniforms(self, count: int, first: int = 0) -> FloatArray:
        first, rows = self._first + first, self.rows
        if first + count > self._source.coordinates:
            raise IndexError("a sampler took more coordinates than it declared")
        out = np.empty((count, len(rows)))
        if len(rows):
            self._source.fill(out, rows, first)
        return out

    def child(self, label: Label, first: int = 0) -> Draws:
        return _PointDraws(self._source, self.rows, self._first + first)

    def take(self, positions: Positions) -> Draws:
        return _PointDraws(self._source, select(self.rows, positions), self._first)
