"""What surrounds the part of a request that is being read or built."""

from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from core.model.names import Namespace
from schemas.limits import Limits


@dataclass
class Context:
    """Never changed in place: `within` makes a new one."""

    limits: Limits = field(default_factory=Limits)
    # How many specifications enclose this one.
    depth: int = 0
    # Counts the distributions in the request that is being read.
    parts: Iterator[int] | None = None
    # Inside a model's variables, a numeric parameter may be an expression.
    formulas: bool = False
    # While a model with a `let` is read: its names, whose constant lists may stand for lists.
    names: Namespace | None = None
    # Under any source but Philox, everything is drawn by inversion.
    inversion: bool = False
    # Whether the answer has a standard error, which takes the rows to be independent.
    estimating: bool = False


_CURRENT = ContextVar("context", default=Context())  # noqa: B039 (it is never changed)
current = _CURRENT.get


class within:  # noqa: N801 (it is used as a function; a generator would be slower)
    """Change the context for the length of a block."""

    __slots__ = ("_context", "_token")

    def __init__(self, **changes: Any) -> None:
        self._context = Context(**{**vars(current()), **changes})

    def __enter__(self) -> None:
        self._token = _CURRENT.set(self._context)

    def __exit__(self, *_error: object) -> None:
        _CURRENT.reset(self._token)
