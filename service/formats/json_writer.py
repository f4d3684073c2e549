"""JSON by orjson, for heads, problems and results."""

from typing import Any

import orjson

from core.long_list import LongList

_GAP = b"\0"  # which JSON itself never holds


def json_bytes(value: Any, end: bytes = b"") -> bytes:
    """JSON, and then `end`. A `LongList` is written a batch at a time, as orjson keeps the GIL."""
    long_lists: list[LongList] = []

    def set_aside(member: Any) -> orjson.Fragment:
        if not isinstance(member, LongList):
            raise TypeError
        long_lists.append(member)
        return orjson.Fragment(_GAP)

    text = orjson.dumps(value, set_aside, orjson.OPT_SERIALIZE_NUMPY)
    if not long_lists:
        return text + end
    first, *others = text.split(_GAP)
    pieces = [first]
    for long_list, after in zip(long_lists, others, strict=True):
        for position, batch in enumerate(long_list.batches):
            pieces += [b"," if position else b"[", json_bytes(batch)[1:-1]]
        pieces += [b"]", after]
    return b"".join([*pieces, end])
