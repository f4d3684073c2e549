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
from schemas.numbers import SAFE_INTEGER
from service.formats.encoder import Encoder, Part, Prefix, bytes_of


class NpyEncoder(Encoder):
    """One NumPy array. Counts beside floats become floats. Text and ragged rows are refused."""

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
        self._dtype = np.result_type(*(self.floats if k == "float" else np.int64 for k in kinds))
        self._row_shape = (len(self.fields),) if len(self.fields) > 1 else tuple[int, ...]()
        if sampler.times is not None:
            self._row_shape += (len(sampler.times),)

    def prefix(self, head: dict[str, Any], rows: int) -> Prefix:
        shape = (rows, *self._row_shape)
        file = io.BytesIO()
        npy_format.write_array_header_1_0(
            file, {"descr": self._dtype.str, "fortran_order": False, "shape": shape}
        )
        return Prefix.of(file.getvalue())

    def encode(self, rows: range, columns: Sequence[Column]) -> list[Part]:
        arrays = [self.values_of(column) for column in columns]
        for field, values in zip(self.fields, arrays, strict=True):
            as_float = field.kind == "integer" and self._dtype.kind == "f"
            if as_float and max(int(values.max()), -int(values.min())) > SAFE_INTEGER:
                raise UnsupportedError(
                    "npy would round counts above 2^53 that stand beside floats; use arrow",
                    "format",
                )
        return [bytes_of(arrays[0] if len(arrays) == 1 else np.stack(arrays, axis=1))]

    def length(self, chunks: Iterable[range]) -> int:
        return sum(map(len, chunks)) * math.prod(self._row_shape) * self._dtype.itemsize
