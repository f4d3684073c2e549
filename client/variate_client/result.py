"""Rows that have been downloaded."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


@dataclass(frozen=True)
class Result:
    """`head` is as the service gives it: `request`, `columns`, `reproducibility` and so on."""

    head: dict[str, Any]
    _table: pa.Table = field(repr=False)

    def __len__(self) -> int:
        return len(self._table)

    @property
    def request(self) -> dict[str, Any]:
        """With the seed and all defaults filled in: store it in place of the rows."""
        return dict(self.head["request"])

    def to_arrow(self) -> pa.Table:
        return self._table

    def to_pandas(self) -> Any:
        """A `DataFrame`. It needs pandas."""
        return self._table.to_pandas()

    def to_numpy(self) -> NDArray[Any]:
        """Shape (n,) or (n, columns); and one axis more if all are lists of one fixed length.

        Labels and other lists come as objects. So do dates that stand beside anything else.
        """
        columns = self._table.columns
        if len({getattr(column.type, "list_size", None) for column in columns}) > 1:
            arrays: list[NDArray[Any]] = [column.to_numpy() for column in columns]
        else:
            arrays = list(map(_array, columns))
        if len(arrays) == 1:
            return arrays[0]
        dtypes = {array.dtype for array in arrays}
        if len(dtypes) > 1 and any(dtype.kind == "M" for dtype in dtypes):
            return np.stack([array.astype(object) for array in arrays], axis=1)
        return np.stack(arrays, axis=1)


def _array(column: pa.ChunkedArray) -> NDArray[Any]:
    shape: tuple[int, ...] = (len(column),)
    if pa.types.is_fixed_size_list(column.type):
        shape += (column.type.list_size,)
        column = pa.chunked_array([c.flatten() for c in column.chunks], column.type.value_type)
    values: NDArray[Any] = column.to_numpy()
    return np.require(values, requirements="W").reshape(shape)
