"""What each operation on lists computes, for a block of rows.

Operands are columns. One that is the same in all rows may have a single row. Integers and labels
are int64, or float64 where some may be undefined (NaN). A fault names its row by `position`.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.lib.stride_tricks import as_strided

from core.arrays import BoolArray, FloatArray, IntArray, NumberArray
from core.columns import Column, Ragged
from core.errors import LimitError, RefusedError, UndefinedError
from core.expressions import list_kernels
from core.expressions.expression import Expression
from core.plan import CrowdedError

# Lists of a chosen length are not built for more rows at once than hold so many values.
_MAX_BLOCK_VALUES = 1 << 21


class _Spans(NamedTuple):
    """Any lists, without a copy: row i's is `values[starts[i]:stops[i]]`."""

    values: NumberArray
    starts: IntArray
    stops: IntArray

    @property
    def floats(self) -> tuple[FloatArray, IntArray, IntArray]:
        return np.require(self.values, np.float64, ["C", "W"]), self.starts, self.stops


# Layout


def elements(column: Column) -> NumberArray:
    return column.values if isinstance(column, Ragged) else column.reshape(-1)


def size(column: Column) -> int:
    return (column.values if isinstance(column, Ragged) else column).size


def counts(column: Column) -> IntArray:
    """The length of each row's list, or 1 for a number."""
    if isinstance(column, Ragged):
        return np.diff(column.offsets)
    return np.full(len(column), column.shape[1] if column.ndim == 2 else 1)


def like(column: Column, values: NumberArray) -> Column:
    """Other elements, in the layout of `column`."""
    if isinstance(column, Ragged):
        return Ragged(values, column.offsets)
    return values.reshape(column.shape)


def row_of(column: Column, element: int) -> int:
    return int(np.searchsorted(counts(column).cumsum(), element, "right"))


def take_rows(column: Column, rows: IntArray | slice) -> Column:
    if not isinstance(column, Ragged):
        return column[rows]
    if isinstance(rows, slice):
        offsets = column.offsets[rows.start : rows.stop + 1]
        return Ragged(column.values[offsets[0] : offsets[-1]], offsets - offsets[0])
    return _runs(column.values, column.offsets[rows], counts(column)[rows])


def for_rows(column: Column, rows: int) -> Column:
    """A column that may have a single row, with `rows` of them."""
    return column if len(column) == rows else take_rows(column, np.zeros(rows, np.int64))


def join_rows(parts: Sequence[Column]) -> Column:
    arrays = [part.values if isinstance(part, Ragged) else part for part in parts]
    values = cast("NumberArray", np.concatenate(arrays))
    if not isinstance(parts[0], Ragged):
        return values
    return Ragged(values, _offsets(np.concatenate([counts(part) for part in parts])))


def scatter_rows(column: Column, present: BoolArray) -> Column:
    """The rows at the places that are `present`. The others are NaN, or empty lists."""
    if isinstance(column, Ragged):
        lengths = np.zeros(len(present), np.int64)
        lengths[present] = counts(column)
        return Ragged(column.values, _offsets(lengths))
    out = np.full((len(present), *column.shape[1:]), np.nan)
    out[present] = column
    return out


def _offsets(lengths: IntArray) -> IntArray:
    return np.concatenate(([0], lengths.cumsum()))


def _spans(column: Column, rows: int = 1) -> _Spans:
    if isinstance(column, Ragged):
        return _Spans(column.values, column.offsets[:-1], column.offsets[1:])
    (height, width), (down, across) = column.shape, column.strides
    if height > 1 and width and across == column.itemsize and down > width * across:
        stride = down // across  # a slice such as v[1:], which is read where it lies
        values = cast(
            "NumberArray", as_strided(column, ((height - 1) * stride + width,), (across,))
        )
    else:
        stride, values = width, column.reshape(-1)
    starts = np.arange(height) * stride if height > 1 else np.zeros(rows, np.int64)
    return _Spans(values, starts, starts + width)


