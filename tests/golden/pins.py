"""What has a golden digest. Nearly all of it follows from the catalog and from `tests.cases`."""

import json
from dataclasses import dataclass

from pydantic import ValidationError

from core.errors import RefusedError
from schemas.analysis.evaluate import EvaluateRequest
from schemas.catalog import catalog
from tests.cases import all_cases
from tests.direct import of
from tests.golden import SEED, digest_of_answer, digest_of_rows
from tests.golden.allowances import ALLOWANCES
from tests.golden.branches import BRANCHES
from tests.golden.studies import STUDIES

# Recorded like a digest, so that a request which comes to be answered cannot stay unpinned.
REFUSED = "refused"

_CASE_ROWS = 4096  # enough to reach the rare branches
_ROWS = 512
_FAR_ROW = 10**15 + 1  # odd, and in the counter's upper word
_MAY_VARY = ("uniform", "continuous", "discrete", "composites", "models", "from_scipy")
_PROBABILITIES = [0, 1e-30, 1e-6, 0.1, 0.5, 0.9, 1 - 1e-6, 1]
_POINTS = [-30, -1, 0, 0.01, 0.5, 1, 2, 3, 10, 300]


@dataclass(frozen=True)
class Pin:
    group: str
    name: str
    body: dict
    route: str | None = None  # of an analysis; else the body asks for rows
    may_be_refused: bool = False

    def digest(self):
        try:
            return (
                digest_of_answer(self.route, self.body) if self.route else digest_of_rows(self.body)
            )
        except (RefusedError, ValidationError):
            if self.may_be_refused:
                return REFUSED
            raise


def all_pins():
    groups = _cases, _examples, _varying, _branches, _allowances, _evaluations, _studies
    return [pin for group in groups for pin in group()]


def _cases():
    for case in all_cases():
        body = {**case.body, "n": min(case.n, _CASE_ROWS)}
        yield Pin(case.module, case.name, body)


def _examples():
    """Each type by its default method, under each source."""
    entries = catalog()
    subjects = [
        *(("distribution", entry["example"]) for entry in entries["distributions"]),
        *(("process", entry["example"]) for entry in entries["processes"]),
        *(
            ("distribution", of("joint", copula=e["example"], dimension=2))
            for e in entries["copulas"]
        ),
    ]
    for section, spec in subjects:
        for source in entries["sources"]:
            body = {section: spec, "source": source["example"], "n": _ROWS}
            body["offset"] = 0 if source["type"] == "latin_hypercube" else _FAR_ROW
            name = f"{_name(spec)} from {source['type']}"
            yield Pin("examples", name, body, may_be_refused=True)


def _varying():
    """Each scalar case in a model, with a formula for each number. Most take other algorithms."""
    for case in all_cases():
        if case.module in _MAY_VARY and (spec := _with_formulas(case.spec)) != case.spec:
            model = of("model", variables={"u": of("uniform"), "x": spec}, outputs={"x": "x"})
            body = {"distribution": model, "source": case.source, "n": _ROWS}
            yield Pin("varying", case.name, body, may_be_refused=True)


def _branches():
    for body in BRANCHES:
        yield Pin("branches", _name(body), {"n": _ROWS, **body})


def _allowances():
    for case in ALLOWANCES:
        body = {"seed": SEED, **case.body} if case.route else case.body
        yield Pin("allowances", case.name, body, case.route)


def _evaluations():
    for entry in catalog()["distributions"]:
        for function in EvaluateRequest.choices("function"):
            points = _PROBABILITIES if function == "quantile" else _POINTS
            body = {"distribution": entry["example"], "function": function, "points": points}
            name = f"{function} of {_name(entry['example'])}"
            yield Pin("evaluate", name, body, "evaluate", may_be_refused=True)


def _studies():
    for route, body in STUDIES:
        yield Pin("studies", f"{route} {_name(body)}", {"seed": SEED, **body}, route)


def _with_formulas(value):
    if isinstance(value, dict):
        return {name: _with_formulas(member) for name, member in value.items()}
    if isinstance(value, list):
        return list(map(_with_formulas, value))
    return f"if(u < 1, {value}, 0)" if type(value) in (int, float) else value


def _name(value):
    return json.dumps(value, separators=(",", ":"))
