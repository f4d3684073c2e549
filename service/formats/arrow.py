"""The Arrow IPC stream format. A batch's buffers are the columns' own memory."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from core.columns import Column, Field, Ragged
from core.distributions.scalar import Values
from core.errors import LimitError
from core.sampler import Sampler
from core.sources.draws import Rows
from service.formats.cells import Cells, join_rows, text_cells
from service.formats.encoder import SLICE_BYTES, Encoder, Part, Prefix, bytes_of
from service.formats.json_writer import json_parts
from service.formats.typed import DTYPES

_ALIGNMENT = 8
_CONTINUATION = b"\xff\xff\xff\xff"
# Below this, a write for each buffer costs more than copying them together.
_SHORT_BUFFER = 1 << 15
_MAX_TEXT_BYTES = 2**31 - 1  # offsets are int32
_NO_DELIMITERS = text_cells([b"", b""])


class ArrowEncoder(Encoder):
    """An Arrow IPC stream. The head is JSON under the schema's metadata key `variate`."""

    media_type = "application/vnd.apache.arrow.stream"
    suffix = _CONTINUATION + bytes(4)
    # A stream cut between two batches reads as whole. So a failure starts a message that never
    # ends, and no write ends where a batch does, in case the process dies after it. The JavaScript
    # reader misses a message of which only the length has come.
    error_marker = _CONTINUATION + (64).to_bytes(4, "little") + bytes(_ALIGNMENT)
    held_back = _ALIGNMENT

    def __init__(self, sampler: Sampler, dtype: str) -> None:
        super().__init__(sampler, dtype)
        self._schema = pa.schema([(field.name, self._type_of(field)) for field in self.fields])
        self._fixed = all(f.kind != "label" and f.shape != "ragged" for f in self.fields)
        self._frame = functools.lru_cache(maxsize=4)(self._new_frame)

    def prefix(self, head: dict[str, Any], rows: int) -> Prefix:
        text = json_parts(head)
        if isinstance(text, list):
            return Prefix.of(self._schema_message(text[0]))
        # Pyarrow would copy a long head four times. So it gets a stand-in, and the offset that led
        # there is turned to the real text, after the message. That is written twice, to measure it.
        size, stand_in = sum(map(len, text)), b"\xff" * 16  # which no name holds, being UTF-8
        message = bytearray(self._schema_message(stand_in))
        words, old = np.frombuffer(message, "<u4"), message.rindex(stand_in) - 4
        place = np.flatnonzero(words + 4 * np.arange(len(words)) == old)[-1]
        end = bytes(
            1 + -(4 + size + 1) % _ALIGNMENT
        )  # a string has a length before it, and a 0 after
        length = len(message) + 4 + size + len(end)
        words[1], words[place] = length - 8, len(message) - 4 * place
        start = bytes(message) + size.to_bytes(4, "little")
        return Prefix(itertools.chain([start], json_parts(head), [end]), length)

    def encode(self, rows: Rows, columns: Sequence[Column]) -> list[Part]:
        if self._fixed:
            parts: list[Part] = [self._frame(len(rows))[0]]
            for column in columns:
                parts.append(buffer := _buffer(self.values_of(column)))
                if padding := -len(buffer) % _ALIGNMENT:
                    parts.append(bytes(padding))
        else:
            parts = self._message(list(map(self._array, self.fields, columns)))
        if sum(map(len, parts)) < _SHORT_BUFFER * len(columns):
            return [b"".join(parts)]
        return parts

    def slices(self, rows: Rows, columns: Sequence[Column]) -> Iterator[Part]:
        """Pyarrow gets blank memory for the labels' text, which is put in as the parts go out."""
        if self._fixed:
            yield from self.encode(rows, columns)
            return
        arrays, texts = [], {}
        for field, column in zip(self.fields, columns, strict=True):
            flat = None
            if field.kind == "label" and self.values_of(column).size:
                flat = _blank_strings(self.labels(field), self.values_of(column))
                texts[flat.buffers()[2].address] = self._text(field, self.values_of(column))
            arrays.append(self._array(field, column, flat))
        for part in self._message(arrays):
            yield from texts.get(pa.py_buffer(part).address, [part])

    def _text(self, field: Field, positions: Values) -> Iterator[Part]:
        flat, size = positions.reshape(-1), max(SLICE_BYTES // self.value_bytes(field), 1)
        for start in range(0, len(flat), size):
            chosen = self.labels(field).take(flat[start : start + size])
            yield join_rows([chosen], _NO_DELIMITERS).text.data

    def length(self, chunks: Iterable[range]) -> int | None:
        if not self._fixed:
            return None
        sizes = Counter(map(len, chunks))
        return sum(self._frame(rows)[1] * count for rows, count in sizes.items() if rows)

    def _schema_message(self, head: bytes) -> bytes:
        return bytes(self._schema.with_metadata({"variate": head}).serialize())

    def _new_frame(self, rows: int) -> tuple[bytes, int]:
        """The metadata and the whole length of any fixed-width batch of so many rows."""
        longest, arrays = max(field.length for field in self.fields), []
        blank = np.empty(rows * longest * 8, np.uint8).data  # never read, so never paged in
        for field in self.fields:
            size = rows * field.length
            bits = size * self._number_type(field).bit_width
            exact = blank[: (bits + 7) // 8]  # or pyarrow pads further
            arrays.append(self._shaped(field, self._flat(field, exact, size), rows))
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

    def _array(self, field: Field, column: Column, flat: Any = None) -> Any:
        """`flat` has the column's values, if they are at hand."""
        if flat is None:
            values = self.values_of(column)
            flat = self._flat(field, _buffer(values), values.size)
            if field.kind == "label":
                flat = self._strings[id(self.labels(field))].take(flat)
        if not isinstance(column, Ragged):
            return self._shaped(field, flat, len(column))
        offsets = pa.py_buffer(column.offsets.astype(np.int32))
        return pa.Array.from_buffers(
            self._type_of(field), len(column), [None, offsets], children=[flat]
        )

    def _flat(self, field: Field, memory: memoryview, size: int) -> Any:
        # pyarrow.array() would import pandas.
        return pa.Array.from_buffers(self._number_type(field), size, [None, pa.py_buffer(memory)])

    def _shaped(self, field: Field, flat: Any, rows: int) -> Any:
        if field.shape == "scalar":
            return flat
        return pa.Array.from_buffers(self._type_of(field), rows, [None], children=[flat])

    def _number_type(self, field: Field) -> Any:
        if field.type == "timestamp":
            return pa.timestamp("us", "UTC")
        return pa.from_numpy_dtype(self.dtype_of(field))

    def _type_of(self, field: Field) -> Any:
        member = pa.string() if field.kind == "label" else self._number_type(field)
        if field.shape == "scalar":
            return member
        return pa.list_(member, -1 if field.shape == "ragged" else field.length)

    @functools.cached_property
    def _strings(self) -> dict[int, Any]:
        lists = {id(cells): cells for cells in (self.labels(f) for f in self.fields if f.labels)}
        return {key: _string_array(cells.stops, cells.text) for key, cells in lists.items()}


def _buffer(values: Values) -> memoryview:
    """Arrow's layout, which is NumPy's except that a bool takes a bit and a date 32."""
    if values.dtype.kind == "b":
        values = np.packbits(values, bitorder="little")
    elif values.dtype.kind == "M" and values.dtype == DTYPES["date"]:
        values = values.astype(np.int32)
    return bytes_of(values)


def _metadata(parts: Iterator[Part]) -> bytes:
    """Take the start of a message: a marker, a length, and that many bytes."""
    taken = b""
    while len(taken) < 8 + int.from_bytes(taken[4:8], "little"):
        taken += next(parts)
    return taken


def _string_array(stops: Values, text: Values) -> Any:
    offsets = np.zeros(stops.size + 1, np.int32)
    offsets[1:] = stops.reshape(-1)
    return pa.StringArray.from_buffers(stops.size, pa.py_buffer(offsets), pa.py_buffer(text))


def _blank_strings(labels: Cells, positions: Values) -> Any:
    """Strings as long as the labels at these positions, in memory that is never paged in."""
    stops = (labels.stops - labels.starts).take(positions.reshape(-1)).cumsum()
    if stops[-1] > _MAX_TEXT_BYTES:
        raise LimitError("Arrow holds at most 2 GiB of labels in a row; use json or csv", "format")
    return _string_array(stops, np.empty(stops[-1], np.uint8))


class _Sink:
    """A file that keeps what is written to it, without copying."""

    closed = False

    def __init__(self) -> None:
        self.parts: list[Part] = []

    def write(self, data: Any) -> None:
        self.parts.append(data if isinstance(data, bytes) else memoryview(data).cast("B"))
