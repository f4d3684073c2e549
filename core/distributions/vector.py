"""`VectorSampler`: a distribution of several named values a row."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import Any, cast

from core.arrays import FloatArray, NumberArray
from core.columns import Column, Field
from core.errors import ConflictError, FieldError, RefusedError, UnsupportedError
from core.lazy import cached_property
from core.sampler import Sampler


class VectorSampler(Sampler):
    """Vectors are held as an array of shape (dimension, rows)."""

    names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        column_names(self.names, self.dimension)

    @property
    @abstractmethod
    def dimension(self) -> int:
        """How many values a row holds."""

    @cached_property
    def column_names(self) -> tuple[str, ...]:
        return column_names(self.names, self.dimension)

    @cached_property
    def fields(self) -> Sequence[Field]:
        return tuple(map(Field, self.column_names))

    @property
    def has_pdf(self) -> bool:
        """Whether `logpdf` exists."""
        return False

    def logpdf(self, x: FloatArray) -> FloatArray:
        """The log of the density or mass, up to a constant, at columns of x in the support."""
        raise UnsupportedError("this distribution has no density in a usable form")


def column_names(names: Sequence[str] | None, dimension: int) -> tuple[str, ...]:
    """The caller's names, checked; or else x1, x2 and so on; or x alone."""
    if names is None:
        return ("x",) if dimension == 1 else tuple(f"x{i + 1}" for i in range(dimension))
    require_length("names", names, dimension)
    if "" in names:
        raise RefusedError("a name must not be empty", "names", names.index(""))
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise ConflictError(f"names must differ, but {name[:40]!r} comes {uses} times", "names")
    return tuple(names)


def require_length(name: str, values: Sequence[object], dimension: int) -> None:
    """Refuse a list that does not have one entry for each component."""
    if len(values) != dimension:
        raise RefusedError(
            f"{name} must have one entry for each of the {dimension} components, got {len(values)}",
            name,
        )


def per_row(holds: Any, varies: bool) -> Any:
    """A condition on `stacked` parameters, for `require`: it names a row only if they vary."""
    return holds if varies else bool(holds.all())


def require_box(bounds: Sequence[tuple[float, float]]) -> None:
    """Refuse an empty interval. An interval may be unbounded, or a single point."""
    for position, (low, high) in enumerate(bounds):
        if not low <= high or low == math.inf or high == -math.inf:
            detail = f"must be [low, high] with low at most high, got [{low}, {high}]"
            raise FieldError(detail, "bounds", position)


def as_columns(x: NumberArray) -> Sequence[Column]:
    """The array itself, typed as columns. For wide rows it is quicker to check than a list."""
    return cast("Sequence[Column]", x)
