"""The types of fields: each reads leniently, checks its domain and knows its JSON Schema."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from pydantic import Field
from pydantic_core import core_schema

from core import domains
from core.domains import Domain
from core.errors import FieldError, RefusedError, inside
from core.long_list import BATCH, LongList
from schemas.context import current, within
from schemas.numbers import SAFE_INTEGER, NamedList, read_bound, read_number
from schemas.wording import plain_name, shown

JsonSchema: TypeAlias = dict[str, Any]
Member = TypeVar("Member")

# A float takes 32 bytes, so the zeros of a large matrix had better be one object.
_shared_float = functools.lru_cache(maxsize=1 << 14)(float)


@dataclass(frozen=True, eq=False)
class Reader:
    """An annotation: `read` turns the caller's JSON into a value, or raises `RefusedError`."""

    read: Callable[[Any], Any]
    schema: JsonSchema

    def __get_pydantic_core_schema__(self, _source: Any, _handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read)

    def __get_pydantic_json_schema__(self, _schema: Any, _handler: Any) -> JsonSchema:
        return dict(self.schema)


def number(domain: Domain) -> Reader:
    """One number in the domain."""
    schema: JsonSchema = {"type": "integer" if domain.whole else "number"}
    if abs(domain.low) < 1e300:
        schema["exclusiveMinimum" if domain.above else "minimum"] = domain.low
    if abs(domain.high) < 1e300:
        schema["exclusiveMaximum" if domain.below else "maximum"] = domain.high
    if domain.whole and domain.high >= SAFE_INTEGER:
        schema = {"anyOf": [schema, {"type": "string", "pattern": "^-?[0-9]+$"}]}
    return Reader(lambda value: read_number(value, domain), schema)


def list_of(
    member: Reader,
    *,
    limit: str | None = None,
    least: int = 1,
    quick: Callable[[list[Any]], list[Any] | None] | None = None,
) -> Reader:
    """A list, or a `LongList`, that stops at its first fault.

    `limit` names the limit on its length. `quick` reads many plain members at once, or gives None.
    """

    def each(values: list[Any]) -> list[Any]:
        found: list[Any] = []
        try:
            for value in values:
                found.append(member.read(value))
        except RefusedError as error:
            error.path = (len(found), *error.path)
            raise
        return found

    def read_batch(values: list[Any]) -> list[Any]:
        return (quick and quick(values)) or each(values)

    def read(values: Any) -> Any:
        if isinstance(values, str) and current().formulas:
            return by_formula(values)
        check_list(values, limit, least)
        if len(values) <= BATCH:
            return read_batch(values)
        with within(formulas=False):  # so long a list cannot vary by row
            return LongList(_batches(read_batch, values))

    def by_formula(text: str) -> Any:
        if (values := constant_list(text)) is None:
            raise FieldError(
                f"must be a list, or a constant list from let, got {shown(text)}; for a list that "
                'varies by row, give a formula for each entry, as in ["p[0]", "p[1]"]'
            )
        with within(formulas=False):
            found = read(values)
        if isinstance(found, list):
            found = NamedList(found)
            found.text = text
        return found

    return Reader(read, {"type": "array", "items": member.schema, "minItems": least})


def constant_list(text: Any) -> list[Any] | None:
    """The list that a formula gives, if it uses only the constants of the models around it."""
    context = current()
    if not (isinstance(text, str) and context.formulas and context.names):
        return None
    return context.names.constant_list(_read_expression(text))


def with_formulas(reader: Reader) -> Reader:
    """The same, where any numeric parameter may be a formula."""

    def read(value: Any) -> Any:
        with within(formulas=True):
            return reader.read(value)

    return Reader(read, reader.schema)


def _batches(read: Callable[[list[Any]], list[Any]], values: list[Any]) -> Iterator[list[Any]]:
    for start in range(0, len(values), BATCH):
        try:
            yield read(values[start : start + BATCH])
        except RefusedError as error:
            error.path = (start + int(error.path[0]), *error.path[1:])
            raise


def numbers(domain: Domain, *, limit: str | None = None, least: int = 1) -> Reader:
    """`list_of(number(domain))`, which is quick for a million plain numbers."""

    def quick(values: list[Any]) -> Any:
        if not domain.whole and set(map(type, values)) <= {int, float}:
            array = np.array(values)
            if array.dtype != object and domain.holds(array).all():
                return [_shared_float(v) if type(v) is int else v for v in values]
        return None

    return list_of(number(domain), limit=limit, least=least, quick=quick)


def number_or_list(single: Reader, several: Reader) -> Reader:
    """Either of two forms, told apart by whether the caller sent a list."""

    def read(value: Any) -> Any:
        is_list = isinstance(value, list) or constant_list(value) is not None
        return (several if is_list else single).read(value)

    return Reader(read, {"anyOf": [single.schema, several.schema]})


