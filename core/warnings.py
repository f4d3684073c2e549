"""Warnings: for answers that are valid, and still likely to mislead. None changes a value.

Call `warn` while a request is parsed, built or analysed, however deep inside it, and the warning
reaches the answer. What is said while rows are drawn is dropped, since the head has gone by then.
So a sampler warns when it is built, and not when it first makes a table.
"""

from collections.abc import Iterable
from contextvars import ContextVar
from typing import Literal, NamedTuple, TypeAlias

# Callers branch on the codes, so none may change. docs/api.md lists them.
Code: TypeAlias = Literal[
    "approximate",
    "coarse_steps",
    "rounded_matrix",
    "few_events",
    "heavy_tail",
    "dependent_rows",
    "read_as_numbers",
]


class Notice(NamedTuple):
    """One warning. (Python has taken the name `Warning`.)"""

    code: Code
    detail: str


# One for each enclosing `collecting`, outermost first. A dict keeps the order, and drops repeats.
_COLLECTORS = ContextVar[tuple[dict[Notice, None], ...]]("warnings", default=())


def warn(code: Code, detail: str) -> None:
    """`detail` says what may mislead, and what to change."""
    for collector in _COLLECTORS.get():
        collector[Notice(code, detail)] = None


def wanted() -> bool:
    """Whether a warning would be heard. Ask before a check that takes time."""
    return bool(_COLLECTORS.get())


def collected() -> tuple[Notice, ...]:
    """All the warnings of this request so far."""
    collectors = _COLLECTORS.get()
    return tuple(collectors[0]) if collectors else ()


def codes_of(notices: Iterable[Notice]) -> str:
    """Each code once, as the header `Variate-Warnings` lists them."""
    return ", ".join(dict.fromkeys(code for code, _ in notices))


class collecting:  # noqa: N801 (it is used as a function; a generator would be slower)
    """Gives the warnings of a block. Any `collecting` around it gets them too."""

    __slots__ = ("_token",)

    def __enter__(self) -> Iterable[Notice]:
        collector: dict[Notice, None] = {}
        self._token = _COLLECTORS.set((*_COLLECTORS.get(), collector))
        return collector

    def __exit__(self, *_error: object) -> None:
        _COLLECTORS.reset(self._token)


class muted:  # noqa: N801
    """Drops the warnings of a block, such as one that builds a model's variables again."""

    __slots__ = ("_token",)

    def __enter__(self) -> None:
        self._token = _COLLECTORS.set(())

    def __exit__(self, *_error: object) -> None:
        _COLLECTORS.reset(self._token)
