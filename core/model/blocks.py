"""Rows a few at a time, so that long lists stay in cache and memory stays flat."""

from collections.abc import Callable, Mapping, Sequence

from core.columns import Column, Ragged
from core.expressions.lists import join_rows
from core.model.names import Scope
from core.plan import CrowdedError
from core.sources.draws import Positions

# Ragged results are cut short once they hold this many values more than was expected.
_MAX_EXTRA_VALUES = 1 << 24


def take(scope: Mapping[str, Column], positions: Positions) -> Scope:
    return {key: column[positions] for key, column in scope.items()}


def in_blocks(
    rows: int, size: int, compute: Callable[[slice], Sequence[Column]], expected: float = 0.0
) -> Sequence[Column]:
    """The columns of `compute` for one or more `rows`, `size` at a time.

    A block whose lists are by chance far longer than most is cut smaller. If the results are so
    too, against the `expected` values a row, it raises `CrowdedError`.
    """
    parts, start, held = [], 0, 0
    while start < rows:
        if held > 2 * expected * rows + _MAX_EXTRA_VALUES:
            raise CrowdedError(start)
        stop = min(start + size, rows)
        try:
            parts.append(compute(slice(start, stop)))
        except CrowdedError as error:
            if stop - start == 1:
                raise
            size = max(1, min(error.fitting, (stop - start) // 2))
            continue
        held += sum(column.values.size for column in parts[-1] if isinstance(column, Ragged))
        start = stop
    return parts[0] if len(parts) == 1 else list(map(join_rows, zip(*parts, strict=True)))
