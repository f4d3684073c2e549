"""Reading numbers as people send them, and exactly."""

import math
import re
from decimal import Decimal, InvalidOperation
from typing import Any, Self

from core.domains import BOUND, Domain
from core.errors import FieldError, PrecisionError
from core.expressions import parse
from schemas.context import current, within
from schemas.lookalikes import is_full_date
from schemas.wording import shown

_DECIMAL = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.ASCII | re.IGNORECASE)
_BEYOND_ANY_INTEGER = 10**30
SAFE_INTEGER = 2**53


class Formula(str):
    """An expression that stands for a numeric parameter inside a model."""

    domain: Domain

    def __new__(cls, text: str, domain: Domain = BOUND) -> Self:
        formula = super().__new__(cls, text)
        formula.domain = domain
        return formula


class NamedList(list[Any]):
    """A constant list that was given as a formula, and is echoed as that."""

    text: str


def read_decimal(text: str) -> float | Decimal:
    """A JSON number's value. It stays decimal where a double would pose as the wrong integer."""
    value = float(text)
    if math.isfinite(value) and (not value.is_integer() or abs(value) > 2 * _BEYOND_ANY_INTEGER):
        return value
    try:
        exact = Decimal(text)
    except InvalidOperation:  # an exponent beyond even Decimal's range
        return Decimal("1e9999" if value else "1e-9999").copy_sign(Decimal(value))
    return value if exact == Decimal(value) else exact


def read_number(value: object, domain: Domain) -> float | Formula:
    """A float, or an int if the domain is whole."""
    number = value
    if isinstance(value, str):
        text = value.strip()
        if _DECIMAL.fullmatch(text):
            number = read_decimal(text)
        elif _INFINITY.fullmatch(text):
            number = float(text)
        elif current().formulas:
            current().limits.check("max_expression_length", len(value))
            if is_full_date(text):
                raise FieldError(
                    f"must be a number, but {shown(value)} looks like a date; dates can be labels "
                    "of a categorical whose values are all text, and arithmetic can go in brackets"
                )
            return Formula(value, domain)
    if isinstance(number, int | float | Decimal) and not isinstance(number, bool):
        result = exact_integer(number) if domain.whole else _double(number)
        if result is not None and domain.holds(result):
            return result
        raise FieldError(f"must be {domain.description}, got {shown(value)}")
    raise FieldError(f"must be a number ({domain.description}), got {shown(value)}")


def read_bound(value: object) -> float | Formula:
    """An end of an interval, which even outside a model may be a formula such as "2*pi"."""
    if current().formulas or not isinstance(value, str):
        return read_number(value, BOUND)
    with within(formulas=True):
        bound = read_number(value, BOUND)
    if not isinstance(bound, Formula):
        return bound
    number = parse(bound, ()).constant
    if number is None or math.isnan(number):
        raise FieldError(f"must be a number, but {shown(value)} is undefined")
    return number


def exact_integer(number: float | Decimal) -> int | None:
    """The integer that equals a number, if there is one of a likely size."""
    if type(number) is int:
        return number if abs(number) < _BEYOND_ANY_INTEGER else None
    exact = Decimal(number)
    if exact.is_finite() and exact.copy_abs() < _BEYOND_ANY_INTEGER and exact == int(exact):
        return int(exact)
    return None


def _double(number: float | Decimal) -> float:
    if isinstance(number, float):
        return number
    if math.isinf(double := float(Decimal(number))):
        raise PrecisionError(f"{shown(number)} is beyond float64, whose largest value is 1.8e308")
    return double
