"""Reading `let`, and the other objects whose keys are names."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

from core.domains import BOUND
from core.errors import FieldError, RefusedError, inside
from core.expressions import is_name
from core.long_list import LongList
from schemas.context import current, within
from schemas.distributions.discrete.values import exact_number, exact_numbers
from schemas.fields import EXPRESSION, TEXT, Reader, check_list, list_of, read_text
from schemas.lookalikes import is_full_date
from schemas.model import as_json
from schemas.wording import shown

_MAX_NAME_LENGTH = 200
_ECHOED = ("Infinity", "-Infinity")
_NUMBER, _NUMBERS, _LABELS = exact_number(BOUND), exact_numbers(BOUND, least=0), list_of(TEXT)


def check_names(document: Any) -> Any:
    if not isinstance(document, dict) or not document:
        raise FieldError(f"must be an object with at least one name, got {shown(document)}")
    current().limits.check("max_dimension", len(document))
    for name in document:
        with inside(name):
            if not 0 < len(read_text(name)) <= _MAX_NAME_LENGTH:
                raise RefusedError(f"a name must have from 1 to {_MAX_NAME_LENGTH} characters")
    return document


def check_variable_names(document: Any) -> Any:
    for name in check_names(document):
        if not is_name(name):
            raise RefusedError(
                f"{shown(name)} cannot be used in a formula; a variable's name is letters, digits "
                "and underscores, starts with no digit, and is no keyword",
                name,
            )
    return document


def _read_let(document: Any) -> dict[str, Any]:
    found = {}
    with within(formulas=False, names=None):
        for name, value in ({} if document == {} else check_variable_names(document)).items():
            with inside(name):
                found[name] = _read_value(value)
    return found


def _read_value(value: Any) -> Any:
    if isinstance(value, list):
        return _read_list(value)
    if isinstance(value, dict) and value:
        keys = sorted(map(read_text, value))  # so that no reordering of keys reorders labels
        try:
            return dict(zip(keys, _read_list([value[key] for key in keys]), strict=True))
        except RefusedError as error:
            error.path = tuple(keys[int(step)] for step in error.path)
            raise
    if isinstance(value, str):
        if is_full_date(value.strip()):
            raise FieldError(f"looks like a date, but would be subtracted; write date({value!r})")
        return (
            _NUMBER.read(value)
            if value in _ECHOED or value.lstrip("-").isdecimal()
            else EXPRESSION.read(value)
        )
    if isinstance(value, bool | dict | None):
        raise FieldError(f"must be a formula, a number, a list or an object, got {shown(value)}")
    return _NUMBER.read(value)


def _read_list(values: list[Any]) -> Any:
    """Text is a label, unless there are numbers too: then it must be one, such as "Infinity"."""
    check_list(values, "max_row_values")
    if values and all(isinstance(value, str) for value in values):
        return _LABELS.read(values)
    return _NUMBERS.read(values)


def echo_of(let: dict[str, Any]) -> dict[str, Any]:
    """Huge integers stay numbers where, as text, they would be read back as a list of labels."""
    echo: dict[str, Any] = as_json(let)
    for name, value in let.items():
        if isinstance(value, dict):
            echo[name] = dict(zip(value, _as_read(list(value.values())), strict=True))
        elif isinstance(value, list | LongList):
            echo[name] = _as_read(value)
    return echo


def _as_read(values: Sequence[Any]) -> Any:
    echo = as_json(values)
    if all(isinstance(each, str) for each in echo) and not isinstance(next(iter(values), ""), str):
        return [each if isinstance(each, int) else as_json(each) for each in values]
    return echo


_ENTRY = {"type": ["number", "string"]}
_FORMS = [
    EXPRESSION.schema,
    {"type": "number"},
    {"type": "array", "items": _ENTRY},
    {"type": "object", "additionalProperties": _ENTRY},
]
LET = Reader(_read_let, {"type": "object", "additionalProperties": {"anyOf": _FORMS}})
Let: TypeAlias = Annotated[dict[str, Any], LET]
