"""Point processes whose events are not independent."""

from collections.abc import Mapping, Sequence
from typing import Any

from core.errors import FieldError, inside
from core.processes.cox import Cox, accurate_link
from core.processes.grid import GridProcess
from core.processes.hawkes import Hawkes
from core.processes.intensity import Link
from core.processes.renewal import Renewal
from schemas.context import current
from schemas.fields import ExpressionText, NonNegative
from schemas.spec import AnyDistribution, AnyProcess, ProcessSpec


class RenewalSpec(ProcessSpec):
    """Events with independent waits between them, all from one distribution.

    The first event comes one wait after time 0. An event at the horizon itself is included.
    """

    tag = "renewal"
    example = {"interarrival": {"type": "weibull", "shape": 2}, "horizon": 20}

    interarrival: AnyDistribution
    """The wait: a scalar distribution that cannot be negative, and is not always 0."""
    horizon: NonNegative
    """Events fall from time 0 to this."""

    def build(self) -> Renewal:
        limits, law = current().limits, self.interarrival.scalar("interarrival")
        limits.check("max_row_seconds", law.cost * 1e-9, "interarrival")  # before any pilot wait
        return Renewal(interarrival=law, horizon=self.horizon, max_events=limits.max_row_values)


class CoxSpec(ProcessSpec):
    """A Poisson process whose rate is a random path, as for defaults in credit risk.

    Each row draws its own path x of `intensity`, which is taken as linear between its times. The
    rate is then `link` of x and t, exactly. A row whose rate is negative anywhere is refused.
    """

    tag = "cox"
    example = {
        "intensity": {
            "type": "cox_ingersoll_ross",
            "start": 2,
            "mean": 3,
            "speed": 1,
            "volatility": 1,
            "horizon": 10,
            "steps": 100,
        }
    }

    intensity: AnyProcess
    """A process with one path on a grid. Its last time is the horizon."""
    link: ExpressionText = "x"
    """The rate, as an expression in the path's value x and the time t."""

    def own_variables(self) -> Mapping[str, Sequence[str]]:
        return {"link": ("x", "t")}

    def build(self) -> Cox:
        limits, link = current().limits, self.formula("link")
        with inside("intensity"):
            intensity = self.intensity.build()
            if not isinstance(intensity, GridProcess):
                raise FieldError(
                    "must be a process with one path on a grid, such as cox_ingersoll_ross"
                )
        # Before any pilot path is drawn.
        bounding = Link(*link).cost * intensity.grid.steps
        limits.check("max_row_seconds", (intensity.cost + bounding) * 1e-9, "intensity")
        with inside("link"):
            link = accurate_link(link, intensity)
        return Cox(intensity=intensity, formula=link, max_events=limits.max_row_values)


class HawkesSpec(ProcessSpec):
    """A self-exciting process: each event raises the rate for a while, so events come in clusters.

    The rate is baseline + Σ excitation exp(−decay (t − tᵢ)), with no events before time 0. It grows
    without end if excitation ≥ decay, which is fine while the expected count is within the limit.
    """

    tag = "hawkes"
    sampler = Hawkes
    example = {"baseline": 1, "excitation": 1.5, "decay": 2, "horizon": 20}

    baseline: NonNegative
    """The rate before any event."""
    excitation: NonNegative
    """The jump in the rate at each event."""
    decay: NonNegative
    """How fast that jump fades."""
    horizon: NonNegative
    """Events fall from time 0 to this."""

    def arguments(self) -> dict[str, Any]:
        return {**super().arguments(), "max_events": current().limits.max_row_values}
