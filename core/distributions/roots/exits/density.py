"""The joint density of two exit times, without Bessel functions.

Two correlated distances are one planar Brownian motion in a wedge. Peng, Schellhorn and Zhu
(Proposition 2) give the density as a series of integrals of Bessel functions, whose terms cancel at
short times. Schläfli's integral for those functions turns the series into mirror images of the
starting point, plus an integral for diffraction at the wedge's tip. In each part the integral over
the place of the first exit has a closed form, so the density is a fixed weighted sum of erfcx.
"""

import math
from math import pi, sqrt

import numpy as np

from core.arrays import FloatArray
from core.jit import elementwise
from core.maths.exponentials import cosh, exp, log, log1p, sinh
from core.maths.normal import erfcx
from core.maths.trigonometry import acos, atan2, cos, sin

# The diffraction integral is over u = log(1 + e^v), by the trapezoidal rule in v.
_SPACING, _FIRST_NODE, _LAST_NODE = 0.5, -16.0, 24.0
_NEGLIGIBLE = 1e-13
_MIN_RELATIVE_SUM = 1e-7  # of the sum of the terms' sizes; the rule itself is good to about 3e-9


class OrderedDensity:
    """The density of (s, t) for s < t, where the first of two standard motions exits at s."""

    def __init__(self, distance: FloatArray, drift: FloatArray, correlation: float) -> None:
        self._correlation, self._later_drift = correlation, float(drift[1])
        sine = sqrt((1.0 - correlation) * (1.0 + correlation))
        # Along the second motion's barrier, in the plane where the noise is isotropic.
        along = float(distance[0] - correlation * distance[1]) / sine
        self._drift_along = float(drift[0] - correlation * drift[1]) / sine
        self.radius = sqrt(along * along + distance[1] * distance[1])
        self._log_factor = log(sine * self.radius / (2.0 * pi * sqrt(2.0 * pi))) - (
            self._drift_along * along + drift[1] * distance[1]
        )
        opening = acos(-correlation)
        start_angle = atan2(distance[0] * sine, distance[1] - correlation * distance[0])
        self._max_cosine = cos(start_angle)
        terms = [*_images(opening, start_angle), *_diffraction(opening, start_angle)]
        self.terms = [(cosine, weight) for cosine, weight in terms if weight]

    def log(self, s: FloatArray, t: FloatArray) -> FloatArray:
        """Its logarithm; -inf where it is too small to tell from the error of its terms."""
        r, g, m = self._correlation, self._drift_along, self._later_drift
        with np.errstate(all="ignore"):
            gap = t - s
            variance = s / (1.0 + (1.0 - r) * (1.0 + r) * s / gap)
            slope, shift = self.radius / s * np.sqrt(variance), -r * g * np.sqrt(variance)
            top = np.maximum(slope * self._max_cosine + shift, 0.0)
            total, size = np.zeros(s.size), np.zeros(s.size)
            for cosine, weight in self.terms:
                term = weight * _scaled_moment(slope * cosine + shift, top)
                total += term
                size += np.abs(term)
            exponent = top * top - self.radius * self.radius / s - g * g * s - m * m * t
            result = log(total * variance / s) - log(s) - 1.5 * log(gap) + 0.5 * exponent
            resolved = (total > _MIN_RELATIVE_SUM * size) & np.isfinite(result)
        return np.where(resolved, result + self._log_factor, -np.inf)


def _images(opening: float, start_angle: float) -> list[tuple[float, float]]:
    """The cosine and sine of each mirror image that is visible from the first motion's barrier."""
    turns = math.ceil(pi / (2.0 * opening)) + 1
    angles = start_angle + 2.0 * opening * np.arange(-turns, turns + 1)
    angles = angles[np.abs(angles) < pi]
    return list(zip(cos(angles).tolist(), sin(angles).tolist(), strict=True))


def _diffraction(opening: float, start_angle: float) -> list[tuple[float, float]]:
    """The nodes, as cosines of imaginary angles, and the weights of the diffraction integral."""
    order = pi / opening
    growth = exp(np.arange(_FIRST_NODE, _LAST_NODE, _SPACING))
    u = log1p(growth) / order
    half_sinh = sinh(0.5 * order * u)
    poles = [sin(0.5 * order * (pi + side * start_angle)) for side in (1.0, -1.0)]
    ahead, behind = (0.5 / (half_sinh * half_sinh + pole * pole) for pole in poles)
    weights = sinh(u) * sinh(order * u) * (behind - ahead) * growth / (1.0 + growth)
    weights *= _SPACING / (2.0 * pi)
    weights[np.abs(weights) < _NEGLIGIBLE * sin(start_angle)] = 0.0
    return list(zip((-cosh(u)).tolist(), weights.tolist(), strict=True))


@elementwise
def _scaled_moment(z: float, top: float) -> float:
    """exp(-top²/2) times the integral of y exp(z y - y²/2) over y > 0, for z <= top."""
    inverse = 1.0 / (z * z)
    near = 1.0 - abs(z) * sqrt(0.5 * pi) * erfcx(abs(z) * sqrt(0.5))
    falling = near if abs(z) < 200.0 else inverse * (1.0 - inverse * (3.0 - 15.0 * inverse))
    rising = z * sqrt(2.0 * pi) * exp(0.5 * (z - top) * (z + top)) if z > 0.0 else 0.0
    return falling * exp(-0.5 * top * top) + rising
