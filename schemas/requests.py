"""The requests that are answered with rows."""

from typing import Literal

from schemas.drawing import DrawRequest
from schemas.spec import AnyDistribution, AnyProcess


class RowsRequest(DrawRequest):
    format: Literal["json", "ndjson", "arrow", "csv", "npy"] = "json"
    """The answer's format. If it is absent, the Accept header decides."""
    dtype: Literal["float64", "float32"] = "float64"
    """float32 is the float64 value, rounded."""


class SampleRequest(RowsRequest):
    """`n` rows of a distribution."""

    distribution: AnyDistribution


class PathsRequest(RowsRequest):
    """`n` paths of a process."""

    process: AnyProcess
