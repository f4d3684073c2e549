"""Uniform points in a superellipsoid: the paper's Example 4 in any dimension."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from core.arrays import FloatArray, Real, stacked
from core.columns import Column
from core.distributions.continuous.log_gamma import for_each_shape
from core.distributions.continuous.standard import standard_exponential, standard_gamma
from core.distributions.vector import VectorSampler, as_columns, require_length
from core.domains import FINITE, NON_NEGATIVE, Domain
from core.jit import elementwise
from core.maths.exponentials import exp, log
from core.maths.normal_table import to_normal
from core.maths.sums import column_sums
from core.sources.draws import Draws

# A coordinate is a ratio to the power 1/p, which multiplies the ratio's rounding error by that.
POWER = Domain("finite and at least 1e-6", 1e-6)


class Superellipsoid(VectorSampler):
    """Uniform on Σ |(xᵢ - cᵢ) / rᵢ|^pᵢ <= 1, for `center` c, `radii` r and `powers` p.

    The terms of the sum are Dirichlet(1/p₁, …, 1/p_d, 1), and their 2^d roots are equally likely.
    A gamma variate of shape 1/p is taken as one of shape 1 + 1/p times |w|^p, for w uniform on
    (-1, 1): its p-th root then keeps its digits however large p is, and w gives the sign.
    """

    center: Annotated[Sequence[Real], FINITE]
    radii: Annotated[Sequence[Real], NON_NEGATIVE]
    powers: Annotated[Sequence[Real], POWER]

    def __post_init__(self) -> None:
        super().__post_init__()
        require_length("radii", self.radii, self.dimension)
        require_length("powers", self.powers, self.dimension)

    @property
    def dimension(self) -> int:
        return len(self.center)

    def columns(self, draws: Draws) -> Sequence[Column]:
        unit = self._in_ball(draws) if self._is_ellipsoid else self._in_unit_shape(draws)
        with np.errstate(over="ignore"):
            unit *= stacked(self.radii)
            unit += stacked(self.center)
        return as_columns(unit)

    @property
    def has_pdf(self) -> bool:
        return not self.varies and all(self.radii)

    def logpdf(self, x: FloatArray) -> FloatArray:
        return np.zeros(x.shape[1])

    @property
    def cost(self) -> float:
        return 5.0 + (8.0 if self._is_ellipsoid else 30.0) * self.dimension

    @property
    def _is_ellipsoid(self) -> bool:
        return all(not np.ndim(power) and power == 2.0 for power in self.powers)

    def _in_ball(self, draws: Draws) -> FloatArray:
        """A squared normal is twice a gamma variate of shape 1/2."""
        normals = to_normal(draws.child("normals").uniforms(self.dimension))
        rest = 2.0 * standard_exponential(draws.child("rest"))
        normals /= np.sqrt(column_sums(normals * normals) + rest)
        return normals

    def _in_unit_shape(self, draws: Draws) -> FloatArray:
        signed = 2.0 * draws.child("signs").uniforms(self.dimension) - 1.0
        powers = stacked(self.powers)
        gammas = for_each_shape(standard_gamma, draws, 1.0 + 1.0 / powers)
        rest = standard_exponential(draws.child("rest"))
        gammas /= column_sums(_term(gammas, signed, powers)) + rest
        return _coordinate(gammas, signed, powers)


@elementwise
def _term(gamma: float, signed: float, power: float) -> float:
    return gamma * exp(power * log(abs(signed)))


@elementwise
def _coordinate(share: float, signed: float, power: float) -> float:
    return min(max(signed * exp(log(share) / power), -1.0), 1.0)
