"""Rows of another table."""

from typing import Annotated, Any

from pydantic import ValidationError

from core import domains
from core.distributions.scalar import Scalar
from core.errors import FieldError, UnknownNameError, inside
from core.model.lookup import Lookup, ScalarLookup
from core.model.variables import Law
from schemas.context import current, within
from schemas.distributions.models.template import Path, ScopedSpec, Template
from schemas.drawing import Stream
from schemas.fields import EXPRESSION, Reader, number, with_formulas
from schemas.spec import DistributionSpec, any_of

_DISTRIBUTION = any_of("distribution")
_SEES_NOTHING = " (a lookup's distribution sees no names from around it)"
_INDEX = number(domains.COUNT)
_ROW = Reader(with_formulas(_INDEX).read, {"anyOf": [EXPRESSION.schema, *_INDEX.schema["anyOf"]]})


def _read_alone(document: Any) -> Any:
    """As `/v1/sample` would read it under Philox."""
    try:
        with within(formulas=False, inversion=False, names=None):
            return _DISTRIBUTION.read(document)
    except ValidationError as error:
        for fault in error.errors():
            cause = fault.get("ctx", {}).get("error")
            if isinstance(cause, FieldError) and isinstance(fault["input"], str):
                cause.detail += _SEES_NOTHING * current().formulas
        raise


class LookupSpec(ScopedSpec):
    """One row of a distribution, exactly as it is under this request's seed and another stream.

    So the orders in one table can carry the region of their own customer in another, with nothing
    stored.
    """

    tag = "lookup"
    example = {"distribution": {"type": "lognormal"}, "row": "row % 10000", "stream": "customers"}

    distribution: Annotated[DistributionSpec, Reader(_read_alone, _DISTRIBUTION.schema)]
    """Any distribution. It sees no names of a model around it, and is drawn under `philox`."""
    row: Annotated[Any, _ROW]
    """Which row, from 0: a formula."""
    stream: Stream
    """The stream of the table that is looked up in."""

    @property
    def is_scalar(self) -> bool:
        return self.distribution.is_scalar

    def law(self, template: Template, path: Path) -> Law:
        try:
            with inside("distribution"):
                table = self.distribution.build()
        except UnknownNameError as error:
            error.detail += _SEES_NOTHING
            raise
        with inside("row"):
            row = template.filler(self.row, (*path, "row"))
        kind = ScalarLookup if isinstance(table, Scalar) else Lookup
        return lambda values: kind(distribution=table, row=row(values), stream=self.stream)
