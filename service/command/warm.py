"""`variate warm`: compiling kernels before they are needed."""

import contextlib
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from core.errors import RefusedError
from core.expressions.functions import FUNCTIONS
from schemas.analysis.evaluate import EvaluateRequest
from schemas.catalog import catalog
from schemas.limits import Limits
from service.analysis import ANALYSES, analyse
from service.pipeline import response_parts

_LIMITS = Limits()
# Enough to reach the kernels for rare tails and for second attempts.
_ROWS = 2048
# Between them, the kernel of every operator and function.
FORMULAS = (
    "(times < 1 <= -times == 2 != times % 3) + times^times/times^2 - 2*times",
    "[sum(times), prod(times), min(cumsum(times)), at(times, times, 1)]",
    *(f"{name}({', '.join(['times', '2*times', '1'][: n or 2])})" for name, n in FUNCTIONS.items()),
)


def warm() -> Iterator[str]:
    """Run every example and method of the catalog, each format and each analysis; yield names."""
    for formula in FORMULAS:
        events = {"type": "poisson", "rate": 9, "horizon": 1}
        document = {"process": events, "expression": f"sum({formula}) > 0", "n": 2, "seed": 0}
        analyse("estimate", document, _LIMITS)
        yield formula
    for name, document in _examples():
        _draw(document)
        yield name
    for name, document in _variations():
        with contextlib.suppress(RefusedError, ValidationError):  # not all suit the example
            _draw(document)
            yield name
    for route, analysis in ANALYSES.items():
        analyse(route, analysis.request.example, _LIMITS)
        yield route
    for entry in catalog()["distributions"]:
        for function in EvaluateRequest.choices("function"):
            document = {"distribution": entry["example"], "function": function, "points": [0.5]}
            with contextlib.suppress(RefusedError, ValidationError):
                analyse("evaluate", document, _LIMITS)
        yield f"evaluate {entry['type']}"


def _draw(document: dict[str, Any]) -> None:
    for _ in response_parts({"n": _ROWS, "seed": 0, **document}, _LIMITS):
        pass


def _subjects() -> Iterator[tuple[str, dict[str, Any]]]:
    yield from (("distribution", entry) for entry in catalog()["distributions"])
    yield from (("process", entry) for entry in catalog()["processes"])


def _examples() -> Iterator[tuple[str, dict[str, Any]]]:
    yield "text formats", {"distribution": "uniform", "format": "csv"}
    for entry in catalog()["processes"][:1]:
        yield "paths as text", {"process": entry["example"], "format": "csv"}
    for place, entry in _subjects():
        yield entry["type"], {place: entry["example"], "format": "arrow"}


def _variations() -> Iterator[tuple[str, dict[str, Any]]]:
    for place, entry in _subjects():
        for method in entry["methods"] if len(entry["methods"]) > 1 else ():
            subject = {**entry["example"], "method": method}
            yield f"{entry['type']} by {method}", {place: subject, "format": "arrow"}
    for entry in catalog()["copulas"]:
        joint = {"type": "joint", "copula": entry["example"], "dimension": 2}
        yield f"{entry['type']} copula", {"distribution": joint}
    for entry in catalog()["sources"]:
        for place, subject in _subjects():
            document = {place: subject["example"], "source": entry["example"], "format": "arrow"}
            yield f"{subject['type']} from {entry['type']}", {**document, "seed": 1, "n": 64}
