"""`RowStream`: draws a plan's rows and encodes them, a chunk at a time, on any thread."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from core.errors import LimitError, inside
from core.plan import CHUNK_VALUES, Plan
from core.warnings import collected
from schemas.context import within
from schemas.limits import Limits
from schemas.model import as_json
from schemas.requests import RowsRequest
from schemas.responses import head_of
from service.formats.encoder import Encoder, Part

# A run of rows is cut shorter than the plan's if long labels or rows would take it past this.
_RUN_BYTES = 1 << 23
# A hand-over between threads costs about as much as drawing a quick run, so several go at once.
_BATCH_BYTES = 3 << 20
_BATCH_NANOSECONDS = 5e6
_PREFETCH_VALUES = 12 * CHUNK_VALUES
_MIN_PREFETCH = 4  # chunks, so that wide rows are still drawn on several cores
_SMALL_BYTES = 1 << 18
_MAX_VALUE_BYTES = 64


class Chunk(NamedTuple):
    """Some rows and their bytes. `rest` is the batch's runs that did not fit in memory."""

    rows: range
    parts: list[Part]
    rest: list[range]


class RowStream:
    """A body is `first_chunk()`, and then `chunk(batch)` for each of `later_batches()`."""

    def __init__(self, request: RowsRequest, plan: Plan, encoder: Encoder, limits: Limits) -> None:
        self.request, self.plan, self.encoder, self._limits = request, plan, encoder, limits
        if encoder.row_bytes > max(limits.max_row_values * _MAX_VALUE_BYTES, _RUN_BYTES):
            raise LimitError(
                f"one row could take {encoder.row_bytes:,.0f} bytes, over {_MAX_VALUE_BYTES} for "
                "each value of VARIATE_MAX_ROW_VALUES; use shorter labels or rows",
                plan.field,
            )
        self._max_rows = max(1, int(_RUN_BYTES / encoder.row_bytes))
        self._checked_rows = next(plan.chunks())
        self._first_rows = self._checked_rows[: self._max_rows]
        # Whether the first chunk is the whole body, and whether that is too short to need a slot.
        self.single = len(self._first_rows) == request.n
        self.small = self.single and max(request.n, 1) * encoder.row_bytes <= _SMALL_BYTES
        self._left_over = range(0)  # of the first rows, if they did not all fit
        self.seed = request.seed
        self.warnings = collected()  # from parsing, building and planning
        self.length: int | None = None
        self.head: dict[str, Any] = {}

    def reseeded(self, seed: int) -> "RowStream":
        """The same stream, whose first chunk has been drawn, under another Philox seed."""
        copy, plan, request = object.__new__(RowStream), self.plan, self.request
        vars(copy).update(vars(self))  # `copy.copy` takes longer than drawing 100 values
        source = request.source.build(seed, request.stream, 0)
        copy.seed, copy.plan = seed, Plan(plan.sampler, source, plan.rows, plan.field)
        copy.head = {**self.head, "request": {**self.head["request"], "seed": as_json(seed)}}
        return copy

    def first_chunk(self) -> Chunk:
        """Draw the rows in which a fault must still be a 422, and settle `head` and `length`."""
        with within(limits=self._limits):
            if self._checked_rows != self._first_rows:
                self.plan.draw_first(self._checked_rows)
            drawn, encoded = self._draw_and_encode(self._first_rows)
            if not self.head:
                with inside(self.plan.field):
                    self.head = head_of(self.request, self.plan.sampler, self.warnings)
        prefix = self.encoder.prefix(self.head, self.request.n)
        parts = [prefix, *encoded]
        self._left_over = self._first_rows[len(drawn) :]
        if self._left_over:
            self.single = self.small = False
        if self.single:
            self.length = sum(map(len, parts))
        elif (row_bytes := self.encoder.length(self._runs())) is not None:
            self.length = len(prefix) + row_bytes + len(self.encoder.suffix)
        return Chunk(drawn, parts, [])

    def later_batches(self) -> Iterator[list[range]]:
        """The runs of rows after the first, as many at a time as are worth one job."""
        by_time = _BATCH_NANOSECONDS / max(self.plan.sampler.cost, 1.0)
        max_rows = int(min(by_time, _BATCH_BYTES / self.encoder.row_bytes))
        batch = [self._left_over] if self._left_over else []
        for rows in itertools.islice(self._runs(), 1, None):
            if batch and rows.stop - batch[0].start > max_rows:
                yield batch
                batch = []
            batch.append(rows)
        if batch:
            yield batch

    def chunk(self, batch: list[range]) -> Chunk:
        parts: list[Part] = []
        with within(limits=self._limits):
            for number, rows in enumerate(batch, 1):
                drawn, encoded = self._draw_and_encode(rows)
                parts += [self.encoder.separator, *encoded]
                if rest := rows[len(drawn) :]:
                    return Chunk(range(batch[0].start, drawn.stop), parts, [rest, *batch[number:]])
        return Chunk(range(batch[0].start, batch[-1].stop), parts, [])

    def parts(self) -> Iterator[Part]:
        """The whole body, on the calling thread."""
        yield from self.first_chunk().parts
        try:
            for batch in self.later_batches():
                while batch:
                    _, parts, batch = self.chunk(batch)
                    yield from parts
        except (Exception, KeyboardInterrupt):
            yield self.encoder.error_marker
            raise

    @property
    def weight(self) -> int:
        """How many ordinary chunks one of its own counts as: more than 1 only for long rows."""
        by_values = self.encoder.row_values / CHUNK_VALUES / 4
        return math.ceil(max(by_values, self.encoder.row_bytes / _RUN_BYTES))

    @property
    def max_prefetch(self) -> int:
        """How many chunks may be held at once, counting the one that is being sent."""
        if self.weight > 1:
            return 2
        rows = sum(map(len, next(self.later_batches(), [])))
        values = max(rows * self.encoder.row_values, CHUNK_VALUES)
        return max(_MIN_PREFETCH, int(_PREFETCH_VALUES / values))

    def _draw_and_encode(self, rows: range) -> tuple[range, list[Part]]:
        """The first of the rows, which are nearly always all of them, and their bytes."""
        parts: list[Part] = []
        if rows:
            rows, columns = self.plan.draw_first(rows)
            parts = self.encoder.encode(rows, self.encoder.clipped(columns))
        return rows, [*parts, self.encoder.suffix] if rows.stop == self.plan.rows.stop else parts

    def _runs(self) -> Iterator[range]:
        for rows in self.plan.chunks():
            for start in range(0, len(rows), self._max_rows):
                yield rows[start : start + self._max_rows]
