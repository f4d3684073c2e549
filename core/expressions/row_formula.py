"""`RowFormula`: a checked formula of numbers, labels and lists, run over blocks of rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.checkpoints import checkpoint
from core.columns import Column, Ragged
from core.errors import RefusedError, UndefinedError
from core.expressions import lists
from core.expressions.expression import Expression
from core.expressions.format_point import format_variables
from core.expressions.value_type import Type
from core.lazy import cached_property
from core.plan import CrowdedError

_BLOCK_VALUES = 1 << 19  # in one list, so that the next stage finds it in cache
_MAX_BLOCK_VALUES = 1 << 22  # in all the lists that are held at once
_MAX_LISTS_HELD = 8  # each as long as a row may be


class Stage(NamedTuple):
    """One operation on lists, or one `expression` that runs element by element.

    `guards` are the conditions of the `if`s around it, with the truth that each must have for its
    value to be used. It has no faults in the other rows.
    """

    name: str
    text: str
    operation: str
    apply: Callable[..., Column]
    inputs: tuple[str, ...]
    type: Type
    work: float
    guards: tuple[tuple[str, bool], ...] = ()
    expression: Expression | None = None

    @property
    def reads(self) -> tuple[str, ...]:
        return (*self.inputs, *(name for name, _ in self.guards))


@dataclass(frozen=True, eq=False)
class RowFormula:
    """It is immutable, and a row's value depends on that row alone.

    `types` has every name that the `stages` read or give. `result` is one of them. `limit` is the
    most values that a row's list may hold.
    """

    text: str
    type: Type
    result: str
    stages: Sequence[Stage]
    types: Mapping[str, Type]
    limit: int

    @cached_property
    def variables(self) -> frozenset[str]:
        """The names whose columns it needs: no constants, and none that simplify away."""
        return frozenset(self.types.keys() - self._constants - {s.name for s in self.stages})

    @cached_property
    def work(self) -> float:
        """The work units of `evaluate`, for each row."""
        return max(0.5, sum(stage.work for stage in self.stages))

    @cached_property
    def values_per_row(self) -> int:
        """The most values of a row that it holds at once, beside its variables'."""
        held = most = 0
        for stage, freed in zip(self.stages, self._freed, strict=True):
            most = max(most, held + _room(stage, [self.types[x].length for x in stage.inputs]))
            held += stage.type.length - sum(self.types[name].length for name in freed)
        return max(most, self.type.length)

    def memory(self, rows: int) -> int:
        """The most bytes that `evaluate` holds at once."""
        held = min(rows * self.values_per_row, max(self.values_per_row, _MAX_BLOCK_VALUES))
        return 8 * held

    def require_room(self) -> None:
        if self.values_per_row > _MAX_LISTS_HELD * self.limit:
            raise lists.too_long(self.values_per_row, self.limit)

    def evaluate(self, columns: Mapping[str, Column], rows: int) -> Column:
        """The column for so many `rows`, given one for each of its `variables`.

        A variable that stands alone is passed on, not copied. An undefined number is NaN. Any other
        fault is raised with its `position`. If lists are by chance far longer than most, it raises
        `CrowdedError`.
        """
        if self.type.value is not None:
            return self.type.value.repeat(rows, axis=0)
        size = rows if self._is_plain else self._block_rows
        parts: list[Column] = []
        start = held = 0
        while start < rows:
            block = slice(start, min(start + size, rows))
            inputs = {name: columns[name] for name in self.variables}
            if size < rows:
                inputs = {name: lists.take_rows(x, block) for name, x in inputs.items()}
            try:
                parts.append(self._converted(self._values(inputs, block.stop - start)[self.result]))
            except CrowdedError as error:
                size = error.fitting
                continue
            except RefusedError as error:
                error.position = start + (error.position or 0)
                raise
            parts[-1] = lists.for_rows(parts[-1], block.stop - start)
            held += lists.size(parts[-1])
            if start and held > 2 * rows * self.type.length + max(self.limit, _MAX_BLOCK_VALUES):
                raise CrowdedError(start)
            start = block.stop
        return parts[0] if len(parts) == 1 else lists.join_rows(parts or [self._no_rows])

    def part(self, name: str) -> "RowFormula":
        """The formula for one of its `types`, with only the stages that this needs."""
        needed, stages = {name}, []
        for stage in reversed(self.stages):
            if stage.name in needed:
                needed.update(stage.reads)
                stages.append(stage)
        types = {each: self.types[each] for each in sorted(needed)}
        text = stages[0].text if stages else name
        return RowFormula(text, types[name], name, stages[::-1], types, self.limit)

    def explain(self, columns: Mapping[str, Column], row: int) -> str:
        """The numbers from which a row's value was last computed, as in "max(path) = inf"."""
        one = {name: lists.take_rows(columns[name], slice(row, row + 1)) for name in self.variables}
        values, texts = self._values(one, 1), {stage.name: stage.text for stage in self.stages}
        names = [name for s in self.stages[-1:] if s.expression for name in s.inputs]
        shown = [name for name in names or [self.result] if name not in self._constants]
        numbers = (name for name in shown if not self.types[name].is_list)
        return format_variables({texts.get(x, x): lists.elements(values[x])[0] for x in numbers})

    def _values(self, columns: Mapping[str, Column], rows: int) -> dict[str, Column]:
        """The result and what its last stage read, for one block. Some may have a single row."""
        values = {**columns, **self._constants}
        held = 0
        with np.errstate(all="ignore"):
            for stage, freed in zip(self.stages, self._freed, strict=True):
                if not self._is_plain:
                    checkpoint()
                    sizes = [lists.size(values[name]) for name in stage.inputs]
                    self._require_block_room(held + _room(stage, sizes), rows)
                found = run(stage, values, rows)
                values[stage.name] = (
                    lists.for_rows(found, rows) if isinstance(found, Ragged) else found
                )
                held += lists.size(values[stage.name])
                held -= sum(lists.size(values.pop(name)) for name in freed)
        return values

    def _require_block_room(self, values: int, rows: int) -> None:
        if rows > 1 and values > 2 * _MAX_BLOCK_VALUES:
            raise CrowdedError(rows // 2)
        if rows == 1 and values > _MAX_LISTS_HELD * self.limit:
            raise lists.too_long(values, self.limit)

    def _converted(self, column: Column) -> Column:
        values = lists.elements(column)
        if self.type.kind == "float":
            return lists.like(column, np.ascontiguousarray(values, np.float64))
        if values.dtype.kind == "f" and not (defined := np.isfinite(values)).all():
            row = lists.row_of(column, int(defined.argmin()))
            raise UndefinedError(f"{shortened(self.text)} is undefined (NaN)", position=row)
        return lists.like(column, np.ascontiguousarray(values, np.int64))

    @property
    def _no_rows(self) -> Column:
        if self.type.shape == "ragged":
            return self._converted(Ragged(np.empty(0), np.zeros(1, np.int64)))
        return self._converted(np.empty((0, self.type.length) if self.type.is_list else 0))

    @cached_property
    def _constants(self) -> dict[str, Column]:
        return {name: type_.value for name, type_ in self.types.items() if type_.value is not None}

    @cached_property
    def _is_plain(self) -> bool:
        """Whether it needs no blocks, beyond those of an `Expression`."""
        return all(stage.expression is not None and not stage.type.is_list for stage in self.stages)

    @cached_property
    def _block_rows(self) -> int:
        longest = max(type_.length for type_ in self.types.values() if type_.value is None)
        return max(
            1, min(_BLOCK_VALUES // max(longest, 1), _MAX_BLOCK_VALUES // (self.values_per_row + 1))
        )

    @cached_property
    def _freed(self) -> list[list[str]]:
        """The results that can be dropped after each stage. The last keeps what it read."""
        last_reader = {name: i for i, stage in enumerate(self.stages) for name in stage.reads}
        freed: list[list[str]] = [[] for _ in self.stages]
        for stage in self.stages[:-1]:
            if last_reader[stage.name] < len(self.stages) - 1:
                freed[last_reader[stage.name]].append(stage.name)
        return freed


def run(stage: Stage, values: Mapping[str, Column], rows: int) -> Column:
    """Apply a stage to all the rows or, if that fails, to those in which it is used."""
    operands = [values[name] for name in stage.inputs]
    try:
        return stage.apply(*operands)
    except RefusedError as error:
        fault = error
    used = np.ones(rows, bool)
    for name, truth in stage.guards:
        condition = lists.elements(values[name])
        used &= abs(condition) > 0 if truth else condition == 0
    if not used.any():
        if stage.type.shape == "ragged":
            return Ragged(np.empty(0), np.zeros(rows + 1, np.int64))
        return np.full((rows, stage.type.length) if stage.type.is_list else rows, np.nan)
    if not used.all():
        kept = np.flatnonzero(used)
        try:
            found = stage.apply(*(lists.take_rows(x, kept) if len(x) > 1 else x for x in operands))
            return lists.scatter_rows(lists.for_rows(found, len(kept)), used)
        except RefusedError as error:
            fault, error.position = error, int(kept[error.position or 0])
    fault.detail = f"in {shortened(stage.text)}: {fault.detail}"
    fault.args = (fault.detail,)
    raise fault


def shortened(text: str) -> str:
    text = text.strip()
    return text if len(text) <= 60 else f"{text[:40]}…{text[-15:]}"


def _room(stage: Stage, sizes: Sequence[int]) -> int:
    """The values that a stage needs: its result, and a copy of each operand spread to match."""
    return (len(sizes) + 1) * max(sizes, default=1) + stage.type.length
