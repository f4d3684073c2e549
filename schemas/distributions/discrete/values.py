"""Fields for values that must come out as they went in: whole numbers stay exact integers."""

from typing import Annotated, Any, TypeAlias

from core.domains import FINITE, INTEGER, Domain
from core.errors import FieldError, RefusedError
from schemas.context import current
from schemas.fields import TEXT, Reader, constant_list, list_of, number
from schemas.lookalikes import resembles
from schemas.numbers import SAFE_INTEGER, Formula, read_number
from schemas.wording import shown


def exact_number(domain: Domain) -> Reader:
    """An int if it is whole and fits int64, and otherwise a float."""

    def read(value: Any) -> Any:
        double = read_number(value, domain)
        if isinstance(double, str) or not double.is_integer():
            return double
        try:
            return read_number(value, INTEGER)
        except RefusedError:
            return double

    return Reader(read, {"anyOf": [number(domain).schema, {"type": "string"}]})


def exact_numbers(domain: Domain, least: int = 1) -> Reader:
    """A list of `exact_number`, which is quick for a million plain numbers."""
    member = exact_number(domain)

    def read(value: Any) -> Any:
        found = member.read(value)
        if isinstance(found, Formula) and (other := resembles(found)):
            raise RefusedError(
                f"{shown(value)} is ambiguous: it looks like {other}, but would be computed as "
                "a formula; for labels, use a categorical whose values are all text, and for "
                "arithmetic, put it in brackets"
            )
        return found

    reader = list_of(Reader(read, member.schema), least=least, quick=_plain_numbers)
    return Reader(reader.read, {**reader.schema, "items": number(domain).schema})


def _plain_numbers(values: list[Any]) -> list[Any] | None:
    types = set(map(type, values))
    if types == {int} and min(values) > -SAFE_INTEGER and max(values) < SAFE_INTEGER:
        return values.copy()
    if types <= {int, float} and all(-SAFE_INTEGER < value < SAFE_INTEGER for value in values):
        return [value if value % 1 else int(value) for value in values]
    return None


_NUMBERS, _LABELS = exact_numbers(FINITE), list_of(TEXT)


def _read_numbers_or_labels(values: Any) -> Any:
    if (constant := constant_list(values)) and isinstance(constant[0], str):
        return _LABELS.read(values)
    texts = sum(isinstance(value, str) for value in values) if isinstance(values, list) else 0
    if texts and texts == len(values):
        return _LABELS.read(values)
    if texts and not current().formulas:
        raise FieldError("must be all numbers or all text, but some are of each")
    return _NUMBERS.read(values)


ExactNumber: TypeAlias = Annotated[Any, exact_number(FINITE)]
ExactNumbers: TypeAlias = Annotated[list[Any], _NUMBERS]
NumbersOrLabels: TypeAlias = Annotated[
    list[Any], Reader(_read_numbers_or_labels, {"anyOf": [_NUMBERS.schema, _LABELS.schema]})
]
