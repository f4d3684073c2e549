"""`Repeat`: a list of independent draws in each row.

The draws of all rows, end to end, are the rows of one law, whose arguments are spread to match.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from core.arrays import IntArray, Whole
from core.checkpoints import checkpoint
from core.columns import Column, Field, Ragged
from core.distributions.composites.parts import naming_rows, sample_part
from core.distributions.composites.sums import mean_count, require_counts
from core.distributions.scalar import Scalar
from core.domains import COUNT, require
from core.errors import (
    ConflictError,
    FieldError,
    LimitError,
    MissingFieldError,
    RefusedError,
    inside,
)
from core.expressions import lists
from core.lazy import cached_property
from core.model.blocks import in_blocks
from core.model.variables import Argument, Law
from core.plan import CrowdedError
from core.sampler import SHARED, Sampler
from core.sources.draws import Draws, PhiloxDraws
from core.sources.items import fixed_items

_EXAMPLE_DRAWS = 256
_BATCH_VALUES = 1 << 19
_MAX_EXTRA_VALUES = 1 << 22  # in rows drawn together, beyond those expected
_DRAW_COST = 1.0


@dataclass(eq=False)
class Repeated:
    """The law of the draws, and the limits of a row. The first `Repeat` leaves an `example`."""

    arguments: Sequence[Argument]
    law: Law
    max_values: int
    row_nanoseconds: float
    example: Sampler | None = None


class Repeat(Sampler):
    """`values` has a row of each of the law's arguments for each row, or a number for all."""

    repeated: Repeated = field(metadata=SHARED)
    values: Sequence[Any]
    count: Whole | Scalar | None

    def __post_init__(self) -> None:
        if isinstance(self.count, Scalar):
            require_counts(self.count)
            if self._lists:
                raise ConflictError(
                    f"{self._lists[0][0]} is a list, which has a value for each draw, so count "
                    "cannot be random; leave it out",
                    "count",
                )
        elif self.count is not None:
            object.__setattr__(self, "count", COUNT.check("count", self.count))
        elif not self._lists:
            raise MissingFieldError("count is missing: give it, or a list for a parameter", "count")
        self._require_equal_lengths()
        if self._length is not None and self._length > self.repeated.max_values:
            with inside("count"):
                raise lists.too_long(self._length, self.repeated.max_values)
        if self.repeated.example is None:
            self.repeated.example = self._make_example()

    @cached_property
    def _lists(self) -> list[tuple[str, Column]]:
        """The arguments that supply a value to each draw, with their text."""
        pairs = zip(self.repeated.arguments, self.values, strict=True)
        return [(each.text, x) for each, x in pairs if each.per_draw and _is_list(x)]

    @cached_property
    def _length(self) -> int | None:
        """The count, if it is the same in every row that could be drawn."""
        fixed = (x.shape[1] for _, x in self._lists if not isinstance(x, Ragged))
        return self.count if isinstance(self.count, int) else next(fixed, None)

    def _require_equal_lengths(self) -> None:
        lengths: list[tuple[str, Any]] = [
            (text, lists.counts(x) if isinstance(x, Ragged) else x.shape[1])
            for text, x in self._lists
        ]
        for text, length in lengths:
            if self.count is not None:
                detail = "count is {:,}, but {} has {:,} values, one for each draw"
                require(self.count == length, detail, self.count, text, length, at="count")
            detail = "lists of different lengths: {} has {:,} values, but {} has {:,}"
            require(lengths[0][1] == length, detail, *lengths[0], text, length, at="distribution")

    def _make_example(self) -> Sampler:
        """The law of a few draws, which shows the columns and the cost of all."""
        columns = [x for x in self.values if isinstance(x, np.ndarray | Ragged)]
        counts = np.ones(len(columns[0]) if columns else 1, np.int64)
        if self._lists:
            counts = lists.counts(self._lists[0][1])
        elif isinstance(self.count, np.ndarray):
            counts = np.minimum(self.count, 1)
        few = slice(0, min(_EXAMPLE_DRAWS, self._batch, int(counts.sum())))
        try:
            with inside("distribution"):
                values = self._spread(counts, few)
                example = self.repeated.law(values) if few.stop else self._stand_in(values)
                for column in example.fields:
                    if column.shape != "scalar":
                        raise FieldError("must be a scalar or a vector, since lists do not nest")
        except RefusedError as error:
            if error.position is not None:
                error.position = int(counts.cumsum().searchsorted(error.position, "right"))
            raise
        return example

    def _stand_in(self, no_draws: Sequence[Any]) -> Sampler:
        """If no pilot row has a draw: the law of one whose arguments are made up, or of none."""
        for number in (1.0, 0.5):
            with contextlib.suppress(RefusedError):
                return self.repeated.law([_one_row(x, number) for x in no_draws])
        return self.repeated.law(no_draws)

    # Drawing

    def columns(self, draws: Draws) -> Sequence[Column]:
        counts = self._counts(draws)
        total, each = int(counts.sum()), self._example.coordinates
        if isinstance(draws, PhiloxDraws) or each is None or self._length is None:
            items = draws.child("draws").expand(counts)
        else:
            items = fixed_items(draws, self._length, each)

        def batch(some: slice) -> Sequence[Column]:
            taken = items if some.stop - some.start == total else items.take(some)
            with inside("distribution"), naming_rows(taken):
                return self.repeated.law(self._spread(counts, some)).columns(taken)

        if not total and not self.repeated.arguments:
            batch(slice(0, 0))  # so that a refusal does not depend on the counts
        kinds = (np.float64 if column.kind == "float" else np.int64 for column in self.fields)
        drawn: Sequence[Any] = (
            in_blocks(total, self._batch, batch) if total else [np.empty(0, k) for k in kinds]
        )
        if self._length is not None:
            return [lists.elements(x).reshape(draws.size, self._length) for x in drawn]
        offsets = np.concatenate(([0], counts.cumsum()))
        return [Ragged(lists.elements(x), offsets) for x in drawn]

    def _counts(self, draws: Draws) -> IntArray:
        if self._length is not None:
            return np.full(draws.size, self._length)
        if isinstance(self.count, Scalar):
            drawn = sample_part(self.count, draws.child("count"), "count")
        else:
            drawn = lists.counts(self._lists[0][1]) if self.count is None else self.count  # type: ignore[assignment]
        limits, width = self.repeated, len(self.fields)
        with naming_rows(draws):
            counts: IntArray = COUNT.check("count", drawn)
            most = int(min(limits.max_values / width, limits.row_nanoseconds / self._draw_cost))
            detail = (
                f"a list of {{:,}} draws is over the limit of {most:,} for a row "
                "(VARIATE_MAX_ROW_VALUES, VARIATE_MAX_ROW_SECONDS)"
            )
            require(counts <= most, detail, counts, at="count", error=LimitError)
        values = width * int(counts.sum())
        if values > _MAX_EXTRA_VALUES:
            if draws.size > 1:
                fitting = counts.cumsum().searchsorted(_MAX_EXTRA_VALUES // width, "right")
                raise CrowdedError(max(1, int(fitting)))
            checkpoint(8 * values)
        return counts

    def _spread(self, counts: IntArray, draws: slice) -> list[Any]:
        """The arguments for some of the draws."""
        stops = counts.cumsum()
        taken = np.diff(stops.clip(draws.start, draws.stop), prepend=draws.start)
        spread: list[Any] = []
        for argument, x in zip(self.repeated.arguments, self.values, strict=True):
            if _is_list(x) and argument.per_draw:
                spread.append(lists.elements(x)[draws])
            elif isinstance(x, Ragged):
                spread.append(x[np.arange(len(x)).repeat(taken)])
            else:
                spread.append(x.repeat(taken, axis=0) if isinstance(x, np.ndarray) else x)
        return spread

    @cached_property
    def _batch(self) -> int:
        """Draws at a time: fewer if each takes a copy of a whole list."""
        pairs = zip(self.repeated.arguments, self.values, strict=True)
        whole = [x for each, x in pairs if not each.per_draw and _is_list(x)]
        return max(
            1, _BATCH_VALUES // (1 + sum(int(lists.counts(x).max(initial=0)) for x in whole))
        )

    # As a sampler

    @property
    def _example(self) -> Sampler:
        assert self.repeated.example is not None
        return self.repeated.example

    @cached_property
    def fields(self) -> Sequence[Field]:
        if self._length is None:
            return [replace(column, shape="ragged") for column in self._example.fields]
        return [replace(each, shape="fixed", length=self._length) for each in self._example.fields]

    @property
    def bitwise(self) -> bool:
        return self._example.bitwise and super().bitwise

    @property
    def coordinates(self) -> int | None:
        each = self._example.coordinates
        return None if each is None or self._length is None else each * self._length

    @property
    def values_per_row(self) -> float:
        return len(self.fields) * self._mean_count

    @property
    def row_memory(self) -> float:
        addresses_and_arguments = 8.0 * (2 + len(self.values))
        return 64.0 + self._mean_count * (self._example.row_memory + addresses_and_arguments)

    @property
    def cost(self) -> float:
        counting = self.count.cost if isinstance(self.count, Scalar) else 0.0
        return counting + 10.0 + self._mean_count * self._draw_cost

    @property
    def diagnostics(self) -> dict[str, Any]:
        return self._example.diagnostics

    @cached_property
    def _mean_count(self) -> float:
        if self._length is not None:
            return self._length
        if isinstance(self.count, Scalar):
            return mean_count(self.count)
        counts = lists.counts(self._lists[0][1]) if self.count is None else self.count
        return float(np.mean(counts)) if np.size(counts) else 0.0

    @property
    def _draw_cost(self) -> float:
        return self._example.cost + _DRAW_COST


def _is_list(value: object) -> bool:
    return isinstance(value, Ragged) or np.ndim(value) == 2  # type: ignore[arg-type]


def _one_row(no_rows: Any, number: float) -> Any:
    if isinstance(no_rows, Ragged):
        return Ragged(_one_row(no_rows.values, number), np.arange(2))
    if isinstance(no_rows, np.ndarray):
        value = number if no_rows.dtype.kind == "f" else int(number == 0.5)  # 0 is always a label
        return np.full((1, *no_rows.shape[1:]), value, no_rows.dtype)
    return no_rows
