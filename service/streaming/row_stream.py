"""`RowStream`: draws a plan's rows and encodes them, a chunk at a time, on any thread."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from core.columns import Column
from core.errors import LimitError, inside
from core.plan import CHUNK_VALUES, Plan
from core.sources.origin import Origin
from core.warnings import collected
from schemas.context import within
from schemas.limits import Limits
from schemas.model import as_json
from schemas.requests import RowsRequest
from schemas.responses import head_of
from service.formats.encoder import WHOLE_BYTES, Encoder, Part

# A run of rows is cut shorter than the plan's if long labels or rows would take it past this.
_RUN_BYTES = 1 << 23
# A hand-over between threads costs about as much as drawing a quick run, so several go at once.
_BATCH_BYTES = 3 << 20
_BATCH_NANOSECONDS = 5e6
_PREFETCH_VALUES = 12 * CHUNK_VALUES
_MIN_PREFETCH = 4  # chunks, so that wide rows are still drawn on several cores
_SMALL_BYTES = 1 << 18
_MAX_VALUE_BYTES = 64
_ENCODING_FACTOR = 4  # the memory that encoding takes, for each byte that it may give
_TIME_BYTES = 25  # a time of the grid, as text
# A chunk ends only before a part this long, so that no error marker can make up what is missing.
_MIN_REST_BYTES = 1 << 10


class Rest(NamedTuple):
    """The bytes of some rows that are still to go: those that are `ready`, and then the `later`."""

    rows: range
    ready: list[Part]
    later: Iterator[Part]


class Chunk(NamedTuple):
    """Some bytes, and the rows that they complete. `rest` is what did not fit in the chunk."""

    rows: range
    parts: list[Part]
    rest: Rest | None


class RowStream:
    """A body is `first_chunk()`, and then `chunk(batch)` for each of `later_batches()`.

    A chunk with a `rest` is followed by `chunk(rest)`. However long its rows, a chunk holds under
    `_RUN_BYTES` and two parts. A part is a column's own memory, or text of at most `WHOLE_BYTES`.
    """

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
        self.seed = request.seed
        self.warnings = collected()  # from parsing, building and planning
        self.length: int | None = None
        self.head: dict[str, Any] = {}

    def reseeded(self, seed: int) -> "RowStream":
        """The same stream, whose first chunk has been drawn, under another Philox seed."""
        copy, plan, request = object.__new__(RowStream), self.plan, self.request
        vars(copy).update(vars(self))  # `copy.copy` takes longer than drawing 100 values
        source = request.source.build(seed, request.stream, 0)
        copy.plan = Plan(plan.sampler, source, plan.rows, plan.field, Origin(seed), plan.listed)
        copy.seed = seed
        copy.head = {**self.head, "request": {**self.head["request"], "seed": as_json(seed)}}
        return copy

    def first_chunk(self) -> Chunk:
        """Draw the rows in which a fault must still be a 422, and settle `head` and `length`."""
        with within(limits=self._limits):
            if self._checked_rows != self._first_rows:
                self.plan.draw_first(self._checked_rows)
            drawn = self.plan.draw_first(self._first_rows) if self._first_rows else None
            if not self.head:
                with inside(self.plan.field):
                    self.head = head_of(self.request, self.plan.sampler, self.warnings)
            prefix = self.encoder.prefix(self.head, self.request.n)
            rows = self._encoded([self._first_rows], drawn)
            first = _take(self._first_rows, [], itertools.chain(prefix.parts, rows))
        if first.rest or (drawn and drawn[0] != self._first_rows):  # longer than was expected
            self.single = self.small = False
        if self.single:
            self.length = sum(map(len, first.parts))
        elif (row_bytes := self.encoder.length(self._runs())) is not None:
            self.length = prefix.length + row_bytes + len(self.encoder.suffix)
        return first

    def only_chunk(self) -> Chunk:
        """`first_chunk` in fewer steps, for a small stream that has been `reseeded`."""
        rows, encoder = self._first_rows, self.encoder
        if not rows or len(encoder.fields) > 1 or encoder.fields[0].shape != "scalar":
            return self.first_chunk()  # only a column of scalars is sure to stay small
        with within(limits=self._limits):
            drawn, columns = self.plan.draw_first(rows)
        if drawn != rows:
            return self.first_chunk()
        encoded = encoder.encode(self.plan.numbers(rows), encoder.prepared(columns))
        parts = [*encoder.prefix(self.head, len(rows)).parts, *encoded, encoder.suffix]
        self.length = sum(map(len, parts))
        return Chunk(rows, parts, None)

    def later_batches(self) -> Iterator[list[range]]:
        """The runs of rows after the first, as many at a time as are worth one job."""
        by_time = _BATCH_NANOSECONDS / max(self.plan.sampler.cost, 1.0)
        max_rows = int(min(by_time, _BATCH_BYTES / self.encoder.row_bytes))
        batch: list[range] = []
        for rows in itertools.islice(self._runs(), 1, None):
            if batch and rows.stop - batch[0].start > max_rows:
                yield batch
                batch = []
            batch.append(rows)
        if batch:
            yield batch

    def chunk(self, batch: list[range] | Rest) -> Chunk:
        if not isinstance(batch, Rest):
            batch = Rest(range(batch[0].start, batch[-1].stop), [], self._encoded(batch))
        with within(limits=self._limits):
            return _take(*batch)

    def parts(self) -> Iterator[Part]:
        """The whole body, on the calling thread."""
        first = self.first_chunk()
        try:
            for _, parts, rest in itertools.chain([first], map(self.chunk, self.later_batches())):
                while parts:
                    yield from parts
                    parts.clear()
                    if rest:
                        _, parts, rest = self.chunk(rest)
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

    @property
    def encoding_memory(self) -> int:
        """What the first chunk takes, beyond drawing it."""
        times = self.plan.sampler.times
        head = 0 if times is None else min(_TIME_BYTES * len(times), _RUN_BYTES)
        return _ENCODING_FACTOR * (head + self._encoded_bytes(len(self._first_rows)))

    def later_memory(self) -> tuple[int, int]:
        """The bytes of a later chunk: once it is encoded, and at most while it is being made."""
        batch = next(self.later_batches(), [])
        encoded = self._encoded_bytes(sum(map(len, batch)) or len(self._first_rows))
        drawing = self.plan.memory(max(map(len, batch), default=0))
        return encoded, drawing + _ENCODING_FACTOR * encoded

    def _encoded_bytes(self, rows: int) -> int:
        return int(min(rows * self.encoder.row_bytes, WHOLE_BYTES))

    def _encoded(
        self, runs: list[range], drawn: tuple[range, Sequence[Column]] | None = None
    ) -> Iterator[Part]:
        """The bytes of the runs, drawn as they are needed. The first may be `drawn` already."""
        encoder = self.encoder
        for rows in runs:
            left = rows
            while left:  # once, unless by chance the rows are far longer than most
                drawn = drawn or self.plan.draw_first(left)
                if left.start > self.plan.rows.start:
                    yield encoder.separator
                yield from encoder.parts(self.plan.numbers(drawn[0]), encoder.prepared(drawn[1]))
                left, drawn = left[len(drawn[0]) :], None
        if runs[-1].stop == self.plan.rows.stop:
            yield encoder.suffix

    def _runs(self) -> Iterator[range]:
        for rows in self.plan.chunks():
            for start in range(0, len(rows), self._max_rows):
                yield rows[start : start + self._max_rows]


def _take(rows: range, parts: list[Part], later: Iterator[Part]) -> Chunk:
    """A chunk of `parts` and as many `later` ones as fit."""
    size = sum(map(len, parts))
    for part in later:
        if size >= _RUN_BYTES and len(part) >= _MIN_REST_BYTES:
            return Chunk(rows[:0], parts, Rest(rows, [part], later))
        parts.append(part)
        size += len(part)
    return Chunk(rows, parts, None)
