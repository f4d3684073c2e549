"""A check of SciPy's density against its cdf, since either can break down without a sign."""

from typing import NamedTuple

import numpy as np

from core.arrays import FloatArray
from core.distributions.from_scipy.frozen import FrozenScipy
from core.errors import PrecisionError
from core.maths.coefficients.quadrature import NODES, WEIGHTS
from core.maths.exponentials import exp

_CLOSE, _ROUGHLY = 1e-7, 1e-4  # as shares of a cell's mass
_CDF_ERROR = 2e-10  # in the difference of two values
_MAX_OUTLIERS = 2  # cells that may hold a kink or a jump of the density
_ORDER = 6  # of the difference that measures how rough the cdf is


class Agreement(NamedTuple):
    density: bool
    """Whether the density matches the cdf."""
    cdf: bool
    """Whether, if not, the fault is the density's: it has overflowed, or lost a few digits."""


@np.errstate(all="ignore")
def compare(frozen: FrozenScipy, quantiles: FloatArray) -> Agreement:
    """Compare the mass that each gives to a narrow cell around each of some sorted quantiles.

    Cancellation makes a cdf rough, and overflow makes it jump, so a smooth one gets the benefit of
    the doubt.
    """
    low, high = frozen.support
    gaps, x = np.diff(quantiles), quantiles[1:-1]
    # The cells keep clear of the ends and of 0, where there may be a pole.
    room, spacing = np.min([x - low, high - x, np.abs(x)], axis=0), np.spacing(np.abs(x))
    radius = np.fmax(np.min([gaps[:-1], gaps[1:], room], axis=0) / 32.0, 4.0 * spacing)
    usable = (room > 128.0 * spacing) & (np.abs(x) > 1e-300) & (np.abs(x) < 1e300)
    starts, widths = (x - radius)[usable], 2.0 * radius[usable]
    rounding = 16.0 * spacing[usable] / widths

    def across(function: str, places: FloatArray) -> FloatArray:
        points = starts[:, None] + widths[:, None] * places
        try:
            return frozen(function, points.ravel()).reshape(points.shape)
        except PrecisionError:
            return np.full(points.shape, np.nan)

    heights = exp(across("logpdf", np.array(NODES)))
    mass = (heights * np.array(WEIGHTS)).sum(axis=1) * widths
    levels = across("cdf", np.arange(_ORDER + 1) / _ORDER)
    rise = levels[:, -1] - levels[:, 0]
    known = (mass > 0.0) & (mass < np.inf)
    error = np.abs(rise - np.where(known, mass, 0.0)) - _CDF_ERROR
    error = np.where(error <= 0.0, 0.0, np.where(known, error / mass - rounding, np.inf))
    noise = 2.0**_ORDER * (_CDF_ERROR + np.minimum(rounding, 1e-3) * rise)
    smooth = np.abs(np.diff(levels, _ORDER)[:, 0]) <= noise
    close = error <= _CLOSE
    excused = close | (smooth & (~known | (error <= _ROUGHLY)))
    return Agreement(*(int((~good).sum()) <= _MAX_OUTLIERS for good in (close, excused)))
