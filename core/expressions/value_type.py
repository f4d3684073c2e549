"""`Type`: what is known of a name's or a formula's values before any row is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from core.arrays import NumberArray
from core.columns import Field, Kind
from core.errors import RefusedError

Constant: TypeAlias = float | Sequence[float | str] | Mapping[str, float | str]


@dataclass(frozen=True, slots=True, eq=False)
class Type:
    """A number or a label for each row, or a list of them. `Type()` is a plain number.

    - `length` is exact for a fixed list, and an estimate of the mean for a ragged one.
    - A `condition` is 0 or 1. In square brackets, a list of them selects elements.
    - `value` is set if all rows have the same. It is a column of one row.
    - `keys` is set for an object, which is the list of its values. It can only be looked up in.
    """

    kind: Kind = "float"
    shape: Literal["scalar", "fixed", "ragged"] = "scalar"
    length: int = 1
    labels: tuple[str, ...] = ()
    condition: bool = False
    value: NumberArray | None = None
    keys: tuple[str, ...] | None = None

    @classmethod
    def of(cls, field: Field, length: float = 1) -> "Type":
        """A column's type. `length` is that of its grid, or the mean length of its lists."""
        one = cls(field.kind, labels=field.labels, condition=field.type == "bool")
        if field.shape == "scalar":
            return one
        if field.shape == "ragged":
            return replace(one, shape="ragged", length=max(1, round(length)))
        return replace(
            one, shape="fixed", length=int(length if field.shape == "grid" else field.length)
        )

    @classmethod
    def constant(cls, value: Constant | NumberArray) -> "Type":
        """A number, a list of numbers or of labels, or an object from labels to either."""
        if isinstance(value, Mapping):
            return replace(cls.constant(list(value.values())), keys=tuple(value))
        if isinstance(value, float | int):
            one = cls.constant([value])
            return cls(one.kind, value=np.reshape(one.value, 1))  # type: ignore[arg-type]
        if not isinstance(value, np.ndarray) and any(isinstance(each, str) for each in value):
            if not all(isinstance(each, str) for each in value):
                raise RefusedError("numbers and labels cannot be mixed in one list or object")
            codes = {str(label): code for code, label in enumerate(dict.fromkeys(value))}
            positions = np.array([[codes[str(label)] for label in value]])
            return cls("label", "fixed", len(value), tuple(codes), value=positions)
        values = np.asarray(value)[None]  # no copy, since a grid may have millions of times
        if values.dtype == np.int64:
            return cls("integer", "fixed", len(value), value=values)
        return cls("float", "fixed", len(value), value=values.astype(np.float64, copy=False))

    @property
    def is_list(self) -> bool:
        return self.shape != "scalar"

    def shaped_like(self, other: "Type") -> "Type":
        """Elements like its own, in the shape of `other`."""
        return Type(self.kind, other.shape, other.length, self.labels, self.condition)

    def __str__(self) -> str:
        noun = "label" if self.kind == "label" else "number"
        if self.keys is not None:
            return "an object"
        if self.shape == "fixed":
            return f"a list of {self.length:,} {noun}{'s' * (self.length != 1)}"
        return f"a list of {noun}s" if self.is_list else f"a {noun}"
