"""Laws made from observed values."""

import itertools
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.continuous.uniform import Uniform
from core.distributions.discrete.categorical import Categorical
from core.distributions.scalar import Scalar, Values
from core.domains import FINITE
from core.jit import at, float_of, kernel
from core.lazy import cached_property
from core.long_list import collected
from core.maths.exponentials import log
from core.maths.weights import by_row
from core.sources.draws import Draws


class Resampled(Categorical):
    """A categorical law whose weights are all equal, so that it needs no table to draw from."""

    @classmethod
    def of(cls, values: Sequence[Any]) -> "Resampled":
        return cls(weights=collected(itertools.repeat(1.0, len(values))), values=values)

    def sample(self, draws: Draws) -> Values:
        if self.varies:
            return super().sample(draws)
        u, values = draws.uniform(), self._atoms.values
        _pick(u, values.view(np.int64))
        return u.view(values.dtype)


class Interpolated(Scalar):
    """The quantile function is straight between the m sorted values, the i-th at (i - 1) / (m - 1).

    So the law is an equal mixture of m - 1 uniform pieces. Tied values make an atom.
    """

    values: Annotated[Sequence[Real], FINITE]

    @cached_property
    def _knots(self) -> FloatArray:
        """At least two lines, in rising order, with a column a row if they vary."""
        lines = by_row(self.values, "values") if self.varies else np.array(self.values, float)
        return np.sort(lines.repeat(2 if len(lines) == 1 else 1, axis=0) + 0.0, axis=0)

    @property
    def _pieces(self) -> int:
        return len(self._knots) - 1

    @property
    def support(self) -> tuple[Real, Real]:
        return self._knots[0], self._knots[-1]

    @property
    def discrete(self) -> bool:
        return bool(np.all(self._knots[0] == self._knots[-1]))

    @property
    def has_pdf(self) -> bool:
        return self.discrete or bool(np.all(self._knots[1:] > self._knots[:-1]))

    @property
    def cost(self) -> float:
        return 20.0 * len(self.values) if self.varies else 10.0

    def logpdf(self, x: Values) -> FloatArray:
        count = 1 if self.discrete else self._pieces
        return self._piece(self._holding(x)).logpdf(x) - log(count)

    def cdf(self, x: Values) -> FloatArray:
        which = self._holding(x)
        return (which + self._piece(which).cdf(x)) / self._pieces

    def sf(self, x: Values) -> FloatArray:
        which = self._holding(x)
        return (self._pieces - 1 - which + self._piece(which).sf(x)) / self._pieces

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        distance, upper = np.minimum(p, q) * self._pieces, q < p
        whole = distance.astype(np.int64)
        near = distance - whole
        piece = self._piece(np.where(upper, self._pieces - 1 - whole, whole))
        return piece.quantile(np.where(upper, 1.0 - near, near), np.where(upper, near, 1.0 - near))

    def _holding(self, x: Values) -> IntArray:
        """The last piece that starts at or below x, or the first."""
        inner = self._knots[1:-1]
        which: IntArray = (inner <= x).sum(0) if self.varies else inner.searchsorted(x, "right")
        return which

    def _piece(self, which: IntArray) -> Uniform:
        rows = (np.arange(len(which)),) if self.varies else ()
        return Uniform(low=self._knots[which, *rows], high=self._knots[which + 1, *rows])


@kernel
def _pick(u: FloatArray, values: IntArray) -> None:
    """Replace each uniform by the bits of the least value whose cdf reaches it."""
    count = float(values.size)
    for i in range(u.size):
        u[i] = float_of(at(values, max(int(np.ceil(u[i] * count)) - 1, 0)))
