"""From `GET /v1/sample/{type}?…` to the document that a POST would carry."""

import functools
import json
import re
from typing import Any
from urllib.parse import unquote_to_bytes

import numpy as np

from core.errors import ConflictError, FieldError, RefusedError, UnknownFieldError, inside
from core.warnings import warn
from schemas.catalog import json_schema
from schemas.fields import JsonSchema
from schemas.requests import RowsRequest
from schemas.spec import Spec, specs_in
from schemas.wording import plain_name, shown, unknown
from service.parsing.documents import read_json

# A number as JSON has it, or with no 0 before its point, or with the + of 1e+6 decoded as a space.
_NUMBER = re.compile(r"(-?)(0|[1-9]\d*|(?=\.))(\.\d+)?(e[ +-]?\d+)?", re.ASCII | re.IGNORECASE)
_SIGNED_EXPONENT = re.compile("e[ +-]", re.IGNORECASE)  # 1e-5 is no label, but 12e5 may be a code
_COMMON = tuple(RowsRequest.model_fields)


def read_query(tag: str, query: bytes) -> dict[str, Any]:
    distribution: dict[str, Any] = {"type": tag}
    document: dict[str, Any] = {"distribution": distribution}
    spec = specs_in("distribution").get(str(plain_name(tag)))
    if spec is None:
        return document  # reading it names the nearest type
    forms = _forms_by_name(spec)
    for pair in filter(None, query.split(b"&")):
        name, _, text = map(_decoded, pair.partition(b"="))
        owner, path = (document, ()) if name in _COMMON else (distribution, ("distribution",))
        with inside(*path, name):
            if name in owner:
                raise ConflictError(f"{name} is given twice; give it once, with commas in a list")
            if name not in forms:
                raise UnknownFieldError(unknown("parameter", name, forms, spec.tag))
            owner[name] = text if name == "stream" else _value(text, forms[name])
    return document


def _decoded(text: bytes) -> str:
    try:
        return unquote_to_bytes(text.replace(b"+", b" ")).decode()
    except UnicodeDecodeError:
        raise RefusedError("the query must be percent-encoded UTF-8") from None


@functools.cache
def _forms_by_name(spec: type[Spec]) -> dict[str, frozenset[str]]:
    properties = {**json_schema(spec)["properties"], **json_schema(RowsRequest)["properties"]}
    return {name: _forms(schema) for name, schema in properties.items() if name != "type"}


def _forms(schema: JsonSchema) -> frozenset[str]:
    """The JSON types that a schema allows. Those of a list's members are marked by `[]`."""
    named = schema.get("type", [])
    forms = {named} if isinstance(named, str) else set(named)
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        forms |= _forms(option)
    if "items" in schema:
        forms |= {"[]" + form for form in _forms(schema["items"])}
    return frozenset(forms)


def _value(text: str, forms: frozenset[str]) -> Any:
    """What cannot be flat (a matrix, a distribution inside another) is written as JSON."""
    if text.startswith(("[", "{")) and forms & {"array", "object"}:
        try:
            return read_json(text)
        except json.JSONDecodeError as error:
            raise FieldError(
                f"is not JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
            ) from None
    single = forms & {"number", "integer", "string"}
    if "array" not in forms or (single and ("," not in text or "string" in forms)):
        number = _json_number(text) if forms & {"number", "integer"} else None
        return number or _member(text, "null" in forms)
    interval = "[]null" in forms
    members = _split(text) if interval else text.split(",") if text else []
    numbers = list(map(_json_number, members))
    if forms & {"[]number", "[]integer"} and all(numbers):
        if "[]string" in forms and not interval:
            _warn_of_lost_spelling([member.strip() for member in members], numbers)
        return read_json(f"[{','.join(numbers)}]")
    if interval:
        return [numbers[k] or _member(member, True) for k, member in enumerate(members)]
    return members


def _warn_of_lost_spelling(members: list[str], numbers: list[str]) -> None:
    """For a list that may hold labels: the version 3.10 would come out as 3.1."""
    values = list(map(float, numbers))
    whole = all(value.is_integer() and abs(value) < 2**63 for value in values)
    for text, value in zip(members, values, strict=True):
        if whole and text.lstrip("-").isdigit():
            continue  # it stays exact, as an int64
        shortest = np.format_float_positional(value, trim="-")
        spellings = [shortest] if whole else [shortest, shortest + ".0"]
        if text not in spellings and not _SIGNED_EXPONENT.search(text):
            warn(
                "read_as_numbers",
                f"the values were read as numbers, so {shown(text)} became {shortest[:40]}; for "
                'labels, write a JSON list of text, such as values=["3.9","3.10"]; for numbers, '
                "write them as they come out",
            )
            return


def _split(interval: str) -> list[str]:
    """At the commas that are outside brackets, since an end may be a formula."""
    ends, start, depth = [], 0, 0
    for mark in re.finditer("[(),]", interval):
        depth += {"(": 1, ")": -1, ",": 0}[mark.group()]
        if mark.group() == "," and depth <= 0:
            ends.append(interval[start : mark.start()])
            start = mark.end()
    return [*ends, interval[start:]] if interval else []


def _json_number(text: str) -> str:
    """A number as JSON writes it, or else nothing."""
    if not (found := _NUMBER.fullmatch(text.strip())):
        return ""
    sign, whole, fraction, exponent = found.groups("")
    return f"{sign}{whole or 0}{fraction}{exponent.replace(' ', '+')}" if whole or fraction else ""


def _member(text: str, nullable: bool) -> str | None:
    return None if nullable and text.strip() in ("", "null") else text
