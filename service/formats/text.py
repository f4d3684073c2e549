"""JSON, NDJSON and CSV. A number is the shortest text that reads back as the same double."""

import functools
import itertools
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from core.columns import Column, Field, Ragged
from core.distributions.scalar import Values
from core.sources.draws import Rows, row_numbers
from service.formats.cells import (
    Cells,
    Items,
    join_rows,
    label_items,
    long_lines,
    numbers,
    text_cells,
)
from service.formats.encoder import SLICE_BYTES, Encoder, Part, Prefix, rows_of
from service.formats.json_writer import json_bytes, json_parts
from service.formats.numerals import MAX_LENGTH
from service.formats.typed import DTYPES, MAX_INSTANT_LENGTH, instants

# For so few, one call of orjson is quicker than a kernel, and has nothing to compile.
_FEW_VALUES = 1 << 11
# What a spreadsheet takes for the start of a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")
_CSV_FIELD_LIMIT = 1 << 17  # the default of Python's `csv.field_size_limit`
_BOOLS = text_cells([b"false", b"true"])


class TextEncoder(Encoder):
    """Rows of cells, with fixed text around them."""

    # Whether infinities and dates go in quotes.
    quotes: ClassVar[bool] = True

    def label_text(self, label: str) -> bytes:
        return json_bytes(label)

    def value_bytes(self, field: Field) -> int:
        longest = MAX_INSTANT_LENGTH if field.type == "timestamp" else MAX_LENGTH
        return longest + self.label_bytes(field)

    def slices(self, rows: Rows, columns: Sequence[Column]) -> Iterator[Part]:
        if len(rows) == 1:
            yield from self.long_row(rows, [self.values_of(c).reshape(-1) for c in columns])
            return
        half = len(rows) // 2
        yield from self.parts(rows[:half], [rows_of(c, 0, half) for c in columns])
        yield self.separator
        yield from self.parts(rows[half:], [rows_of(c, half, len(rows)) for c in columns])

    def long_row(self, row: Rows, columns: Sequence[Values]) -> Iterator[Part]:
        """One row, from the values of each column."""
        text, starts, stops = self._delimiters
        *befores, end = (text[a:b].tobytes() for a, b in zip(starts.flat, stops.flat, strict=True))
        for field, values, before in zip(self.fields, columns, befores, strict=True):
            yield before
            for span in _spans(len(values), self.value_bytes(field)):
                items = self.items(field, values[span]).text.data
                yield items if span.stop < len(values) else items[:-1]
        yield end.removesuffix(self.separator)

    @property
    @abstractmethod
    def _delimiters(self) -> Cells:
        """What opens a row, and what follows each of its cells."""

    def tables(self, columns: Sequence[Column]) -> Iterator[Cells]:
        """A cell for each row and column. A list's cell lacks its brackets."""
        for field, group in self.groups(columns):
            if isinstance(group[0], Ragged):
                yield self.items(field, self.values_of(group[0])).lists(group[0].offsets)
            elif not field.length:
                empty = np.zeros((len(group[0]), len(group)), np.int64)
                yield Cells(_BOOLS.text, empty, empty)
            else:
                yield self.items(field, self.stacked(group, axis=1)).cells(len(group), field.length)

    def groups(self, columns: Sequence[Column]) -> Iterator[tuple[Field, Sequence[Column]]]:
        """Runs of columns that fit in one array, so that a wide row costs few calls."""
        start = 0
        for _, run in itertools.groupby(self.fields, _group_key):
            stop = start + len(list(run))
            yield self.fields[start], columns[start:stop]
            start = stop

    def stacked(self, columns: Sequence[Column], axis: int) -> Values:
        arrays = [self.values_of(column) for column in columns]
        return arrays[0] if len(arrays) == 1 else np.stack(arrays, axis=axis)

    def items(self, field: Field, values: Values) -> Items:
        if field.kind == "label":
            return label_items(self.labels(field), values)
        if field.type == "bool":
            return label_items(_BOOLS, values)
        return (instants if values.dtype.kind == "M" else numbers)(values, quoted=self.quotes)

    def json_delimiters(self, keys: Sequence[bytes], end: bytes) -> Cells:
        """Each column's key before it, brackets around lists, and `end` after the last."""
        lists = [field.shape != "scalar" for field in self.fields]
        before = [key + b"[" * listed for key, listed in zip(keys, lists, strict=True)]
        after = [b"]" * listed for listed in lists]
        return text_cells([a + b for a, b in zip([b"", *after], [*before, end], strict=True)])


