"""What responses look like, apart from the analysis routes' results."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from core.long_list import listed
from core.sampler import Sampler
from core.warnings import Notice
from schemas.model import as_json
from schemas.requests import RowsRequest

Value = float | bool | str


class _Response(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class ResponseWarning(_Response):
    """The answer is valid, and still likely to mislead."""

    code: str
    """Stable, for programs to branch on. The manual lists the codes."""
    detail: str
    """What to change."""


class Rows(_Response):
    """The JSON format. Arrow has the same fields, less `data`, as its metadata `variate`."""

    request: dict[str, Any]
    """With every default filled in. Posting it gives the same rows."""
    columns: list[str]
    reproducibility: Literal["bitwise", "numerical"]
    times: list[float] = []
    """For paths on a grid."""
    diagnostics: dict[str, Any] = {}
    warnings: list[ResponseWarning] = []
    """Only if there are some."""
    data: list[Value | list[Value | list[Value]]]
    """The values of one column, or else a list for each row. Infinities and dates are text."""


def head_of(
    request: RowsRequest, sampler: Sampler, warnings: Sequence[Notice] = ()
) -> dict[str, Any]:
    """The fields of `Rows` that come before `data`."""
    head: dict[str, Any] = {
        "request": {request.subject.section: None, **request.echo()},
        "columns": [field.name for field in sampler.fields],
        "reproducibility": "bitwise" if sampler.bitwise else "numerical",
    }
    if sampler.times is not None:
        head["times"] = listed(np.ascontiguousarray(sampler.times))
    if diagnostics := sampler.diagnostics:
        head["diagnostics"] = as_json(diagnostics)
    if warnings:
        head["warnings"] = [warning._asdict() for warning in warnings]
    return head


class CatalogEntry(_Response):
    type: str
    summary: str
    description: str
    parameters: dict[str, Any]
    """A JSON Schema."""
    methods: list[str]
    """The default comes first."""
    method_notes: dict[str, str]
    equivalents: dict[str, str]
    example: dict[str, Any]


class Catalog(_Response):
    distributions: list[CatalogEntry]
    processes: list[CatalogEntry]
    copulas: list[CatalogEntry]
    sources: list[CatalogEntry]


class Health(_Response):
    status: str


class Fault(_Response):
    pointer: str = Field(json_schema_extra={"format": "json-pointer"})
    detail: str
    code: str
    """Stable, for programs to branch on. The manual lists the codes."""


class Problem(_Response):
    """An error, as in RFC 9457. A 422 has `errors`."""

    title: str
    status: int
    detail: str
    errors: list[Fault] = []