def _runs(values: NumberArray, firsts: IntArray, lengths: IntArray, step: int = 1) -> Ragged:
    offsets = _offsets(lengths)
    positions = np.repeat(firsts - step * offsets[:-1], lengths) + step * np.arange(offsets[-1])
    return Ragged(values[positions], offsets)


def _align(operands: Sequence[Column]) -> tuple[list[NumberArray], Ragged | None]:
    """Arrays that broadcast element by element, and their layout if it is ragged."""
    arrays = [column for column in operands if not isinstance(column, Ragged)]
    if len(arrays) == len(operands):
        wide = any(array.ndim == 2 for array in arrays)
        return [array[:, None] if wide and array.ndim == 1 else array for array in arrays], None
    layout = next(column for column in operands if isinstance(column, Ragged))
    lengths = counts(layout)
    aligned: list[NumberArray] = []
    for column in operands:
        if not isinstance(column, Ragged) and column.ndim == 1:
            aligned.append(column.repeat(lengths) if len(column) > 1 else column)
        else:
            _require_same_lengths(layout, column)
            aligned.append(elements(for_rows(column, len(layout))))
    return aligned, layout


def _require_same_lengths(one: Column, other: Column) -> None:
    a, b = np.broadcast_arrays(counts(one), counts(other))
    if (differ := a != b).any():
        row = int(differ.argmax())
        raise RefusedError(f"lists of different lengths, {a[row]:,} and {b[row]:,}", position=row)


def _require_whole(column: Column, what: str) -> None:
    values = elements(column)
    if values.dtype.kind == "f" and (wrong := values != np.floor(values)).any():
        element = int(wrong.argmax())
        error = UndefinedError if np.isnan(values[element]) else RefusedError
        detail = f"{what} must be a whole number, not {values[element]:.17g}"
        raise error(detail, position=row_of(column, element))


# Element by element


def elementwise(
    expression: Expression, names: Sequence[str], length: int | None, *operands: Column
) -> Column:
    """`length` is that of the result, if it is a fixed list."""
    aligned, layout = _align(operands)
    found = np.atleast_1d(expression.evaluate(dict(zip(names, aligned, strict=True))))
    if layout is None:
        return found
    return Ragged(found, layout.offsets) if length is None else found.reshape(len(layout), length)


def make_list(*operands: NumberArray) -> Column:
    return np.stack(np.broadcast_arrays(*operands), axis=1)


def make_range(limit: int, fixed: bool, n: NumberArray) -> Column:
    _require_whole(n, "a count")
    if (wrong := (n < 0) | (n > limit)).any():
        row = int(wrong.argmax())
        if n[row] < 0:
            raise RefusedError(f"a count cannot be {n[row]:g}", position=row)
        raise too_long(n[row], limit, row)
    if fixed:
        return np.arange(int(n[0]))[None]
    lengths = n.astype(np.int64)
    if len(n) > 1 and lengths.sum() > _MAX_BLOCK_VALUES:
        raise CrowdedError(max(1, int(np.searchsorted(lengths.cumsum(), _MAX_BLOCK_VALUES))))
    offsets = _offsets(lengths)
    return Ragged(np.arange(offsets[-1]) - np.repeat(offsets[:-1], lengths), offsets)


def too_long(values: float, limit: int, position: int | None = None) -> LimitError:
    return LimitError(
        f"one row would hold {values:,.15g} values, over the limit of {limit:,} "
        "(VARIATE_MAX_ROW_VALUES)",
        position=position,
    )


# To a number


def _reduce(loop: Callable[..., None], settings: tuple[object, ...], column: Column) -> FloatArray:
    out = np.empty(len(column))
    loop(out, *_spans(column).floats, *settings)
    return out


_true_count = functools.partial(_reduce, list_kernels.true_counts, ())


