"""X from its image V = g(X), by a random choice among the roots of g(x) = v.

Peng, Schellhorn and Zhu (2015), Theorem 1 and Proposition 1, with the Jacobian's determinant in
place of the product of its diagonal.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray
from core.columns import Column
from core.distributions.roots.general.checks import (
    Findings,
    check,
    check_masses,
    check_rare,
    require_nonnegative,
)
from core.distributions.roots.general.image import Image
from core.distributions.roots.general.index_search import starting_level
from core.distributions.roots.general.mass_probes import mass_probes
from core.distributions.roots.general.system import System
from core.distributions.roots.selection import choose
from core.distributions.vector import VectorSampler
from core.sources.draws import Draws, Positions
from core.sources.pilot import pilot_draws
from core.sources.rejection import by_rejection

_FEWEST_PROBES, _MOST_PROBES = 8, 4096


@dataclass(frozen=True, kw_only=True, eq=False)
class MultipleRoots(VectorSampler):
    """X has the system's density wherever the image and the roots reach, and none elsewhere.

    A rare v at which rounding leaves no root with any weight is drawn again.
    """

    system: System
    image: Image
    _level: int = field(init=False)
    _findings: Findings = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        v = self.image.draw(pilot_draws(0, _probes(self.image.sampler.cost)))
        level = starting_level(self.system, v)
        v = v[:, : _probes(self.system.work(level))]
        findings = check(self.system, level, v, self.image.log_density(v))
        check_rare(self.system, level, v, self.image.tails(v)[:, : v.shape[1]])
        if (law := self.image.scalar) and findings.log_mass is not None:
            probes = mass_probes(self.system, level, law, findings.log_mass, v.shape[1])
            check_masses(self.system, level, probes, findings.log_mass)
        vars(self).update(_level=level, _findings=findings)

    @property
    def dimension(self) -> int:
        return len(self.system.variables)

    def columns(self, draws: Draws) -> Sequence[Column]:
        return by_rejection(draws, self._propose, 1.0)

    @property
    def bitwise(self) -> bool:
        return self.image.sampler.bitwise

    @property
    def cost(self) -> float:
        care = 2.0 if self._findings.blurred_repeats else 1.0
        return self.image.sampler.cost + care * self.system.cost(self._level)

    @property
    def diagnostics(self) -> dict[str, Any]:
        return {
            "roots_weighed": self.system.count(self._level),
            "image_checked": self.image.has_density,
        }

    def _propose(self, draws: Draws, _owners: Positions) -> tuple[list[FloatArray], BoolArray]:
        v = self.image.draw(draws.child("image"))
        x, found = self.roots_of(v, draws.child("root").uniform())
        return list(x), found

    def roots_of(self, v: FloatArray, u: FloatArray) -> tuple[FloatArray, BoolArray]:
        """The root that each uniform chooses for its column of v, and whether there was one."""
        x, found = np.empty(v.shape), np.empty(u.size, bool)
        waiting, level = np.arange(u.size), self._level
        while waiting.size:
            size, unfinished = self.system.batch(level), []
            for start in range(0, waiting.size, size):
                rows = waiting[start : start + size]
                x[:, rows], found[rows], summed = self._choose(v[:, rows], u[rows], level)
                unfinished.append(rows[~summed])
            waiting, level = np.concatenate(unfinished), level + 1
        return x, found

    def _choose(
        self, v: FloatArray, u: FloatArray, level: int
    ) -> tuple[FloatArray, BoolArray, BoolArray]:
        """A root for each row, whether it has any weight, and whether this level was enough."""
        candidates = self.system.candidates(v, level, careful=self._findings.blurred_repeats)
        require_nonnegative(self.system, candidates, self._findings.log_peak)
        rows, chosen = np.arange(u.size), choose(candidates.log_weights, u)
        found = candidates.log_weights[rows, chosen] > -np.inf
        return candidates.x[:, rows, chosen] + 0.0, found, self.system.summed(candidates, level)


def _probes(work_each: float) -> int:
    return int(min(max(work_units.ROOT_PROBES / max(work_each, 1.0), _FEWEST_PROBES), _MOST_PROBES))
