"""The convergence check: how many moves a chain needs when the caller does not say."""

import math
from typing import Protocol

import numpy as np

from core import work_units
from core.arrays import FloatArray
from core.errors import UnprovedError
from core.intervals.envelope import Envelope
from core.maths.exponentials import exp, log
from core.mcmc.metropolis import Metropolis
from core.sources.pilot import pilot_draws

_GOOD_RATE = 0.02
_MAX_CHAINS, _MIN_CHAINS = 2048, 256
_GROWTH = 4
_STANDARD_ERRORS = 4.5
_MIXING_MOVES = 16.0  # divided by the rate: the start is then forgotten but for e^-8
_MAX_BIAS = 0.002  # in probability, which 20,000 rows do not show
_POWER_MARGIN = 0.1  # Hill's estimate runs low, since the envelope's guesses differ by box
_MOVES_PER_PROPOSAL = 4.0  # half are proposals, and the envelope's slack wastes some
# (k, m): that m chains stay among the outermost 1/k of all is unlikely to be chance.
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

    def require_precision(self, points: FloatArray, /) -> None:
        """Refuse if rounding error swamps the density at these points."""


def min_steps_for_pole(power: float, share: float) -> float:
    """The moves needed if `share` of the mass lies where the density exceeds the envelope.

    A ratio above t has a chance of t^(-1/power), and m proposals miss those above m.
    """
    if share <= _MAX_BIAS:
        return 0.0
    power = min(power + _POWER_MARGIN, 0.9)
    return _MOVES_PER_PROPOSAL * exp(log(share / _MAX_BIAS) * power / (1.0 - power))


def converged_chains(
    density: Target, envelope: Envelope, rate: float, min_steps: float
) -> Metropolis:
    """Lengthen pilot chains until they converge. `rate` is the envelope's acceptance rate."""

    def chains(steps: int | None) -> Metropolis:
        return Metropolis(density.anywhere, density.work, envelope, steps)

    if rate >= _GOOD_RATE and envelope.unbounded_at is None:
        # Each move proposed from the envelope forgets the start with a chance of at least `rate`
        # (Mengersen and Tweedie, 1996), and half the moves are such.
        return chains(math.ceil(30.0 / rate))

    default, allowance = chains(None), work_units.CHAIN_TRIALS
    count = min(_MAX_CHAINS, int(allowance / (_GROWTH * _GROWTH * default.work)))
    draws = pilot_draws(0, max(count, _MIN_CHAINS))
    steps, ends = max(default.steps // 2, math.ceil(min_steps / _GROWTH)), None
    while (1 + _GROWTH) * steps / default.steps * default.work * draws.size <= allowance:
        earlier = chains(steps).sample(draws) if ends is None else ends
        steps *= _GROWTH
        longer = chains(steps)
        ends = longer.sample(draws)
        density.require_precision(ends)
        log_p = density(ends)
        if not log_p.min() >= log_p.max() - _LOG_RANGE * len(ends):
            break
        if not _converged(np.vstack([density(earlier), earlier]), np.vstack([log_p, ends])):
            continue
        # A walk cannot weigh modes that it never leaves. Only enough proposals can.
        if steps * rate >= _MIXING_MOVES or not _stuck(ends, longer.walked(ends, draws)):
            return longer
    raise UnprovedError(
        "trial chains did not settle in reasonable time; narrow the bounds, use less correlated "
        "variables, or give steps to accept the chains as they are"
    )


def _stuck(earlier: FloatArray, later: FloatArray) -> bool:
    """Whether chains stay apart, be they half of all or only a few in a mode of their own."""
    count = earlier.shape[1]
    ranks = np.argsort(np.argsort([earlier, later], kind="stable"), kind="stable")
    # In each coordinate, how near to an end a chain is at both times.
    depths = np.array([ranks.max(axis=0), count - 1 - ranks.min(axis=0)])
    depths = depths[:, np.ptp(later, axis=1) > 0]
    return not _converged(earlier, later) or any(
        (np.count_nonzero(depths < count // part, axis=2) >= many).any() for part, many in _OUTLIERS
    )


def _converged(earlier: FloatArray, later: FloatArray) -> bool:
    """Whether each coordinate kept its law, and lost its autocorrelation, as the chains grew."""
    count = earlier.shape[1]
    for before, after in zip(earlier, later, strict=True):
        levels = np.sort(after)[count // 16 :: count // 8, None]
        below_before, below_after = before < levels, after < levels
        shares_before, shares_after, shares_both = (
            np.count_nonzero(below, axis=1) / count
            for below in (below_before, below_after, below_before & below_after)
        )
        drift = np.abs(shares_before - shares_after).max() / math.sqrt(0.5 / count)
        correlation = (shares_both - shares_before * shares_after).max() / math.sqrt(1 / 16 / count)
        if max(drift, correlation) > _STANDARD_ERRORS:
            return False
    return True
