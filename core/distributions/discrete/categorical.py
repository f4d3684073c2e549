"""Laws on a list of values with weights, or on just one value."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from core.arrays import FloatArray, Real
from core.columns import Kind
from core.distributions.discrete.atoms import Atoms, RowAtoms, all_whole
from core.distributions.discrete.split import split
from core.distributions.scalar import Scalar, Values
from core.domains import FINITE, NON_NEGATIVE, require
from core.lazy import cached_property
from core.long_list import collected
from core.sources.draws import Draws


class Categorical(Scalar):
    """values[k] with probability weights[k] / sum(weights). The values default to 0, 1, …

    Numbers are put in order, so that inversion is their quantile function; labels keep the order
    in which they first appear. The values are int64 if all are Python or NumPy integers.
    """

    weights: Annotated[Sequence[Real], NON_NEGATIVE]
    values: Sequence[Any] | None = None

    discrete = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.values is not None:
            count, wanted = len(self.values), len(self.weights)
            detail = "there must be one value for each weight, got {} for {}"
            require(count == wanted, detail, count, wanted, at="values")
            if not self.labels:
                FINITE.check("values", self.values)
        self._atoms  # noqa: B018 (it checks the total)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        if self.values is None or not isinstance(self.values[0], str):
            return ()
        # Hashes show that no label comes twice in a tenth of the memory that a dict takes.
        hashes = np.sort(np.fromiter(map(hash, self.values), np.int64))
        distinct = (hashes[1:] != hashes[:-1]).all()
        return tuple(self.values if distinct else dict.fromkeys(self.values))

    @cached_property
    def kind(self) -> Kind:
        if self.labels:
            return "label"
        return "integer" if self.values is None or all_whole(self.values) else "float"

    @cached_property
    def exact_cdf(self) -> bool:
        """A weight such as 0.1 was rounded on its way in, but a whole one was not."""
        return not self.varies and not np.any(np.array(self.weights, np.float64) % 1.0)

    @cached_property
    def _atoms(self) -> Atoms | RowAtoms:
        values: Any = self.values
        if values is None or len(self.labels) == len(values):  # no label comes twice
            values = np.arange(len(self.weights)) if self.varies else None
        elif self.labels:
            places = {label: place for place, label in enumerate(self.labels)}
            values = collected(places[label] for label in values)
        dtype = np.float64 if self.kind == "float" else np.int64
        if self.varies:
            return RowAtoms(values, self.weights, dtype)
        return Atoms(None if values is None else np.array(values, dtype), self.weights)

    def sample(self, draws: Draws) -> Values:
        return self._atoms.overwrite(draws.uniform())

    @property
    def support(self) -> tuple[Real, Real]:
        return self._atoms.support

    @property
    def cdf_cost(self) -> float:
        return 4.0 * self.cost

    @property
    def quantile_cost(self) -> float:
        return 2.0 * self.cost

    @property
    def cost(self) -> float:
        count = len(self.weights)
        return 8.0 * count if self.varies else 1.5 if count < 50_000 else 10.0

    def pdf(self, x: Values) -> FloatArray:
        return self._atoms.share(x, "at")

    def cdf(self, x: Values) -> FloatArray:
        return self._atoms.share(x, "up to")

    def sf(self, x: Values) -> FloatArray:
        return self._atoms.share(x, "above")

    def logpdf(self, x: Values) -> FloatArray:
        return self._atoms.log_share(x, "at")

    def logcdf(self, x: Values) -> FloatArray:
        return self._atoms.log_share(x, "up to")

    def logsf(self, x: Values) -> FloatArray:
        return self._atoms.log_share(x, "above")

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        return self._atoms.quantile(p, q)


class Constant(Scalar):
    """Always `value`, which is int64 if it is a Python or NumPy integer."""

    value: Any

    discrete = True
    cost = 0.5
    cdf_cost = quantile_cost = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        FINITE.check("value", self.value)

    def sample(self, draws: Draws) -> Values:
        return np.full(draws.size, self.value)

    @property
    def kind(self) -> Kind:
        return "integer" if all_whole([self.value]) else "float"

    @property
    def support(self) -> tuple[Real, Real]:
        return self.value, self.value

    def logpdf(self, x: Values) -> FloatArray:
        return np.where(self._offset(x) == 0.0, 0.0, -math.inf)

    def cdf(self, x: Values) -> FloatArray:
        return np.where(self._offset(x) >= 0.0, 1.0, 0.0)

    def sf(self, x: Values) -> FloatArray:
        return np.where(self._offset(x) < 0.0, 1.0, 0.0)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        return np.full(len(p), self.value)

    def _offset(self, x: Values) -> Any:
        with np.errstate(over="ignore"):
            return split(x).minus(split(self.value))
