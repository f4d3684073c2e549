"""From a JSON document to a model, or to faults that point into the document."""

import itertools
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from core.errors import FieldError, MissingFieldError, RefusedError
from schemas.context import within
from schemas.limits import Limits
from schemas.model import Model
from schemas.responses import Fault

Read = TypeVar("Read", bound=Model)

# The few checks that are left to Pydantic, in our words.
_PYDANTIC = {"list_type": "must be a list", "too_short": "must have 1 or more entries"}
_MAX_FAULTS = 20
_MAX_STEP_LENGTH = 200


def read(model: type[Read], document: Any, limits: Limits) -> Read:
    """Raises `ValidationError`. Read JSON's fractions with `schemas.numbers.read_decimal`."""
    with within(limits=limits, parts=itertools.count(1)):
        return model.model_validate(document)


def faults_of(error: ValidationError | RefusedError) -> list[Fault]:
    """What reading, building or drawing found wrong."""
    if isinstance(error, RefusedError):
        return [_fault(error)]
    details = error.errors(include_url=False, include_input=False)
    return [_fault(_refusal(detail), *detail["loc"]) for detail in details[:_MAX_FAULTS]]


def _refusal(detail: ErrorDetails) -> RefusedError:
    if isinstance(cause := detail.get("ctx", {}).get("error"), RefusedError):
        return cause
    if detail["type"] == "missing":
        return MissingFieldError(f"{detail['loc'][-1]} is required")
    return FieldError(_PYDANTIC.get(detail["type"]) or f"is not valid: {detail['msg']}")


def _fault(error: RefusedError, *location: str | int) -> Fault:
    """The one place where a refusal's fields become a sentence."""
    steps = [str(step)[:_MAX_STEP_LENGTH] for step in (*location, *error.path)]
    detail = error.detail
    if isinstance(error, FieldError) and steps:
        subject = "it" if steps[-2:] == ["variables", error.variable] else steps[-1]
        detail = f"entry {subject} {detail}" if subject.isdigit() else f"{subject} {detail}"
    if error.variable is not None:
        detail = f"in variable {error.variable}, {detail}"
    if error.row is not None:
        detail += " (in too many trial rows)" if error.in_pilot else f" (in row {error.row})"
    pointer = "".join("/" + step.replace("~", "~0").replace("/", "~1") for step in steps)
    # A caller's lone surrogate could not be sent back.
    pointer, detail = (text.encode(errors="replace").decode() for text in (pointer, detail))
    return Fault(pointer=pointer, detail=detail, code=error.code)
