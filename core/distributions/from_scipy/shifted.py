"""SciPy's `loc`, for a discrete distribution."""

from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.discrete.counts import Bracket, Counts
from core.distributions.discrete.split import Split, split
from core.distributions.scalar import Tails, Values
from core.domains import LARGEST_COUNT, Integer, require
from core.errors import PrecisionError
from core.sources.draws import Draws


class Shifted(Counts):
    """A count plus `loc`."""

    law: Counts
    loc: Integer = 0

    @property
    def bitwise_law(self) -> bool:
        return self.law.bitwise_law

    @property
    def support(self) -> tuple[Any, Any]:
        bottom, top = self.law.support
        return self._shift(bottom), self._shift(top)

    @property
    def cdf_cost(self) -> float:
        return self.law.cdf_cost + 2.0

    @property
    def quantile_cost(self) -> float:
        return self.law.quantile_cost + 2.0

    @property
    def cost(self) -> float:
        return self.law.cost + 2.0

    def sample(self, draws: Draws) -> Values:
        moved: IntArray = self._shift(self.law.sample(draws))
        return moved

    def _shift(self, k: Any) -> Any:
        if not np.any(self.loc) or isinstance(k, float):
            return k
        room = (np.maximum(k, 0) - LARGEST_COUNT <= -np.maximum(self.loc, 0)) & (
            np.minimum(k, 0) >= -LARGEST_COUNT - 1 - np.minimum(self.loc, 0)
        )
        detail = "loc moves a value beyond int64; use a smaller one"
        require(room, detail, at="parameters", error=PrecisionError)
        return k + self.loc

    def _unshift(self, k: Split) -> Split:
        if not np.any(self.loc):
            return k
        return split(np.asarray(k.minus(split(self.loc))))

    def _log_mass(self, k: Split) -> FloatArray:
        return self.law._log_mass(self._unshift(k))

    def _tails(self, k: Split) -> Tails:
        return self.law._tails(self._unshift(k))

    def _log_tails(self, k: Split) -> Tails:
        return self.law._log_tails(self._unshift(k))

    def _bracket(self, p: FloatArray, q: FloatArray) -> Bracket:
        k = self.law.quantile(p, q)
        unbounded = (q == 0.0) & (k == LARGEST_COUNT)
        k = np.where(unbounded, k, self._shift(np.where(unbounded, 0, k)))
        return k, k
