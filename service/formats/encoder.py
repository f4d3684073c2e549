"""`Encoder`: what every format does."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from core.columns import Column, Field, Ragged
from core.distributions.scalar import Values
from core.sampler import Sampler
from core.sources.draws import Rows
from service.formats import float32
from service.formats.cells import Cells, text_cells
from service.formats.typed import DTYPES, converted

# A part of a body. Views are of bytes, and share their memory with a column.
Part: TypeAlias = bytes | memoryview


# Rows that could take more than this are encoded in slices, each of `SLICE_BYTES` at most.
WHOLE_BYTES = 1 << 24
SLICE_BYTES = 1 << 21


class Prefix(NamedTuple):
    """All that comes before the first row, and its length if the format's is known in advance."""

    parts: Iterable[Part]
    length: int = 0

    @classmethod
    def of(cls, whole: bytes) -> "Prefix":
        return cls([whole], len(whole))


class Encoder(ABC):
    """A body is `prefix`, each chunk's parts, and `suffix`.

    An encoder belongs to a sampler, and like it is shared between requests and threads.
    """

    media_type: ClassVar[str]
    suffix: ClassVar[bytes] = b""
    # Goes between two chunks.
    separator: ClassVar[bytes] = b""
    # How many bytes of a chunk to keep back until the next one is ready.
    held_back: ClassVar[int] = 0

    def __init__(self, sampler: Sampler, dtype: str) -> None:
        self.sampler = sampler
        self.fields = sampler.fields
        self.floats = np.dtype(dtype)
        self.row_values = sampler.values_per_row
        # Keyed by identity, since a thousand columns may share a million labels.
        lists = {id(field.labels): field.labels for field in self.fields if field.labels}
        self._labels = {key: text_cells(map(self.label_text, lists[key])) for key in lists}
        self._widest = {key: int((c.stops - c.starts).max()) for key, c in self._labels.items()}
        self._labels_of = {f.name: id(f.labels) for f in self.fields if f.labels}
        # The most bytes for one value of each column, and about how long a row can be.
        self._value_bytes = list(map(self.value_bytes, self.fields))
        self.entry_bytes = sum(self._value_bytes)
        self.row_bytes = self._bytes_for(_mean_lengths(sampler))
        self._typed = any(field.type in DTYPES for field in self.fields)
        self._bounds = {
            position: float32.inner_bounds(field)
            for position, field in enumerate(self.fields)
            if field.bounds and dtype == "float32"
        }

    @abstractmethod
    def prefix(self, head: dict[str, Any], rows: int) -> Prefix:
        """A long head is written only as its parts are taken."""

    @abstractmethod
    def encode(self, rows: Rows, columns: Sequence[Column]) -> list[Part]:
        """A chunk of one row or more."""

    def parts(self, rows: Rows, columns: Sequence[Column]) -> Iterable[Part]:
        """The bytes of `encode`. Those of long rows are written only as they are taken."""
        if isinstance(columns, np.ndarray):  # a wide vector, too slow to count by column
            size = len(rows) * self.row_bytes
        else:
            size = self._bytes_for((c.values if isinstance(c, Ragged) else c).size for c in columns)
        if size <= WHOLE_BYTES:
            return self.encode(rows, columns)
        return self.slices(rows, columns)

    def slices(self, rows: Rows, columns: Sequence[Column]) -> Iterator[Part]:
        """`encode` for long rows. A format that sends the columns' own memory needs no other."""
        yield from self.encode(rows, columns)

    @property
    def error_marker(self) -> bytes:
        """Sent after a failure in mid-stream, to leave a body that no reader takes for whole."""
        return b""

    def length(self, chunks: Iterable[range]) -> int | None:
        """The bytes of all these chunks, if that is known before they are drawn."""
        return None

    def value_bytes(self, field: Field) -> int:
        """The most that a value takes, with a label as this format writes it."""
        return 8 + self.label_bytes(field)

    def label_text(self, label: str) -> bytes:
        return label.encode()

    def labels(self, field: Field) -> Cells:
        return self._labels[self._labels_of[field.name]]

    def label_bytes(self, field: Field) -> int:
        return self._widest[self._labels_of[field.name]] if field.labels else 0

    def prepared(self, columns: Sequence[Column]) -> Sequence[Column]:
        """The columns to `encode`: of their types, and unable to round past their bounds."""
        if self._typed:
            columns = list(map(converted, self.fields, columns))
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

    def dtype_of(self, field: Field) -> np.dtype[Any]:
        """That of `values_of` a prepared column."""
        return np.dtype(DTYPES.get(field.type, self.floats if field.kind == "float" else np.int64))

    def _bytes_for(self, counts: Iterable[float]) -> float:
        """The most that so many values of each column take."""
        return float(sum(map(operator.mul, counts, self._value_bytes)))


def _mean_lengths(sampler: Sampler) -> list[float]:
    """Of each column. The ragged ones share the values that the others leave."""
    fixed = [field.length for field in sampler.fields if field.shape != "ragged"]
    share = (sampler.values_per_row - sum(fixed)) / max(len(sampler.fields) - len(fixed), 1)
    return [max(share if f.shape == "ragged" else f.length, 1) for f in sampler.fields]


def rows_of(column: Column, start: int, stop: int) -> Column:
    """Some of a column's rows, in its own memory."""
    if not isinstance(column, Ragged):
        return column[start:stop]
    offsets = column.offsets[start : stop + 1]
    return Ragged(column.values[offsets[0] : offsets[-1]], offsets - offsets[0])


def bytes_of(values: Values) -> memoryview:
    """An array's own memory."""
    return np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
