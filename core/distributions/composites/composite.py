"""`Composite`: what the laws that are built from others have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.arrays import FloatArray
from core.columns import Kind
from core.distributions.composites.inversion import FUZZ, SEARCH_COST, CompositeInverse
from core.distributions.composites.tails import (
    Tails,
    log_between,
    log_tails_before,
    normalised_tails,
    search_quantile,
    typed_support,
)
from core.distributions.scalar import Scalar, Values
from core.errors import RefusedError
from core.lazy import cached_property
from core.maths.density_table import DensityTable
from core.maths.exponentials import exp
from core.maths.roots import CdfInverse

MAX_LEAVES = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class Composite(Scalar):
    """A subclass gives its `parts` and `log_tails`. With fixed parameters, a table inverts it."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == "inverse" and not self.has_cdf:
            raise RefusedError(
                "this has no cdf, since a sum, a model or text is among its parts, so it cannot "
                "be drawn by inversion; use the default method and the philox source",
                "method",
            )

    @property
    def parts(self) -> Sequence[Scalar]:
        raise NotImplementedError

    @cached_property
    def kind(self) -> Kind:
        kinds = {part.kind for part in self.parts}
        return kinds.pop() if len(kinds) == 1 else "float"

    @cached_property
    def discrete(self) -> bool:
        return all(part.discrete for part in self.parts)

    @cached_property
    def has_cdf(self) -> bool:
        return all(part.has_cdf and part.kind != "label" for part in self.parts)

    @cached_property
    def has_pdf(self) -> bool:
        """Not where atoms and a density are mixed."""
        smooth = all(part.has_pdf and not part.discrete for part in self.parts)
        return self.has_cdf and (smooth or self.discrete)

    @cached_property
    def bitwise_law(self) -> bool:
        return all(part.bitwise_law for part in self.parts)

    @property
    def bitwise(self) -> bool:
        if self.method == "inverse":
            return self.bitwise_law
        return all(part.bitwise for part in self.parts)

    @cached_property
    def leaves(self) -> int:
        """How many plain distributions one value of the cdf needs."""
        return sum(part.leaves if isinstance(part, Composite) else 1 for part in self.parts)

    @property
    def inversion_cost(self) -> float:
        return SEARCH_COST * self.leaves if self.varies else self._inverse.cost

    # The law

    def log_tails(self, x: Values) -> Tails:
        raise RefusedError("this distribution has no cdf in a usable form")

    def tails(self, x: Values) -> Tails:
        lower, upper = self.log_tails(x)
        return normalised_tails(exp(lower), exp(upper))

    def log_density(self, x: Values) -> FloatArray:
        """`logpdf` where every part has a density."""
        raise NotImplementedError

    def logpdf(self, x: Values) -> FloatArray:
        if not self.has_pdf:
            return super().logpdf(x)
        if self.discrete:
            return log_between(*log_tails_before(self, x), *self.log_tails(x))
        return self.log_density(x)

    def cdf(self, x: Values) -> FloatArray:
        return self.tails(x)[0]

    def sf(self, x: Values) -> FloatArray:
        return self.tails(x)[1]

    def logcdf(self, x: Values) -> FloatArray:
        return self.log_tails(x)[0]

    def logsf(self, x: Values) -> FloatArray:
        return self.log_tails(x)[1]

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        if not self.has_cdf:
            return super().quantile(p, q)
        if self.leaves > MAX_LEAVES:
            raise RefusedError(
                f"inverting {self.leaves:,} distributions at once is too much work; "
                f"use at most {MAX_LEAVES:,}"
            )
        if self.kind != "float" or (not self.varies and self.discrete):
            rounding = np.where((q > 0) & (q == 1.0 - p), 2.0**-54, 0.0)
            p, q = p * (1.0 - FUZZ), q * (1.0 + FUZZ) + rounding
        return self.exact_quantile(p, q)

    def exact_quantile(self, p: FloatArray, q: FloatArray) -> Values:
        """By default, a search of the cdf within `bracket`."""
        if self.varies or self.kind != "float":
            return search_quantile(self, (p, q), self.bracket(p, q))
        return np.where(q == 0, self.support[1], self._cdf_inverse(p, q))

    def bracket(self, p: FloatArray, q: FloatArray) -> tuple[Any, Any]:
        """Bounds on the quantile."""
        return typed_support(self)

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        return self.quantile(p, q) if self.varies else self._inverse.quantile(p, q)

    @property
    def noise(self) -> float:
        """The error of `quantile` in probability, where rounding makes it more than usual."""
        return 0.0

    def density_table(self) -> DensityTable | None:
        """A table from the density, where that is quicker to build than one from `quantile`."""
        return None

    @cached_property
    def _cdf_inverse(self) -> CdfInverse:
        low, high = self.support
        return CdfInverse(self.cdf, self.sf, float(low), float(high))

    @cached_property
    def _inverse(self) -> CompositeInverse:
        return CompositeInverse(self)
