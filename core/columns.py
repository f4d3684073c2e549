"""What a sampler returns: one column for each of its fields."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from core.arrays import IntArray, NumberArray

Kind: TypeAlias = Literal["float", "integer", "label"]
ColumnType: TypeAlias = Literal["int64", "bool", "date", "timestamp"]
Bounds: TypeAlias = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Field:
    """A column's name and type, known before any row is drawn.

    Floats are float64 and integers int64. Labels travel as int64 positions in `labels`.
    A row holds one value (scalar), a list of `length` values (fixed), such a list with a value for
    each of the sampler's `times` (grid), or a list of any length (ragged).
    `bounds`, both included, hold the values of a scalar column even when rounded to float32.
    `type` says how a format writes the numbers: see `core.column_types`.
    """

    name: str
    kind: Kind = "float"
    shape: Literal["scalar", "fixed", "grid", "ragged"] = "scalar"
    labels: tuple[str, ...] = ()
    bounds: Bounds | None = None
    length: int = 1
    type: ColumnType | None = None


@dataclass(frozen=True, slots=True)
class Ragged:
    """Concatenated lists: row i is `values[offsets[i]:offsets[i + 1]]`, and `offsets[0]` is 0."""

    values: NumberArray
    offsets: IntArray

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, rows: slice | IntArray) -> "Ragged":
        """Some of the rows, as of an array."""
        starts, stops = self.offsets[:-1][rows], self.offsets[1:][rows]
        offsets = np.concatenate(([0], (stops - starts).cumsum()))
        if isinstance(rows, slice) and rows.step is None and len(starts):
            return Ragged(self.values[starts[0] : stops[-1]], offsets)
        shifts = np.repeat(starts - offsets[:-1], stops - starts)
        return Ragged(self.values[shifts + np.arange(offsets[-1])], offsets)


# C-contiguous: shape (rows,) for a scalar field and (rows, length) for a fixed or grid one.
Column: TypeAlias = NumberArray | Ragged
