"""NumPy's .npy format: one array, whose shape is known from the start."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from core.columns import Column
from core.errors import UnsupportedError
from core.sampler import Sampler
from core.sources.draws import Rows
from schemas.numbers import SAFE_INTEGER
from service.formats.encoder import Encoder, Part, Prefix, bytes_of


class NpyEncoder(Encoder):
    """One NumPy array. Text and ragged rows are refused.

    Counts and bools beside floats become floats. Dates beside anything else make it structured.
    """

    media_type = "application/x-npy"

    def __init__(self, sampler: Sampler, dtype: str) -> None:
        super().__init__(sampler, dtype)
        kinds = {field.kind for field in self.fields}
        shapes = {field.shape for field in self.fields}
        if "label" in kinds or "ragged" in shapes or len(shapes) > 1:
            what = "text" if "label" in kinds else "rows of different lengths"
            raise UnsupportedError(
                f"npy cannot hold {what}; use arrow, json, ndjson or csv", "format"
            )
        dtypes = list(map(self.dtype_of, self.fields))
        self._row_shape: tuple[int, ...] = ()
        if len(set(dtypes)) > 1 and any(dtype.kind == "M" for dtype in dtypes):
            self._dtype = _structured([field.name for field in self.fields], dtypes)
        else:
            self._dtype = np.result_type(*set(dtypes))
            self._row_shape = (len(self.fields),) if len(self.fields) > 1 else ()
        if sampler.times is not None:
            self._row_shape += (len(sampler.times),)

    def prefix(self, head: dict[str, Any], rows: int) -> Prefix:
        shape = (rows, *self._row_shape)
        file, descr = io.BytesIO(), npy_format.dtype_to_descr(self._dtype)
        header = {"descr": descr, "fortran_order": False, "shape": shape}
        if self._dtype.names:  # which may be too long for the first version
            npy_format.write_array_header_2_0(file, header)
        else:
            npy_format.write_array_header_1_0(file, header)
        return Prefix.of(file.getvalue())

    def encode(self, rows: Rows, columns: Sequence[Column]) -> list[Part]:
        arrays = [self.values_of(column) for column in columns]
        if self._dtype.names:
            return [bytes_of(np.rec.fromarrays(arrays, self._dtype))]
        for values in arrays:
            as_float = values.dtype.kind == "i" and self._dtype.kind == "f"
            if as_float and max(int(values.max()), -int(values.min())) > SAFE_INTEGER:
                raise UnsupportedError(
                    "npy would round counts above 2^53 that stand beside floats; use arrow",
                    "format",
                )
        return [bytes_of(arrays[0] if len(arrays) == 1 else np.stack(arrays, axis=1))]

    def length(self, chunks: Iterable[range]) -> int:
        return sum(map(len, chunks)) * math.prod(self._row_shape) * self._dtype.itemsize


def _structured(names: Sequence[str], dtypes: Sequence[np.dtype[Any]]) -> np.dtype[Any]:
    for name in names:
        if max(name) > "\xff":  # NumPy has no public writer of its UTF-8 header
            raise UnsupportedError(
                f"npy with dates needs column names in Latin-1, unlike {name!r}; use arrow",
                "format",
            )
    return np.dtype(list(zip(names, dtypes, strict=True)))