def check_list(values: Any, limit: str | None = None, least: int = 0) -> list[Any]:
    """The list as it came, with its members unread."""
    if not isinstance(values, list):
        raise FieldError(f"must be a list, got {shown(values)}")
    if len(values) < least:
        raise FieldError(f"must have {least} or more entries, got {len(values)}")
    if limit:
        current().limits.check(limit, len(values))
    return values


def _bound(missing: float) -> Reader:
    forms = [{"type": "number"}, {"type": "null"}, {"enum": ["-Infinity", "Infinity"]}]
    return Reader(
        lambda value: missing if value is None else read_bound(value),
        {"anyOf": [*forms, {"type": "string", "format": "expression"}]},
    )


def _read_interval(value: Any) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise FieldError("must be a list [low, high], with null for an open end")
    with inside(0):
        low = _LOWER.read(value[0])
    with inside(1):
        high = _UPPER.read(value[1])
    return low, high


def read_text(value: Any) -> str:
    if not isinstance(value, str):
        raise FieldError(f"must be text, got {shown(value)}")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise FieldError("must be valid Unicode, but has a lone surrogate") from None
    return value


def _read_expression(value: Any) -> str:
    if not isinstance(value, str):
        return repr(read_number(value, domains.FINITE))
    current().limits.check("max_expression_length", len(value))
    return read_text(value)


def _read_flag(value: Any) -> bool:
    if isinstance(value, bool):
        return value
    if (word := plain_name(value)) in ("true", "false"):
        return word == "true"
    raise FieldError(f"must be true or false, got {shown(value)}")


def _read_dimension(value: Any) -> Any:
    dimension = read_number(value, domains.POSITIVE_COUNT)
    if isinstance(dimension, str):
        raise FieldError(f"must be a whole number, got {shown(value)}")
    current().limits.check("max_dimension", dimension)
    return dimension


_LOWER, _UPPER = _bound(-math.inf), _bound(math.inf)
_DIMENSION = Reader(_read_dimension, {"type": "integer", "minimum": 1})
WORD = number(Domain("a whole number from 0 to 2^64 - 1", 0, 2**64 - 1, whole=True))
TEXT = Reader(read_text, {"type": "string"})
EXPRESSION = Reader(_read_expression, {"type": "string", "format": "expression"})
INTERVAL = Reader(
    _read_interval, {"type": "array", "items": _LOWER.schema, "minItems": 2, "maxItems": 2}
)
VECTOR = numbers(domains.FINITE, limit="max_dimension")
MATRIX = list_of(VECTOR, limit="max_dimension")

Finite: TypeAlias = Annotated[float, number(domains.FINITE)]
Positive: TypeAlias = Annotated[float, number(domains.POSITIVE)]
NonNegative: TypeAlias = Annotated[float, number(domains.NON_NEGATIVE)]
Probability: TypeAlias = Annotated[float, number(domains.PROBABILITY)]
Integer: TypeAlias = Annotated[int, number(domains.INTEGER)]
Count: TypeAlias = Annotated[int, number(domains.COUNT)]
PositiveCount: TypeAlias = Annotated[int, number(domains.POSITIVE_COUNT)]
LowerBound: TypeAlias = Annotated[float, _LOWER]
UpperBound: TypeAlias = Annotated[float, _UPPER]
Interval: TypeAlias = Annotated[tuple[float, float], INTERVAL]
Bounds: TypeAlias = Annotated[list[tuple[float, float]], list_of(INTERVAL, limit="max_dimension")]
Dimension: TypeAlias = Annotated[int, _DIMENSION]
# Places in a vector, counted from 1.
Components: TypeAlias = Annotated[list[int], list_of(_DIMENSION, limit="max_dimension")]
Vector: TypeAlias = Annotated[list[float], VECTOR]
Matrix: TypeAlias = Annotated[list[list[float]], MATRIX]
Weights: TypeAlias = Annotated[list[float], numbers(domains.NON_NEGATIVE)]
Names: TypeAlias = Annotated[list[str], list_of(TEXT, limit="max_dimension")]
Text: TypeAlias = Annotated[str, TEXT]
ExpressionText: TypeAlias = Annotated[str, EXPRESSION]
Flag: TypeAlias = Annotated[bool, Reader(_read_flag, {"type": "boolean"})]
# A list of models or specifications. Plain unions do not belong here: their tags spoil pointers.
Several: TypeAlias = Annotated[list[Member], Field(min_length=1, fail_fast=True)]
# `core.distributions.repair.valid_correlation` checks it, once the dimension is known.
NumberOrMatrix: TypeAlias = Annotated[
    float | list[list[float]], number_or_list(number(domains.FINITE), MATRIX)
]
