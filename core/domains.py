"""The values that a parameter may take, declared once for the engine and the schemas."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, get_type_hints

import numpy as np

from core.arrays import Real, Whole
from core.errors import RefusedError

LARGEST_COUNT = 2**63 - 1
_FEW = 4096
_LARGEST = float(np.finfo(np.float64).max)


@dataclass(frozen=True, slots=True)
class Domain:
    """The numbers from `low` to `high`, inclusive. `above` and `below` exclude those ends."""

    description: str
    low: float = -_LARGEST
    high: float = _LARGEST
    above: bool = False
    below: bool = False
    whole: bool = False

    def holds(self, value: Any) -> Any:
        """Whether a number, or each in an array, is in the domain. NaN never is."""
        inside = (value > self.low if self.above else value >= self.low) & (
            value < self.high if self.below else value <= self.high
        )
        if self.whole and np.asarray(value).dtype.kind == "f":
            inside &= (value == np.floor(value)) & (value < 2.0**63)
        return inside

    def check(self, name: str, value: Any) -> Any:
        """The value as the engine wants it (int64 if whole, else float64), or a refusal."""
        if isinstance(value, Sequence):
            return self._check_list(name, value)
        # The two ends are quicker to test than all the values, and a NaN reaches both.
        by_ends = isinstance(value, np.ndarray) and value.size > _FEW and not self.whole
        if not (by_ends and self.holds(value.min()) and self.holds(value.max())):
            require(
                self.holds(value), f"{name} must be {self.description}, got {{}}", value, at=name
            )
        if isinstance(value, np.ndarray):
            return np.ascontiguousarray(value, np.int64 if self.whole else np.float64)
        return int(value) if self.whole else float(value)

    def _check_list(self, name: str, values: Sequence[Any]) -> Sequence[Any]:
        if np.ndarray not in set(map(type, values)) and self.holds(np.array(values)).all():
            return values
        return [self.check(name, value) for value in values]


FINITE = Domain("a finite number")
POSITIVE = Domain("finite and positive", 0.0, above=True)
NON_NEGATIVE = Domain("finite and at least 0", 0.0)
PROBABILITY = Domain("from 0 to 1", 0.0, 1.0)
BOUND = Domain("a number, or infinite for no bound", -math.inf, math.inf)
INTEGER = Domain("a whole number from -2^63 to 2^63 - 1", -(2**63), LARGEST_COUNT, whole=True)
COUNT = Domain("a whole number from 0 to 2^63 - 1", 0, LARGEST_COUNT, whole=True)
POSITIVE_COUNT = Domain("a whole number from 1 to 2^63 - 1", 1, LARGEST_COUNT, whole=True)

Finite: TypeAlias = Annotated[Real, FINITE]
Positive: TypeAlias = Annotated[Real, POSITIVE]
NonNegative: TypeAlias = Annotated[Real, NON_NEGATIVE]
Probability: TypeAlias = Annotated[Real, PROBABILITY]
Bound: TypeAlias = Annotated[Real, BOUND]
Integer: TypeAlias = Annotated[Whole, INTEGER]
Count: TypeAlias = Annotated[Whole, COUNT]
PositiveCount: TypeAlias = Annotated[Whole, POSITIVE_COUNT]


def require(
    condition: Any,
    detail: str,
    *values: Any,
    at: str | None = None,
    error: type[RefusedError] = RefusedError,
) -> None:
    """Refuse unless the condition holds in every row. `values` fill the {} in `detail`."""
    position = None
    if isinstance(condition, np.ndarray) and condition.ndim:
        if condition.all():
            return
        position = int(condition.argmin())
        values = tuple(value[position] if np.ndim(value) else value for value in values)
    elif condition:
        return
    raise error(detail.format(*values), *([at] if at else []), position=position)


@functools.cache
def domains_of(owner: type) -> dict[str, Domain]:
    """The attributes of a class that are annotated with a domain."""
    return {
        name: note
        for name, hint in get_type_hints(owner, include_extras=True).items()
        for note in getattr(hint, "__metadata__", ())
        if isinstance(note, Domain)
    }
