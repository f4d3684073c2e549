"""Extrapolates a density by a power law where doubles run out: next to a pole, and past 1.8e308.

Two thirds of the mass of (1 - x)^-0.99 lies between 1 and the double below it. So the density is
evaluated at distances that are exact powers of two, and its last stretch is fitted by a power law,
whose error is estimated from how far the exponent drifts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.errors import InvalidLawError, PrecisionError
from core.maths.exponentials import SMALLEST_NORMAL, exp, log

LogDensity: TypeAlias = Callable[[FloatArray], FloatArray]

_LOG_2 = 0.6931471805599453
_OCTAVES = 256
_STRIDES = (1, 3, 16, 64)
_LAST_START = 32
_POLE_OCTAVES = 11  # polynomials start 2^11 doubles from a pole, where nodes are distinct
_MIN_POWER = 1e-9


@dataclass(frozen=True, slots=True)
class PowerLaw:
    """Between `end` and `edge`, where the mass from `end` to x is proportional to a power.

    That is |x - end|^power at a pole, and |x|^power, with a negative power, if `end` is infinite.
    """

    end: float
    edge: float
    power: float
    log_mass: float
    error: float  # relative to the mass

    @property
    def rounding_tolerance(self) -> float:
        """The error, relative to the mass, that rounding x to a double would hide anyway."""
        if self.end == 0 or np.isinf(self.end):
            return 0.0
        steps = abs(self.edge - self.end) / float(min_step(np.array(self.end)))
        return min(1e-7, 1e-2 * exp(-self.power * log(steps)))


def min_step(x: FloatArray) -> FloatArray:
    """The spacing of doubles at x, but never subnormal."""
    return np.maximum(np.spacing(np.minimum(np.abs(x), 1e308)), SMALLEST_NORMAL)


def are_poles(log_density: LogDensity, places: FloatArray, limits: FloatArray) -> BoolArray:
    """Whether the density climbs like a power as it nears each place from the side of `limits`."""
    step = np.where(limits > places, 1.0, -1.0) * min_step(places)
    with np.errstate(over="ignore", invalid="ignore"):
        has_room = (limits - places) / step > 2.0 ** (_POLE_OCTAVES + 2)
        poles: BoolArray = np.isfinite(places) & has_room
        if poles.any():
            x = places[poles, None] + step[poles, None] * np.array([4.0, 64.0, 1024.0])
            near, middle, far = log_density(x.ravel()).reshape(x.shape).T
            inner, outer = near - middle, middle - far
            noise = 1e-9 + 1e-14 * np.abs(near)
            poles[poles] = (inner > noise) & (outer > inner / 3) & (outer < inner * 3)
    return poles


def fit_power_law(log_density: LogDensity, end: float, limit: float) -> PowerLaw | None:
    """The law next to a pole or an infinite `end`, well short of `limit`. None if there is none."""
    octaves, inward = np.arange(_OCTAVES), 1.0 if limit > end else -1.0
    if np.isinf(end):
        distances = np.ldexp(1.0, 1023 - octaves)
        distances = distances[distances > abs(limit)]
        x, direction, margin = -inward * distances, -1.0, 0
    else:
        with np.errstate(over="ignore"):
            distances = np.ldexp(min_step(np.array(end)), octaves)
        distances = distances[distances < abs(limit / 2 - end / 2)]
        x, direction, margin = end + inward * distances, 1.0, _POLE_OCTAVES if end else 0
    if len(x) < 4:
        raise PrecisionError(f"the tail beyond {limit:.6g} is too close to infinity to be measured")
    per_octave = log_density(x) + log(distances)
    if per_octave[0] == -np.inf:
        return None

    start, stride = np.tile(np.arange(_LAST_START), len(_STRIDES)), np.repeat(_STRIDES, _LAST_START)
    fits = start + 3 * stride < len(x)
    start, stride = start[fits], stride[fits]
    edge = np.maximum(start, margin)
    with np.errstate(all="ignore"):
        levels = per_octave[start[:, None] + stride[:, None] * np.arange(4)]
        powers = np.diff(levels) / (stride[:, None] * _LOG_2)
        power = powers[:, 0]
        at_edge = levels[:, 0] + power * (edge - start) * _LOG_2
        drift = np.abs(np.diff(powers)).max(axis=1) + 1e-16 * np.abs(levels[:, 0]) / stride
        error = drift / power + np.abs(at_edge - per_octave[edge])
        log_mass = at_edge - log(power)
        log_error = np.where(power > _MIN_POWER, log_mass + log(error), np.nan)
    if np.isnan(log_error).all() or not power[start == min(start[-1], margin)].max() > _MIN_POWER:
        raise InvalidLawError(
            f"the density has infinite mass {'towards' if np.isinf(end) else 'at'} {end:.17g}; "
            "it must fall faster than 1/x in a tail, and climb more slowly than 1/x at a pole"
        )
    best = np.nanargmin(log_error)
    return PowerLaw(end, x[edge[best]], direction * power[best], log_mass[best], error[best])
