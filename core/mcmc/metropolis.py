"""A Metropolis–Hastings chain for each row, so that rows stay independent and addressable.

A chain starts from a rough proposal. The first half of its moves are an independence sampler with
that proposal, which sets the weights of distant modes right (Hastings, 1970). The rest are a random
walk (Metropolis and others, 1953), whose step is tuned beforehand on pilot chains with a fixed key.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.maths.exponentials import exp, log
from core.maths.normal_table import normal_quantiles
from core.sources.draws import Draws, PhiloxDraws
from core.sources.keys import root_key
from core.sources.rejection import by_rejection

# Points have the shape (dimension, chains).
LogDensity: TypeAlias = Callable[[FloatArray], FloatArray]

_PILOT_CHAINS = 512
_TUNING_ROUNDS = 40


class Proposal(Protocol):
    """A law near the target, and positive wherever the target has mass."""

    def draw(self, draws: Draws) -> tuple[FloatArray, FloatArray]:
        """Points, and the proposal's log density at each, up to a constant."""


class Metropolis:
    """`log_density` is -inf, never NaN, outside the law, and takes `work` units a point."""

    def __init__(
        self, log_density: LogDensity, work: float, proposal: Proposal, steps: int | None = None
    ) -> None:
        self._log_density, self._proposal = log_density, proposal
        pilot = PhiloxDraws(root_key(0, "metropolis"), range(_PILOT_CHAINS))
        self._scales, self._acceptance_rate = self._tune(pilot)
        dimension = len(self._scales)
        # A random walk forgets in about 3 d moves (Roberts, Gelman and Gilks, 1997).
        self.steps = 40 + 60 * (dimension - 1) if steps is None else steps
        self.work = (self.steps + 1) * (work + 15.0 + 12.0 * dimension)

    @property
    def diagnostics(self) -> dict[str, Any]:
        return {"approximate": True, "steps": self.steps, "acceptance_rate": self._acceptance_rate}

    def sample(self, draws: Draws) -> FloatArray:
        """The end of each element's chain."""
        points, log_p = self._independence_moves(draws, self.steps // 2)
        for step in range(self.steps // 2, self.steps):
            self._walk(points, log_p, self._scales, draws.child("walk"), step)
        return self._restart_lost(points, log_p, draws)

    def walked(self, points: FloatArray, draws: Draws) -> FloatArray:
        """Where the random walk alone takes chains that have ended at `points`."""
        points, log_p = points.copy(), self._log_density(points)
        for step in range(self.steps // 2):
            self._walk(points, log_p, self._scales, draws.child("onward"), step)
        return points

    def _independence_moves(self, draws: Draws, moves: int) -> tuple[FloatArray, FloatArray]:
        """Points and their log densities, after a start and some independence moves."""
        points, log_q = self._proposal.draw(draws.child("start"))
        log_p = self._log_density(points)
        for step in range(moves):
            move = draws.child(step)
            proposed, proposed_log_q = self._proposal.draw(move.child("sketch"))
            proposed_log_p = self._log_density(proposed)
            with np.errstate(invalid="ignore"):
                log_ratio = (proposed_log_p - proposed_log_q) - (log_p - log_q)
            accepted = log(move.uniform()) < log_ratio
            points = np.where(accepted, proposed, points)
            log_p = np.where(accepted, proposed_log_p, log_p)
            log_q = np.where(accepted, proposed_log_q, log_q)
        return points, log_p

    def _walk(
        self, points: FloatArray, log_p: FloatArray, scales: FloatArray, draws: Draws, step: int
    ) -> BoolArray:
        """One move of the random walk, in place. Returns which chains moved."""
        uniforms = draws.child(step).uniforms(len(points) + 1)
        with np.errstate(all="ignore"):
            proposed = points + scales[:, None] * normal_quantiles(uniforms[1:])
            proposed_log_p = self._log_density(proposed)
            accepted: BoolArray = log(uniforms[0]) < proposed_log_p - log_p
        np.copyto(points, proposed, where=accepted)
        np.copyto(log_p, proposed_log_p, where=accepted)
        return accepted

    def _restart_lost(self, points: FloatArray, log_p: FloatArray, draws: Draws) -> FloatArray:
        """Start again any chain that never reached the support, so that no row falls outside it."""
        lost = np.flatnonzero(log_p == -np.inf)
        if lost.size:

            def propose(attempts: Draws, _owners: Any) -> tuple[list[FloatArray], BoolArray]:
                fresh = self._proposal.draw(attempts)[0]
                return list(fresh), self._log_density(fresh) > -np.inf

            points[:, lost] = by_rejection(draws.take(lost).child("rescue"), propose, 1e-3)
        return points

    def _tune(self, pilot: Draws) -> tuple[FloatArray, float]:
        """Steps in proportion to the chains' spread, scaled to the optimal acceptance rate."""
        points, log_p = self._independence_moves(pilot, 8)
        target_rate = 0.234 + 0.206 / len(points)
        factor, rate = 1.8 / np.sqrt(len(points)), target_rate
        # The more variables, the longer the chains take to come in from a poor proposal.
        rounds = min(_TUNING_ROUNDS * len(points), 2000, 100_000 // len(points))
        for step in range(rounds):
            ordered = np.sort(points, axis=1)
            spreads = ordered[:, _PILOT_CHAINS * 3 // 4] / 2 - ordered[:, _PILOT_CHAINS // 4] / 2
            with np.errstate(over="ignore"):
                scales = np.minimum(2 * factor * spreads, 1e307)
            moved = self._walk(points, log_p, scales, pilot.child("walk"), step)
            rate = int(np.count_nonzero(moved)) / _PILOT_CHAINS
            factor *= exp(3 * (rate - target_rate))
        return scales, rate