def _sum(column: Column) -> FloatArray:
    if isinstance(column, Ragged) or len(column) < list_kernels.LANES:
        return _reduce(list_kernels.sums, (), column)
    out, (values, starts, _) = np.empty(len(column)), _spans(column).floats
    list_kernels.even_sums(out, values, starts[1], column.shape[1])
    return out


def _mean(column: Column) -> FloatArray:
    return _sum(column) / counts(column)


def _sd(column: Column) -> FloatArray:
    lengths = counts(column)
    deviations = elements(column) - np.repeat(_mean(column), lengths)
    squares = _sum(like(column, deviations * deviations))
    return np.where(lengths > 1, np.sqrt(squares / (lengths - 1)), np.nan)


def _end(last: bool, column: Column) -> NumberArray:
    """Of an empty list, the first is inf and the last is -inf, like the min and the max."""
    values, starts, stops = _spans(column)
    if (filled := starts < stops).all():
        return values[stops - 1 if last else starts]
    out = np.full(len(column), -np.inf if last else np.inf)
    out[filled] = values[(stops - 1 if last else starts)[filled]]
    return out


def integral(values: Column, times: Column) -> FloatArray:
    _require_same_lengths(values, times)
    pairs = [cut(part, values) for part in (slice(None, -1), slice(1, None))]
    (left, right, width), layout = _align([*pairs, _diff(times)])
    areas = 0.5 * np.add(left, right, dtype=np.float64) * width
    return _sum(areas if layout is None else like(layout, areas))


# To a list


def _scan(how: int, column: Column) -> Column:
    out = np.empty(size(column))
    list_kernels.scans(out, *_spans(column).floats, how)
    return like(column, out)


def _diff(column: Column) -> Column:
    later, earlier = cut(slice(1, None), column), cut(slice(None, -1), column)
    return like(later, np.subtract(elements(later), elements(earlier), dtype=np.float64))


def _sort(column: Column) -> Column:
    if not isinstance(column, Ragged):
        # Adding 0 turns -0 into 0, since CPUs differ in how they order the two.
        ordered = np.sort(column + 0)
        return np.where(np.isnan(last := ordered[:, -1:]), last, ordered)
    out, lengths = column.values.copy(), counts(column)
    for length in np.unique(lengths):
        positions = column.offsets[:-1][lengths == length, None] + np.arange(length)
        out[positions.ravel()] = elements(_sort(out[positions]))
    return like(column, out)


# Positions


def pick(column: Column, positions: Column) -> Column:
    """The elements at `positions`, a number or a list. An undefined position gives NaN."""
    rows = max(len(column), len(positions))
    positions = for_rows(positions, rows)
    defined = ~np.isnan(wanted := elements(positions))
    wanted = np.where(defined, wanted, 0)
    _require_whole(like(positions, wanted), "a position")
    values, starts, stops = _spans(column, rows)
    starts, lengths = (np.repeat(x, counts(positions)) for x in (starts, stops - starts))
    if (outside := defined & ((wanted >= lengths) | (wanted < -lengths))).any():
        k = int(outside.argmax())
        detail = f"there is no position {wanted[k]:.17g} in a list of {lengths[k]:,}"
        raise RefusedError(detail, position=row_of(positions, k))
    places = starts + np.where(wanted < 0, wanted + lengths, wanted).astype(np.int64)
    if defined.all():
        return like(positions, values[places])
    out = np.full(len(places), np.nan)
    out[defined] = values[places[defined]]
    return like(positions, out)


def cut(where: int | list[int] | slice, column: Column) -> Column:
    """The same slice of every list, or the same positions of every fixed list."""
    if not isinstance(column, Ragged):
        return column[:, where]
    assert isinstance(where, slice)
    step = where.step or 1
    start = np.array([-step * np.inf if where.start is None else where.start])
    stop = np.array([step * np.inf if where.stop is None else where.stop])
    return cut_between(step, column, start, stop)


