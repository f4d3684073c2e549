"""The requests that are answered with rows."""

from typing import Annotated, Any, Literal

import numpy as np

from core.arrays import IntArray
from core.domains import LARGEST_COUNT, Domain
from core.errors import ConflictError
from schemas.drawing import DrawRequest
from schemas.fields import Flag, list_of, number
from schemas.spec import AnyDistribution, AnyProcess

_ROW = number(Domain("a whole number from 0 to 2^63 - 1", 0, LARGEST_COUNT, whole=True))


def _plain_rows(values: list[Any]) -> list[Any] | None:
    plain = set(map(type, values)) == {int} and min(values) >= 0 and max(values) <= LARGEST_COUNT
    return values if plain else None


class RowsRequest(DrawRequest):
    rows: Annotated[list[int], list_of(_ROW, least=0, quick=_plain_rows)] | None = None
    """Row numbers, in any order, in place of `n` and `offset`."""
    format: Literal["json", "ndjson", "arrow", "csv", "npy"] = "json"
    """The answer's format. If it is absent, the Accept header decides."""
    dtype: Literal["float64", "float32"] = "float64"
    """float32 is the float64 value, rounded. A uniform stays in its range."""
    csv_escape: Flag = True
    """In CSV, put an apostrophe before text that a spreadsheet would run as a formula."""

    def settle_rows(self) -> None:
        if self.rows is not None:
            if self.model_fields_set & {"n", "offset"}:
                raise ConflictError("give either rows or n and offset, not both", "rows")
            vars(self)["n"] = len(self.rows)
        super().settle_rows()

    @property
    def listed(self) -> IntArray | None:
        return None if self.rows is None else np.array(self.rows, np.int64)

    @property
    def count_field(self) -> str:
        return "n" if self.rows is None else "rows"

    def echo(self) -> dict[str, Any]:
        echo = super().echo()
        if self.rows is not None:
            del echo["n"], echo["offset"]
        return echo


class SampleRequest(RowsRequest):
    """`n` rows of a distribution."""

    distribution: AnyDistribution


class PathsRequest(RowsRequest):
    """`n` paths of a process."""

    process: AnyProcess
