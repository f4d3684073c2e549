"""Requests answered in process, with no HTTP."""

import numpy as np
import pytest
from pydantic import ValidationError

from core.columns import Ragged
from core.errors import RefusedError
from core.warnings import collecting
from schemas.drawing import build
from schemas.limits import Limits
from schemas.reading import faults_of, read
from schemas.requests import PathsRequest, SampleRequest
from schemas.responses import head_of
from service.analysis import analyse
from service.pipeline import make_plan

LIMITS = Limits()


def of(kind, /, **parameters):
    """A specification, as JSON."""
    return {"type": kind, **parameters}


def prepare(*, build=build, **body):
    """The request and its plan."""
    request = read(PathsRequest if "process" in body else SampleRequest, body, LIMITS)
    sampler = build(request.subject, LIMITS)
    return request, make_plan(request, sampler, LIMITS, request.subject.section)


def built(distribution):
    """The engine's object for a distribution."""
    return prepare(distribution=distribution)[1].sampler


def head(**body):
    with collecting() as warnings:
        request, plan = prepare(**body)
    return head_of(request, plan.sampler, tuple(warnings))


def codes(answer):
    """Of the warnings in an analysis's answer, or in a head."""
    return [warning["code"] for warning in answer.get("warnings", ())]


def joined(parts):
    """One column from its chunks."""
    if not isinstance(parts[0], Ragged):
        return np.concatenate(parts)
    counts = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
    return Ragged(np.concatenate([part.values for part in parts]), counts.cumsum())


def table(**body):
    """The columns by name, drawn in chunks as the service draws them. Labels stay positions."""
    _, plan = prepare(**{"seed": 1, **body})
    chunks = [plan.draw(rows) for rows in plan.chunks()]
    names = [field.name for field in plan.sampler.fields]
    return dict(zip(names, map(joined, zip(*chunks, strict=True)), strict=True))


def sample(distribution, n=100_000, **fields):
    """Shape (n,) for one column, else (n, columns)."""
    columns = list(table(distribution=distribution, n=n, **fields).values())
    return columns[0] if len(columns) == 1 else np.column_stack(columns)


def paths(process, n=20_000, **fields):
    """The only column (an array of shape (n, times), or a `Ragged`), or else all by name."""
    columns = table(process=process, n=n, **fields)
    return columns.popitem()[1] if len(columns) == 1 else columns


def ask(route, **body):
    """The answer of an analysis route."""
    return analyse(route, body, LIMITS)


def refused(route=None, *, at, says="", **body):
    """The request is refused with a pointer at or under `at`, and `says` in the detail."""
    with pytest.raises((ValidationError, RefusedError)) as caught:
        ask(route, **body) if route else table(**body)
    faults = faults_of(caught.value)
    assert any(fault.pointer.startswith(at) and says in fault.detail for fault in faults), faults
