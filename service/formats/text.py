"""JSON, NDJSON and CSV. A number is the shortest text that reads back as the same double."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from core.columns import Column, Field, Ragged
from core.distributions.scalar import Values
from core.sources.draws import row_numbers
from service.formats.cells import Cells, Items, join_rows, long_lines, numbers, text_cells
from service.formats.encoder import Encoder, Part
from service.formats.json_writer import json_bytes
from service.formats.numerals import MAX_LENGTH

# For so few, one call of orjson is quicker than a kernel, and has nothing to compile.
_FEW_VALUES = 1 << 11
_COMMA_AFTER = text_cells([b"", b","])
# What a spreadsheet takes for the start of a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


class TextEncoder(Encoder):
    """Rows of cells, with fixed text around them."""

    quotes_infinity: ClassVar[bool] = True

    def label_text(self, label: str) -> bytes:
        return json_bytes(label)

    def value_bytes(self, field: Field) -> int:
        return MAX_LENGTH + max(map(len, field.labels), default=0)

    def tables(self, columns: Sequence[Column]) -> Iterator[Cells]:
        """A cell for each row and column. A list's cell lacks its brackets."""
        for field, group in self.groups(columns):
            if isinstance(group[0], Ragged):
                yield self.items(field, self.values_of(group[0])).lists(group[0].offsets)
            else:
                values = self.stacked(group, axis=1)
                yield self.items(field, values).cells(len(group), values[0].size // len(group))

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
        if field.kind != "label":
            return numbers(values, quoted=self.quotes_infinity)
        chosen = self._labels[field.name].take(values.astype(np.int64, copy=False).reshape(-1))
        return join_rows([chosen], _COMMA_AFTER)

    def json_delimiters(self, keys: Sequence[bytes], end: bytes) -> Cells:
        """Each column's key before it, brackets around lists, and `end` after the last."""
        lists = [field.shape != "scalar" for field in self.fields]
        before = [key + b"[" * listed for key, listed in zip(keys, lists, strict=True)]
        after = [b"]" * listed for listed in lists]
        return text_cells([a + b for a, b in zip([b"", *after], [*before, end], strict=True)])

    @functools.cached_property
    def _labels(self) -> dict[str, Cells]:
        return {
            field.name: text_cells(map(self.label_text, field.labels))
            for field in self.fields
            if field.kind == "label"
        }


def _group_key(field: Field) -> tuple[str, str] | str:
    """Equal for columns that fit in one array. Labels and ragged lists stand alone, by name."""
    alone = field.kind == "label" or field.shape == "ragged"
    return field.name if alone else (field.kind, field.shape)


class JsonEncoder(TextEncoder):
    media_type = "application/json"
    separator = b","
    suffix = b"]}\n"

    def prefix(self, head: dict[str, Any], rows: int) -> bytes:
        return json_bytes(head)[:-1] + b',"data":['

    def encode(self, rows: range, columns: Sequence[Column]) -> list[Part]:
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
        return len(kinds) == 1 and isinstance(kinds.pop(), tuple)

    @functools.cached_property
    def _delimiters(self) -> Cells:
        if len(self.fields) == 1:
            return self.json_delimiters([b""], b",")
        return self.json_delimiters([b"[", *[b","] * (len(self.fields) - 1)], b"],")


class NdjsonEncoder(TextEncoder):
    """One object a row, keyed by column."""

    media_type = "application/x-ndjson"
    error_marker = b'{"error":"the answer broke off here'

    def prefix(self, head: dict[str, Any], rows: int) -> bytes:
        return b""

    def encode(self, rows: range, columns: Sequence[Column]) -> list[Part]:
        return [join_rows(list(self.tables(columns)), self._delimiters).text.data]

    def value_bytes(self, field: Field) -> int:
        return super().value_bytes(field) + (len(field.name) if field.shape == "scalar" else 0)

    @functools.cached_property
    def _delimiters(self) -> Cells:
        first, *others = (json_bytes(field.name) + b":" for field in self.fields)
        return self.json_delimiters([b"{" + first, *(b"," + key for key in others)], b"}\n")


class CsvEncoder(TextEncoder):
    """A header, then rows. Paths have a line for each time or event: `row,time,…`."""

    media_type = "text/csv; charset=utf-8"
    error_marker = b'"error: the answer broke off here'
    quotes_infinity = False
    escapes: ClassVar[bool] = True

    def prefix(self, head: dict[str, Any], rows: int) -> bytes:
        return b",".join(map(self.label_text, self._header)) + b"\n"

    def encode(self, rows: range, columns: Sequence[Column]) -> list[Part]:
        if self.fields[0].shape == "scalar":
            return [join_rows(list(self.tables(columns)), self._delimiters).text.data]
        first = columns[0]
        if isinstance(first, Ragged):
            offsets = first.offsets
        else:
            offsets = np.arange(len(rows) + 1) * first.shape[1]
        lines = long_lines(numbers(row_numbers(rows)), offsets, self._times, self._entries(columns))
        return [lines.data]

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
        return numbers(np.asarray(self.sampler.times if self.fields[0].shape == "grid" else ()))

    @functools.cached_property
    def _delimiters(self) -> Cells:
        return text_cells([b"", *[b","] * (len(self.fields) - 1), b"\n"])


class UnescapedCsvEncoder(CsvEncoder):
    """CSV for programs, whose text gets no apostrophe."""

    escapes = False
