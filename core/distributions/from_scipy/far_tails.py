"""Far tails from a table of the density, where SciPy's formulas cancel to 0 or overflow."""

from collections.abc import Callable

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.distributions.from_scipy.frozen import FrozenScipy
from core.lazy import cached_property
from core.maths.density_table import DensityTable

_DEPTHS = np.array([float(f"1e-{digits}") for digits in [*range(4, 20), *range(20, 301, 10)]])
_RELATIVE_ERROR = 1e-9


class FarTails:
    """A tail and its inverse are separate formulas, so each is trusted as far as they agree.

    Sampling needs none of this, so nothing is worked out until it is asked for.
    """

    def __init__(self, frozen: FrozenScipy, tabulate: Callable[[], DensityTable | None]) -> None:
        self._member, self._tabulate = frozen, tabulate

    def tail(self, function: str, x: FloatArray, values: FloatArray) -> FloatArray:
        """SciPy's `values` of "cdf" or "sf" at x, with those too small to trust replaced."""
        far = values < self._trusted[function]
        if far.any() and self._table:
            values[far] = getattr(self._table, function)(x[far])
        return values

    def quantile(self, p: FloatArray, q: FloatArray, x: FloatArray) -> FloatArray:
        """The same for SciPy's quantiles x."""
        far = (p < self._trusted["cdf"]) | (q < self._trusted["sf"])
        if far.any() and self._table:
            x[far] = self._table.exact_quantile(p[far], q[far])
        return x

    @cached_property
    def _table(self) -> DensityTable | None:
        return self._tabulate()

    @cached_property
    def _trusted(self) -> dict[str, float]:
        return {"cdf": self._min_trusted("cdf", "ppf"), "sf": self._min_trusted("sf", "isf")}

    def _min_trusted(self, function: str, inverse: str) -> float:
        x = self._member(inverse, _DEPTHS)
        good = crosses_levels(self._member, function, x, _DEPTHS, _RELATIVE_ERROR * _DEPTHS)
        return 0.0 if good.all() else float(_DEPTHS[max(int(good.argmin()) - 1, 0)])


def crosses_levels(
    frozen: FrozenScipy, function: str, x: FloatArray, levels: FloatArray, error: FloatArray | float
) -> BoolArray:
    """Whether "cdf" or "sf" passes each level, to within `error`, within a few doubles of x."""
    with np.errstate(all="ignore"):
        finite = np.nan_to_num(x, nan=np.nan)
        step = (1e-15 * np.abs(finite) + 1e-307) * (1.0 if function == "cdf" else -1.0)
        less, more = np.split(frozen(function, np.r_[finite - step, finite + step]), 2)
    return (less - error <= levels) & (more + error >= levels)
