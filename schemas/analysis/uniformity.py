"""`POST /v1/uniformity`."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, model_validator

from core.domains import PROBABILITY, Domain
from core.errors import ConflictError
from schemas.analysis.base import MonteCarloRequest, Result
from schemas.fields import number, numbers

_ROWS = number(Domain("a whole number from 3 to 2^63 - 1", 3, 2**63 - 1, whole=True))


class Verdict(BaseModel):
    statistic: float | None
    p_value: float | None
    degrees_of_freedom: int | None = None
    note: str | None = None


class UniformityResult(Result):
    tests: dict[str, Verdict]
    full_period: bool | None = None


class UniformityRequest(MonteCarloRequest):
    """Seven tests that a source's uniforms, or the caller's own, are independent and uniform.

    `mean`, `variance`, `runs` (up and down) and `autocorrelation` (lag 1) give a normal score and
    its two-sided p-value. `chi_squared` has up to 1,024 cells, and `serial` takes disjoint triples
    with up to 32 cells an axis; both expect at least 5 in a cell.
    """

    example = {"source": {"type": "lcg", "multiplier": 65539, "modulus": 2**31}, "seed": 1}

    n: Annotated[int, _ROWS] = 100_000
    """How many of the source's uniforms to test."""
    values: Annotated[list[float], numbers(PROBABILITY, least=3)] | None = None
    """The caller's own sequence, in place of a source."""

    def echo(self) -> dict[str, Any]:
        return {"values": self.values} if self.values else super().echo()

    @model_validator(mode="after")
    def _values_alone(self) -> Self:
        if self.values and (unused := sorted(self.model_fields_set - {"values"})):
            raise ConflictError(f"give either values or {unused[0]}, not both", unused[0])
        return self
