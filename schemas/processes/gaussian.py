"""Brownian motion and related Gaussian processes."""

from typing import Annotated, ClassVar, TypeAlias

from core import domains
from core.distributions.repair import valid_correlation
from core.distributions.vector import require_length
from core.errors import ConflictError
from core.processes.basket import Basket
from core.processes.gaussian import (
    BrownianBridge,
    BrownianMotion,
    GeometricBrownianMotion,
    OrnsteinUhlenbeck,
)
from schemas.distributions.vectors.vector import NonNegatives, one_or_each
from schemas.fields import (
    Finite,
    Flag,
    NonNegative,
    NumberOrMatrix,
)
from schemas.processes.grid import GridSpec

Finites: TypeAlias = Annotated[float | list[float], one_or_each(domains.FINITE)]


class BrownianMotionSpec(GridSpec):
    """Brownian motion with a drift: start + drift t + volatility W(t).

    With lists for `start`, `drift` or `volatility`, there is a motion for each entry, in the
    columns path1, path2 and so on. A single number then serves them all.
    """

    tag = "brownian_motion"
    example = {"drift": 0.1, "volatility": 0.5, "horizon": 1, "steps": 100}
    motion: ClassVar[type[BrownianMotion]] = BrownianMotion

    start: Finites = 0.0
    """The value at time 0."""
    drift: Finites = 0.0
    """The mean change in a unit of time."""
    volatility: NonNegatives = 1.0
    """The standard deviation of the change in a unit of time."""
    correlation: NumberOrMatrix | None = None
    """Between the shocks of several motions: a matrix, or one number for all pairs."""
    repair: Flag = False
    """Replace an indefinite matrix by the nearest valid one, and report it in the diagnostics."""

    def build(self) -> BrownianMotion | Basket:
        dimension = self._dimension()
        grid = self.grid(dimension or 1)
        starts, drifts, volatilities = (
            value if isinstance(value, list) else [value] * (dimension or 1)
            for value in (self.start, self.drift, self.volatility)
        )
        motions = [
            self.motion(grid=grid, start=start, drift=drift, volatility=volatility)
            for start, drift, volatility in zip(starts, drifts, volatilities, strict=True)
        ]
        if dimension is None:
            return motions[0]
        if not (given := self.correlation):
            return Basket(motions=motions, correlation=None)
        correlation = self.once(
            "correlation", lambda: valid_correlation(given, dimension, repair=self.repair)
        )
        return Basket(motions=motions, correlation=correlation)

    def _dimension(self) -> int | None:
        """How many motions the lists describe, if there are any lists."""
        dimension = None
        for name in ("start", "drift", "volatility", "correlation"):
            if isinstance(value := getattr(self, name), list):
                dimension = dimension or len(value)
                require_length(name, value, dimension)
        if dimension is None and self.correlation is not None:
            raise ConflictError(
                "a correlation needs several motions; give a list for start, drift or volatility",
                "correlation",
            )
        return dimension


class GeometricBrownianMotionSpec(BrownianMotionSpec):
    """Geometric Brownian motion, dX = drift X dt + volatility X dW: the Black–Scholes stock.

    With lists for `start`, `drift` or `volatility`, there is an asset for each entry, in the
    columns path1, path2 and so on. A single number then serves them all.
    """

    tag = "geometric_brownian_motion"
    example = {"start": 100, "drift": 0.05, "volatility": 0.2, "horizon": 1, "steps": 252}
    motion = GeometricBrownianMotion

    start: NonNegatives = 1.0
    """The value at time 0."""
    drift: Finites = 0.0
    """The mean grows as exp(drift t)."""
    volatility: NonNegatives = 1.0
    """The standard deviation of the logarithm's change in a unit of time."""


class BrownianBridgeSpec(GridSpec):
    """Brownian motion that is tied to `end` at the last time."""

    tag = "brownian_bridge"
    sampler = BrownianBridge
    example = {"start": 0, "end": 1, "horizon": 1, "steps": 100}

    start: Finite = 0.0
    """The value at time 0."""
    end: Finite = 0.0
    """The value at the last time."""
    volatility: NonNegative = 1.0
    """That of the motion before it is tied."""


class OrnsteinUhlenbeckSpec(GridSpec):
    """A Gaussian process drawn back to a mean: dX = speed (mean − X) dt + volatility dW.

    This is also Vasicek's model of interest rates.
    """

    tag = "ornstein_uhlenbeck"
    sampler = OrnsteinUhlenbeck
    example = {"start": 2, "mean": 0, "speed": 3, "volatility": 0.5, "horizon": 2, "steps": 100}

    start: Finite
    """The value at time 0."""
    mean: Finite
    """The level that the path is drawn to."""
    speed: NonNegative
    """The expected distance from the mean falls as exp(−speed t)."""
    volatility: NonNegative
    """The size of the shocks."""
