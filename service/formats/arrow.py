"""The Arrow IPC stream format. A batch's buffers are the columns' own memory."""

import functools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from core.columns import Column, Field, Ragged
from core.sampler import Sampler
from service.formats.cells import text_cells
from service.formats.encoder import Encoder, Part, bytes_of
from service.formats.json_writer import json_bytes

_ALIGNMENT = 8
_CONTINUATION = b"\xff\xff\xff\xff"
# Below this, a write for each buffer costs more than copying them together.
_SHORT_BUFFER = 1 << 15


class ArrowEncoder(Encoder):
    """An Arrow IPC stream. The head is JSON under the schema's metadata key `variate`."""

    media_type = "application/vnd.apache.arrow.stream"
    suffix = _CONTINUATION + bytes(4)
    # A stream cut between two batches reads as whole. So a failure announces a message that never
    # comes, and no write ends where a batch does, in case the process dies after it.
    error_marker = _CONTINUATION + (64).to_bytes(4, "little")
    held_back = _ALIGNMENT

    def __init__(self, sampler: Sampler, dtype: str) -> None:
        super().__init__(sampler, dtype)
        self._schema = pa.schema([(field.name, self._type_of(field)) for field in self.fields])
        self._fixed = all(f.kind != "label" and f.shape != "ragged" for f in self.fields)
        self._frame = functools.lru_cache(maxsize=4)(self._new_frame)

    def prefix(self, head: dict[str, Any], rows: int) -> bytes:
        return bytes(self._schema.with_metadata({"variate": json_bytes(head)}).serialize())

    def encode(self, rows: range, columns: Sequence[Column]) -> list[Part]:
        if self._fixed:
            parts: list[Part] = [self._frame(len(rows))[0]]
            for column in columns:
                parts.append(buffer := bytes_of(self.values_of(column)))
                if padding := -len(buffer) % _ALIGNMENT:
                    parts.append(bytes(padding))
        else:
            parts = self._message(list(map(self._array, self.fields, columns)))
        if sum(map(len, parts)) < _SHORT_BUFFER * len(columns):
            return [b"".join(parts)]
        return parts

    def length(self, chunks: Iterable[range]) -> int | None:
        if not self._fixed:
            return None
        sizes = Counter(map(len, chunks))
        return sum(self._frame(rows)[1] * count for rows, count in sizes.items() if rows)

    def value_bytes(self, field: Field) -> int:
        return 8 + max(map(len, field.labels), default=0)

    def _new_frame(self, rows: int) -> tuple[bytes, int]:
        """The metadata and the whole length of any fixed-width batch of so many rows."""
        size, arrays = rows * self._width, []
        blank = np.empty(size * 8, np.uint8).data  # never read, so never paged in
        for field in self.fields:
            exact = blank[: size * self._number_type(field).byte_width]  # or pyarrow pads further
            arrays.append(self._shaped(field, self._flat(field, exact, size)))
        parts = self._message(arrays)
        return bytes(parts[0]), sum(map(len, parts))

    def _message(self, arrays: list[Any]) -> list[Part]:
        """A record batch as pyarrow writes it: the metadata, and then each buffer."""
        sink = _Sink()
        writer = pa.ipc.new_stream(sink, self._schema)
        writer.write_batch(pa.RecordBatch.from_arrays(arrays, schema=self._schema))
        parts = iter(sink.parts)
        _metadata(parts)  # the schema's
        return [_metadata(parts), *parts]

    def _array(self, field: Field, column: Column) -> Any:
        values = self.values_of(column)
        flat = self._flat(field, bytes_of(values), values.size)
        if field.kind == "label":
            flat = self._labels[field.name].take(flat)
        if not isinstance(column, Ragged):
            return self._shaped(field, flat)
        offsets = pa.py_buffer(column.offsets.astype(np.int32))
        return pa.Array.from_buffers(
            self._type_of(field), len(column), [None, offsets], children=[flat]
        )

    def _flat(self, field: Field, memory: memoryview, size: int) -> Any:
        # pyarrow.array() would import pandas.
        return pa.Array.from_buffers(self._number_type(field), size, [None, pa.py_buffer(memory)])

    def _shaped(self, field: Field, flat: Any) -> Any:
        if field.shape == "scalar":
            return flat
        return pa.FixedSizeListArray.from_arrays(flat, self._width)

    def _number_type(self, field: Field) -> Any:
        return pa.from_numpy_dtype(self.floats) if field.kind == "float" else pa.int64()

    def _type_of(self, field: Field) -> Any:
        member = pa.string() if field.kind == "label" else self._number_type(field)
        if field.shape == "scalar":
            return member
        return pa.list_(member, self._width if field.shape == "grid" else -1)

    @property
    def _width(self) -> int:
        return 1 if self.sampler.times is None else len(self.sampler.times)

    @functools.cached_property
    def _labels(self) -> dict[str, Any]:
        return {f.name: _strings(f.labels) for f in self.fields if f.kind == "label"}


def _metadata(parts: Iterator[Part]) -> bytes:
    """Take the start of a message: a marker, a length, and that many bytes."""
    taken = b""
    while len(taken) < 8 + int.from_bytes(taken[4:8], "little"):
        taken += next(parts)
    return taken


def _strings(labels: Sequence[str]) -> Any:
    text, _, stops = text_cells(label.encode() for label in labels)
    offsets = np.append(0, stops).astype(np.int32)
    return pa.StringArray.from_buffers(len(labels), pa.py_buffer(offsets), pa.py_buffer(text))


class _Sink:
    """A file that keeps what is written to it, without copying."""

    closed = False

    def __init__(self) -> None:
        self.parts: list[Part] = []

    def write(self, data: Any) -> None:
        self.parts.append(data if isinstance(data, bytes) else memoryview(data).cast("B"))
