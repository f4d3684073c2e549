"""The self-exciting process of Hawkes (1971), with an exponential memory."""

import math

import numpy as np

from core.arrays import FloatArray, IntArray
from core.jit import fma, kernel, prefer_wide_vectors
from core.lazy import cached_property
from core.maths.exponentials import exp, expm1, log1p, log_of_normal
from core.processes.arrivals import Arrivals, Waits
from core.sources.draws import Draws
from core.sources.philox import Addresses, pair_at


class Hawkes(Arrivals):
    """The rate is baseline + Σ excitation exp(-decay (t - tᵢ)), over the events tᵢ since time 0.

    Each wait is the shorter of two, one from the baseline and one from the decaying excess over it,
    and both invert in closed form (Dassios and Zhao, 2013). Nothing is rejected.
    """

    baseline: float
    excitation: float
    decay: float

    def waits(self, draws: Draws) -> Waits:
        excesses = np.zeros(draws.size)
        rates = self.baseline, self.excitation, self.decay

        def supply(positions: IntArray, numbers: range) -> FloatArray:
            waits, own = np.empty((len(numbers), positions.size)), excesses[positions]
            _fill_waits(waits, own, draws.take(positions).addresses(), numbers.start, rates)
            excesses[positions] = own
            return waits.T

        return supply

    @cached_property
    def values_per_row(self) -> float:
        """The expected count: the integral of m, where m' = (excitation - decay) m + a constant."""
        spontaneous, growth = self.baseline * self.horizon, self.excitation - self.decay
        x = growth * self.horizon
        if not spontaneous:
            return 0.0
        if abs(x) < 1e-6:
            return spontaneous * (1.0 + 0.5 * self.excitation * self.horizon)
        if x == math.inf:
            return math.inf
        return spontaneous * (1.0 + self.excitation / growth * (expm1(x) / x - 1.0))

    @property
    def cost(self) -> float:
        expected = self.values_per_row
        return 50.0 + expected * (20.0 if expected < 4000 else 60.0)  # few rows do not vectorise


@kernel
def _fill_waits(
    waits: FloatArray,
    excesses: FloatArray,
    addresses: Addresses,
    first: int,
    rates: tuple[float, float, float],
) -> None:
    prefer_wide_vectors()
    baseline, excitation, decay = rates
    for k in range(waits.shape[0]):
        for i in range(excesses.size):
            u, v = pair_at(addresses, i, first + k)
            undecayed = -log_of_normal(v) / excesses[i]
            spent = decay * undecayed  # the share used of the excess's remaining integral
            correction = -log1p(-spent) / spent if spent > 0.0 else 1.0
            excited = undecayed * correction if spent < 1.0 else math.inf
            waits[k, i] = wait = min(-log_of_normal(u) / baseline, excited)
            excesses[i] = fma(excesses[i], exp(-decay * wait), excitation)
