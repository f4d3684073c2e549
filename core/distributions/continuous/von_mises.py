"""The von Mises law of angles."""

from math import inf, nan, pi, sqrt

import numpy as np

from core.arrays import BoolArray, FloatArray, Real
from core.distributions.continuous.family import LOG_TWO, Tails, as_real, symmetric_tails
from core.distributions.continuous.quantile_fit import Substitution
from core.distributions.continuous.symmetric import standard_cauchy
from core.distributions.continuous.tabulated_inverse import Table, TabulatedInverse
from core.distributions.continuous.transforms import rescaled, to_affine
from core.distributions.scalar import Values
from core.domains import Finite, NonNegative
from core.jit import at, kernel, prefer_wide_vectors
from core.jit.passes import each_row, overwriting
from core.lazy import cached_property
from core.maths.coefficients.quadrature import NODES, WEIGHTS
from core.maths.density_table import DensityTable
from core.maths.exponentials import exp, log, log1p, log_of_normal, sinh
from core.maths.trigonometry import atan, sin, sin_and_cos
from core.sources.draws import Draws, Positions
from core.sources.rejection import by_rejection

_NODES, _WEIGHTS = np.array(NODES), np.array(WEIGHTS)
_DEPTH = 40.0  # an integral stops where the log density has fallen this far
_MIN_ACCEPTANCE = 0.65
# The tails turn from normal to flat at some depth. Only near it does the fit use every breakpoint.
_COARSE_BREAKS = (0.9, 2.2, 3.5, 4.5)
_BREAKS = (0.9, 1.6, 2.2, 2.7, 3.1, 3.5, 3.85, 4.2, 4.5, 4.8, 5.05, 5.3, 5.55, 5.78)


class VonMises(TabulatedInverse):
    """f(x) ∝ exp(κ cos(x - location)) within π of `location`, where κ is `concentration`.

    `draw` rejects from a wrapped Cauchy law: Best and Fisher (1979), Efficient simulation of the
    von Mises distribution. It is written in the tangent of the half angle and not in the cosine,
    so it needs no other form at a concentration of 0 or of 1e300.
    """

    location: Finite = 0.0
    concentration: NonNegative

    _draw_cost = 12.0
    quantile_cost = 4000.0

    def draw(self, draws: Draws) -> Values:
        def propose(attempts: Draws, owners: Positions) -> tuple[list[FloatArray], BoolArray]:
            law, (u, v) = self.take(owners), attempts.uniforms(2)
            tangents = _attempt(u, v, *law._envelope, law.concentration)
            return [tangents], tangents == tangents

        return _angle(by_rejection(draws, propose, _MIN_ACCEPTANCE)[0], self.location)

    def _substitution(self) -> tuple[Substitution, tuple[Real, ...]] | None:
        if isinstance(self.concentration, np.ndarray):
            return None
        turn = sqrt(2.0 * self.concentration + 1.0)
        breaks = tuple(j for j in _BREAKS if j in _COARSE_BREAKS or abs(j - turn) < 1.0)
        substitution = Substitution(_density_of_log_tangent, _from_log_tangent, breaks)
        return substitution, (self.concentration,)

    def _from_standard(self, x: FloatArray) -> FloatArray:
        return rescaled(x, self.location, 1.0)

    @cached_property
    def _envelope(self) -> tuple[Real, Real]:
        """The scale of the half angle's tangent, and the least value of Best and Fisher's c."""
        bounded = np.minimum(self.concentration, 1e20)
        floor = 0.5 + 0.5 / (np.sqrt(1.0 + 4.0 * bounded * bounded) + 2.0 * bounded)
        width = np.sqrt(0.5 * floor) / np.sqrt(self.concentration + 0.5 * floor)
        return as_real(width), as_real(floor)

    def _acceptance_rate(self) -> float:
        width, floor = map(float, self._envelope)
        return min(floor * exp(1.0 - floor + float(self._log_total[0])) / (2.0 * pi * width), 1.0)

    @property
    def support(self) -> tuple[Real, Real]:
        return self.location - pi, self.location + pi

    @cached_property
    def _table(self) -> Table:
        return _AngleTable(self)

    @cached_property
    def _log_total(self) -> FloatArray:
        """log ∫ exp(κ (cos t - 1)) dt over a whole turn."""
        return LOG_TWO + _log_ratio(np.zeros(np.size(self.concentration)), self.concentration)

    def _log_height(self, angle: FloatArray) -> FloatArray:
        half = sin(0.5 * angle)
        return -2.0 * (self.concentration * half * half) - self._log_total

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._log_height(np.clip(x - self.location, -pi, pi))

    def _log_tails(self, x: FloatArray) -> Tails:
        angle = np.minimum(np.abs(x - self.location), pi)
        beyond = self._log_height(angle) + _log_ratio(angle, self.concentration)
        return symmetric_tails(x - self.location, np.where(angle == 0.0, -LOG_TWO, beyond))


