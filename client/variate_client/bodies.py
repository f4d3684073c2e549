"""Between Python's values and the service's JSON."""

import math
import secrets
from collections.abc import Container, Iterator, Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# A run of rows, or rows that the caller lists.
Rows: TypeAlias = range | NDArray[np.int64]

_SAFE_INTEGER = 2**53
_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}


class _Default(int):
    """A number that the caller did not give."""


ONE = _Default(1)


def to_json(value: Any) -> Any:
    """Arrays and series as lists, and infinities as text. NaN too, for the service to refuse."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: to_json(member) for name, member in value.items()}
    if isinstance(value, list | tuple | range):
        return [to_json(member) for member in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(Decimal(value))
    return value


def from_json(value: Any, labels: Container[str]) -> Any:
    """Results with their infinities as floats, and their huge counts as integers.

    `labels` stay text, even "007".
    """
    if isinstance(value, dict):
        return {name: from_json(member, labels) for name, member in value.items()}
    if isinstance(value, list):
        return [from_json(member, labels) for member in value]
    if not isinstance(value, str) or value in labels:
        return value
    return int(value) if value.removeprefix("-").isdecimal() else _INFINITIES.get(value, value)


def labels_in(value: Any) -> Iterator[str]:
    """The labels of every categorical distribution in a request."""
    if isinstance(value, dict):
        if str(value.get("type")).strip().lower() == "categorical":
            yield from (label for label in value.get("values") or () if isinstance(label, str))
        value = list(value.values())
    for member in value if isinstance(value, list) else ():
        if isinstance(member, dict | list):
            yield from labels_in(member)


def seeded(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields with a seed, so that every retry and every replica draws the same rows."""
    if fields.get("seed") is not None:
        return fields
    return {**fields, "seed": secrets.randbelow(_SAFE_INTEGER)}


def split_rows(fields: dict[str, Any]) -> tuple[dict[str, Any], Rows]:
    """The request without `offset`, `n` and `rows`, and its rows, of which any can be fetched.

    A Latin hypercube's strata default to the whole request's rows, so they are filled in here.
    """
    body = to_json(seeded(fields))
    if (listed := body.pop("rows", None)) is not None:
        if body.pop("n", ONE) is not ONE or "offset" in body:
            raise ValueError("give either rows or n and offset, not both")
        return body, _row_numbers(listed)
    offset, n = _count("offset", body.pop("offset", 0)), _count("n", body.pop("n", 1))
    if offset + n > 2**63 or n == 2**63:
        raise ValueError(f"offset + n must be at most 2^63, got {offset + n}")
    source = body.get("source")
    source = source if isinstance(source, dict) else {"type": source}
    # However the name is spelt, it is the only source that begins so.
    if str(source.get("type")).strip().lower().startswith("latin") and not source.get("strata"):
        body["source"] = {**source, "strata": max(offset + n, 1)}
    return body, range(offset, offset + n)


def asking_for(rows: Rows) -> dict[str, Any]:
    """The fields that ask for these rows, as the service echoes them."""
    if isinstance(rows, range):
        return {"n": _exact(len(rows)), "offset": _exact(rows.start)}
    return {"rows": list(map(_exact, rows.tolist()))}


def _exact(count: int) -> int | str:
    return count if count < _SAFE_INTEGER else str(count)


def _row_numbers(listed: Any) -> Rows:
    if not isinstance(listed, list):
        raise ValueError(f"rows must be a list of row numbers, got {listed!r}")
    numbers = [k if type(k) is int else _count("each of rows", k) for k in listed]
    if numbers and not 0 <= min(numbers) <= max(numbers) < 2**63:
        raise ValueError("each of rows must be a whole number from 0 to 2^63 - 1")
    return np.array(numbers, np.int64)


def _count(name: str, value: Any) -> int:
    try:
        exact = Decimal(value)
        if not isinstance(value, bool) and 0 <= exact <= 2**63 and exact == int(exact):
            return int(exact)
    except (ArithmeticError, TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be a whole number from 0 to 2^63, got {value!r}")
