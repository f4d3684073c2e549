"""The Dirichlet law."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from core.arrays import FloatArray, Real, stacked
from core.columns import Column
from core.distributions.continuous.log_gamma import MAX_SEPARATE_SHAPES, LogGamma, for_each_shape
from core.distributions.continuous.standard import log_standard_gamma, standard_gamma
from core.distributions.vector import VectorSampler, as_columns, per_row
from core.domains import NON_NEGATIVE, require
from core.lazy import cached_property
from core.maths.exponentials import exp, log
from core.maths.gamma import lgamma
from core.maths.sums import column_sums
from core.sources.draws import Draws
from core.sources.points import open_uniforms

# If the largest shape is outside these, all are rescaled: the law is at its limit already.
_MIN_SHAPE = 1e-100
_MAX_SHAPE = 1e300
_SIMPLEX_TOLERANCE = 1e-9


class Dirichlet(VectorSampler):
    """f(x) ∝ Π x^(alpha - 1) on the shares that sum to 1: gamma variates over their total.

    If every alpha is small, all the variates of a row can underflow, so they stay in logarithms.
    """

    alpha: Annotated[Sequence[Real], NON_NEGATIVE]
    method: str = "gamma"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            per_row(stacked(self.alpha).any(axis=0), self.varies),
            "at least one entry of alpha must be positive",
            at="alpha",
        )

    @property
    def dimension(self) -> int:
        return len(self.alpha)

    @cached_property
    def _shapes(self) -> FloatArray:
        alpha = stacked(self.alpha)
        largest = alpha.max(axis=0)
        scaled: FloatArray = alpha * (np.clip(largest, _MIN_SHAPE, _MAX_SHAPE) / largest)
        return scaled

    @cached_property
    def _inverses(self) -> dict[float, LogGamma]:
        shapes = {shape for shape in self._shapes[:, 0].tolist() if shape > 1e-300}
        return {
            shape: LogGamma(shape, tabulated=len(shapes) <= MAX_SEPARATE_SHAPES) for shape in shapes
        }

    def columns(self, draws: Draws) -> Sequence[Column]:
        if self.method == "inverse":
            x = _exp_relative_to_max(
                self._invert_each(draws) if self.varies else self._invert(draws)
            )
        elif (small := self._shapes.max(axis=0) < 1.0).all():
            x = _from_logarithms(draws, self._shapes)
        else:
            x = for_each_shape(standard_gamma, draws, self._shapes)
            if (rows := np.flatnonzero(small)).size:
                x[:, rows] = _from_logarithms(draws.take(rows), self._shapes.take(rows, axis=1))
        x /= column_sums(x)
        return as_columns(x)

    def _invert(self, draws: Draws) -> FloatArray:
        x, largest = open_uniforms(draws, self.dimension), self._shapes.max()
        for u, shape in zip(x, self._shapes[:, 0].tolist(), strict=True):
            inverse = self._inverses.get(shape)
            u[:] = inverse.quantile(u) + log(shape / largest) if inverse else -np.inf
        return x

    def _invert_each(self, draws: Draws) -> FloatArray:
        u, x = open_uniforms(draws, self.dimension), np.full(self._shapes.shape, -np.inf)
        drawn, ratios = self._shapes > 1e-300, self._shapes / self._shapes.max(axis=0)
        x[drawn] = LogGamma(self._shapes[drawn]).quantile(u[drawn]) + log(ratios[drawn])
        return x

    @property
    def has_pdf(self) -> bool:
        """The density is that of all components but the last."""
        alpha = stacked(self.alpha)
        return not self.varies and self.dimension > 1 and 0.0 < alpha.min() <= alpha.max() < 1e8

    def logpdf(self, x: FloatArray) -> FloatArray:
        if not self.has_pdf:
            return super().logpdf(x)
        alpha = np.array(self.alpha, np.float64)
        constant = lgamma(math.fsum(alpha)) - math.fsum(lgamma(alpha))
        with np.errstate(invalid="ignore"):
            terms = np.where(alpha[:, None] == 1.0, 0.0, (alpha[:, None] - 1.0) * log(x))
            total = constant + column_sums(terms)
            inside = (x.min(axis=0) >= 0.0) & (abs(column_sums(x) - 1.0) <= _SIMPLEX_TOLERANCE)
        return np.where(inside & ~np.isnan(total), total, -np.inf)

    @property
    def coordinates(self) -> int | None:
        return self.dimension if self.method == "inverse" else None

    @property
    def cost(self) -> float:
        slow = self.method == "inverse" and (
            self.varies or len(set(self.alpha)) > MAX_SEPARATE_SHAPES
        )
        return (1000.0 if slow else 12.0 + 12.0 * self.varies) * self.dimension


def _from_logarithms(draws: Draws, shapes: FloatArray) -> FloatArray:
    return _exp_relative_to_max(for_each_shape(log_standard_gamma, draws, shapes))


def _exp_relative_to_max(logarithms: FloatArray) -> FloatArray:
    logarithms -= logarithms.max(axis=0)
    return exp(logarithms)
