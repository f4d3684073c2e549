"""Merton's (1976) jump diffusion."""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from core.arrays import FloatArray, row_mean, taken, upright
from core.columns import Column
from core.distributions.discrete.poisson import Poisson
from core.domains import Finite, NonNegative, require
from core.errors import LimitError
from core.jit import elementwise
from core.lazy import cached_property
from core.maths.exponentials import exp
from core.processes.gaussian import GeometricBrownianMotion
from core.processes.noise import step_uniforms
from core.sources.draws import Draws

_MAX_JUMPS = 9e18  # in one step


class Merton(GeometricBrownianMotion):
    """Geometric Brownian motion whose logarithm also makes normal jumps, at Poisson times.

    Given its number of jumps a step is normal, so it costs the same however many there are.
    """

    jump_rate: NonNegative
    jump_mean: Finite
    jump_sd: NonNegative

    def __post_init__(self) -> None:
        super().__post_init__()
        with np.errstate(over="ignore"):
            jumps = self.jump_rate * float(self.grid.lengths.max(initial=0.0))
        detail = "a step would hold {:.3g} jumps, and {:.3g} is the most; use shorter steps"
        require(jumps <= _MAX_JUMPS, detail, jumps, _MAX_JUMPS, at="jump_rate", error=LimitError)

    def columns(self, draws: Draws) -> Sequence[Column]:
        normals = self.normals(draws)
        u = step_uniforms(draws.child("jumps", self.grid.steps), self.grid.steps)
        with_jumps = np.flatnonzero(u > self._no_jump_chance)
        jumping = rows, steps = np.divmod(with_jumps, max(self.grid.steps, 1))
        with np.errstate(over="ignore", invalid="ignore"):
            shocks = normals * (upright(self.volatility) * self._sds)
            if rows.size:
                p, means = u[jumping], taken(self.jump_rate, rows) * self.grid.lengths[steps]
                jumps = Poisson(mean=means).quantile(p, 1.0 - p)
                diffusion = taken(self.volatility, rows) * self._sds[steps]
                sd = _hypotenuse(diffusion, taken(self.jump_sd, rows) * np.sqrt(jumps))
                shocks[jumping] = jumps * taken(self.jump_mean, rows) + sd * normals[jumping]
        return (self._exponentiated(shocks, 1.0, 1.0),)

    @property
    def coordinates(self) -> int:
        return 2 * self.grid.steps

    @cached_property
    def cost(self) -> float:
        jumping_steps = min(row_mean(self.jump_rate) * self.grid.horizon, self.grid.steps)
        return 8.0 * self.values_per_row + 40.0 * jumping_steps

    @cached_property
    def _no_jump_chance(self) -> FloatArray:
        """The chance of no jump in each step."""
        return exp(-upright(self.jump_rate) * self.grid.lengths)


@elementwise
def _hypotenuse(a: float, b: float) -> float:
    longer, shorter = max(a, b), min(a, b)
    ratio = shorter / longer if shorter > 0.0 else 0.0
    return longer * sqrt(1.0 + ratio * ratio)
