"""Renewal processes."""

import math

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.scalar import Scalar
from core.errors import FieldError, RefusedError, inside
from core.lazy import cached_property
from core.maths.sums import sum_in_order
from core.processes.arrivals import Arrivals, Waits
from core.sources.draws import Draws
from core.sources.pilot import as_pilot, pilot_draws

_PILOT_HORIZONS = 16  # a pilot this long gives the mean count to about a quarter
_QUICK_PILOT = 2e6  # nanoseconds, where the cdf can take over
_LONG_PILOT = 3e8  # where there is no cdf
_MAX_BATCH = 1 << 16
# Eight to an octave, from 2^-80 to 1.
_SHARES = np.ldexp(1.0 + np.arange(641) % 8 / 8, np.arange(641) // 8 - 80)
_NEVER_NEGATIVE = "truncate it at 0, or choose a distribution such as gamma or lognormal"


class Renewal(Arrivals):
    """Independent waits from one distribution. The start is not an event."""

    interarrival: Scalar

    def __post_init__(self) -> None:
        law = self.interarrival
        with inside("interarrival"):
            if law.kind == "label":
                raise FieldError("must be a distribution of numbers, not of labels")
            low, high = law.support
            if low < 0 and law.has_fast_cdf and law.logcdf(np.array([-5e-324]))[0] > -math.inf:
                raise RefusedError(f"the interarrival time can be negative; {_NEVER_NEGATIVE}")
            if high <= 0 or self.values_per_row == math.inf:
                raise RefusedError(
                    "the interarrival time is always 0, or so nearly that the horizon is never "
                    "reached; give it a fair chance of being positive"
                )

    def waits(self, draws: Draws) -> Waits:
        def supply(positions: IntArray, numbers: range) -> FloatArray:
            counts = np.full(positions.size, len(numbers))
            with inside("interarrival"):
                waits = self._sample(draws.take(positions).expand(counts, numbers.start))
            return waits.reshape(positions.size, len(numbers))

        return supply

    @property
    def cost(self) -> float:
        return 30.0 + (self.values_per_row + 2.0) * (1.3 * self.interarrival.cost + 8.0)

    @cached_property
    def values_per_row(self) -> float:
        """T / E min(X, T) for a horizon T.

        The expected number of waits is from that to twice that, whatever the law (Erickson, 1973).
        """
        law = self.interarrival
        horizons, count = self._pilot(_QUICK_PILOT if law.has_fast_cdf else _LONG_PILOT)
        if horizons < _PILOT_HORIZONS and law.has_fast_cdf:  # rare long waits may be what matters
            beyond = law.sf(_SHARES * self.horizon)
            horizons, count = math.fsum(np.diff(_SHARES) * (beyond[:-1] + beyond[1:]) / 2), 1
        return count / horizons if horizons else math.inf

    @as_pilot()
    def _pilot(self, nanoseconds: float) -> tuple[float, int]:
        """The sum of some pilot waits in horizons, each capped at one, and their count."""
        max_count = max(int(nanoseconds / (self.interarrival.cost + 2.0)), 4)
        horizons, count = 0.0, 0
        while horizons < _PILOT_HORIZONS and count < max_count:
            batch = min(max(4 * count, 1024), _MAX_BATCH, max_count - count)
            waits = np.minimum(self._sample(pilot_draws(count, batch)), self.horizon or 5e-324)
            horizons += sum_in_order(waits / (self.horizon or 5e-324))
            count += batch
        return horizons, count

    def _sample(self, draws: Draws) -> FloatArray:
        waits = np.asarray(self.interarrival.sample(draws), np.float64)
        if not waits.min() >= 0.0:
            position = int((waits >= 0.0).argmin())
            raise RefusedError(
                f"the interarrival time can be negative, and is {waits[position]:.6g}; "
                f"{_NEVER_NEGATIVE}",
                row=draws.row(position),
            )
        return waits
