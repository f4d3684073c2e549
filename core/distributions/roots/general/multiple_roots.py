"""X from its image V = g(X), by a random choice among the roots of g(x) = v.

Peng, Schellhorn and Zhu (2015), Theorem 1 and Proposition 1, with the Jacobian's determinant in
place of the product of its diagonal.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import field
from typing import Any

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray
from core.columns import Column
from core.distributions.roots.general.checks import (
    CheckResult,
    check,
    check_masses,
    check_tails,
    require_nonnegative,
)
from core.distributions.roots.general.image import Image
from core.distributions.roots.general.index_search import is_summed_whole, starting_level
from core.distributions.roots.general.mass_probes import mass_probes
from core.distributions.roots.general.system import Candidates, System
from core.distributions.roots.selection import choose
from core.distributions.vector import VectorSampler
from core.errors import RefusedError
from core.lazy import cached_property
from core.sources.draws import Draws, Positions
from core.sources.pilot import pilot_draws
from core.sources.rejection import by_rejection

_MIN_PILOT, _MAX_PILOT = 8, 4096
_PILOT_BATCH = 32


class MultipleRoots(VectorSampler):
    """X has the system's density wherever the image and the roots reach, and none elsewhere.

    A rare v at which rounding leaves no root with any weight is drawn again.

    Pilot values of the image are checked at set-up, fewer if its `cost` is high. They also decide
    two things that reach the rows: the starting level, and whether to trace rounding errors. Those
    are taken from the full pilot, however few were checked, except for the level of an image that
    takes over a millisecond a row.
    """

    system: System
    image: Image
    _level: int = field(init=False)
    _checked: CheckResult = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        v = self.image.draw(pilot_draws(0, _pilot_size(self.image.sampler.cost)))
        level = self._starting_level(v)
        if (system := self.system.accurate(v, level)) is not self.system:
            vars(self)["system"] = system
            level = self._starting_level(v)
        v = v[:, : _pilot_size(self.system.work(level))]
        checked = check(self.system, level, v, self.image.log_density(v))
        check_tails(self.system, level, v, self.image.tails(v)[:, : v.shape[1]])
        if (law := self.image.scalar) and checked.log_mass is not None:
            probes = mass_probes(self.system, level, law, checked.log_mass, v.shape[1])
            check_masses(self.system, level, probes, checked.log_mass)
        vars(self).update(_level=level, _checked=checked)
        if checked.inexact_repeats or v.shape[1] == _pilot_size(self.system.work(level)):
            vars(self)["_careful"] = checked.inexact_repeats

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
        care = 2.0 if self._checked.inexact_repeats else 1.0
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
        candidates = self._candidates(v, level)
        require_nonnegative(self.system, candidates, self._checked.log_peak)
        rows, chosen = np.arange(u.size), choose(candidates.log_weights, u)
        found = candidates.log_weights[rows, chosen] > -np.inf
        return candidates.x[:, rows, chosen] + 0.0, found, self.system.summed(candidates, level)

    def _candidates(self, v: FloatArray, level: int) -> Candidates:
        """While `_careful` is not known, it is computed only for rows that it would change."""
        if "_careful" not in vars(self):
            quick, careful = (self.system.candidates(v, level, careful=c) for c in (False, True))
            same_roots = np.array_equal(quick.x, careful.x, equal_nan=True)
            if same_roots and np.array_equal(quick.log_weights, careful.log_weights):
                return quick
        return self.system.candidates(v, level, careful=self._careful)

    @cached_property
    def _careful(self) -> bool:
        """Whether the full pilot has roots that coincide only to within their rounding errors."""
        system, level = self.system, self._level
        count, size = _pilot_size(system.work(level)), min(system.batch(level), _PILOT_BATCH)
        with suppress(RefusedError):  # an invalid row is refused by the request that draws it
            for start in range(0, count, size):
                v = self.image.draw(pilot_draws(start, min(size, count - start)))
                quick, careful = (system.candidates(v, level, careful=c) for c in (False, True))
                if not np.array_equal(quick.log_weights, careful.log_weights):
                    return True
        return False

    def _starting_level(self, v: FloatArray) -> int:
        """From the full pilot, unless drawing it would take longer than the search itself may."""
        affordable = _MAX_PILOT * self.image.sampler.cost <= work_units.ROOT_INDEX_SEARCH
        if v.shape[1] < _MAX_PILOT and affordable and not is_summed_whole(self.system):
            with suppress(RefusedError):  # only the values that are checked may refuse
                return starting_level(self.system, self.image.draw(pilot_draws(0, _MAX_PILOT)))
        return starting_level(self.system, v)


def _pilot_size(work_each: float) -> int:
    return int(min(max(work_units.ROOT_PROBES / max(work_each, 1.0), _MIN_PILOT), _MAX_PILOT))
