"""A model's columns: which values they show, and as what type."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.column_types import typed_column, typed_field
from core.columns import Column, ColumnType, Field, Ragged
from core.errors import ConflictError, UndefinedError, UnknownNameError, inside
from core.expressions import Type
from core.expressions.lists import elements, for_rows, like, row_of
from core.expressions.parser import listed
from core.hints import did_you_mean
from core.model.dependency_graph import DependencyGraph
from core.model.names import Scope


@dataclass(frozen=True, eq=False)
class Output:
    """The values under `key`, which are of `type`, converted `to` another if the caller asked."""

    field: Field
    key: str
    type: Type
    to: ColumnType | None

    def column(self, scope: Scope, rows: int) -> Column:
        name = self.field.name
        column = scope[self.key] if self.type.value is None else for_rows(self.type.value, rows)
        values = elements(column)
        if values.dtype.kind == "f" and values.size and np.isnan(values.max()):
            detail, row = (
                f"the output {name!r} is undefined (NaN)",
                row_of(column, int(values.argmax())),
            )
            raise UndefinedError(detail, "outputs", name, position=row)
        if self.to:
            with inside("types", name):
                return typed_column(column, self.to)
        return like(column, values.astype(self._dtype, copy=self.type.value is not None))

    def no_rows(self) -> Column:
        values = np.empty(0, self._dtype)
        if self.field.shape == "ragged":
            return Ragged(values, np.zeros(1, np.int64))
        return values.reshape(0, self.field.length) if self.type.is_list else values

    @property
    def _dtype(self) -> type[np.float64 | np.int64]:  # type: ignore[valid-type]
        return np.float64 if self.field.kind == "float" else np.int64


def outputs_of(
    graph: DependencyGraph, types: Mapping[str, ColumnType], order: Sequence[str] | None
) -> list[Output]:
    """The outputs of an inspected graph. If it names none, its variables' columns, in `order`."""
    names = graph.names
    keys = names.outputs or {
        column: key
        for name in graph.variables
        for column, key in graph.offers[name].columns.items()
    }
    for name in types:
        _require_column(name, keys, "types", name)
    if order is not None:
        for position, name in enumerate(order):
            _require_column(name, keys, "columns", position)
        if len(order) != len(keys) or set(order) != keys.keys():
            detail = f"columns must list each of {listed(keys)} once; or leave it out"
            raise ConflictError(detail, "columns")
    outputs = []
    for name in order or keys:
        key = keys[name]
        column = names.field_of(key, name)
        if name not in types and _is_outer_count(graph, key):
            column = replace(column, kind="float")
        if name in types:
            with inside("types", name):
                column = typed_field(column, types[name])
        outputs.append(Output(column, key, names.types[key], types.get(name)))
    return outputs


def _is_outer_count(graph: DependencyGraph, key: str) -> bool:
    """An output that just names a count of the model around it is float64, as it was released."""
    formula = graph.names.definitions.get(key)
    if not formula or not (alias := formula.alias) or not alias.isidentifier():
        return False
    column = graph.names.field_of(key, key)
    return alias not in graph.nodes and (column.kind, column.shape, column.type) == (
        "integer",
        "scalar",
        None,
    )


def _require_column(name: str, columns: Mapping[str, str], *path: str | int) -> None:
    if name not in columns:
        advice = f"{did_you_mean(name, columns)} the columns are {listed(columns)}".strip()
        raise UnknownNameError(f"there is no column {name[:40]!r}; {advice}", *path)
