"""The square-root process of Cox, Ingersoll and Ross (1985), exact at the grid's times."""

from collections.abc import Sequence
from fractions import Fraction
from math import sqrt
from typing import NamedTuple

import numpy as np

from core.arrays import FloatArray, Real, upright
from core.columns import Column
from core.distributions.continuous.standard import (
    standard_exponential,
    standard_gamma,
    standard_normal,
)
from core.domains import NonNegative, require
from core.errors import PrecisionError
from core.jit import elementwise, entry, fma, kernel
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

    start: NonNegative
    mean: NonNegative
    speed: NonNegative
    volatility: NonNegative

    def __post_init__(self) -> None:
        super().__post_init__()
        longest = float(self.grid.lengths.max(initial=0.0))
        with np.errstate(over="ignore"):
            width = self.volatility * noise_sd(longest, 0.5 * self.speed)
        detail = "volatility² times a step is beyond float64; use shorter steps or larger units"
        require(width < 1e154, detail, at="volatility", error=PrecisionError)

    def columns(self, draws: Draws) -> Sequence[Column]:
        paths = self.grid.new_paths(draws.size, self.start)
        states = np.full(draws.size, self.start)
        for rows, steps in tiles(draws.size, self.grid.steps * bool(np.any(self.volatility))):
            self._fill(paths[rows], states[rows], draws.take(rows), rows, steps)
        if (still := np.flatnonzero(np.broadcast_to(self.volatility == 0, draws.size))).size:
            own = self.take(still)
            paths[still] = mean_path(self.times, own.start, own.mean, own.speed)
        return (paths,)

    def _fill(
        self, paths: FloatArray, states: FloatArray, draws: Draws, rows: slice, steps: range
    ) -> None:
        items = draws.expand(np.full(draws.size, len(steps)), steps.start)
        tile = rows, slice(steps.start, steps.stop)
        own = _Steps(*(np.ascontiguousarray(table[tile[-table.ndim :]]) for table in self._steps))
        df = self._df[rows].repeat(len(steps)) if isinstance(self._df, np.ndarray) else self._df
        scales = np.broadcast_to(own.gamma_scales, (draws.size, len(steps))).flatten()
        gammas = standard_gamma(items.child("gamma"), _gamma_shape(df), scales)
        crossing = None
        if np.any(df < 1.0):
            crossing = standard_exponential(items, 1), standard_normal(items, 2)
            for values in crossing if np.ndim(df) else ():
                values *= df < 1.0  # with zeros, the second form is the first
        column = steps.start + self.grid.includes_start
        _advance(paths, column, states, own, gammas, standard_normal(items), crossing)

    @property
    def cost(self) -> float:
        return (30.0 if self.varies else 20.0) * self.values_per_row

    @property
    def row_memory(self) -> float:
        return super().row_memory + 32.0 * self.varies * self.values_per_row

    @cached_property
    def _df(self) -> Real:
        speed, mean, volatility = self.speed, self.mean, self.volatility
        if isinstance(speed, float) and isinstance(mean, float) and isinstance(volatility, float):
            exact = 4 * Fraction(speed) * Fraction(mean) / Fraction(volatility) ** 2
            return float(min(exact, Fraction(_MAX_DF)))
        (a, i), (b, j), (c, k) = map(np.frexp, np.broadcast_arrays(speed, mean, volatility))
        with np.errstate(over="ignore"):
            df: FloatArray = np.fmin(np.ldexp(_over_square(a, b, c), 2 + i + j - 2 * k), _MAX_DF)
        return df

    @cached_property
    def _steps(self) -> _Steps:
        lengths, speed, df = self.grid.lengths, upright(self.speed), upright(self._df)
        widths = 0.5 * upright(self.volatility) * noise_sd(lengths, 0.5 * speed)
        scales = 2.0 * widths * widths
        if np.any(df == _MAX_DF):
            with np.errstate(over="ignore"):
                capped = -upright(self.mean) * expm1(-speed * lengths) / _gamma_shape(_MAX_DF)
            scales = np.where(df == _MAX_DF, capped, scales)
        return _Steps(decay(lengths, speed), widths, scales)


def _gamma_shape(df: Real) -> Real:
    return 0.5 * (df - (df >= 1.0))


@elementwise
def _over_square(a: float, b: float, c: float) -> float:
    """a b / c², with the products' rounding errors put back, to agree with exact fractions."""
    top, bottom = a * b, c * c
    ratio = top / bottom
    rest = fma(-ratio, bottom, top) + (fma(a, b, -top) - ratio * fma(c, c, -bottom))
    return ratio + rest / bottom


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
    count = steps.decays.shape[-1]
    for top in range(0, states.size, _INTERLEAVED_ROWS):
        for step in range(count):
            for row in range(top, min(top + _INTERLEAVED_ROWS, states.size)):
                item = np.uint64(row * count + step)
                width = entry(steps.widths, row, step)
                rest, other = entry(steps.decays, row, step) * states[row], 0.0
                if crossing is not None:
                    rest -= 2.0 * width * width * crossing[0][item]
                    other = width * crossing[1][item]
                root = fma(width, normals[item], sqrt(max(rest, 0.0)))
                moved = fma(root, root, fma(other, other, gammas[item]))
                states[row] = paths[row, column + step] = gammas[item] if rest < 0.0 else moved
