"""Gaussian Markov paths, exact at the grid's times, with one uniform a step.

Each is a known trend plus its volatility times Y, where Y(k + 1) = decay(k) Y(k) + sd(k) Z(k)
for standard normals Z (Glasserman, 2003, Monte Carlo Methods in Financial Engineering, chapter 3).
The trend is computed directly at each time, so rounding errors do not accumulate in it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.arrays import FloatArray, Real, upright
from core.columns import Column
from core.distributions.continuous.transforms import scaled_exp
from core.domains import Finite, NonNegative, require
from core.errors import ConflictError
from core.jit import at, entry, fma, inlined, kernel
from core.jit.passes import overwriting
from core.lazy import cached_property
from core.processes.bridge_order import BridgeOrder
from core.processes.grid import GridProcess, interpolate
from core.processes.noise import step_normals
from core.processes.reversion import decay, mean_path, noise_sd
from core.sources.draws import Draws


class GaussianProcess(GridProcess):
    volatility: NonNegative

    def columns(self, draws: Draws) -> Sequence[Column]:
        return (self.driven_by(self.normals(draws)),)

    def normals(self, draws: Draws, factors: int = 1) -> FloatArray:
        """Shape (rows, steps × factors), with the factors of one step side by side."""
        if draws.stratified:
            return self._bridge_order.normals(draws, factors)
        return step_normals(draws, self.grid.steps * factors)

    def driven_by(self, normals: FloatArray) -> FloatArray:
        """The paths for normals of shape (rows, steps)."""
        raise NotImplementedError

    @property
    def coordinates(self) -> int:
        return self.grid.steps

    @cached_property
    def _bridge_order(self) -> BridgeOrder:
        return BridgeOrder(self.grid.knots)


class BrownianMotion(GaussianProcess):
    """X(t) = start + drift t + volatility W(t)."""

    drift: Finite

    def driven_by(self, normals: FloatArray) -> FloatArray:
        paths = self.grid.new_paths(len(normals), self.start)
        return _accumulate(paths, normals, 1.0, self._sds, self.volatility, self._trend)

    @cached_property
    def _sds(self) -> FloatArray:
        return np.sqrt(np.diff(self.grid.knots))  # `lengths` would be kept too

    @cached_property
    def _trend(self) -> FloatArray:
        with np.errstate(over="ignore"):
            return upright(self.start) + upright(self.drift) * self.grid.knots[1:]


class GeometricBrownianMotion(BrownianMotion):
    """X(t) = start exp((drift - volatility² / 2) t + volatility W(t)).

    The logarithm is simulated, so a path that leaves float64 can come back.
    """

    start: NonNegative

    def driven_by(self, normals: FloatArray) -> FloatArray:
        return self._exponentiated(normals, self._sds, self.volatility)

    def _exponentiated(self, shocks: FloatArray, sds: Real, scale: Real) -> FloatArray:
        logs = self.grid.new_paths(len(shocks), 0.0)
        _accumulate(logs, shocks, 1.0, sds, scale, self._trend)
        start = (
            self.start.repeat(logs.shape[1]) if isinstance(self.start, np.ndarray) else self.start
        )
        return _scale_exp(logs.ravel(), start).reshape(logs.shape)

    @cached_property
    def _trend(self) -> FloatArray:
        times, drift, volatility = (
            self.grid.knots[1:],
            upright(self.drift),
            upright(self.volatility),
        )
        with np.errstate(all="ignore"):
            growth = drift - 0.5 * volatility * volatility
            trend: FloatArray = growth * times
            if np.all(finite := np.isfinite(growth)):
                return trend
            huge = (np.divide(drift, volatility) - 0.5 * volatility) * (volatility * times)
        return np.where(finite, trend, huge)


class BrownianBridge(GaussianProcess):
    """Brownian motion, given that it is at `end` at the grid's last time."""

    end: Finite

    def __post_init__(self) -> None:
        super().__post_init__()
        detail = "the last time must be after 0, for end to differ from start"
        require(
            self.grid.steps > 0 or self.start == self.end, detail, at="times", error=ConflictError
        )

    def columns(self, draws: Draws) -> Sequence[Column]:
        paths = self.grid.new_paths(draws.size, self.start)
        if self.coordinates and draws.stratified:
            normals = self._bridge_order.normals(draws, pinned=True)[:, :-1]
            _accumulate(
                paths, normals, 1.0, np.sqrt(self.grid.lengths), self.volatility, self._line
            )
        elif self.coordinates:
            normals = step_normals(draws, self.coordinates)
            _accumulate(paths, normals, *self._recurrence, self.volatility, self._line)
        paths[:, -1] = self.end
        return (paths,)

    @property
    def coordinates(self) -> int:
        return max(self.grid.steps - 1, 0)

    @cached_property
    def _line(self) -> FloatArray:
        times, horizon = self.grid.knots[1:], self.grid.horizon
        ends = upright(self.start), upright(self.end)
        return interpolate(times / horizon, (horizon - times) / horizon, *ends)

    @cached_property
    def _recurrence(self) -> tuple[FloatArray, FloatArray]:
        remaining = self.grid.horizon - self.grid.knots
        decays = remaining[1:] / remaining[:-1]
        return decays, np.sqrt(self.grid.lengths) * np.sqrt(decays)


