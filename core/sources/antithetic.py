"""Antithetic pairs: row 2k + 1 uses 1 - u wherever row 2k uses u."""

from dataclasses import dataclass

import numpy as np

from core.arrays import FloatArray
from core.sources.draws import Draws, PhiloxDraws, Positions, Rows, row_numbers, select
from core.sources.keys import Key, Label, child_key
from core.sources.source import Source


@dataclass(frozen=True, slots=True)
class Antithetic(Source):
    """Row 2k has the uniforms of Philox's row k."""

    key: Key

    def draws(self, rows: Rows) -> Draws:
        return _AntitheticDraws(self.key, rows)


class _AntitheticDraws(Draws):
    __slots__ = ("_key",)

    def __init__(self, key: Key, rows: Rows) -> None:
        super().__init__(rows)
        self._key = key

    def uniforms(self, count: int, first: int = 0) -> FloatArray:
        pairs, odd = self._pairs()
        return np.abs(odd - pairs.uniforms(count, first))

    def along(self, count: int, first: int = 0) -> FloatArray:
        pairs, odd = self._pairs()
        return np.abs(odd[:, None] - pairs.along(count, first))

    def child(self, label: Label, first: int = 0) -> Draws:
        return _AntitheticDraws(child_key(self._key, label), self.rows)

    def take(self, positions: Positions) -> Draws:
        return _AntitheticDraws(self._key, select(self.rows, positions))

    def _pairs(self) -> tuple[Draws, FloatArray]:
        rows = row_numbers(self.rows)
        return PhiloxDraws(self._key, rows >> 1), (rows & 1).astype(np.float64)
