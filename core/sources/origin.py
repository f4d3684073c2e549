"""The request that rows are being drawn for: what `row` and `lookup` need, beyond uniforms."""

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


class drawing_for:  # noqa: N801 (it is used as a function; a generator would be slower)
    def __init__(self, origin: Origin) -> None:
        self._origin = origin

    def __enter__(self) -> None:
        self._token = _CURRENT.set(self._origin)

    def __exit__(self, *_error: object) -> None:
        _CURRENT.reset(self._token)


def request_seed() -> int:
    return _CURRENT.get().seed


def request_rows(draws: Draws) -> IntArray:
    """The request's row to which each element belongs."""
    origin = _CURRENT.get()
    return origin.first + origin.stride * draws.rows_at(slice(None))
