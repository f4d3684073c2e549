"""`Encoder`: what every format does."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np

from core.columns import Column, Field, Ragged
from core.distributions.scalar import Values
from core.sampler import Sampler
from service.formats import float32

# A part of a body. Views are of bytes, and share their memory with a column.
Part: TypeAlias = bytes | memoryview


class Encoder(ABC):
    """A body is `prefix`, each chunk's parts, and `suffix`.

    An encoder belongs to a sampler, and like it is shared between requests and threads.
    """

    media_type: ClassVar[str]
    suffix: ClassVar[bytes] = b""
    # Goes between two chunks.
    separator: ClassVar[bytes] = b""
    # Sent after a failure in mid-stream, to leave a body that no reader takes for whole.
    error_marker: ClassVar[bytes] = b""
    # How many bytes of a chunk to keep back until the next one is ready.
    held_back: ClassVar[int] = 0

    def __init__(self, sampler: Sampler, dtype: str) -> None:
        self.sampler = sampler
        self.fields = sampler.fields
        self.floats = np.dtype(dtype)
        self.row_values = sampler.values_per_row
        # About how long a row can be.
        longest = sum(map(self.value_bytes, self.fields))
        self.row_bytes = max(self.row_values / len(self.fields), 1) * longest
        self._bounds = {
            position: float32.inner_bounds(field)
            for position, field in enumerate(self.fields)
            if field.bounds and dtype == "float32"
        }

    @abstractmethod
    def prefix(self, head: dict[str, Any], rows: int) -> bytes:
        """All that comes before the first row."""

    @abstractmethod
    def encode(self, rows: range, columns: Sequence[Column]) -> list[Part]:
        """A chunk of one row or more."""

    def length(self, chunks: Iterable[range]) -> int | None:
        """The bytes of all these chunks, if that is known before they are drawn."""
        return None

    def value_bytes(self, field: Field) -> int:
        return 8

    def clipped(self, columns: Sequence[Column]) -> Sequence[Column]:
        """The columns to `encode`: in float32, no value may round past its field's bounds."""
        if not self._bounds:
            return columns
        return [
            float32.clipped(column, *self._bounds[position]) if position in self._bounds else column
            for position, column in enumerate(columns)
        ]

    def values_of(self, column: Column) -> Values:
        """A column's values, with floats rounded to the type asked for."""
        values = column.values if isinstance(column, Ragged) else column
        if self.floats.itemsize == 8 or values.dtype.kind != "f":
            return values
        with np.errstate(over="ignore"):
            return values.astype(self.floats)


def bytes_of(values: Values) -> memoryview:
    """An array's own memory."""
    return np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
