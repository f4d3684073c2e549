"""JSON by orjson, for heads, problems and results."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

import orjson

from core.long_list import LongList, widened

_GAP = b"\0"  # which JSON itself never holds


def json_bytes(value: Any, end: bytes = b"") -> bytes:
    """JSON, and then `end`."""
    parts = json_parts(value)
    if isinstance(parts, list):
        return bytes(parts[0]) + end
    joined = io.BytesIO()  # `bytes.join` would hold every part as well
    joined.writelines(parts)
    joined.write(end)
    return joined.getvalue()


def json_parts(value: Any) -> Iterable[bytes]:
    """JSON as a list of one part or, if it has a `LongList`, written a batch at a time."""
    long_lists: list[LongList] = []

    def set_aside(member: Any) -> orjson.Fragment:
        if not isinstance(member, LongList):
            raise TypeError
        long_lists.append(member)
        return orjson.Fragment(_GAP)

    text = orjson.dumps(value, set_aside, orjson.OPT_SERIALIZE_NUMPY)
    return _with_lists(text, long_lists) if long_lists else [text]


def _with_lists(text: bytes, long_lists: list[LongList]) -> Iterator[bytes]:
    first, *others = text.split(_GAP)
    yield first
    for long_list, after in zip(long_lists, others, strict=True):
        for position, batch in enumerate(long_list.batches):
            yield (b"," if position else b"[") + json_bytes(widened(batch))[1:-1]
        yield b"]" + after
