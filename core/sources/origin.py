"""The request that rows are being drawn for: what `row` and `lookup` need, beyond uniforms."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from core.arrays import IntArray
from core.sources.draws import Draws


class Origin(NamedTuple):
    """Row i of the source is the request's row `first + stride * i`."""

    seed: int
    first: int = 0
    stride: int = 1


NO_REQUEST = Origin(0)

_CURRENT = ContextVar("origin", default=NO_REQUEST)


@contextmanager
def drawing_for(origin: Origin) -> Iterator[None]:
    token = _CURRENT.set(origin)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def request_seed() -> int:
    return _CURRENT.get().seed


def request_rows(draws: Draws) -> IntArray:
    """The request's row to which each element belongs."""
    origin = _CURRENT.get()
    return origin.first + origin.stride * draws.rows_at(slice(None))
