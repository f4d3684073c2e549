"""The square-root process of Cox, Ingersoll and Ross (1985), exact at the grid's times."""

from collections.abc import Sequence
from fractions import Fraction
from math import sqrt
from typing import NamedTuple

import numpy as np

from core.arrays import FloatArray
from core.columns import Column
from core.distributions.continuous.standard import (
    standard_exponential,
    standard_gamma,
    standard_normal,
)
from core.domains import require
from core.errors import PrecisionError
from core.jit import fma, kernel
from core.lazy import cached_property
from core.maths.exponentials import expm1
from core.processes.grid import GridProcess, tiles
from core.processes.reversion import decay, mean_path, noise_sd
from core.sources.draws import Draws

# With more degrees of freedom than this, a chi-squared variate rounds to its mean.
_MAX_DF = 1e40
_INTERLEAVED_ROWS = 8


class _Steps(NamedTuple):
    decays: FloatArray  # a
    widths: FloatArray  # √c
    gamma_scales: FloatArray  # 2c, unless the degrees of freedom were capped


class CoxIngersollRoss(GridProcess):
    """dX = speed (mean - X) dt + volatility √X dW.

    A step leads from X to c times a noncentral chi-squared variate, with d = 4 speed mean /
    volatility² degrees of freedom and noncentrality a X / c. Here a = exp(-speed dt) and
    c = volatility² (1 - a) / (4 speed). With Z, Z' normal and E exponential, that is

        (√(aX) + √c Z)² + c χ²(d - 1)                                     if d >= 1,
        (√r + √c Z)² + c Z'² where r = aX - 2cE is positive, + c χ²(d)    otherwise.

    The second form is the usual Poisson mixture, split at the first arrival E. No variate in
    either form depends on X, so they are drawn in bulk, even for one long path.
    """

    mean: float
    speed: float
    volatility: float

    def __post_init__(self) -> None:
        longest = float(self.grid.lengths.max(initial=0.0))
        width = self.volatility * noise_sd(longest, 0.5 * self.speed)
        detail = "volatility² times a step is beyond float64; use shorter steps or larger units"
        require(width < 1e154, detail, at="volatility", error=PrecisionError)

    def columns(self, draws: Draws) -> Sequence[Column]:
        if not self.volatility:
            path = mean_path(self.times, self.start, self.mean, self.speed)
            return (np.tile(path, (draws.size, 1)),)
        paths = self.grid.new_paths(draws.size, self.start)
        states = np.full(draws.size, self.start)
        for rows, steps in tiles(draws.size, self.grid.steps):
            some = draws.take(rows)
            items = some.expand(np.full(some.size, len(steps)), steps.start)
            own = _Steps(*(table[steps.start : steps.stop] for table in self._steps))
            gammas = standard_gamma(
                items.child("gamma"), self._gamma_shape, np.tile(own.gamma_scales, some.size)
            )
            crossing = None
            if self._df < 1.0:
                crossing = standard_exponential(items, 1), standard_normal(items, 2)
            column = steps.start + self.grid.includes_start
            _advance(
                paths[rows], column, states[rows], own, gammas, standard_normal(items), crossing
            )
        return (paths,)

    @property
    def cost(self) -> float:
        return 20.0 * self.values_per_row

    @cached_property
    def _df(self) -> float:
        exact = 4 * Fraction(self.speed) * Fraction(self.mean) / Fraction(self.volatility) ** 2
        return float(min(exact, Fraction(_MAX_DF)))

    @property
    def _gamma_shape(self) -> float:
        return 0.5 * (self._df - (self._df >= 1.0))

    @cached_property
    def _steps(self) -> _Steps:
        lengths = self.grid.lengths
        widths = 0.5 * self.volatility * noise_sd(lengths, 0.5 * self.speed)
        scales = 2.0 * widths * widths
        if self._df == _MAX_DF:
            with np.errstate(over="ignore"):
                scales = -self.mean * expm1(-self.speed * lengths) / self._gamma_shape
        return _Steps(decay(lengths, self.speed), widths, scales)


@kernel
def _advance(
    paths: FloatArray,
    column: int,
    states: FloatArray,
    steps: _Steps,
    gammas: FloatArray,
    normals: FloatArray,
    crossing: tuple[FloatArray, FloatArray] | None,
) -> None:
    # A few rows at once, since each step must wait for a square root in the one before it.
    count = steps.decays.size
    for top in range(0, states.size, _INTERLEAVED_ROWS):
        for step in range(count):
            width = steps.widths[step]
            for row in range(top, min(top + _INTERLEAVED_ROWS, states.size)):
                item = np.uint64(row * count + step)
                rest, other = steps.decays[step] * states[row], 0.0
                if crossing is not None:
                    rest -= 2.0 * width * width * crossing[0][item]
                    other = width * crossing[1][item]
                root = fma(width, normals[item], sqrt(max(rest, 0.0)))
                moved = fma(root, root, fma(other, other, gammas[item]))
                states[row] = paths[row, column + step] = gammas[item] if rest < 0.0 else moved
