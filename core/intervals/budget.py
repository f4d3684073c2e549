"""A limit on all the searches of one request together. It can refuse, but changes no value."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from core.checkpoints import checkpoint
from core.errors import LimitError

_LEFT: ContextVar[float | None] = ContextVar("budget", default=None)


@contextmanager
def shared_budget(seconds: float) -> Iterator[None]:
    """Bound the searches of all the formulas that are set up in a block, taken together."""
    token = _LEFT.set(seconds * 1e9)
    try:
        yield
    finally:
        _LEFT.reset(token)


def spend(work: float) -> None:
    """Count work against the shared budget, if there is one."""
    checkpoint()
    if (left := _LEFT.get()) is None:
        return
    if left < work:
        raise LimitError(
            "setting up the formulas and tables of this request is too much work "
            "(VARIATE_MAX_ROW_SECONDS); use fewer or simpler ones"
        )
    _LEFT.set(left - work)