def _spans(count: int, each: int) -> Iterator[slice]:
    """Slices of `count` entries that take `each` bytes."""
    size = max(SLICE_BYTES // each, 1)
    return (slice(start, start + size) for start in range(0, count, size))


def _group_key(field: Field) -> tuple[object, ...] | str:
    """Equal for columns that fit in one array. Labels and ragged lists stand alone, by name."""
    alone = field.kind == "label" or field.shape == "ragged"
    return field.name if alone else (field.kind, field.shape, field.length, field.type)


class JsonEncoder(TextEncoder):
    media_type = "application/json"
    separator = b","
    suffix = b"]}\n"

    def prefix(self, head: dict[str, Any], rows: int) -> Prefix:
        return Prefix(_unclosed(json_parts({**head, "data": []})))

    def encode(self, rows: Rows, columns: Sequence[Column]) -> list[Part]:
        if self._one_array and len(rows) * self.row_values <= _FEW_VALUES:
            values = self.stacked(columns, axis=1)
            text = json_bytes(
                np.ascontiguousarray(values, float if values.dtype.kind == "f" else None)
            )
            if b"null" not in text:  # as orjson writes an infinity
                return [text[1:-1]]
        if len(self.fields) == 1 and self.fields[0].shape == "scalar":
            return [self.items(self.fields[0], self.values_of(columns[0])).text.data[:-1]]
        return [join_rows(list(self.tables(columns)), self._delimiters).text.data[:-1]]

    @functools.cached_property
    def _one_array(self) -> bool:
        kinds = set(map(_group_key, self.fields))
        plain = self.fields[0].type not in DTYPES
        return plain and len(kinds) == 1 and isinstance(kinds.pop(), tuple)

    @functools.cached_property
    def _delimiters(self) -> Cells:
        if len(self.fields) == 1:
            return self.json_delimiters([b""], b",")
        return self.json_delimiters([b"[", *[b","] * (len(self.fields) - 1)], b"],")


def _unclosed(parts: Iterable[bytes]) -> Iterator[bytes]:
    """An object whose last member is a list, less the two brackets that close them."""
    last = b""
    for part in parts:
        if last:
            yield last
        last = part
    yield last[:-2]


class NdjsonEncoder(TextEncoder):
    """One object a row, keyed by column."""

    media_type = "application/x-ndjson"
    error_marker = b'{"error":"the answer broke off here'
    held_back = len(b"}\n")  # so that no write ends where a row does, should the process die

    def prefix(self, head: dict[str, Any], rows: int) -> Prefix:
        return Prefix.of(b"")

    def encode(self, rows: Rows, columns: Sequence[Column]) -> list[Part]:
        return [join_rows(list(self.tables(columns)), self._delimiters).text.data]

    def value_bytes(self, field: Field) -> int:
        return super().value_bytes(field) + (
            len(json_bytes(field.name)) if field.shape == "scalar" else 0
        )

    @functools.cached_property
    def _delimiters(self) -> Cells:
        first, *others = (json_bytes(field.name) + b":" for field in self.fields)
        return self.json_delimiters([b"{" + first, *(b"," + key for key in others)], b"}\n")


class CsvEncoder(TextEncoder):
    """A header, then rows. Paths have a line for each time or event: `row,time,…`."""

    media_type = "text/csv; charset=utf-8"
    quotes = False
    escapes: ClassVar[bool] = True

    def prefix(self, head: dict[str, Any], rows: int) -> Prefix:
        return Prefix.of(b",".join(map(self.label_text, self._header)) + b"\n")

    def encode(self, rows: Rows, columns: Sequence[Column]) -> list[Part]:
        if self.fields[0].shape == "scalar":
            return [join_rows(list(self.tables(columns)), self._delimiters).text.data]
        first = columns[0]
        if isinstance(first, Ragged):
            offsets = first.offsets
        else:
            offsets = np.arange(len(rows) + 1) * first.shape[1]
        lines = long_lines(numbers(row_numbers(rows)), offsets, self._times, self._entries(columns))
        return [lines.data]

    def long_row(self, row: Rows, columns: Sequence[Values]) -> Iterator[Part]:
        if self.fields[0].shape == "scalar":
            yield from super().long_row(row, columns)
            return
        for span in _spans(len(columns[0]), self.entry_bytes):
            values = [column[span] for column in columns]
            offsets, entries = np.array([0, len(values[0])]), self._entries(values)
            yield long_lines(numbers(row_numbers(row)), offsets, self._times_in(span), entries).data

    @property
    def error_marker(self) -> bytes:
        """An open quote, and more for the readers that forgive that.

        pyarrow notices a column too many, DuckDB a lone CR, and Python's `csv` a very long field.
        """
        padded = b"error: the answer broke off here".rjust(_CSV_FIELD_LIMIT)
        return b"error" + b"," * len(self._header) + b'"\r' + padded

    def label_text(self, label: str) -> bytes:
        risky = label.lstrip().startswith(_FORMULA_STARTS) or label.startswith(("\t", "\r"))
        if risky and self.escapes:
            label = "'" + label
        # Also quoted: what some spreadsheets split at, and what readers trim or skip.
        if not label or label != label.strip() or any(mark in label for mark in ',;"\t\r\n'):
            label = '"' + label.replace('"', '""') + '"'
        return label.encode()

    def value_bytes(self, field: Field) -> int:
        return super().value_bytes(field) + (0 if field.shape == "scalar" else MAX_LENGTH)

    def _entries(self, columns: Sequence[Column]) -> Items:
        """The values of all columns at each time or event."""
        groups = [
            self.items(field, self.stacked(group, axis=-1)).every(len(group))
            for field, group in self.groups(columns)
        ]
        if len(groups) == 1:
            return groups[0]
        return join_rows(
            [group.cells() for group in groups], text_cells([b"", *[b","] * len(groups)])
        )

    @property
    def _header(self) -> list[str]:
        names = [field.name for field in self.fields]
        shape = self.fields[0].shape
        if shape == "scalar":
            return names
        return ["row", "time", *(names if shape == "grid" else names[1:])]

    @functools.cached_property
    def _times(self) -> Items:
        return self._times_in(slice(None))

    def _times_in(self, span: slice) -> Items:
        on_grid = self.fields[0].shape == "grid"
        return numbers(np.asarray(self.sampler.times if on_grid else ())[span])

    @functools.cached_property
    def _delimiters(self) -> Cells:
        return text_cells([b"", *[b","] * (len(self.fields) - 1), b"\n"])


class UnescapedCsvEncoder(CsvEncoder):
    """CSV for programs, whose text gets no apostrophe."""

    escapes = False
