"""First exit times."""

import math
from typing import Annotated, Any, Literal

from core.distributions.repair import valid_correlation
from core.distributions.roots.exits.first_exit_times import HORIZON, FirstExitTimes
from schemas.distributions.roots.spec import RootsSpec
from schemas.distributions.vectors.vector import EachFinite, EachNonNegative
from schemas.fields import Flag, NumberOrMatrix, number


class FirstExitTimesSpec(RootsSpec):
    """When each of several correlated Brownian motions first reaches its barrier.

    Component i is start + drift t + volatility W(t), and its barrier may be above or below. The
    time is Infinity if it never gets there, or does so after `horizon`. One number for `start`,
    `barrier`, `drift` or `volatility` serves all components.
    """

    tag = "first_exit_times"
    sampler = FirstExitTimes
    fixed = ("correlation",)
    example = {
        "start": [0, 0],
        "barrier": [1, 1.5],
        "drift": [0.3, 0.6],
        "volatility": [1, 2],
        "correlation": 0.6,
    }
    method_notes = {
        "bridge": (
            "Long exact steps joined by Brownian bridges, in any dimension. Each margin is exact. "
            "No error shows against exact joint probabilities: the largest measured is 0.0005 in "
            "2 million rows, which is sampling noise. It cannot resolve joint probabilities "
            "below about 1e-6."
        ),
        "multiple_roots": (
            "Approximate: Example 5 of Peng, Schellhorn and Zhu (2015), corrected, for two "
            "components with no drift away from a barrier. The joint cdf is off by about 0.02, "
            "and by up to 0.13 measured at correlations near 1; diagnostics.joint_cdf_error "
            "estimates it for the request."
        ),
    }
    approximate_methods = ("multiple_roots",)

    start: EachFinite | None = None
    """Each component's value at time 0. The default is 0."""
    barrier: EachFinite
    """The level that each component must reach."""
    drift: EachFinite | None = None
    """Each component's mean change in a unit of time. The default is 0."""
    volatility: EachNonNegative | None = None
    """The standard deviation of each component's change in a unit of time. The default is 1."""
    correlation: NumberOrMatrix = 0.0
    """Between the components' changes: a matrix, or one number for all pairs."""
    repair: Flag = False
    """Replace an indefinite matrix by the nearest valid one, and report it in the diagnostics."""
    horizon: Annotated[float, number(HORIZON)] | None = None
    """Later times are reported as Infinity. Earlier ones are the same with it as without."""
    method: Literal["bridge", "multiple_roots"] = "bridge"

    def model_post_init(self, _context: object) -> None:
        self.spread(barrier=None, start=0.0, drift=0.0, volatility=1.0)

    def arguments(self) -> dict[str, Any]:
        correlation = self.once(
            "correlation",
            lambda: valid_correlation(self.correlation, len(self.barrier), repair=self.repair),
        )
        return {
            **super().arguments(),
            "correlation": correlation,
            "horizon": math.inf if self.horizon is None else self.horizon,
        }
