"""Lists of independent draws."""

from collections.abc import Sequence
from typing import Annotated, Any

from core.errors import inside
from core.model.repeat import Repeat, Repeated
from core.model.variables import Law
from schemas.context import current
from schemas.distributions.composites.composites import COUNT_OR_DISTRIBUTION
from schemas.distributions.models.template import Path, ScopedSpec, Template
from schemas.fields import with_formulas
from schemas.spec import DistributionSpec, any_of


class RepeatSpec(ScopedSpec):
    """A list of independent draws of a scalar or a vector.

    Inside it, a formula that gives a list supplies one value to each draw, and then `count` may be
    left out. Its columns are those of the distribution, each a list.
    """

    tag = "repeat"
    example = {"distribution": {"type": "normal"}, "count": 5}

    distribution: Annotated[DistributionSpec, with_formulas(any_of("distribution"))]
    """A scalar distribution, or a vector."""
    count: Annotated[Any, with_formulas(COUNT_OR_DISTRIBUTION)] | None = None
    """How many draws: a whole number, a distribution of whole numbers, or a formula."""

    @property
    def is_scalar(self) -> bool:
        return False

    def law(self, template: Template, path: Path) -> Law:
        limits, inner = current().limits, Template(template.names, per_draw=True)
        with inside("distribution"):
            law = inner.law(self.distribution, (*path, "distribution"))
        repeated = Repeated(
            inner.arguments, law, limits.max_row_values, limits.max_row_seconds * 1e9
        )
        fillers = [template.add(argument) for argument in inner.arguments]
        with inside("count"):
            count = template.filler(self.count, (*path, "count"))

        def repeat(values: Sequence[Any]) -> Repeat:
            given = count(values)
            return Repeat(
                repeated=repeated,
                values=[fill(values) for fill in fillers],
                count=given.scalar("count") if isinstance(given, DistributionSpec) else given,
            )

        return repeat
