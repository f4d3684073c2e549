"""The fields that every drawing request takes, and the building of its sampler."""

import secrets
from decimal import Decimal
from typing import Annotated, Any, Self, TypeAlias

from pydantic import Field, ValidationInfo, field_validator, model_validator

from core.arrays import IntArray
from core.domains import Domain
from core.errors import FieldError, RefusedError, inside
from core.intervals.budget import shared_budget
from core.sampler import Sampler
from schemas.context import within
from schemas.fields import WORD, Count, Reader, number, read_text
from schemas.limits import Limits
from schemas.model import Model
from schemas.numbers import SAFE_INTEGER, exact_integer
from schemas.sources import AnySource, PhiloxSpec
from schemas.spec import SamplerSpec
from schemas.wording import shown

_ROWS = 2**63
_OFFSET = number(Domain("a whole number from 0 to 2^63", 0, _ROWS, whole=True))


def _new_seed() -> int:
    return secrets.randbits(SAFE_INTEGER.bit_length() - 1)


def read_seed(value: Any) -> Any:
    return _new_seed() if value is None else WORD.read(value)


def _read_stream(value: Any) -> str:
    if type(value) is int:
        return str(value)
    if isinstance(value, float | Decimal) and (whole := exact_integer(value)) is not None:
        return str(whole)
    if not isinstance(value, str):
        raise FieldError(f"must be text or a whole number, got {shown(value)}")
    return read_text(value)


Stream: TypeAlias = Annotated[str, Reader(_read_stream, {"type": ["string", "integer"]})]


def build(spec: SamplerSpec, limits: Limits) -> Sampler:
    """The sampler of a request's distribution or process, if one row of it is within the limits.

    This is the slow part of a request, and depends on `spec.echo()` alone, so it can be cached.
    """
    with within(limits=limits), inside(spec.section), shared_budget(limits.max_row_seconds):
        limits.check("max_row_seconds", spec.min_cost * 1e-9)
        sampler = spec.build()
        limits.check("max_row_values", sampler.values_per_row)
        limits.check("max_row_seconds", sampler.cost * 1e-9)
    return sampler


class DrawRequest(Model):
    """Which rows to draw, and from which uniforms."""

    n: Count = 1
    """How many rows."""
    seed: Annotated[int, Reader(read_seed, WORD.schema)] = Field(default_factory=_new_seed)
    """From 0 to 2^64 - 1, as a number or decimal text. The server draws one if it is absent."""
    stream: Stream = ""
    """Names an independent stream under the seed."""
    offset: Annotated[int, _OFFSET] = 0
    """The index of the first row."""
    source: AnySource = Field(default_factory=PhiloxSpec)
    """Where the uniforms come from: a name, or an object with a type."""

    @field_validator("distribution", "process", mode="wrap", check_fields=False)
    @classmethod
    def _under_source(cls, document: Any, read: Any, found: ValidationInfo) -> Any:
        if isinstance(found.data.get("source"), PhiloxSpec | None):
            return read(document)
        with within(inversion=True):
            return read(document)

    @model_validator(mode="after")
    def _settle(self) -> Self:
        self.settle_rows()
        return self

    def settle_rows(self) -> None:
        """Check which rows are asked for, and tell the source."""
        if self.offset + self.n > _ROWS:
            raise RefusedError(
                f"offset + n must be at most 2^63, got {self.offset + self.n}", "offset"
            )
        listed = self.listed
        self.source.resolve(self.stream, self.span if listed is None else listed)

    @property
    def span(self) -> range:
        return range(self.offset, self.offset + self.n)

    @property
    def listed(self) -> IntArray | None:
        """The rows, if they are given one by one. `span` then counts the places in this list."""
        return None

    @property
    def count_field(self) -> str:
        """The field to blame for too many rows."""
        return "n"

    @property
    def subject(self) -> SamplerSpec:
        """What is drawn: a subclass's `distribution` or `process`."""
        subject: SamplerSpec = vars(self).get("distribution") or vars(self)["process"]
        return subject
