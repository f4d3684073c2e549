"""Draws for a fixed number of items a row, under a source that cannot `expand`."""

import numpy as np

from core.arrays import FloatArray
from core.sources.draws import Draws, Positions, Rows, row_numbers, select
from core.sources.keys import Label


def fixed_items(draws: Draws, count: int, coordinates: int) -> Draws:
    """`count` items of each element, concatenated. Item k takes the k-th run of `coordinates`."""
    uniforms = draws.along(count * coordinates).reshape(draws.size * count, coordinates)
    return _TableDraws(uniforms, draws.rows_at(slice(None)).repeat(count), draws.stratified)


class _TableDraws(Draws):
    """Uniforms that are already drawn, with a line for each element."""

    __slots__ = ("_table", "stratified")

    def __init__(self, table: FloatArray, rows: Rows, stratified: bool) -> None:
        super().__init__(rows)
        self._table = table
        self.stratified = stratified

    def uniforms(self, count: int, first: int = 0) -> FloatArray:
        return np.array(self._table[:, first : first + count].T, order="C")

    def child(self, label: Label, first: int = 0) -> Draws:
        return _TableDraws(self._table[:, first:], self.rows, self.stratified)

    def take(self, positions: Positions) -> Draws:
        rows = row_numbers(select(self.rows, positions))
        return _TableDraws(self._table[positions], rows, self.stratified)
