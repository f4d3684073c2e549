"""Checkpoints: where a long computation lets the service stop it, pause it or charge it memory.

Call `checkpoint` in any loop that can run for more than a tenth of a second. Drawing uniforms,
evaluating a formula, calling an `elementwise` function and building a sampler already do.

It may raise, so change nothing that is shared until the work is done. A `cached_property` that
returns its table whole is safe.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FunctionType, ModuleType
from typing import TypeAlias

import numpy as np

Handler: TypeAlias = Callable[[int], None]

_HANDLERS = ContextVar[tuple[Handler, ...]]("checkpoints", default=())
_NO_TABLES = (float, int, str, type, FunctionType, ModuleType)
_MAX_MEMBERS = 32


def checkpoint(nbytes: int = 0) -> None:
    """`nbytes` is the memory that a set-up is about to take and keep."""
    for handler in _HANDLERS.get():
        handler(nbytes)


def charge(table: object) -> None:
    """A checkpoint for the arrays in a table that has just been made."""
    if _HANDLERS.get():
        checkpoint(_array_bytes(table, depth=3))


def _array_bytes(value: object, depth: int) -> int:
    """Only a rough guide, so that it can be quick."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if not depth or isinstance(value, _NO_TABLES):
        return 0
    if isinstance(value, list | tuple | dict) and len(value) > _MAX_MEMBERS:
        return 64 * len(value)
    return sum(_array_bytes(member, depth - 1) for member in gc.get_referents(value))


@contextmanager
def on_checkpoint(handler: Handler) -> Iterator[None]:
    """Call `handler(nbytes)` at each checkpoint in the block, after the handlers around it.

    To stop the work it raises a `BaseException`. Anything less may be caught on the way, and
    taken as a reason to try another method.
    """
    token = _HANDLERS.set((*_HANDLERS.get(), handler))
    try:
        yield
    finally:
        _HANDLERS.reset(token)
