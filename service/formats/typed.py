"""Bools, dates and timestamps: from the engine's numbers to NumPy's types, and to ISO 8601."""

import numpy as np

from core.arrays import IntArray
from core.column_types import DAY
from core.columns import Column, ColumnType, Field, Ragged
from core.distributions.scalar import Values
from core.jit import inlined, kernel
from service.formats.cells import Items, read_only
from service.formats.numerals import Text, put

DTYPES: dict[ColumnType | None, str] = {
    "bool": "bool",
    "date": "datetime64[D]",
    "timestamp": "datetime64[us]",
}
# Every timestamp has all its digits, so that they sort as text and parse by one pattern.
_DATE, _TIME = b"0000-00-00", b"T00:00:00.000000Z"
MAX_INSTANT_LENGTH = len(_DATE + _TIME) + 2

_MICROSECONDS = 10**6
_ZERO = ord("0")
_DAYS_TO_1970 = 719_468  # from 1 March of the year 0


def converted(field: Field, column: Column) -> Column:
    """The column in its type's dtype, if that is one of `DTYPES`."""
    if field.type not in DTYPES:
        return column
    values: Values = column.values if isinstance(column, Ragged) else column
    if field.type == "date":
        values = values // DAY
    elif field.type == "timestamp":
        seconds = np.floor(values)  # apart, as a double cannot count microseconds past 2255
        rest = np.rint((values - seconds) * _MICROSECONDS)
        values = seconds.astype(np.int64) * _MICROSECONDS + rest.astype(np.int64)
    values = values.astype(DTYPES[field.type])
    return Ragged(values, column.offsets) if isinstance(column, Ragged) else values


def instants(values: Values, *, quoted: bool) -> Items:
    """Dates or timestamps as text."""
    timed, quote = values.dtype == DTYPES["timestamp"], b'"' * quoted
    blank = np.frombuffer(quote + _DATE + _TIME * timed + quote + b",", np.uint8)
    out = np.tile(blank, values.size)
    _write_instants(out, values.astype(np.int64).ravel(), len(quote), blank.size, timed)
    return Items(read_only(out), np.arange(values.size + 1) * blank.size)


@kernel
def _write_instants(out: Text, values: IntArray, cursor: int, width: int, timed: bool) -> None:
    for value in values:
        days = value
        if timed:
            days, rest = divmod(value, DAY * _MICROSECONDS)
            seconds, fraction = divmod(rest, _MICROSECONDS)
            _put_digits(out, cursor + 11, seconds // 3600, 2)
            _put_digits(out, cursor + 14, seconds // 60 % 60, 2)
            _put_digits(out, cursor + 17, seconds % 60, 2)
            _put_digits(out, cursor + 20, fraction, 6)
        year, month, day = _calendar(days)
        _put_digits(out, cursor, year, 4)
        _put_digits(out, cursor + 5, month, 2)
        _put_digits(out, cursor + 8, day, 2)
        cursor += width


@inlined
def _calendar(days: int) -> tuple[int, int, int]:
    """The Gregorian date. Years are counted from March, so that a leap day comes last."""
    century, rest = divmod(4 * (days + _DAYS_TO_1970) + 3, 146_097)
    year, rest = divmod(rest | 3, 1461)
    month, rest = divmod(5 * (rest >> 2) + 2, 153)  # five months have 153 days
    return 100 * century + year + (month >= 10), (month + 2) % 12 + 1, rest // 5 + 1


@inlined
def _put_digits(out: Text, cursor: int, number: int, count: int) -> None:
    for place in range(count):
        put(out, cursor + count - 1 - place, _ZERO + number % 10)
        number //= 10
