"""The self-exciting process of Hawkes (1971), with an exponential memory."""

import math
from collections.abc import Sequence

import numpy as np

from core.arrays import FloatArray, IntArray, Real, taken
from core.domains import NonNegative
from core.jit import fma, kernel, prefer_wide_vectors
from core.jit.intrinsics import each_at
from core.lazy import cached_property
from core.maths.exponentials import exp, expm1, log1p, log_of_normal
from core.processes.arrivals import Arrivals, Waits
from core.processes.events import mean_count
from core.sources.draws import Draws
from core.sources.philox import Addresses, pair_at


class Hawkes(Arrivals):
    """The rate is baseline + Σ excitation exp(-decay (t - tᵢ)), over the events tᵢ since time 0.

    Each wait is the shorter of two, one from the baseline and one from the decaying excess over it,
    and both invert in closed form (Dassios and Zhao, 2013). Nothing is rejected.
    """

    baseline: NonNegative
    excitation: NonNegative
    decay: NonNegative

    def waits(self, draws: Draws) -> Waits:
        excesses = np.zeros(draws.size)
        parameters: Sequence[Real] = self.baseline, self.excitation, self.decay
        if self.varies:
            parameters = [np.full(draws.size, value) for value in parameters]

        def supply(positions: IntArray, numbers: range) -> FloatArray:
            waits, own = np.empty((len(numbers), positions.size)), excesses[positions]
            rates = tuple(taken(value, positions) for value in parameters)
            _fill_waits(waits, own, draws.take(positions).addresses(), numbers.start, rates)
            excesses[positions] = own
            return waits.T

        return supply

    @cached_property
    def values_per_row(self) -> float:
        """The expected count: the integral of m, where m' = (excitation - decay) m + a constant."""
        with np.errstate(all="ignore"):
            spontaneous, growth = self.baseline * self.horizon, self.excitation - self.decay
            x = growth * self.horizon
            excited = np.divide(self.excitation, growth) * (np.divide(expm1(x), x) - 1.0)
            excited = np.where(np.abs(x) < 1e-6, 0.5 * self.excitation * self.horizon, excited)
            counts = np.where(x == math.inf, math.inf, spontaneous * (1.0 + excited))
            counts = np.where(spontaneous, counts, 0.0)
        return mean_count(counts, self.max_events) if self.varies else float(counts)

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
    rates: tuple[Real, ...],
) -> None:
    prefer_wide_vectors()
    for k in range(waits.shape[0]):
        for i in range(excesses.size):
            baseline, excitation, decay = each_at(rates, i)
            u, v = pair_at(addresses, i, first + k)
            undecayed = -log_of_normal(v) / excesses[i]
            spent = decay * undecayed  # the share used of the excess's remaining integral
            correction = -log1p(-spent) / spent if spent > 0.0 else 1.0
            excited = undecayed * correction if spent < 1.0 else math.inf
            waits[k, i] = wait = min(-log_of_normal(u) / baseline, excited)
            excesses[i] = fma(excesses[i], exp(-decay * wait), excitation)
