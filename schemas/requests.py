"""The requests that are answered with rows."""

from typing import Literal

from schemas.drawing import DrawRequest
from schemas.spec import AnyDistribution, AnyProcess, SamplerSpec


class RowsRequest(DrawRequest):
    format: Literal["json", "ndjson", "arrow", "csv", "npy"] = "json"
    """The answer's format. If it is absent, the Accept header decides."""
    dtype: Literal["float64", "float32"] = "float64"
    """float32 is the float64 value, rounded."""

    @property
    def subject(self) -> SamplerSpec:
        """What is drawn."""
        raise NotImplementedError


class SampleRequest(RowsRequest):
    """`n` rows of a distribution."""

    distribution: AnyDistribution

    @property
    def subject(self) -> SamplerSpec:
        return self.distribution


class PathsRequest(RowsRequest):
    """`n` paths of a process."""

    process: AnyProcess

    @property
    def subject(self) -> SamplerSpec:
        return self.process
