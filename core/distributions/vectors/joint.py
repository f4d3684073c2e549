"""A joint law as a copula and its margins (Sklar's theorem)."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from core.arrays import FloatArray
from core.columns import Column, Field
from core.distributions.composites.parts import naming_rows
from core.distributions.continuous.uniform import Uniform
from core.distributions.copulas.copula import Copula, Independence
from core.distributions.scalar import Scalar
from core.distributions.vector import VectorSampler, as_columns
from core.errors import UnsupportedError, inside
from core.intervals.budget import shared_budget
from core.lazy import cached_property
from core.plan import CHUNK_VALUES
from core.sources.draws import Draws

_CALL_NANOSECONDS = 1e4


class Joint(VectorSampler):
    """Component i is the quantile of `marginals[i]` at the copula's uniform i."""

    copula: Copula
    marginals: Sequence[Scalar]

    def __post_init__(self) -> None:
        super().__post_init__()
        require_quantiles(self.marginals)

    @property
    def dimension(self) -> int:
        return len(self.marginals)

    @cached_property
    def fields(self) -> Sequence[Field]:
        named = zip(self.column_names, self.marginals, strict=True)
        return tuple(replace(margin.fields[0], name=name) for name, margin in named)

    @cached_property
    def _runs(self) -> list[tuple[Scalar, slice]]:
        """Neighbours with the same margin share a call, since wide rows come few at a time."""
        keys = [object() if margin.varies else margin for margin in self.marginals]
        runs = [list(run) for _, run in groupby(range(self.dimension), keys.__getitem__)]
        return [(self.marginals[run[0]], slice(run[0], run[-1] + 1)) for run in runs]

    @cached_property
    def _plain_uniforms(self) -> bool:
        """Whether the rows are the source's own points, as callers of Sobol often want."""
        return (
            self.independent
            and not self.varies
            and all(
                isinstance(margin, Uniform) and margin.support == (0.0, 1.0)
                for margin, _ in self._runs
            )
        )

    def columns(self, draws: Draws) -> Sequence[Column]:
        if self._plain_uniforms:
            return as_columns(draws.uniforms(self.dimension))
        quantiles = self.copula.quantiles(draws)
        columns: list[Column] = []
        for margin, run in self._runs:
            with inside("marginals", run.start), naming_rows(draws):
                columns.extend(quantiles(margin, run).reshape(run.stop - run.start, draws.size))
        return columns

    @property
    def independent(self) -> bool:
        return isinstance(self.copula, Independence)

    @property
    def has_pdf(self) -> bool:
        if not all(margin.has_pdf for margin in self.marginals):
            return False
        continuous = not any(margin.discrete for margin in self.marginals)
        return self.independent or (continuous and self.copula.has_pdf)

    def logpdf(self, x: FloatArray) -> FloatArray:
        if not self.has_pdf:
            return super().logpdf(x)
        total, parts = np.zeros(x.shape[1]), list(zip(self.marginals, x, strict=True))
        with np.errstate(over="ignore", invalid="ignore"):  # at a pole, or an end of a support
            for margin, values in parts:
                total += margin.logpdf(values)
            if not self.independent:
                p = np.array([margin.cdf(values) for margin, values in parts])
                q = np.array([margin.sf(values) for margin, values in parts])
                total += self.copula.logpdf(p, q)
        return np.where(np.isnan(total), -np.inf, total)

    @property
    def bitwise(self) -> bool:
        return all(margin.bitwise_law for margin in self.marginals)

    @property
    def coordinates(self) -> int | None:
        return self.copula.coordinates

    @cached_property
    def cost(self) -> float:
        calls = len(self._runs) * _CALL_NANOSECONDS * self.dimension / CHUNK_VALUES
        cost = self.copula.cost + calls
        for margin, run in self._runs:
            # This makes the margin's table, and only a slow law's counts towards the budget.
            budget = shared_budget(math.inf) if margin.has_fast_cdf else nullcontext()
            with inside("marginals", run.start), budget:
                cost += (2.0 + margin.inversion_cost) * (run.stop - run.start)
        return cost

    @property
    def diagnostics(self) -> dict[str, Any]:
        return self.copula.diagnostics


def require_quantiles(marginals: Sequence[Scalar]) -> None:
    for position, margin in enumerate(marginals):
        if not margin.has_cdf:
            raise UnsupportedError(
                "a margin needs a quantile function, and this distribution has none in a usable "
                "form; give it as a density, a cdf or empirical values",
                "marginals",
                position,
            )
