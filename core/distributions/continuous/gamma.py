"""The gamma law, of which the chi-squared is a case."""

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.family import POWER_LAW_BELOW, Scaled, Shape, Tails, log_quotient
from core.distributions.continuous.quantile_fit import Substitution
from core.distributions.continuous.standard import gamma_acceptance_rate, standard_gamma
from core.distributions.continuous.tabulated_inverse import TabulatedInverse
from core.distributions.continuous.transforms import minus_log, rescaled, to_affine, to_affine_exp
from core.distributions.scalar import Values
from core.maths.exponentials import exp, expm1, log, log1mexp
from core.maths.incomplete import gamma_inverse, log_gamma_density, log_gamma_tails
from core.sources.draws import Draws


class Gamma(TabulatedInverse, Scaled):
    """f(x) ∝ x^(shape - 1) exp(-x / scale) for x > 0. The scale is 1 / rate.

    `draw` is Marsaglia and Tsang's rejection. At unit scale, draws can underflow to 0 for
    shape < 0.05.
    """

    shape: Shape

    _draw_cost = 7.0

    def draw(self, draws: Draws) -> Values:
        return standard_gamma(draws, self.shape, self.scale)

    def _acceptance_rate(self) -> float:
        return gamma_acceptance_rate(float(self.shape))

    def _substitution(self) -> tuple[Substitution, tuple[Real, ...]]:
        return Substitution(_density_of_log, _from_log), (self.shape,)

    def _from_standard(self, x: FloatArray) -> FloatArray:
        return rescaled(x, 0.0, self.scale)

    def _floored(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The standard x, floored at `POWER_LAW_BELOW`, and log(true / floored)."""
        fall = np.minimum(log_quotient(x, self.scale) - log(POWER_LAW_BELOW), 0.0)
        return np.maximum(x / self.scale, POWER_LAW_BELOW), fall

    def _logpdf(self, x: FloatArray) -> FloatArray:
        z, fall = self._floored(x)
        power = np.where(self.shape == 1.0, 0.0, (self.shape - 1.0) * fall)
        return log_gamma_density(self.shape, z) + power - log(self.scale)

    def _log_tails(self, x: FloatArray) -> Tails:
        z, fall = self._floored(x)
        lower, upper = log_gamma_tails(self.shape, z)
        lower = lower + self.shape * fall
        return lower, np.where(fall < 0.0, log1mexp(lower), upper)

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        z = gamma_inverse(self.shape, p, q)
        if (tiny := z < POWER_LAW_BELOW).any():
            fall = (-minus_log(p, q) - log_gamma_tails(self.shape, POWER_LAW_BELOW)[0]) / self.shape
            below = to_affine_exp(np.full(z.size, POWER_LAW_BELOW), fall, 0.0, self.scale)
            return np.where(tiny, below, to_affine(z, 0.0, self.scale))
        return to_affine(z, 0.0, self.scale)


def _density_of_log(y: FloatArray, shape: float) -> FloatArray:
    """For y = log(x / mean)."""
    return shape * (y - expm1(y))


def _from_log(y: FloatArray, shape: float) -> FloatArray:
    return shape * exp(y)