class OrnsteinUhlenbeck(GaussianProcess):
    """dX = speed (mean - X) dt + volatility dW. At a speed of 0 it is Brownian motion."""

    mean: Finite
    speed: NonNegative

    def driven_by(self, normals: FloatArray) -> FloatArray:
        paths = self.grid.new_paths(len(normals), self.start)
        return _accumulate(paths, normals, *self._recurrence, self.volatility, self._trend)

    @cached_property
    def _recurrence(self) -> tuple[FloatArray, FloatArray]:
        lengths, speed = self.grid.lengths, upright(self.speed)
        return decay(lengths, speed), noise_sd(lengths, speed)

    @cached_property
    def _trend(self) -> FloatArray:
        return mean_path(self.grid.knots[1:], self.start, self.mean, self.speed)

    @cached_property
    def _bridge_order(self) -> BridgeOrder:
        return BridgeOrder(self.grid.knots, self.speed)


@overwriting
def _scale_exp(log_growth: float, start: float) -> float:
    return scaled_exp(log_growth, start) if log_growth == log_growth else log_growth


@inlined
def _advance(y: float, normal: float, factor: float, sd: float) -> float:
    return fma(factor, y, sd * normal)


@kernel
def _accumulate(
    paths: FloatArray,
    normals: FloatArray,
    decays: Any,
    sds: Any,
    volatility: Real,
    trend: FloatArray,
) -> FloatArray:
    """Fill in the paths after each step that has a normal, and return them."""
    skip = paths.shape[1] - trend.shape[-1]
    # Four rows at once, since each step must wait for the one before it.
    rows, steps = normals.shape
    for fours in range(rows // 4):
        h, i, j, k = 4 * fours, 4 * fours + 1, 4 * fours + 2, 4 * fours + 3
        scales = at(volatility, h), at(volatility, i), at(volatility, j), at(volatility, k)
        a = b = c = d = 0.0
        for step in range(steps):
            a = _advance(a, normals[h, step], entry(decays, h, step), entry(sds, h, step))
            b = _advance(b, normals[i, step], entry(decays, i, step), entry(sds, i, step))
            c = _advance(c, normals[j, step], entry(decays, j, step), entry(sds, j, step))
            d = _advance(d, normals[k, step], entry(decays, k, step), entry(sds, k, step))
            column = np.uint64(step + skip)
            paths[h, column], paths[i, column], paths[j, column], paths[k, column] = (
                fma(scales[0], a, entry(trend, h, step)),
                fma(scales[1], b, entry(trend, i, step)),
                fma(scales[2], c, entry(trend, j, step)),
                fma(scales[3], d, entry(trend, k, step)),
            )
    for i in range(rows - rows % 4, rows):
        a = 0.0
        for step in range(steps):
            a = _advance(a, normals[i, step], entry(decays, i, step), entry(sds, i, step))
            paths[i, np.uint64(step + skip)] = fma(at(volatility, i), a, entry(trend, i, step))
    return paths
