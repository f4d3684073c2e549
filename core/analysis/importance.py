"""Integrals whose mass lies in peaks that evenly spread points would miss.

Such points would answer too little, and claim a small error. Interval bounds miss no peak, so
points are drawn under them instead, and weighted: importance sampling with a bounded ratio. A pole
and a slow tail are peaks too. What neither kind of point can measure is refused.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core import work_units
from core.analysis.heavy_tail import has_heavy_tail
from core.analysis.importance_pilot import survey
from core.analysis.integrand import Integrand
from core.columns import Column, Field
from core.distributions.vectors.boxed_density import BoxedDensity
from core.distributions.vectors.envelope_pilot import FEWEST_HITS, attempt_work
from core.errors import RefusedError, inside
from core.expressions.precision_loss import MAX_LOST_SHARE
from core.intervals.envelope import Envelope
from core.maths.exponentials import exp
from core.sampler import Sampler
from core.sources.draws import Draws
from core.sources.pilot import pilot_draws

_TRIALS = 4096
_ONE_TRIAL_SHARE = 0.9  # of their total, which makes them blind
_RARE, _HIGHER = 1e-3, 10.0  # a row is unseen if it is so many times the trials' top quantile
_UNSEEN_SHARE = 1e-4  # of the mass, which is worth giving up even points for
_POLE_SHARE = 1e-5  # of the envelope, where it is only a guess
_POLE_DOUBT = 4.0  # times that guess, which the true mass may be
_PLAINLY_MORE = 100.0  # times the trials' mean, for an estimate that rests on a few points
_NOTHING = 1e-290  # bounds on terms that cancel, as in x - x, are no nearer 0


@dataclass(frozen=True, kw_only=True, eq=False)
class PeakedIntegrand(Sampler):
    """`density` is the integrand's size, and `hit_rate` its mean share of the envelope."""

    integrand: Integrand
    density: BoxedDensity
    envelope: Envelope
    hit_rate: float
    doubt: float  # the mass that doubles cannot measure, which no number of rows will find

    @property
    def fields(self) -> Sequence[Field]:
        return self.integrand.fields

    @property
    def coordinates(self) -> int:
        return self.integrand.coordinates + 1

    @property
    def values_per_row(self) -> float:
        return self.coordinates

    @property
    def cost(self) -> float:
        return attempt_work(self.density, self.envelope) + self.integrand.sign.work

    def columns(self, draws: Draws) -> Sequence[Column]:
        points, ceilings = self.envelope.draw(draws)
        sizes = exp(np.minimum(self.density(points) - ceilings, 0.0) + self.envelope.log_volume)
        x = dict(zip(self.density.names, self.density.values(points), strict=True))
        return (np.where(self.integrand.sign.evaluate(x) < 0.0, -sizes, sizes),)


def choose_proposal(integrand: Integrand, n: int) -> tuple[Sampler, float]:
    """The integrand if even points see its mass, else one drawn under its bounds; and its doubt."""
    with inside("integrand"), np.errstate(over="ignore", invalid="ignore"):
        peaked = _search(integrand)
    if peaked and n * peaked.hit_rate < FEWEST_HITS:
        least = math.ceil(FEWEST_HITS / peaked.hit_rate)
        raise RefusedError(f"n must be at least {least:,} to meet the integrand's peaks", "n")
    return (peaked, peaked.doubt) if peaked else (integrand, 0.0)


def _search(integrand: Integrand) -> PeakedIntegrand | None:
    count = int(np.clip(work_units.INTEGRAND_QUICK / integrand.work, 64, _TRIALS))
    even = np.sort(np.abs(integrand.values(pilot_draws(0, count))))
    seen = max(_HIGHER * float(even[-1 - int(_RARE * count)]), _NOTHING)
    if not integrand.greatest_value > seen:
        return None
    mean = math.fsum(even / count)
    blind = even[-1] / count >= _ONE_TRIAL_SHARE * mean
    allowance = work_units.INTEGRAND_FULL if blind else work_units.INTEGRAND_QUICK
    density = BoxedDensity(
        integrand.log_magnitude, integrand.names, integrand.bounds, logarithmic=True
    )
    envelope = Envelope(density.log_abs, density.names, density.box, allowance)
    volume, pole = exp(envelope.log_volume), envelope.unbounded_share > _POLE_SHARE
    if volume < _NOTHING:
        return None

    found = survey(integrand, density, envelope, seen, allowance)
    if found.hits >= FEWEST_HITS and volume < math.inf and not pole:
        if found.unseen <= _UNSEEN_SHARE * found.hits or found.gain < 0.5:
            return None
        if found.lost <= MAX_LOST_SHARE * found.hits:
            return PeakedIntegrand(
                integrand=integrand,
                density=density,
                envelope=envelope,
                hit_rate=found.hits / found.tried,
                doubt=volume * (found.lost / found.tried + _POLE_DOUBT * envelope.unbounded_share),
            )
    # The envelope cannot serve, so it is even points or nothing.
    allowed = mean * (_UNSEEN_SHARE if found.deep >= FEWEST_HITS else _PLAINLY_MORE)
    if blind or volume * (found.deep / found.tried) > allowed:
        raise _out_of_reach(f", perhaps near {density.format_point(found.worst)}")
    if has_heavy_tail(integrand, work_units.INTEGRAND_FULL):
        raise _out_of_reach("")
    return None


def _out_of_reach(where: str) -> RefusedError:
    return RefusedError(
        f"the integral of the integrand's size is infinite, or too much of it lies in a peak, pole "
        f"or tail that points cannot reach{where}; narrow the bounds, change the variable, or ask "
        "/v1/estimate under a distribution that is there"
    )
