"""What the analysis routes' requests and results have in common."""

from typing import Any, ClassVar, Literal

from pydantic import BaseModel

from core.warnings import collected
from schemas.drawing import DrawRequest
from schemas.fields import PositiveCount
from schemas.model import Model, as_json
from schemas.responses import ResponseWarning

Number = float | Literal["Infinity", "-Infinity"]


class Result(BaseModel):
    request: dict[str, Any]
    reproducibility: Literal["bitwise", "numerical"]
    diagnostics: dict[str, Any] = {}
    warnings: list[ResponseWarning]


class AnalysisRequest(Model):
    """A request that is answered with one JSON object."""

    example: ClassVar[dict[str, Any]]

    def result(
        self, *, bitwise: bool, diagnostics: dict[str, Any] | None = None, **fields: Any
    ) -> dict[str, Any]:
        """A `Result` with these further fields, as strict JSON values."""
        return {
            "request": self.echo(),
            "reproducibility": "bitwise" if bitwise else "numerical",
            **as_json(fields),
            **({"diagnostics": as_json(diagnostics)} if diagnostics else {}),
            "warnings": [warning._asdict() for warning in collected()],
        }


class MonteCarloRequest(DrawRequest, AnalysisRequest):
    n: PositiveCount = 100_000
    """How many rows to draw."""
