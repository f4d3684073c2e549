"""`TabulatedInverse`: a family whose exact quantile is slow, so that it inverts by a table."""

from typing import Any, ClassVar, Protocol

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.continuous.family import Continuous
from core.distributions.continuous.normal import normal_scores
from core.distributions.continuous.quantile_fit import Substitution, fit_quantile_table
from core.distributions.scalar import Values
from core.lazy import cached_property
from core.maths.inverse_table import InverseTable
from core.maths.normal import normal_quantile_of_log
from core.maths.roots import invert_increasing_each
from core.sources.draws import Draws, PhiloxDraws


class Table(Protocol):
    def quantile(self, p: FloatArray, q: FloatArray) -> FloatArray: ...


class TabulatedInverse(Continuous):
    """`invert` uses a table, or the exact `quantile` if a shape varies by row.

    A table is several times as fast as any rejection. One from `quantile_fit` takes a millisecond
    to build, and one from the exact quantile too long for a small request. So the method "auto" is
    inversion if the fit succeeds, and otherwise the family's own `draw`.
    """

    method: str = "auto"

    _draw_cost: ClassVar[float]  # nanoseconds a value by `draw`
    cdf_cost = 200.0
    quantile_cost = 1000.0

    def _substitution(self) -> tuple[Substitution, tuple[Real, ...]] | None:
        """The change of variable for `quantile_fit`, and the shapes to pass to it."""
        return None

    def _from_standard(self, x: FloatArray) -> FloatArray:
        """Map standard variates to the family's location and scale, in place."""
        return x

    def _acceptance_rate(self) -> float | None:
        """The chance that an attempt in `draw` succeeds, if it rejects any."""
        return None

    @cached_property
    def _fitted_table(self) -> InverseTable | None:
        law = self._substitution()
        if law is None or any(isinstance(shape, np.ndarray) for shape in law[1]):
            return None
        return fit_quantile_table(law[0], *map(float, law[1]))

    @cached_property
    def _table(self) -> Table:
        return InverseTable(self.quantile)

    @property
    def _uses_fit(self) -> bool:
        return self.method in ("auto", "inverse") and self._fitted_table is not None

    def sample(self, draws: Draws) -> Values:
        if not self._uses_fit:
            return super().sample(draws)
        assert self._fitted_table is not None
        u = draws.uniform()
        if isinstance(draws, PhiloxDraws):  # other sources may give tails beyond the fitted range
            return self._from_standard(self._fitted_table.overwrite(u))
        return self.invert(u, 1.0 - u)

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        if self._fitted_table is None:
            return self.quantile(p, q) if self.varies else self._table.quantile(p, q)
        x = self._fitted_table.quantile(p, q)
        far = np.flatnonzero(np.isnan(x))
        x = self._from_standard(x)
        if far.size:
            x[far] = self.take(far).quantile(p[far], q[far])
        return x

    @property
    def cost(self) -> float:
        inverts = self.method == "inverse" or self._uses_fit
        return self.inversion_cost if inverts else self._draw_cost

    @property
    def inversion_cost(self) -> float:
        if self._fitted_table is not None:
            return 2.0
        missed = 1.0 if self.varies else getattr(self._table, "missed", 0.0)
        return 5.0 + missed * self.quantile_cost

    @property
    def diagnostics(self) -> dict[str, Any]:
        if self.method == "inverse" or self.varies or self._uses_fit:
            return {}
        rate = self._acceptance_rate()
        return {} if rate is None else {"acceptance_rate": rate}

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        """A search on the normal scores of the tails, which are precise in both and smooth."""

        def score(x: FloatArray, positions: IntArray) -> FloatArray:
            lower, upper = self.take(positions).log_tails(x)
            z = normal_quantile_of_log(np.minimum(lower, upper))
            return np.where(upper < lower, -z, z)

        low, high = self.support
        x: FloatArray = invert_increasing_each(score, normal_scores(p, q), low, high)
        return x
