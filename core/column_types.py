"""The `types` of a model's outputs.

A typed column still holds plain numbers, so that formulas can go on using it: 0 or 1 for a bool,
and seconds since 1970 for a timestamp or for a date's midnight. Only a format writes it otherwise.
"""

from dataclasses import replace

import numpy as np

from core.arrays import BoolArray, NumberArray
from core.columns import Column, ColumnType, Field, Ragged
from core.errors import RefusedError, UndefinedError

DAY = 86_400
# The years 1 to 9999, which ISO 8601 writes with four digits.
_FIRST_SECOND, _END_SECOND = -62_135_596_800, 253_402_300_800


def typed_field(field: Field, to: ColumnType) -> Field:
    """The field of `typed_column`'s result."""
    if field.kind == "label":
        raise RefusedError(f"{field.name!r} holds labels, so it cannot have the type {to}")
    return replace(field, kind="float" if to == "timestamp" else "integer", bounds=None, type=to)


def typed_column(column: Column, to: ColumnType) -> Column:
    """The column's numbers, fitted to a type. A refusal has the `position` of the faulty row."""
    values = column.values if isinstance(column, Ragged) else column
    fitted: NumberArray
    if to == "bool":
        _require(column, values == values, "a bool must be defined", UndefinedError)
        fitted = (values != 0).astype(np.int64)
    elif to == "int64":
        if values.dtype.kind == "f":
            whole = (values == np.floor(values)) & (values >= -(2.0**63)) & (values < 2.0**63)
            _require(column, whole, "an int64 must be a whole number from -2^63 to 2^63 - 1")
        fitted = values.astype(np.int64, copy=False)
    else:
        within = (values >= _FIRST_SECOND) & (values < _END_SECOND)
        _require(column, within, f"a {to} must be in the years 1 to 9999, as seconds since 1970")
        if to == "date":
            fitted = np.floor(values).astype(np.int64) // DAY * DAY
        else:
            fitted = values.astype(np.float64, copy=False)
    return Ragged(fitted, column.offsets) if isinstance(column, Ragged) else fitted


def _require(
    column: Column, holds: BoolArray, rule: str, error: type[RefusedError] = RefusedError
) -> None:
    if holds.all():
        return
    first = int(np.argmin(holds))
    if isinstance(column, Ragged):
        value, row = column.values[first], int(column.offsets.searchsorted(first, "right")) - 1
    else:
        value, row = column.flat[first], first // (column.size // len(column))
    raise error(f"{rule}, got {value.item()!r}", position=row)
