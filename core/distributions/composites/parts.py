"""Checks and draws the parts of a composite, so that a refusal points at the part at fault."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from core.distributions.scalar import Scalar, Values
from core.errors import FieldError, RefusedError, inside
from core.sources.draws import Draws


def require_numbers(part: Scalar, *path: str | int) -> None:
    if part.kind == "label":
        raise FieldError("must have numbers for values, but these are text", *path)


def sample_part(part: Scalar, draws: Draws, *path: str | int) -> Values:
    """`part.sample`, with a refusal pointing at the part and naming the caller's row."""
    with inside(*path), naming_rows(draws):
        return part.sample(draws)


@contextmanager
def naming_rows(draws: Draws) -> Iterator[None]:
    """Turn the position in a refusal, which means nothing outside `draws`, into its row."""
    try:
        yield
    except RefusedError as error:
        if error.position is not None:
            error.row, error.position = draws.row(error.position), None
        raise


def sample_each(parts: Sequence[Scalar], draws: Draws) -> Iterator[Values]:
    """Independent values of each of `components`, in turn."""
    first = 0
    for index, part in enumerate(parts):
        yield sample_part(part, draws.child(index, first), "components", index)
        first += part.coordinates or 0
