"""Which requests are quick enough for the event loop, learnt from those answered before.

A hop to a thread and back costs as much as a small request does. But set-up can take seconds, and
nothing tells in advance. So a kind of request is first timed on a thread, and only one that proved
quick runs on the loop.
"""

import functools
import math
import threading
from collections.abc import Hashable
from types import TracebackType
from typing import Any

from numba.core import event

from schemas.spec import SamplerSpec

BUDGET_SECONDS = 1e-3
_MAX_KEYS = 4096
_MAX_WORD_LENGTH = 32


class WouldBlock(BaseException):
    """This work must start again on a thread. No `except Exception` on the way can swallow it."""


class LatencyEstimate:
    """The most rows that each kind of request is known to draw within the budget."""

    __slots__ = ("_rows",)

    def __init__(self) -> None:
        self._rows: dict[Hashable, float] = {}

    def is_quick(self, kind: Hashable, rows: int) -> bool:
        return max(rows, 1) <= self._rows.get(kind, 0)

    def record(self, kind: Hashable, rows: int, seconds: float) -> None:
        if seconds <= BUDGET_SECONDS:
            # Fixed costs make this an underestimate, which is the safe side.
            self._rows[kind] = rows * BUDGET_SECONDS / max(seconds, BUDGET_SECONDS / 64)
        elif self.is_quick(kind, rows):
            self._rows.pop(kind, None)


def latency_of_new(spec: SamplerSpec) -> LatencyEstimate:
    """The estimate for building and drawing, shared by specifications that differ little."""
    key = _similarity_key(spec)
    return LatencyEstimate() if key is None else _latency_of(key)


@functools.lru_cache(maxsize=_MAX_KEYS)
def _latency_of(_key: Hashable) -> LatencyEstimate:
    return LatencyEstimate()


def _similarity_key(spec: SamplerSpec) -> Hashable | None:
    """A specification with its numbers reduced to sign and magnitude, on which set-up depends.

    There is none for one that holds a list, a formula or another specification.
    """
    marks: list[object] = [type(spec)]
    for value in vars(spec).values():
        if isinstance(value, int | float):
            marks.append((value > 0, value < 0, math.isinf(value), math.frexp(value)[1]))
        elif value is None or (isinstance(value, str) and _is_word(value)):
            marks.append(value)
        else:
            return None
    return tuple(marks)


def _is_word(text: str) -> bool:
    return len(text) <= _MAX_WORD_LENGTH and text.isidentifier()


class _NoCompiling(event.Listener):  # type: ignore[misc]
    """Inside this context, a kernel that must be compiled or loaded raises `WouldBlock`.

    Even a quick kind of request can reach a new kernel, say for a rare tail.
    """

    _thread: int | None = None

    def __enter__(self) -> None:
        self._thread = threading.get_ident()

    def __exit__(self, _kind: Any, _error: Any, _traceback: TracebackType | None) -> None:
        self._thread = None

    def on_start(self, _event: Any) -> None:
        if self._thread == threading.get_ident():
            raise WouldBlock

    def on_end(self, _event: Any) -> None:
        pass


no_compiling = _NoCompiling()
event.register("numba:compiler_lock", no_compiling)
