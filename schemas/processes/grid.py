"""What the specifications of paths on a grid share."""

from typing import Annotated, Any

from core import domains
from core.checkpoints import checkpoint
from core.processes.grid import Grid
from schemas.context import current
from schemas.fields import Positive, PositiveCount, numbers
from schemas.spec import ProcessSpec

TIMES = numbers(domains.NON_NEGATIVE, limit="max_row_values")
_STEP_BYTES = 32  # for making an even grid


class GridSpec(ProcessSpec):
    times: Annotated[list[float], TIMES] | None = None
    """When the path is seen: increasing, from 0 or later. Or give `horizon` and `steps`."""
    horizon: Positive | None = None
    """The last time of an even grid."""
    steps: PositiveCount | None = None
    """The steps of an even grid, which has `steps + 1` times from 0."""

    fixed = ("times", "horizon", "steps", "substeps", "correlation")
    forms = ({"times": None}, {"horizon": None, "steps": None})

    @property
    def min_values_per_row(self) -> int:
        return self.steps + 1 if self.steps else len(self.times or ())

    def arguments(self) -> dict[str, Any]:
        return {**super().arguments(), "grid": self.grid()}

    def grid(self, columns: int = 1) -> Grid:
        """The grid, if a row of so many paths on it is within the limit."""
        return self.once("grid", lambda: self._grid(columns))

    def _grid(self, columns: int) -> Grid:
        limits = current().limits
        if self.horizon and self.steps:
            limits.check("max_row_values", columns * (self.steps + 1), "steps")
            checkpoint(_STEP_BYTES * self.steps)
            return Grid.even(self.horizon, self.steps)
        times = self.times or []
        limits.check("max_row_values", columns * len(times), "times")
        return Grid(times)
