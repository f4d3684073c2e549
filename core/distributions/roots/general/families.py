"""`Root`: the formulas of one root or of a family, and the members that a sum takes in."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from core.arrays import FloatArray
from core.distributions.roots.general.jacobian import evaluated
from core.expressions import Expression
from core.expressions.rounding import with_error

Ranges: TypeAlias = Mapping[str, tuple[float, float]]

MAX_INDEX = 2.0**53
# Sums grow by levels. At each, an index runs this far from its origin: about √2 times the last.
RADII = (0, *sorted({math.isqrt(1 << doublings) for doublings in range(110)}))


class Root:
    """A root that uses no index is a family of one. An index's origin is its value nearest 0."""

    def __init__(self, formulas: Sequence[Expression], ranges: Ranges) -> None:
        self.formulas = formulas
        used = frozenset().union(*(formula.variables for formula in formulas))
        self.indices = [name for name in ranges if name in used]
        ends = np.array([ranges[name] for name in self.indices]).reshape(-1, 2)
        self.low, self.high = np.clip(ends, -MAX_INDEX, MAX_INDEX).T
        self.origin: FloatArray = np.clip(0.0, self.low, self.high)
        self.extent = float(np.max([self.high - self.origin, self.origin - self.low], initial=0.0))
        self.work = sum(formula.work for formula in formulas)

    def box(self, level: int) -> tuple[FloatArray, FloatArray]:
        """The least and greatest value of each index at this level."""
        radius = float(RADII[level])
        return np.maximum(self.origin - radius, self.low), np.minimum(
            self.origin + radius, self.high
        )

    def count(self, level: int) -> int:
        """How many members this level holds."""
        if not self.indices:
            return 1
        return math.prod(int(high - low) + 1 for low, high in zip(*self.box(level), strict=True))

    def members(self, level: int) -> FloatArray:
        """Shape (indices, members)."""
        if not self.indices:
            return np.empty((0, 1))
        position = np.arange(self.count(level))
        members = np.empty((len(self.indices), position.size))
        for values, low, high in zip(members, *self.box(level), strict=True):
            position, offset = np.divmod(position, int(high - low) + 1)
            values[:] = low + offset
        return members

    def distances(self, members: FloatArray) -> FloatArray:
        """The least radius that takes in each member."""
        distances: FloatArray = np.abs(members - self.origin[:, None]).max(axis=0, initial=0.0)
        return distances

    def place(
        self,
        x: FloatArray,
        errors: FloatArray | None,
        image: Mapping[str, FloatArray],
        members: FloatArray,
    ) -> None:
        """Fill in the roots' coordinates, and if asked their rounding errors."""
        values = {**image, **dict(zip(self.indices, members, strict=True))}
        for i, formula in enumerate(self.formulas):
            if errors is None:
                x[i] = evaluated(formula, values)
            else:
                exact = {name: (values[name], 0.0) for name in formula.variables}
                x[i], errors[i] = with_error(formula, exact)
