"""`Model`: an object in a request, which knows its own fields and can echo itself."""

import functools
import math
from typing import Any, ClassVar, Literal, Self, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from core.errors import (
    ConflictError,
    FieldError,
    MissingFieldError,
    UnknownFieldError,
    UnknownNameError,
)
from core.long_list import Batch, LongList
from schemas.numbers import SAFE_INTEGER, NamedList
from schemas.wording import other_route, plain_name, shown, unknown


class Model(BaseModel):
    """A docstring under a field becomes its description in the catalog and in OpenAPI."""

    # Built on first use: a hundred models would otherwise slow every start.
    model_config = ConfigDict(extra="forbid", defer_build=True, use_attribute_docstrings=True)

    # Exclusive sets of optional fields, such as `rate` or `scale`. Each maps its fields to their
    # defaults, or to None for those it needs. With no field given, the first is taken.
    forms: ClassVar[tuple[dict[str, Any], ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _normalise(cls, document: Any) -> Any:
        if not isinstance(document, dict):
            raise FieldError(f"must be an object, got {shown(document)}")
        fields, choices = _layout(cls)
        for name in document:
            if name not in fields:
                raise UnknownFieldError(_unknown_field(name, fields, getattr(cls, "tag", "")), name)
        for name in choices.keys() & document.keys():
            if (choice := plain_name(document[name])) not in choices[name]:
                raise UnknownNameError(unknown(name, document[name], choices[name]), name)
            document = {**document, name: choice}
        return document

    @classmethod
    def choices(cls, name: str) -> tuple[str, ...]:
        """The values that a `Literal` field takes; none for any other."""
        return _layout(cls)[1].get(name, ())

    @model_validator(mode="after")
    def _settle_form(self) -> Self:
        if not (forms := self.forms):
            return self
        given = [form for form in forms if any(getattr(self, name) is not None for name in form)]
        options = " or ".join(" and ".join(form) for form in forms)
        if len(given) > 1:
            raise ConflictError(f"give either {options}, not both")
        for name, default in (given or list(forms))[0].items():
            if getattr(self, name) is None:
                if default is None:
                    raise MissingFieldError(f"{name} is missing: give {options}")
                setattr(self, name, default)
        return self

    def arrange(self, field: str, by: str) -> None:
        """Put the object in `field` in the order of the names in `by`, which default to its keys.

        Many tools reorder JSON keys, so an object whose order matters needs such a list beside it.
        """
        members, names = getattr(self, field) or {}, getattr(self, by)
        if names is None:
            names = list(members)
        arranged = {}
        for position, name in enumerate(names):
            if name not in members:
                detail = f"{shown(name)} is not among the {field}; remove it, or leave {by} out"
                raise UnknownNameError(detail, by, position)
            if name in arranged:
                raise ConflictError(f"{shown(name)} is in {by} twice", by, position)
            arranged[name] = members[name]
        for name in members:
            if name not in arranged:
                detail = f"{by} must list all the {field}; add {shown(name)}, or leave {by} out"
                raise ConflictError(detail, by)
        if arranged:
            setattr(self, field, arranged)
            setattr(self, by, names)

    def echo(self) -> dict[str, Any]:
        """Strict JSON, with defaults filled in, that reads back as the same thing."""
        return {name: as_json(value) for name, value in vars(self).items() if value is not None}


def as_json(value: Any) -> Any:
    """The value with infinities, and integers that JavaScript would round, as text.

    A `LongList` stays one, and stands for a list.
    """
    if isinstance(value, float):
        return value if not math.isinf(value) else "Infinity" if value > 0 else "-Infinity"
    if isinstance(value, str):
        return str(value)
    if isinstance(value, int):
        return value if abs(value) < SAFE_INTEGER else str(value)
    if isinstance(value, Model):
        return value.echo()
    if isinstance(value, dict):
        return {name: as_json(member) for name, member in value.items()}
    if isinstance(value, NamedList):
        return value.text
    if isinstance(value, list | tuple):
        if set(map(type, value)) == {float} and all(map(math.isfinite, value)):
            return value if isinstance(value, list) else list(value)
        return [as_json(member) for member in value]
    if isinstance(value, LongList):
        return LongList(map(_batch_as_json, value.batches))
    return value


def _batch_as_json(batch: Batch) -> Any:
    if not isinstance(batch, np.ndarray):
        return batch if (changed := as_json(batch)) == batch else changed
    plain = batch.min().item() > -SAFE_INTEGER and batch.max().item() < SAFE_INTEGER
    return batch if plain else as_json(batch.tolist())


def _unknown_field(name: object, fields: tuple[str, ...], owner: str) -> str:
    subjects = [repr(field) for field in fields if field in ("distribution", "process")]
    if name == "type" and subjects:  # a bare specification, so do not suggest `dtype`
        return f"unknown field 'type'; put the type and its parameters in {' or '.join(subjects)}"
    if name in ("distribution", "process") and subjects and "format" in fields:
        return f"unknown field {name!r} on this route; {other_route(str(name))}"
    return unknown("field", name, fields, owner)


@functools.cache
def _layout(model: type[Model]) -> tuple[tuple[str, ...], dict[str, tuple[str, ...]]]:
    """A model's field names, and the choices of its `Literal` fields."""
    fields = model.model_fields
    return tuple(fields), {
        name: get_args(field.annotation)
        for name, field in fields.items()
        if get_origin(field.annotation) is Literal
    }
