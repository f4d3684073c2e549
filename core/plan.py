"""`Plan`: a sampler, a source and a run of rows, cut into chunks that can be drawn in any order."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from core.arrays import IntArray
from core.columns import Column, Ragged
from core.errors import UndefinedError, inside
from core.sampler import Sampler
from core.sources.draws import Rows
from core.sources.origin import NO_REQUEST, Origin, drawing_for
from core.sources.source import Source
from core.warnings import muted

CHUNK_VALUES = 1 << 17
MAX_CHUNK_BYTES = 1 << 27  # of `row_memory`, unless one row takes more
_BLOCK_BYTES = 1 << 21  # for work that is done in blocks of a fixed size
_VALUES_A_COLUMN = 1024  # at least, since each column costs some calls
_CHUNK_NANOSECONDS = 5e7  # so that a hang-up is noticed soon
_SLOW_NANOSECONDS = 4e8
_FIRST_ROWS = 1024
_FIRST_VALUES = 1 << 21
_FIRST_NANOSECONDS = 2e9

# The server sets this, to be told the memory of each chunk before it is drawn.
before_chunk = ContextVar[Callable[[int], None] | None]("before_chunk", default=None)


class CrowdedError(Exception):
    """Ragged rows hold too many values to be drawn together. The first `fitting` may not."""

    def __init__(self, fitting: int) -> None:
        super().__init__(fitting)
        self.fitting = fitting


@dataclass(frozen=True, slots=True)
class Plan:
    """`field` is the request's field that holds the sampler, to which refusals point.

    If a request lists its rows, they are `listed`, and `rows` counts the places in that list.
    """

    sampler: Sampler
    source: Source
    rows: range
    field: str = "distribution"
    origin: Origin = NO_REQUEST
    listed: IntArray | None = None

    def numbers(self, rows: range) -> Rows:
        """The row numbers of a run."""
        return rows if self.listed is None else self.listed[rows.start : rows.stop]

    def draw(self, rows: range) -> Sequence[Column]:
        """The columns of these rows. Safe to call from any thread."""
        self.reserve(len(rows))
        with inside(self.field), muted(), drawing_for(self.origin):
            columns = self.sampler.columns(self.source.draws(numbers := self.numbers(rows)))
            # Wide rows may come as one array, (columns, rows), which is then checked in one call.
            for column in [columns.T] if isinstance(columns, np.ndarray) else columns:
                _refuse_nan(column, numbers)
        return columns

    def draw_first(self, rows: range) -> tuple[range, Sequence[Column]]:
        """All the rows or, if by chance they are far longer than most, as many as fit in memory."""
        while True:
            try:
                return rows, self.draw(rows)
            except CrowdedError as error:
                rows = rows[: error.fitting]

    def chunks(self, values: int = CHUNK_VALUES) -> Iterator[range]:
        """Runs of about `values` values each. There is always one, even for no rows.

        The first has 1,024 rows unless rows are long or slow, so that faults show in it.
        """
        values = max(values, _VALUES_A_COLUMN * len(self.sampler.fields))
        size = self._rows_within(values, _CHUNK_NANOSECONDS)
        first = size
        if size < _FIRST_ROWS:
            # Slow rows still go many at a time, or the cost of each NumPy call would swamp them.
            size = max(size, min(_FIRST_ROWS, self._rows_within(values, _SLOW_NANOSECONDS)))
            most = self._rows_within(_FIRST_VALUES, _FIRST_NANOSECONDS)
            first = max(size, min(_FIRST_ROWS, most))
        yield self.rows[:first]
        for start in range(self.rows.start + first, self.rows.stop, size):
            yield range(start, min(start + size, self.rows.stop))

    def reserve(self, rows: int, extra: int = 0) -> None:
        """`draw` calls this. So should whoever takes `extra` bytes to work on each chunk."""
        if reserve := before_chunk.get():
            reserve(self.memory(rows) + extra)

    def memory(self, rows: int) -> int:
        """The most bytes that drawing so many rows at once takes."""
        return int(self.sampler.memory(rows)) + _BLOCK_BYTES

    def _rows_within(self, values: int, nanoseconds: float) -> int:
        by_size = values / max(self.sampler.values_per_row, 1.0)
        by_memory = MAX_CHUNK_BYTES / self.sampler.row_memory
        rows = max(1, int(min(by_size, by_memory, nanoseconds / max(self.sampler.cost, 1.0))))
        return rows if rows < 32 else rows & ~31  # whole vectors, and whole Philox pairs


def _refuse_nan(column: Column, rows: Rows) -> None:
    """The last guard: a sum of opposite infinities, say, from overflow or an lcg's uniform of 0."""
    values = column.values if isinstance(column, Ragged) else column
    if values.dtype.kind == "f" and values.size and math.isnan(np.maximum.reduce(values, None)):
        position = int(np.argwhere(np.isnan(values))[0, 0])
        if isinstance(column, Ragged):
            position = int(np.searchsorted(column.offsets, position, "right")) - 1
        raise UndefinedError(
            "the value is undefined, because a step towards it was infinite; "
            "use parameters that keep the values within float64",
            row=int(rows[position]),
        )
