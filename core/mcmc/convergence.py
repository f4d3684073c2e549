"""How many moves a Metropolis chain needs when the caller does not say."""

import math
from typing import Protocol

import numpy as np

from core import work_units
from core.arrays import FloatArray
from core.errors import RefusedError
from core.intervals.envelope import Envelope
from core.maths.exponentials import exp, log
from core.mcmc.metropolis import Metropolis
from core.sources.pilot import pilot_draws

_GOOD_RATE = 0.02
_MOST_CHAINS, _FEWEST_CHAINS = 2048, 256
_GROWTH = 4
_STANDARD_ERRORS = 4.5
_MIXING_MOVES = 16.0  # over the rate; they leave e^-8 of the start
_UNSEEN_BIAS = 0.002  # in probability, which 20,000 rows do not show
_POWER_MARGIN = 0.1  # Hill's estimate runs low, since the envelope's guesses differ by box
_MOVES_A_PROPOSAL = 4.0  # half are proposals, and the envelope's slack wastes some
# Of the chains furthest out, (one in so many, how many of them rarely stay there by chance).
_OUTLIERS = ((512, 4), (128, 6), (32, 14))
_LOG_RANGE = 1500.0  # of float64's lengths: a density cannot fall further for each side


class Target(Protocol):
    """A log density on a box. Points have the shape (dimension, chains)."""

    @property
    def work(self) -> float: ...

    def __call__(self, points: FloatArray, /) -> FloatArray:
        """At points inside the box."""

    def anywhere(self, points: FloatArray, /) -> FloatArray:
        """At any points: -inf outside the box."""

    def require_measurable(self, points: FloatArray, /) -> None:
        """Refuse if rounding error swamps the density at these points."""


def steps_to_fill_a_pole(power: float, share: float) -> float:
    """`share` of the mass lies where the density can be t times the envelope.

    That has a chance of t^(-1/power), and m proposals miss the places where t is over m.
    """
    if share <= _UNSEEN_BIAS:
        return 0.0
    power = min(power + _POWER_MARGIN, 0.9)
    return _MOVES_A_PROPOSAL * exp(log(share / _UNSEEN_BIAS) * power / (1.0 - power))


def long_enough_chains(
    density: Target, envelope: Envelope, rate: float, least: float
) -> Metropolis:
    """`rate` is the chance that rejection under the envelope would accept a proposal."""

    def chains(steps: int | None) -> Metropolis:
        return Metropolis(density.anywhere, density.work, envelope, steps)

    if rate >= _GOOD_RATE and envelope.unbounded_at is None:
        # Each move proposed from the envelope forgets the start with a chance of at least `rate`
        # (Mengersen and Tweedie, 1996), and half the moves are such.
        return chains(math.ceil(30.0 / rate))

    usual = chains(None)
    count = min(_MOST_CHAINS, int(work_units.CHAIN_TRIALS / (_GROWTH * _GROWTH * usual.work)))
    draws = pilot_draws(0, max(count, _FEWEST_CHAINS))
    steps, ends = max(usual.steps // 2, math.ceil(least / _GROWTH)), None
    while (1 + _GROWTH) * steps / usual.steps * usual.work * draws.size <= work_units.CHAIN_TRIALS:
        earlier = chains(steps).sample(draws) if ends is None else ends
        steps *= _GROWTH
        longer = chains(steps)
        ends = longer.sample(draws)
        density.require_measurable(ends)
        heights = density(ends)
        if not heights.min() >= heights.max() - _LOG_RANGE * len(ends):
            break
        if not _settled(np.vstack([density(earlier), earlier]), np.vstack([heights, ends])):
            continue
        # A walk cannot weigh modes that it never leaves. Only enough proposals can.
        if steps * rate >= _MIXING_MOVES or not _stuck(ends, longer.walked(ends, draws)):
            return longer
    raise RefusedError(
        "trial chains did not settle in reasonable time; narrow the bounds, use less correlated "
        "variables, or give steps to accept the chains as they are"
    )


def _stuck(earlier: FloatArray, later: FloatArray) -> bool:
    """Whether chains stay apart, be they half of all or only a few in a mode of their own."""
    count = earlier.shape[1]
    ranks = np.argsort(np.argsort([earlier, later], kind="stable"), kind="stable")
    # In each line, how near to an end a chain is at both times.
    depths = np.array([ranks.max(axis=0), count - 1 - ranks.min(axis=0)])
    depths = depths[:, np.ptp(later, axis=1) > 0]
    return not _settled(earlier, later) or any(
        (np.count_nonzero(depths < count // part, axis=2) >= many).any() for part, many in _OUTLIERS
    )


def _settled(earlier: FloatArray, later: FloatArray) -> bool:
    """Whether each line has kept its law, and forgotten its values, as the same chains grew."""
    count = earlier.shape[1]
    for before, after in zip(earlier, later, strict=True):
        levels = np.sort(after)[count // 16 :: count // 8, None]
        below_before, below_after = before < levels, after < levels
        shares_before, shares_after, shares_both = (
            np.count_nonzero(below, axis=1) / count
            for below in (below_before, below_after, below_before & below_after)
        )
        drift = np.abs(shares_before - shares_after).max() / math.sqrt(0.5 / count)
        memory = (shares_both - shares_before * shares_after).max() / math.sqrt(1 / 16 / count)
        if max(drift, memory) > _STANDARD_ERRORS:
            return False
    return True
