"""Importance sampling, for integrals whose mass lies in peaks that uniform points would miss.

Such points would underestimate, and claim a small error. Interval bounds miss no peak, so
points are drawn under them instead, with bounded weights. A pole and a slow tail count as
peaks too. What neither kind of point can measure is refused.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core import work_units
from core.analysis.heavy_tail import has_heavy_tail
from core.analysis.importance_pilot import run_pilot
from core.analysis.integrand import Integrand
from core.columns import Column, Field
from core.distributions.vectors.boxed_density import BoxedDensity
from core.distributions.vectors.envelope_pilot import MIN_HITS, attempt_work
from core.errors import RefusedError, UndefinedError, UnprovedError, inside
from core.expressions.precision_loss import MAX_LOST_SHARE
from core.intervals.envelope import Envelope
from core.maths.exponentials import exp
from core.sampler import Sampler
from core.sources.draws import Draws
from core.sources.pilot import pilot_draws

_PILOT_ROWS = 4096
_DOMINANT_SHARE = 0.9  # of the pilot's total: if one row has this much, the pilot says nothing
_RARE, _HIGHER = 1e-3, 10.0  # a row is unseen if it is so many times the pilot's top quantile
_UNSEEN_SHARE = 1e-4  # of the mass, which is worth giving up uniform points for
_POLE_SHARE = 1e-5  # of the envelope, where it is only a guess
_POLE_FACTOR = 4.0  # times that guess, which the true mass may be
_CLEAR_EXCESS = 100.0  # times the pilot's mean, for an estimate that rests on a few points
_ZERO = 1e-290  # bounds on terms that cancel, as in x - x, are no nearer 0


class ImportanceSampler(Sampler):
    """`density` is |integrand|, and `hit_rate` its mean share of the envelope."""

    integrand: Integrand
    density: BoxedDensity
    envelope: Envelope
    hit_rate: float
    bias: float  # the mass that doubles cannot measure, which no number of rows will find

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
    """Uniform points if they find the mass, else importance sampling; and a bound on the bias."""
    with inside("integrand"), np.errstate(over="ignore", invalid="ignore"):
        integrand = integrand.accurate()
        expanded = replace(integrand, expanded=True)
        try:
            sampler = _importance_sampler(integrand)
        except (UndefinedError, UnprovedError):
            if expanded.log_magnitude == integrand.log_magnitude:
                raise
            sampler = _importance_sampler(expanded)
    if sampler and n * sampler.hit_rate < MIN_HITS:
        min_n = math.ceil(MIN_HITS / sampler.hit_rate)
        raise RefusedError(f"n must be at least {min_n:,} to meet the integrand's peaks", "n")
    return (sampler, sampler.bias) if sampler else (expanded, 0.0)


def _importance_sampler(integrand: Integrand) -> ImportanceSampler | None:
    count = int(np.clip(work_units.INTEGRAND_QUICK / integrand.work, 64, _PILOT_ROWS))
    uniform = np.sort(np.abs(integrand.values(pilot_draws(0, count))))
    threshold = max(_HIGHER * float(uniform[-1 - int(_RARE * count)]), _ZERO)
    if not integrand.greatest_value > threshold:
        return None
    mean = math.fsum(uniform / count)
    degenerate = uniform[-1] / count >= _DOMINANT_SHARE * mean
    allowance = work_units.INTEGRAND_FULL if degenerate else work_units.INTEGRAND_QUICK
    density = BoxedDensity(
        integrand.log_magnitude, integrand.names, integrand.bounds, logarithmic=True
    )
    envelope = Envelope(density.log_abs, density.names, density.box, allowance)
    volume, pole = exp(envelope.log_volume), envelope.unbounded_share > _POLE_SHARE
    if volume < _ZERO:
        return None

    pilot = run_pilot(integrand, density, envelope, threshold, allowance)
    if pilot.hits >= MIN_HITS and volume < math.inf and not pole:
        if pilot.unseen <= _UNSEEN_SHARE * pilot.hits or pilot.gain < 0.5:
            return None
        if pilot.lost <= MAX_LOST_SHARE * pilot.hits:
            return ImportanceSampler(
                integrand=integrand,
                density=density,
                envelope=envelope,
                hit_rate=pilot.hits / pilot.tried,
                bias=volume * (pilot.lost / pilot.tried + _POLE_FACTOR * envelope.unbounded_share),
            )
    # The envelope cannot serve, so it is uniform points or nothing.
    allowed = mean * (_UNSEEN_SHARE if pilot.remote >= MIN_HITS else _CLEAR_EXCESS)
    if degenerate or volume * (pilot.remote / pilot.tried) > allowed:
        raise _unreachable_mass(f", perhaps near {density.format_point(pilot.worst)}")
    if has_heavy_tail(integrand, work_units.INTEGRAND_FULL):
        raise _unreachable_mass("")
    return None


def _unreachable_mass(where: str) -> RefusedError:
    return UnprovedError(
        f"the integral of the integrand's size is infinite, or too much of it lies in a peak, pole "
        f"or tail that points cannot reach{where}; narrow the bounds, change the variable, or ask "
        "/v1/estimate under a distribution that is there"
    )
