"""Values as text, and text joined into rows, with no Python object for each value."""

import io
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import IntArray
from core.distributions.scalar import Values
from core.jit import at, inlined, kernel
from core.jit.strings import copy
from service.formats.numerals import MAX_LENGTH, Text, write_floats, write_integers

_COMMA, _NEWLINE = b",\n"


class Cells(NamedTuple):
    """A table of shape (rows, columns), whose cells are spans of one text."""

    text: Text
    starts: IntArray
    stops: IntArray

    def take(self, rows: IntArray) -> "Cells":
        return Cells(self.text, self.starts.take(rows, axis=0), self.stops.take(rows, axis=0))


class Items(NamedTuple):
    """Values with one byte after each: value i starts at `bounds[i]`."""

    text: Text
    bounds: IntArray

    def cells(self, columns: int = 1, each: int = 1) -> Cells:
        """A table whose cells hold `each` values."""
        edges = self.every(each).bounds
        return Cells(self.text, *(a.reshape(-1, columns) for a in (edges[:-1], edges[1:] - 1)))

    def every(self, count: int) -> "Items":
        """Each `count` values as one, commas and all."""
        return Items(self.text, np.ascontiguousarray(self.bounds[::count]))

    def lists(self, offsets: IntArray) -> Cells:
        """One column, whose cells hold any number of values."""
        edges = self.bounds[offsets].reshape(-1, 1)
        return Cells(self.text, edges[:-1], np.maximum(edges[1:] - 1, edges[:-1]))


def numbers(values: Values, *, quoted: bool = False) -> Items:
    """`quoted` puts an infinity in quotes."""
    # A float32 gets the digits of the equal double, so that a reader of either gets it exactly.
    flat = read_only(
        np.ascontiguousarray(values, float if values.dtype.kind == "f" else np.int64).ravel()
    )
    out, bounds = (
        np.empty(flat.size * (MAX_LENGTH + 1), np.uint8),
        np.empty(flat.size + 1, np.int64),
    )
    if flat.dtype.kind == "f":
        write_floats(out, bounds, flat, quoted)
    else:
        write_integers(out, bounds, flat)
    return Items(read_only(out[: bounds[-1]]), bounds)


def text_cells(texts: Iterable[bytes]) -> Cells:
    """One column of these texts. None is kept, as each from orjson takes 4 KB however short."""
    joined = io.BytesIO()
    edges = np.fromiter(itertools.chain([0], (joined.write(text) for text in texts)), np.int64)
    edges = edges.cumsum().reshape(-1, 1)
    return Cells(np.frombuffer(joined.getvalue(), np.uint8), edges[:-1], edges[1:])


_COMMA_AFTER = text_cells([b"", b","])


def join_rows(tables: Sequence[Cells], delimiters: Cells) -> Items:
    """Rows of the tables side by side. `delimiters` open a row, then follow each cell."""
    bounds = np.zeros(len(tables[0].starts) + 1, np.int64)
    for table in tables:
        _add_lengths(bounds[1:], table.starts, table.stops)
    bounds[1:] += delimiters.text.size
    np.cumsum(bounds, out=bounds)
    out, cursors = np.empty(bounds[-1], np.uint8), bounds[:-1].copy()
    edges, column = np.append(delimiters.starts, delimiters.text.size), 0
    for table in tables:
        _place(out, cursors, *table, delimiters.text, edges, column)
        column += table.starts.shape[1]
    return Items(read_only(out), bounds)


def label_items(labels: Cells, positions: Values) -> Items:
    """The labels at these positions."""
    return join_rows(
        [labels.take(positions.astype(np.int64, copy=False).reshape(-1))], _COMMA_AFTER
    )


def long_lines(rows: Items, offsets: IntArray, times: Items, entries: Items) -> Text:
    """A line for each entry: its row, its time if there are `times`, and itself.

    Row i has the entries from `offsets[i]` to `offsets[i + 1]`.
    """
    leads = (np.diff(rows.bounds) * np.diff(offsets)).sum() + times.bounds[-1] * (offsets.size - 1)
    out = np.empty(leads + entries.bounds[-1], np.uint8)
    _place_lines(out, *rows, offsets, *times, *entries)
    return out


def read_only(array: Values) -> Values:
    """A read-only view, as of bytes, so that each kernel has one signature."""
    view = array.view()
    view.flags.writeable = False
    return view


@kernel
def _add_lengths(lengths: IntArray, starts: IntArray, stops: IntArray) -> None:
    for row in range(starts.shape[0]):
        for k in range(starts.shape[1]):
            lengths[row] += stops[row, k] - starts[row, k]


@kernel
def _place(
    out: Text,
    cursors: IntArray,
    text: Text,
    starts: IntArray,
    stops: IntArray,
    delimiters: Text,
    edges: IntArray,
    column: int,
) -> None:
    for row in range(starts.shape[0]):
        cursor = cursors[row]
        if column == 0:
            cursor = copy(out, cursor, delimiters, edges[0], edges[1])
        for k in range(starts.shape[1]):
            cursor = copy(out, cursor, text, starts[row, k], stops[row, k])
            cursor = copy(out, cursor, delimiters, edges[column + k + 1], edges[column + k + 2])
        cursors[row] = cursor


@inlined
def _put(out: Text, cursor: int, text: Text, bounds: IntArray, item: int, after: int) -> int:
    cursor = copy(out, cursor, text, at(bounds, item), at(bounds, item + 1) - 1)
    out[np.uint64(cursor)] = after
    return cursor + 1


@kernel
def _place_lines(
    out: Text,
    row_text: Text,
    row_bounds: IntArray,
    offsets: IntArray,
    time_text: Text,
    time_bounds: IntArray,
    text: Text,
    bounds: IntArray,
) -> None:
    cursor = 0
    for row in range(offsets.size - 1):
        first = offsets[row]
        for entry in range(first, offsets[row + 1]):
            cursor = _put(out, cursor, row_text, row_bounds, row, _COMMA)
            if time_text.size:
                cursor = _put(out, cursor, time_text, time_bounds, entry - first, _COMMA)
            cursor = _put(out, cursor, text, bounds, entry, _NEWLINE)
