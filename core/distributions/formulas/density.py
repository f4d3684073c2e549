"""A law given by its density, normalised or not."""

import dataclasses
from dataclasses import field

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.formulas.by_formula import ByFormula
from core.distributions.formulas.oscillation import density_mass
from core.distributions.scalar import Values
from core.expressions import Expression
from core.intervals.mass import Mass
from core.lazy import cached_property
from core.maths.density_table import DensityTable
from core.maths.exponentials import exp, log
from core.sampler import SHARED
from core.sources.draws import Draws

_MIN_TABLE_TAIL = 1e-280

# The double exponential rule for a decaying integrand on (0, inf) (Takahasi and Mori, 1974).
_TAIL_STEP = 0.25
_TAIL_GRID = np.arange(-14, 18) * _TAIL_STEP


class Density(ByFormula):
    """The formula over its integral. The cdf and quantile are good to 1e-10 in probability.

    Whatever the method, the mass is found and tabulated first, which is what proves the formula to
    be a density.
    """

    mass: Mass = field(metadata=SHARED)

    @property
    def table(self) -> DensityTable:
        return self.mass.require_table()

    def sample(self, draws: Draws) -> Values:
        return self.draw(draws) if self.algorithm else self.table.overwrite(draws.uniform())

    def restricted(self, low: float, high: float) -> "Density":
        """The law given low <= x <= high, solved afresh, so exact however far out that is."""
        formula = self.mass.formula
        low, high = max(low, formula.low), min(high, formula.high)
        return Density(mass=density_mass(dataclasses.replace(formula, low=low, high=high)))

    @property
    def support(self) -> tuple[Real, Real]:
        return self.mass.support

    def logpdf(self, x: Values) -> FloatArray:
        low, high = self.support
        values = self.mass.formula(np.where(np.isfinite(x) & (low <= x) & (x <= high), x, np.nan))
        return values - self.table.log_mass

    def cdf(self, x: Values) -> FloatArray:
        return self.table.cdf(x)

    def sf(self, x: Values) -> FloatArray:
        return self.table.sf(x)

    def logcdf(self, x: Values) -> FloatArray:
        return self._log_tail(x, self.cdf(x), -1.0)

    def logsf(self, x: Values) -> FloatArray:
        return self._log_tail(x, self.sf(x), 1.0)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        low, high = self.support
        return np.where(p == 0, low, np.where(q == 0, high, self.table.quantile(p, q)))

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        return self.table.quantile(p, q)

    def _log_tail(self, x: Values, tail: FloatArray, outwards: float) -> FloatArray:
        """Beyond the table's range, the density is integrated on the scale of its own decay."""
        result = log(tail)
        far = np.flatnonzero((tail < _MIN_TABLE_TAIL) & np.isfinite(x))
        if not far.size:
            return result
        start, height = x[far], self.logpdf(x[far])
        with np.errstate(all="ignore"):
            rate = -outwards * self._log_derivative.evaluate({self.mass.formula.variable: start})
            total = np.zeros(far.size)
            for s in _TAIL_GRID:
                t = exp(s - exp(-s))
                weight = _TAIL_STEP * t * (1.0 + exp(-s))
                total += weight * exp(self.logpdf(start + outwards * t / rate) - height)
            room = np.abs(self.support[outwards > 0] - start) * rate
            logs = height + log(total / rate)
        result[far] = np.where((rate > 0) & (room > 30) & np.isfinite(logs), logs, result[far])
        return result

    @cached_property
    def _log_derivative(self) -> Expression:
        return self.mass.formula.log_abs.derivative(self.mass.formula.variable)
