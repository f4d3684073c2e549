"""The requests that are answered with rows."""

from typing import Literal

from schemas.drawing import DrawRequest
from schemas.fields import Flag
from schemas.spec import AnyDistribution, AnyProcess


class RowsRequest(DrawRequest):
    format: Literal["json", "ndjson", "arrow", "csv", "npy"] = "json"
    """The answer's format. If it is absent, the Accept header decides."""
    dtype: Literal["float64", "float32"] = "float64"
    """float32 is the float64 value, rounded. A uniform stays in its range."""
    csv_escape: Flag = True
    """In CSV, put an apostrophe before text that a spreadsheet would run as a formula."""


class SampleRequest(RowsRequest):
    """`n` rows of a distribution."""

    distribution: AnyDistribution


class PathsRequest(RowsRequest):
    """`n` paths of a process."""

    process: AnyProcess
