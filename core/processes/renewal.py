"""Renewal processes."""

import math

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.composites.parts import sample_part
from core.distributions.scalar import Scalar
from core.domains import require
from core.errors import FieldError, RefusedError, inside
from core.lazy import cached_property
from core.maths.sums import sum_in_order
from core.processes.arrivals import Arrivals, Waits
from core.processes.events import mean_count
from core.sampler import rows_of
from core.sources.draws import Draws
from core.sources.pilot import as_pilot, pilot_draws

_PILOT_HORIZONS = 16  # a pilot this long gives the mean count to about a quarter
_QUICK_PILOT = 2e6  # nanoseconds, where the cdf can take over
_LONG_PILOT = 3e8  # where there is no cdf
_MAX_BATCH = 1 << 16
# Eight to an octave, from 2^-80 to 1.
_SHARES = np.ldexp(1.0 + np.arange(641) % 8 / 8, np.arange(641) // 8 - 80)
_NEVER_NEGATIVE = "truncate it at 0, or choose a distribution such as gamma or lognormal"
_ALWAYS_ZERO = (
    "the interarrival time is always 0, or so nearly that the horizon is never reached; "
    "give it a fair chance of being positive"
)
_VARYING_PILOT_ROWS, _VARYING_PILOT_WAITS = 64, 64


class Renewal(Arrivals):
    """Independent waits from one distribution. The start is not an event."""

    interarrival: Scalar

    def __post_init__(self) -> None:
        super().__post_init__()
        law = self.interarrival
        with inside("interarrival"):
            if law.kind == "label":
                raise FieldError("must be a distribution of numbers, not of labels")
            low, high = law.support
            if np.any(low < 0) and law.has_fast_cdf:
                below = law.logcdf(np.full(rows_of(law) if law.varies else 1, -5e-324))
                require(
                    below == -math.inf if law.varies else below[0] == -math.inf,
                    f"the interarrival time can be negative; {_NEVER_NEGATIVE}",
                )
            require(high > 0, _ALWAYS_ZERO)
            require(self.varies or self.values_per_row < math.inf, _ALWAYS_ZERO)

    def waits(self, draws: Draws) -> Waits:
        def supply(positions: IntArray, numbers: range) -> FloatArray:
            counts, law = np.full(positions.size, len(numbers)), self.interarrival
            if law.varies:
                law = law.take(positions.repeat(len(numbers)))
            with inside("interarrival"):
                waits = _sample(law, draws.take(positions).expand(counts, numbers.start))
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
        if self.varies:
            return self._mean_over_rows()
        law = self.interarrival
        horizons, count = self._pilot(_QUICK_PILOT if law.has_fast_cdf else _LONG_PILOT)
        if horizons < _PILOT_HORIZONS and law.has_fast_cdf:  # rare long waits may be what matters
            beyond = law.sf(_SHARES * self.horizon)
            horizons, count = math.fsum(np.diff(_SHARES) * (beyond[:-1] + beyond[1:]) / 2), 1
        return count / horizons if horizons else math.inf

    def _mean_over_rows(self) -> float:
        """The same, roughly, from a few waits for each of some rows."""
        rows = min(rows_of(self), _VARYING_PILOT_ROWS)
        each = _QUICK_PILOT / _VARYING_PILOT_ROWS / self.interarrival.cost
        count = int(np.clip(each, 1, _VARYING_PILOT_WAITS))
        own = self.take(np.arange(rows).repeat(count))
        try:
            waits = own.interarrival.sample(pilot_draws(0, rows * count))
        except RefusedError:
            return count  # the caller's own rows will say what is wrong
        with np.errstate(all="ignore"):
            shares = np.fmin(abs(waits) / own.horizon, 1.0).reshape(rows, count).mean(axis=1)
            return mean_count(np.where(shares > 0.0, 1.0 / shares, 4.0 * count), self.max_events)

    @as_pilot()
    def _pilot(self, nanoseconds: float) -> tuple[float, int]:
        """The sum of some pilot waits in horizons, each capped at one, and their count."""
        max_count = max(int(nanoseconds / (self.interarrival.cost + 2.0)), 4)
        horizons, count, horizon = 0.0, 0, self.horizon or 5e-324
        while horizons < _PILOT_HORIZONS and count < max_count:
            batch = min(max(4 * count, 1024), _MAX_BATCH, max_count - count)
            waits = np.minimum(_sample(self.interarrival, pilot_draws(count, batch)), horizon)
            horizons += sum_in_order(waits / horizon)
            count += batch
        return horizons, count


def _sample(law: Scalar, draws: Draws) -> FloatArray:
    waits = np.asarray(sample_part(law, draws), np.float64)
    if not waits.min() >= 0.0:
        position = int((waits >= 0.0).argmin())
        raise RefusedError(
            f"the interarrival time can be negative, and is {waits[position]:.6g}; "
            f"{_NEVER_NEGATIVE}",
            row=draws.row(position),
        )
    return waits
