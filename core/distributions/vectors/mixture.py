"""Mixtures of vectors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from core.arrays import IntArray, Real
from core.columns import Column, Field
from core.distributions.composites.mixture import CALL_COST, Chooser
from core.distributions.composites.parts import naming_rows
from core.distributions.vector import VectorSampler, column_names
from core.errors import ConflictError, FieldError, UnsupportedError, inside
from core.lazy import cached_property
from core.sampler import Sampler
from core.sources.draws import Draws


class VectorMixture(VectorSampler):
    """The first uniform picks a component, and the others drive it. Columns pair up by position."""

    components: Sequence[Sampler]
    weights: Sequence[Real]
    method: str = "composition"

    def __post_init__(self) -> None:
        for index, part in enumerate(self.components):
            with inside("components", index):
                _require_alike(part.fields, self.components[0].fields)
        super().__post_init__()
        _ = self._chooser, self.fields  # each makes its own checks
        if self.method == "inverse" and self.coordinates is None:
            raise UnsupportedError(
                "a component is not drawn by inversion alone; use the default method and the "
                "philox source",
                "method",
            )

    @property
    def dimension(self) -> int:
        return len(self.components[0].fields)

    @cached_property
    def parts(self) -> Sequence[Sampler]:
        return [self.components[index] for index in self._chooser.possible]

    @cached_property
    def column_names(self) -> tuple[str, ...]:
        unnamed = column_names(self.names, self.dimension)
        given = {tuple(field.name for field in part.fields) for part in self.components} - {unnamed}
        if self.names is not None or not given:
            return unnamed
        if len(given) > 1:
            raise ConflictError(
                "the components' columns differ in their names or order; make them alike, or give "
                "the mixture names, to pair them by position",
                "components",
            )
        return given.pop()

    @cached_property
    def fields(self) -> Sequence[Field]:
        alike = zip(*(part.fields for part in self.parts), strict=True)
        return tuple(map(_pooled, self.column_names, alike))

    def columns(self, draws: Draws) -> Sequence[Column]:
        shared = draws.child("component", 1)
        out = [np.empty(draws.size, float if f.kind == "float" else np.int64) for f in self.fields]
        for index, rows in self._chooser.rows_by_component(self._chooser.choose(draws)):
            some = shared.take(rows)
            with inside("components", index), naming_rows(some):
                drawn: Sequence[Any] = self.components[index].take(rows).columns(some)
            for place, (column, values) in enumerate(zip(out, drawn, strict=True)):
                labels = self._label_positions.get((index, place))
                column[rows] = values if labels is None else labels[values]
        return out

    @property
    def coordinates(self) -> int | None:
        counts = [part.coordinates for part in self.parts]
        return None if None in counts else 1 + max(count or 0 for count in counts)

    @property
    def cost(self) -> float:
        drawing = self._chooser.mean([part.cost for part in self.parts])
        return 6.0 + (3.0 + CALL_COST * len(self.parts)) * self.dimension + drawing

    @cached_property
    def _chooser(self) -> Chooser:
        return Chooser(self.weights, len(self.components))

    @cached_property
    def _label_positions(self) -> dict[tuple[int, int], IntArray]:
        """For a component and a column of labels: where each of its labels is among the pooled."""
        found = {}
        for place, field in enumerate(self.fields):
            pooled = {label: position for position, label in enumerate(field.labels)}
            for index in self._chooser.possible if pooled else ():
                own = self.components[index].fields[place].labels
                found[index, place] = np.array([pooled[label] for label in own])
        return found


def _require_alike(fields: Sequence[Field], first: Sequence[Field]) -> None:
    if len(fields) != len(first):
        raise FieldError(
            f"must have as many columns as the first component, {len(first)}, got {len(fields)}"
        )
    for field, other in zip(fields, first, strict=True):
        if field.shape != "scalar":
            raise FieldError(f"must be a scalar or a vector, but its {field.name!r} is a list")
        if (field.kind == "label") != (other.kind == "label"):
            raise FieldError(
                f"must have text just where the first component has, but {field.name!r} differs"
            )


def _pooled(name: str, alike: Sequence[Field]) -> Field:
    """A column that can hold the values of any of these."""
    first, bounds = alike[0], [field.bounds for field in alike if field.bounds]
    lows, highs = zip(*bounds, strict=True) if len(bounds) == len(alike) else ((), ())
    return replace(
        first,
        name=name,
        kind=first.kind if all(field.kind == first.kind for field in alike) else "float",
        type=first.type if all(field.type == first.type for field in alike) else None,
        labels=tuple(dict.fromkeys(label for field in alike for label in field.labels)),
        bounds=(min(lows), max(highs)) if lows else None,
    )
