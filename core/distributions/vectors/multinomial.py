"""The multinomial law."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from core.arrays import BoolArray, FloatArray, Real, stacked
from core.columns import Column, Field
from core.distributions.discrete.binomial import Binomial
from core.distributions.vector import VectorSampler, as_columns, per_row
from core.domains import NON_NEGATIVE, Count, require
from core.errors import InvalidLawError
from core.lazy import cached_property
from core.maths.exponentials import log
from core.maths.incomplete import log_poisson_mass
from core.maths.sums import column_sums
from core.sources.draws import Draws


class Multinomial(VectorSampler):
    """How many of the trials fall in each category.

    Categories are paired, the pairs are paired, and so on. A binomial splits the trials of each
    group between its two halves, so a whole level of that tree is drawn in one call.
    """

    trials: Count
    weights: Annotated[Sequence[Real], NON_NEGATIVE]

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            per_row(stacked(self.weights).any(axis=0), self.varies),
            "at least one of the weights must be positive",
            at="weights",
            error=InvalidLawError,
        )

    @property
    def dimension(self) -> int:
        return len(self.weights)

    @cached_property
    def fields(self) -> Sequence[Field]:
        return tuple(Field(name, "integer") for name in self.column_names)

    @cached_property
    def _scaled(self) -> FloatArray:
        """The weights, as `stacked`, with a total that cannot overflow."""
        weights = stacked(self.weights)
        scaled: FloatArray = np.ldexp(weights, -np.frexp(weights.max(axis=0))[1])
        return scaled

    @cached_property
    def _possible(self) -> BoolArray:
        """The categories in the tree, which must be the same whatever rows are drawn together."""
        if np.ndarray not in set(map(type, self.weights)):
            return self._scaled[:, 0] > 0.0
        return np.array([isinstance(weight, np.ndarray) or weight > 0.0 for weight in self.weights])

    @cached_property
    def _levels(self) -> list[tuple[BoolArray, FloatArray]]:
        """From the root down: whether each pair's lighter half is its second, and its share.

        That share is the precise one.
        """
        levels, weights = [], self._scaled[self._possible]
        while pairs := len(weights) // 2:
            left, right = weights[0 : 2 * pairs : 2], weights[1::2]
            levels.append(
                (right < left, np.minimum(left, right) / np.maximum(left + right, 5e-324))
            )
            weights = np.concatenate([left + right, weights[2 * pairs :]])
        return levels[::-1]

    @cached_property
    def _root(self) -> Binomial:
        """Its trials are the same in every row, so it can have a table."""
        return Binomial(trials=self.trials, p=self._levels[0][1].item())

    def columns(self, draws: Draws) -> Sequence[Column]:
        counts = np.full((1, draws.size), self.trials, np.int64)
        for second, shares in self._levels:
            pairs, groups = len(second), len(counts)
            u, trials = draws.uniforms(pairs, groups - 1).ravel(), counts[:pairs]
            if groups == 1 and not self.varies:
                law = self._root
            else:
                law = Binomial(trials=trials.ravel(), p=np.full(trials.shape, shares).ravel())
            firsts = law.invert(u, 1.0 - u).reshape(trials.shape)
            np.subtract(trials, firsts, out=firsts, where=second)
            split = np.empty((groups + pairs, draws.size), np.int64)
            split[0 : 2 * pairs : 2], split[1 : 2 * pairs : 2] = firsts, trials - firsts
            split[2 * pairs :] = counts[pairs:]
            counts = split
        columns = np.zeros((self.dimension, draws.size), np.int64)
        columns[self._possible] = counts
        return as_columns(columns)

    @property
    def has_pdf(self) -> bool:
        return not self.varies

    def logpdf(self, x: FloatArray) -> FloatArray:
        # Independent Poisson counts given their total, a form that does not cancel.
        trials = float(self.trials)
        means = trials * (self._scaled / math.fsum(self._scaled[:, 0]))
        whole = np.isfinite(x) & (x >= 0.0) & (x == np.floor(x))
        counts = np.where(whole, x, 0.0)
        terms = np.where(
            means > 0.0, log_poisson_mass(counts, means, means - counts), log(counts == 0)
        )
        given = log_poisson_mass(trials, trials, 0.0) if trials else 0.0
        possible = whole.all(axis=0) & (column_sums(counts) == trials)
        return np.where(possible, column_sums(terms) - given, -np.inf)

    @property
    def coordinates(self) -> int:
        return max(int(np.count_nonzero(self._possible)) - 1, 1)

    @property
    def cost(self) -> float:
        return 30.0 * self.coordinates + self.dimension
