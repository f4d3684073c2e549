"""Checkpoints: where a long computation lets the service stop it, pause it or charge it memory.

Call `checkpoint` in any loop that can run for more than a tenth of a second. Drawing uniforms,
evaluating a formula, calling an `elementwise` function and building a sampler already do.

It may raise, so change nothing that is shared until the work is done. A `cached_property` that
returns its table whole is safe.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Handler: TypeAlias = Callable[[int], None]

_HANDLERS = ContextVar[tuple[Handler, ...]]("checkpoints", default=())


def checkpoint(nbytes: int = 0) -> None:
    """`nbytes` is the memory that a set-up is about to take and keep."""
    for handler in _HANDLERS.get():
        handler(nbytes)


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