def cut_between(step: int, column: Column, start: NumberArray, stop: NumberArray) -> Column:
    values, starts, stops = _spans(column, max(len(start), len(stop)))
    lengths, ends = stops - starts, []
    for end in (start, stop):
        _require_whole(end, "a slice's bound")
        counted = np.where(end < 0, end + lengths, end)
        ends.append(np.clip(counted, -(step < 0), lengths - (step < 0)).astype(np.int64))
    return _runs(values, starts + ends[0], np.maximum(-((ends[0] - ends[1]) // step), 0), step)


def select(column: Column, condition: Column) -> Column:
    _require_same_lengths(column, condition)
    rows = max(len(column), len(condition))
    column, condition = for_rows(column, rows), for_rows(condition, rows)
    truth = elements(condition)
    if (undefined := np.isnan(truth)).any():
        row = row_of(condition, int(undefined.argmax()))
        raise UndefinedError("the condition is undefined (NaN)", position=row)
    kept = np.flatnonzero(truth != 0)
    return Ragged(elements(column)[kept], np.searchsorted(kept, _offsets(counts(column))))


def value_at(values: Column, times: Column, t: Column) -> Column:
    _require_same_lengths(values, times)
    pairs = [cut(part, times) for part in (slice(None, -1), slice(1, None))]
    if not (ordered := elements(pairs[0]) <= elements(pairs[1])).all():
        raise RefusedError(
            "the times must be in order", position=row_of(pairs[0], int(ordered.argmin()))
        )
    t = for_rows(t, max(len(times), len(t)))
    wanted = elements(t).astype(np.float64)
    positions = np.empty(wanted.size)
    list_kernels.latest_times(positions, wanted, counts(t), *_spans(times, len(t)).floats)
    return pick(values, like(t, positions))


def look_up(table: NumberArray, labels: Column) -> Column:
    """The entry of `table` for each label. Where there is no label, NaN."""
    codes = elements(labels)
    if codes.dtype.kind == "f" and not (defined := np.isfinite(codes)).all():
        found = table[np.where(defined, codes, 0).astype(np.int64)]
        return like(labels, np.where(defined, found, np.nan))
    return like(labels, table[codes.astype(np.int64, copy=False)])


# The functions of one list, each with the nanoseconds that an element takes.
REDUCTIONS: dict[str, tuple[Callable[[Column], Column], float]] = {
    "count": (counts, 0.0),
    "first": (functools.partial(_end, False), 0.0),
    "last": (functools.partial(_end, True), 0.0),
    "sum": (_sum, 1.0),
    "mean": (_mean, 1.0),
    "prod": (functools.partial(_reduce, list_kernels.products, ()), 1.0),
    "sd": (_sd, 4.0),
    "any": (lambda column: np.sign(_true_count(column)), 0.5),
    "all": (lambda column: 1.0 - np.sign(counts(column) - _true_count(column)), 0.5),
    "min": (functools.partial(_reduce, list_kernels.extremes, (1.0, False)), 1.0),
    "max": (functools.partial(_reduce, list_kernels.extremes, (-1.0, False)), 1.0),
    "argmin": (functools.partial(_reduce, list_kernels.extremes, (1.0, True)), 1.0),
    "argmax": (functools.partial(_reduce, list_kernels.extremes, (-1.0, True)), 1.0),
}
TRANSFORMS: dict[str, tuple[Callable[[Column], Column], float]] = {
    "cumsum": (functools.partial(_scan, list_kernels.SUM), 1.5),
    "cumprod": (functools.partial(_scan, list_kernels.PRODUCT), 1.5),
    "cummin": (functools.partial(_scan, list_kernels.MINIMUM), 2.0),
    "cummax": (functools.partial(_scan, list_kernels.MAXIMUM), 2.0),
    "diff": (_diff, 2.0),
    "sort": (_sort, 15.0),
}
