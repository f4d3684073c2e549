"""From a request's bytes to a JSON document, as leniently as is safe."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from core.errors import ConflictError, LimitError, inside
from schemas.fields import read_text
from schemas.numbers import read_decimal
from schemas.wording import shown
from service.parsing.long_text import PausingDecoder
from service.problems import ProblemError

# The peak of resident memory for each byte of a body, from receiving it to sending its echo, with
# a `categorical`'s or `empirical`'s tables. Measured at 32 MiB: 9 for matrices, 12 for labels or
# observations, 11 to 16 for weights, and 19 for a million objects beside distinct short texts.
PEAK_BYTES_PER_BYTE = 20
# An empty list takes 3 bytes to send and 64 to hold.
MAX_CONTAINERS = 1_000_000
_LONG_TEXT = 1 << 18

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


class _RepeatedKeyError(Exception):
    pass


class _Pairs(list[tuple[str, Any]]):
    """An object as it was sent, repeated keys and all."""


def read_document(body: bytes) -> Any:
    """JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    encoding = json.detect_encoding(body)
    try:
        return read_json(body.decode(encoding))
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(error.encoding, "replace")
        place = json.JSONDecodeError("", before, len(before))
        raise _not_json("not valid UTF-8 or UTF-16", place) from None
    except json.JSONDecodeError as error:
        cause = error.msg[0].lower() + error.msg[1:].removesuffix(" at")
        raise _not_json(cause if error.doc.strip() else "it is empty", error) from None


def read_json(text: str) -> Any:
    """Numbers are read exactly. Raises `JSONDecodeError`, or refuses what is ambiguous."""
    many = len(text) > MAX_CONTAINERS and _containers(text) > MAX_CONTAINERS
    if many and _containers(_STRING.sub("", text)) > MAX_CONTAINERS:
        raise LimitError(f"a request may hold at most {MAX_CONTAINERS:,} lists and objects")
    try:
        return _parse(text)
    except RecursionError:
        raise LimitError("the JSON is nested too deeply; use fewer levels") from None


def _parse(text: str) -> Any:
    usual, careful = _decoders(PausingDecoder) if len(text) > _LONG_TEXT else _SHORT_DECODERS
    try:
        document = usual.decode(text)
    except _RepeatedKeyError:
        document = None
        _check(careful.decode(text))
    if _SURROGATE.search(text):
        _check(document)
    return document


def _containers(text: str) -> int:
    return text.count("[") + text.count("{")


def _not_json(cause: str, error: json.JSONDecodeError) -> ProblemError:
    return ProblemError(
        400,
        f"the body is not JSON: {cause} at line {error.lineno}, column {error.colno}; "
        'send one object, such as {"distribution": {"type": "normal"}, "n": 10}',
    )


def _read_integer(text: str) -> int | Decimal:
    return int(text) if len(text) < 100 else Decimal(text)  # int() refuses very long text


def _read_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise _RepeatedKeyError
    return members


def _check(value: Any) -> None:
    """Refuse the first repeated key or lone surrogate, with its path."""
    if isinstance(value, str):
        read_text(value)
    if isinstance(value, _Pairs):
        for key, count in Counter(key for key, _ in value).items():
            if count > 1:
                raise ConflictError(f"{shown(key)} is given {count} times; give it once", key)
    for step, member in _members(value):
        if isinstance(step, str) or isinstance(member, str | list | dict):
            with inside(step):
                _check(step)
                _check(member)


def _members(value: Any) -> Iterator[tuple[str | int, Any]]:
    if isinstance(value, _Pairs):
        return iter(value)
    if isinstance(value, dict):
        return iter(value.items())
    return enumerate(value if isinstance(value, list) else ())


def _decoders(kind: type[json.JSONDecoder]) -> list[json.JSONDecoder]:
    """One that stops at a repeated key, and one that keeps it, so that it can be found."""
    return [
        kind(object_pairs_hook=hook, parse_float=read_decimal, parse_int=_read_integer)
        for hook in (_read_object, _Pairs)
    ]


_SHORT_DECODERS = _decoders(json.JSONDecoder)
