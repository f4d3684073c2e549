"""`Sampler`: anything that turns draws into rows."""

import copy
import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar, dataclass_transform

import numpy as np

from core.arrays import FloatArray
from core.checkpoints import checkpoint
from core.columns import Column, Field, Ragged
from core.domains import domains_of
from core.lazy import cached_property
from core.sources.draws import Draws, Positions

# `dataclasses.field(metadata=SHARED)` marks an array or a long list that is the same for all rows.
SHARED = {"shared": True}

# Bytes for a value and the temporary arrays on the way to it. Lists are worked on in blocks.
_SCALAR_BYTES = 64.0
_LIST_BYTES = 40.0
_SAMPLER_BYTES = 2048  # the object itself, with no tables


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(field,))
@dataclass(frozen=True, kw_only=True, eq=False)
class Sampler(ABC):
    """An immutable distribution or process, shared between requests and threads.

    Every subclass is a dataclass, whose annotated attributes are its parameters.
    In a model, a number among them may be an array, with an entry for each row drawn.
    Building one checks it. Tables and other set-up belong in a `cached_property`, which
    charges their memory to the request.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True, eq=False)(cls)
        # A subclass may have the decorator too, which would refuse to replace these.
        del cls.__setattr__, cls.__delattr__

    def __post_init__(self) -> None:
        checkpoint(_SAMPLER_BYTES)
        for name, domain in domains_of(type(self)).items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, domain.check(name, value))

    @property
    @abstractmethod
    def fields(self) -> Sequence[Field]:
        """The columns' names and types."""

    @abstractmethod
    def columns(self, draws: Draws) -> Sequence[Column]:
        """A row for each element of `draws`, which may be none. No value is NaN."""

    @property
    def bitwise(self) -> bool:
        """Whether the rows have the same bits on every machine: by default, if its parts' do."""
        return all(part.bitwise for part in self.parts)

    @cached_property
    def parts(self) -> Sequence[Any]:
        """The samplers among its parameters, and in those that are lists."""
        found: list[Sampler] = []
        for each in dataclasses.fields(self):
            value = getattr(self, each.name)
            members = value if isinstance(value, list | tuple) and value else [value]
            found += members if isinstance(members[0], Sampler) else ()
        return found

    @property
    def coordinates(self) -> int | None:
        """The uniforms a row, if it is drawn by inversion alone: then any source can drive it."""
        return None

    @property
    def times(self) -> FloatArray | None:
        """The grid, for paths on one."""
        return None

    @property
    def values_per_row(self) -> float:
        """How many values a row holds, on average."""
        return sum(column.length for column in self.fields)

    @property
    def row_memory(self) -> float:
        """The most bytes that a row takes while it is drawn, with temporary arrays but no tables.

        By default, that of its own values and of its largest part. Override it if a row holds many
        values that it does not return. It sizes chunks and admits requests, and decides no value.
        """
        scalars = self.values_per_row <= len(self.fields)
        own = max(self.values_per_row, 1.0) * (_SCALAR_BYTES if scalars else _LIST_BYTES)
        return own + max((float(part.row_memory) for part in self.parts), default=0.0)

    def memory(self, rows: int) -> float:
        """The same for so many rows at once. Override it if they are drawn a few at a time."""
        return rows * self.row_memory

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds a row takes. It sizes chunks and refuses hopeless requests."""
        return 5.0 * self.values_per_row

    @property
    def diagnostics(self) -> dict[str, Any]:
        """Facts about the method, as JSON values. They depend on the parameters alone."""
        return {}

    # Parameters that vary by row

    @property
    def parameters(self) -> list[Any]:
        """The values of the fields that may vary by row: all but those marked `SHARED`."""
        return [getattr(self, each.name) for each in dataclasses.fields(self) if not each.metadata]

    @cached_property
    def varies(self) -> bool:
        """Whether any parameter differs by row, here or in a part."""
        return any(map(_varies, self.parameters))

    def take(self, positions: Positions) -> Self:
        """The sampler for some of the rows, to go with `Draws.take`."""
        if not self.varies:
            return self
        taken = copy.copy(self)
        vars(taken).clear()  # cached properties describe the old rows
        for each in dataclasses.fields(self):
            value = getattr(self, each.name)
            vars(taken)[each.name] = value if each.metadata else _take(value, positions)
        return taken


def _varies(value: object) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return not set(map(type, value)) <= {float, int, str} and any(map(_varies, value))
    return value.varies if isinstance(value, Sampler) else isinstance(value, np.ndarray | Ragged)


def _take(value: Any, positions: Positions) -> Any:
    if isinstance(value, dict):
        return {name: _take(member, positions) for name, member in value.items()}
    if isinstance(value, list | tuple):
        make = getattr(value, "_make", tuple)  # a named tuple keeps its class
        return make(_take(member, positions) for member in value)
    if isinstance(value, Sampler):
        return value.take(positions)
    return value[positions] if isinstance(value, np.ndarray | Ragged) else value


AnySampler = TypeVar("AnySampler", bound=Sampler)


def rows_of(law: Sampler) -> int:
    """The number of rows, for a law whose parameters vary by row."""
    return len(next(_arrays(law)))


def for_pilot(law: AnySampler, draws: Draws) -> AnySampler:
    """The law for some pilot rows, which take its own rows' parameters in turn."""
    return law.take(draws.rows_at(slice(None)) % rows_of(law)) if law.varies else law


def _arrays(value: object) -> Iterator[Column]:
    if isinstance(value, Sampler):
        value = value.parameters
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for member in value:
            yield from _arrays(member)
    elif isinstance(value, np.ndarray | Ragged):
        yield value
