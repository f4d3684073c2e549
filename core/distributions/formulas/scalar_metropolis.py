"""Adapts `core.mcmc.metropolis` to a density in one variable."""

import numpy as np

from core.arrays import FloatArray
from core.distributions.scalar import Values
from core.intervals.mass import Mass
from core.maths.exponentials import log
from core.maths.weights import WeightTable
from core.mcmc.metropolis import Metropolis
from core.sources.draws import Draws


class Histogram:
    """A proposal that is uniform between quantiles, which lie closer together in each tail."""

    _TAIL = np.ldexp(np.arange(8, 16) / 8, np.arange(-40, -6)[:, None]).ravel()
    _LEVELS = np.r_[_TAIL, np.arange(8, 505) / 512, 1 - _TAIL[::-1]]

    def __init__(self, mass: Mass) -> None:
        edges = mass.require_table().quantile(self._LEVELS)
        self._edges = np.clip(edges, -8e307, 8e307)
        shares = np.diff(self._LEVELS)
        self._bars = WeightTable(shares)
        self._log_heights = log(shares) - log(np.maximum(np.diff(self._edges), 5e-324))

    def draw(self, draws: Draws) -> tuple[FloatArray, FloatArray]:
        u, within = draws.uniforms(2)
        bar = self._bars.overwrite(u)
        x = self._edges[bar] + within * (self._edges[bar + 1] - self._edges[bar])
        return x[None], self._log_heights[bar]


class ScalarMetropolis:
    """The method for a density in one variable."""

    bitwise = True

    def __init__(self, mass: Mass, steps: int | None) -> None:
        formula = mass.formula
        self._chains = Metropolis(lambda x: formula(x[0]), formula.work, Histogram(mass), steps)
        self.cost, self.diagnostics = self._chains.work, self._chains.diagnostics

    def sample(self, draws: Draws) -> Values:
        x: Values = self._chains.sample(draws)[0]
        return x