class _AngleTable:
    """A table built from the density, which is far cheaper than the quantile."""

    def __init__(self, law: VonMises) -> None:
        # In units of the peak's width, out to where no probability that a double holds is left.
        unit = 1.0 / sqrt(max(float(law.concentration), 1.0))
        extent = min(pi / unit, 70.0)
        self._table = DensityTable(lambda z: law._log_height(unit * z), [-extent, 0.0, extent])
        self._unit, self._location, self._support = unit, law.location, law.support

    def quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        x = to_affine(self._table.quantile(p, q), self._location, self._unit)
        x[p == 0.0] = -inf
        return np.clip(x, *self._support, out=x)


def _density_of_log_tangent(y: FloatArray, concentration: float) -> FloatArray:
    """For y = log tan((angle + π) / 4), whose sinh is the tangent of half the angle."""
    square = np.square(sinh(y))
    return -2.0 * concentration * (square / (1.0 + square)) - 0.5 * log1p(square)


def _from_log_tangent(y: FloatArray, _concentration: float) -> FloatArray:
    return _angle(sinh(y), 0.0)


def _log_ratio(angle: FloatArray, concentration: Real) -> FloatArray:
    """log(the mass from an angle to π / the density at that angle)."""
    ratios = np.empty(angle.size)
    _integrate(ratios, angle, each_row(concentration, angle.size), np.empty(_NODES.size))
    return log(ratios)


@kernel
def _integrate(
    ratios: FloatArray, angles: FloatArray, concentrations: FloatArray, terms: FloatArray
) -> None:
    prefer_wide_vectors()
    for i in range(ratios.size):
        angle, concentration = angles[i], concentrations[i]
        sine, cosine = sin_and_cos(angle)
        drop, extent = _DEPTH / concentration, pi - angle
        far_sine_squared = sine * sine + drop * (2.0 * cosine - drop)
        if far_sine_squared > 0.0:  # the cosine falls by `drop` before π
            extent = min(extent, 2.0 * atan(drop / (sine + sqrt(far_sine_squared))))
        for j in range(terms.size):
            half_sine, half_cosine = sin_and_cos(0.5 * extent * at(_NODES, j))
            fall = concentration * half_sine * (sine * half_cosine + cosine * half_sine)
            terms[j] = at(_WEIGHTS, j) * exp(-2.0 * fall)
        total = 0.0
        for term in terms:
            total += term
        ratios[i] = extent * total


@overwriting
def _attempt(u: float, v: float, width: float, floor: float, concentration: float) -> float:
    """The tangent of half the angle, or NaN if it is rejected."""
    tangent = width * standard_cauchy(u, 1.0 - u)
    c = floor + 2.0 * (concentration * tangent * (tangent / (1.0 + tangent * tangent)))
    return tangent if (c < 1e3) & (log_of_normal(v / c) <= 1.0 - c) else nan


@overwriting
def _angle(tangent: float, location: float) -> float:
    return location + 2.0 * atan(tangent)
