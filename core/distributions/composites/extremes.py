"""The greatest or the least of independent values."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.composites.composite import Composite
from core.distributions.composites.parts import require_numbers, sample_each
from core.distributions.composites.tails import (
    log_tails_of,
    normalised_tails,
    support_top,
    tails_of,
    typed_support,
)
from core.distributions.continuous.family import normalised_log_tails
from core.distributions.scalar import Scalar, Tails, Values
from core.lazy import cached_property
from core.maths.exponentials import logaddexp
from core.maths.zeros import maximum, minimum
from core.sources.draws import Draws


class Extreme(Composite):
    """For the greatest, F = Π Fᵢ; for the least, S = Π Sᵢ, where S = 1 - F.

    That product is the inner tail. The outer one is built up as S₁ + F₁ S₂ + F₁ F₂ S₃ + …, with F
    and S swapped for the least, so that neither comes from a subtraction.
    """

    components: Sequence[Scalar]
    greatest: bool
    method: str = "direct"

    def __post_init__(self) -> None:
        for index, part in enumerate(self.components):
            require_numbers(part, "components", index)
        super().__post_init__()

    @cached_property
    def support(self) -> tuple[Real, Real]:
        ends = (typed_support(x) if self.kind == "integer" else x.support for x in self.parts)
        lows, highs = zip(*ends, strict=True)
        return self._best(lows), support_top(self._best(highs))

    @property
    def cost(self) -> float:
        if self.method == "inverse":
            return self.inversion_cost
        return sum(part.cost + 1.0 for part in self.parts)

    def draw(self, draws: Draws) -> Values:
        values: Values = self._best(sample_each(self.parts, draws))
        return values

    def tails(self, x: Values) -> Tails:
        inner, outer = np.ones(len(x)), np.zeros(len(x))
        for part in self.parts:
            within, beyond = self._oriented(tails_of(part, x))
            inner, outer = inner * within, outer + inner * beyond
        return normalised_tails(*self._oriented((inner, outer)))

    def log_tails(self, x: Values) -> Tails:
        inner, outer = np.zeros(len(x)), np.full(len(x), -np.inf)
        with np.errstate(over="ignore"):
            for part in self.parts:
                within, beyond = self._oriented(log_tails_of(part, x))
                inner, outer = inner + within, logaddexp(outer, inner + beyond)
        return normalised_log_tails(*self._oriented((inner, np.minimum(outer, 0.0))))

    def log_density(self, x: Values) -> FloatArray:
        inner, density = np.zeros(len(x)), np.full(len(x), -np.inf)
        with np.errstate(over="ignore", invalid="ignore"):
            for part in self.parts:
                within, _ = self._oriented(log_tails_of(part, x))
                # A pole that meets a tail of 0 counts for nothing.
                terms: FloatArray = np.fmax(density + within, -np.inf)
                others: FloatArray = np.fmax(inner + part.logpdf(x), -np.inf)
                inner, density = inner + within, logaddexp(terms, others)
        return density

    def bracket(self, p: FloatArray, q: FloatArray) -> tuple[Any, Any]:
        """Each part alone gives one bound, and Boole's inequality the other."""
        share = self._oriented((p, q))[1] / len(self.parts)
        levels = self._oriented((1.0 - share, share))
        near = self._best(part.quantile(p, q) for part in self.parts)
        far = self._best(part.quantile(*levels) for part in self.parts)
        return self._oriented((near, far))

    def _best(self, values: Any) -> Any:
        return reduce(maximum if self.greatest else minimum, values)

    def _oriented(self, pair: Tails) -> Tails:
        return pair if self.greatest else (pair[1], pair[0])
