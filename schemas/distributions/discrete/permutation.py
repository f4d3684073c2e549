"""Random orders."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from core.distributions.discrete.permutation import SIZE, Permutation
from core.warnings import warn
from schemas.context import current
from schemas.fields import number
from schemas.spec import DistributionSpec


class PermutationSpec(DistributionSpec):
    """The numbers from 0 to `size` - 1 in a random order, one to a row.

    The first n rows are a sample without replacement, and each further `size` rows are a new order.
    Any row can be drawn alone. Rows are not independent, so it is refused where it would be drawn
    again or repeated, and an estimate from it has the warning `dependent_rows`.
    """

    tag = "permutation"
    sampler = Permutation
    example = {"size": 52}
    method_notes = {
        "feistel": "A keyed Feistel network with cycle walking (Black and Rogaway, 2002). "
        "Up to a size of 64, a Fisher-Yates shuffle."
    }

    size: Annotated[int, number(SIZE)]
    """How many numbers there are."""
    method: Literal["feistel"] = "feistel"

    @model_validator(mode="after")
    def _warn_estimates(self) -> Self:
        if current().estimating:
            warn(
                "dependent_rows",
                "the rows of a permutation are not independent, as the standard error and the "
                "interval assume; for independent rows, use a discrete_uniform",
            )
        return self
