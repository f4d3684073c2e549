"""The first exit times of correlated Brownian motions."""

import math
from collections.abc import Sequence
from dataclasses import field
from typing import Annotated, Any

import numpy as np

from core.columns import Column
from core.distributions.correlation import Matrix
from core.distributions.repair import valid_correlation
from core.distributions.roots.exits.bridge import Bridge
from core.distributions.roots.exits.chi_squares import ChiSquares
from core.distributions.roots.exits.motions import Motions
from core.distributions.vector import VectorSampler, as_columns, require_length
from core.domains import FINITE, NON_NEGATIVE, Domain
from core.errors import UnsupportedError
from core.sources.draws import Draws

HORIZON = Domain("at least 0, or infinite for none", 0.0, math.inf)


class FirstExitTimes(VectorSampler):
    """When start + drift t + volatility W(t) first equals `barrier`, for each component.

    Never, or after `horizon`, is infinity. A horizon only hides later times, and changes no others.
    """

    start: Annotated[Sequence[float], FINITE]
    barrier: Annotated[Sequence[float], FINITE]
    drift: Annotated[Sequence[float], FINITE]
    volatility: Annotated[Sequence[float], NON_NEGATIVE]
    correlation: float | Matrix = 0.0
    repair: bool = False
    horizon: Annotated[float, HORIZON] = math.inf
    method: str = "bridge"
    _report: dict[str, Any] = field(init=False)
    _motions: Motions = field(init=False)
    _method: Bridge | ChiSquares = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("start", "drift", "volatility"):
            require_length(name, getattr(self, name), self.dimension)
        components = list(zip(self.start, self.barrier, self.drift, self.volatility, strict=True))
        correlation = valid_correlation(self.correlation, self.dimension, repair=self.repair)
        motions = Motions.standardised(components, correlation)
        if self.method == "multiple_roots":
            self._require_roots_method_applies()
        # With one random motion there is no dependence to approximate, so the methods agree.
        by_roots = self.method == "multiple_roots" and len(motions) == 2
        method = ChiSquares(motions) if by_roots else Bridge(motions, self.horizon)
        vars(self).update(_motions=motions, _method=method, _report=correlation.report)

    @property
    def dimension(self) -> int:
        return len(self.barrier)

    def columns(self, draws: Draws) -> Sequence[Column]:
        times = self._motions.components(self._method.times(draws))
        times[times > self.horizon] = np.inf
        return as_columns(times)

    @property
    def cost(self) -> float:
        return 2.0 * self.dimension + self._method.cost

    @property
    def diagnostics(self) -> dict[str, Any]:
        own = self._method.diagnostics if isinstance(self._method, ChiSquares) else {}
        return {**own, **self._report}

    def _require_roots_method_applies(self) -> None:
        if self.dimension != 2:
            raise UnsupportedError(
                f"the method multiple_roots needs 2 components, got {self.dimension}; "
                "use the method bridge",
                "method",
            )
        for i, drift in enumerate(self.drift):
            gap = self.barrier[i] - self.start[i]
            if (drift < 0.0 < gap) or (gap < 0.0 < drift):
                raise UnsupportedError(
                    "the method multiple_roots allows no drift away from a barrier; "
                    "use the method bridge",
                    "drift",
                    i,
                )
