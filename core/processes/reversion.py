"""Moments of the Ornstein-Uhlenbeck process, accurate at any speed of mean reversion."""

from math import sqrt

import numpy as np

from core.arrays import FloatArray, Real, upright
from core.jit import elementwise
from core.maths.exponentials import exp, expm1
from core.processes.grid import interpolate


@elementwise
def noise_sd(length: float, speed: float) -> float:
    """The standard deviation of dX = -speed X dt + dW, given its value `length` earlier."""
    x = 2.0 * (speed * length)
    if x > 1.0:
        return sqrt(-0.5 * expm1(-x)) / sqrt(speed)
    return sqrt(length) * (sqrt(-expm1(-x) / x) if x > 0.0 else 1.0)


def decay(lengths: FloatArray, speed: Real) -> FloatArray:
    """The share of its value that the same process keeps over each length of time."""
    with np.errstate(over="ignore"):
        return exp(-speed * lengths)


def mean_path(times: FloatArray, start: Real, mean: Real, speed: Real) -> FloatArray:
    """The solution of dx = speed (mean - x) dt, with a row for each row if any of them varies."""
    start, mean, speed = upright(start), upright(mean), upright(speed)
    with np.errstate(over="ignore"):
        return interpolate(-expm1(-speed * times), decay(times, speed), start, mean)
