"""The first exit times of correlated Brownian motions."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from core.arrays import Real, stacked
from core.columns import Column
from core.distributions.correlation import Correlation
from core.distributions.roots.exits.bridge import Bridge
from core.distributions.roots.exits.chi_squares import ChiSquares
from core.distributions.roots.exits.motions import Motions
from core.distributions.vector import VectorSampler, as_columns, require_length
from core.domains import FINITE, NON_NEGATIVE, Domain
from core.errors import UnsupportedError
from core.lazy import cached_property
from core.sources.draws import Draws

HORIZON = Domain("at least 0, or infinite for none", 0.0, math.inf)


class FirstExitTimes(VectorSampler):
    """When start + drift t + volatility W(t) first equals `barrier`, for each component.

    Never, or after `horizon`, is infinity. A horizon only hides later times, and changes no others.
    """

    start: Annotated[Sequence[Real], FINITE]
    barrier: Annotated[Sequence[Real], FINITE]
    drift: Annotated[Sequence[Real], FINITE]
    volatility: Annotated[Sequence[Real], NON_NEGATIVE]
    correlation: Correlation
    horizon: Annotated[Real, HORIZON] = math.inf
    method: str = "bridge"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("start", "drift", "volatility"):
            require_length(name, getattr(self, name), self.dimension)
        _ = self._method

    @cached_property
    def _motions(self) -> Motions:
        parameters: Any = self.start, self.barrier, self.drift, self.volatility
        if any(np.ndarray in map(type, each) for each in parameters):
            return Motions.for_each_row(
                *np.broadcast_arrays(*map(stacked, parameters)), correlation=self.correlation
            )
        return Motions.standardised(list(zip(*parameters, strict=True)), self.correlation)

    @cached_property
    def _method(self) -> Bridge | ChiSquares:
        motions = self._motions
        if self.method == "multiple_roots":
            self._require_roots_method_applies()
        # With one random motion there is no dependence to approximate, so the methods agree.
        by_roots = self.method == "multiple_roots" and len(motions) == 2
        return ChiSquares(motions) if by_roots else Bridge(motions, self.horizon)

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
        return {**own, **self.correlation.report}

    def _require_roots_method_applies(self) -> None:
        if self.varies:
            detail = (
                "the method multiple_roots is set up once, so its parameters cannot vary by row"
            )
            raise UnsupportedError(f"{detail}; use the method bridge", "method")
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
