"""Mixtures."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.composites.composite import MAX_LEAVES, Composite
from core.distributions.composites.parts import sample_part
from core.distributions.composites.tails import (
    log_tails_of,
    normalised_tails,
    tails_of,
    typed_points,
)
from core.distributions.continuous.family import normalised_log_tails
from core.distributions.continuous.normal import Normal
from core.distributions.continuous.transforms import affine
from core.distributions.scalar import Scalar, Tails, Values
from core.domains import NON_NEGATIVE, require
from core.errors import FieldError, InvalidLawError, RefusedError
from core.jit import at, kernel
from core.lazy import cached_property
from core.maths.density_table import DensityTable
from core.maths.exponentials import SMALLEST_NORMAL, log, logaddexp
from core.maths.weights import RowWeights, WeightTable, weight_table
from core.maths.zeros import maximum, minimum
from core.sources.draws import Draws

_LEVELS = np.array([1e-6, 0.5, 1.0 - 1e-6])
_AGREEMENT = 2e-11
CALL_COST = 0.5  # a component's fixed cost in each chunk, spread over its rows
_MAX_SCANNED = 6  # components, up to which a scan for each is quicker than sorting the rows


class Chooser:
    """Picks one of `count` components for each row, by weights that may vary by row."""

    def __init__(self, weights: Sequence[Real], count: int) -> None:
        if len(weights) != count:
            raise FieldError(
                f"must have one entry for each of the {count} components, got {len(weights)}",
                "weights",
            )
        NON_NEGATIVE.check("weights", weights)
        require(
            reduce(np.maximum, weights) > 0,
            "weights must not all be 0",
            at="weights",
            error=InvalidLawError,
        )
        self.possible = [i for i, weight in enumerate(weights) if np.ndim(weight) or weight > 0]
        self._weights = [weights[index] for index in self.possible]

    @cached_property
    def shares(self) -> FloatArray:
        """The probability of each of `possible`; with a column for each row, if they vary."""
        weights = np.array(np.broadcast_arrays(*self._weights), float)
        weights = np.ldexp(weights, -np.frexp(weights.max(axis=0))[1])
        shares: FloatArray = weights / weights.cumsum(axis=0)[-1]
        return shares

    @cached_property
    def log_shares(self) -> FloatArray:
        """Exact even where a share underflows: far out, that component may be all there is."""
        logs = log(np.array(np.broadcast_arrays(*self._weights), float))
        small = logs - logs.max(axis=0) + log(self.shares.max(axis=0))
        return np.where(self.shares >= SMALLEST_NORMAL, log(self.shares), small)

    def mean(self, costs: Sequence[float]) -> float:
        """Of a number for each of `possible`, or more if the weights vary."""
        return float((self.shares.reshape(len(costs), -1).max(axis=1) * costs).sum())

    def choose(self, draws: Draws) -> IntArray:
        """A position in `possible` for each row."""
        choices: IntArray = self._table.overwrite(draws.uniform())
        return choices

    def rows_by_component(self, choices: IntArray) -> Iterator[tuple[int, IntArray]]:
        """Each component that was picked, with the rows that picked it."""
        count = len(self.possible)
        short = choices.astype(np.min_scalar_type(count))  # NumPy sorts short integers by radix
        if count <= _MAX_SCANNED:
            groups = [np.flatnonzero(short == choice) for choice in range(count)]
        else:
            stops = np.bincount(choices, minlength=count).cumsum()
            groups = np.split(np.argsort(short, kind="stable"), stops[:-1])
        return ((i, rows) for i, rows in zip(self.possible, groups, strict=True) if len(rows))

    @cached_property
    def _table(self) -> WeightTable | RowWeights:
        return weight_table(self._weights)


class Mixture(Composite):
    """F = Σ wᵢ Fᵢ / Σ wᵢ.

    By composition (Devroye, 1986, II.4.3): a uniform picks the component, which draws only the rows
    that picked it. A row uses just one component, so all of them share their draws. Counts stay
    counts if every component gives them; labels are pooled.
    """

    components: Sequence[Scalar]
    weights: Sequence[Real]
    method: str = "composition"

    def __post_init__(self) -> None:
        _ = self._chooser  # which checks the weights
        if len({part.kind == "label" for part in self.components}) > 1:
            raise FieldError("must be all numbers or all text, not both", "components")
        super().__post_init__()

    @cached_property
    def parts(self) -> Sequence[Scalar]:
        return [self.components[index] for index in self._chooser.possible]

    @property
    def shares(self) -> FloatArray:
        return self._chooser.shares

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(label for part in self.parts for label in part.labels))

    @cached_property
    def support(self) -> tuple[Real, Real]:
        lows, highs = zip(*(part.support for part in self.parts), strict=True)
        return reduce(minimum, lows), reduce(maximum, highs)

    @property
    def cost(self) -> float:
        if self.method == "inverse":
            return self.inversion_cost
        drawing = self._chooser.mean([part.cost for part in self.parts])
        return 6.0 + CALL_COST * len(self.parts) + drawing

    def draw(self, draws: Draws) -> Values:
        choices, shared = self._chooser.choose(draws), draws.child("component")
        if self._normals is not None:
            z = Normal().sample(shared)
            _affine_by_choice(z, choices, *self._normals)
            return z
        x = np.empty(draws.size, np.float64 if self.kind == "float" else np.int64)
        for index, rows in self._chooser.rows_by_component(choices):
            part = self.components[index].take(rows)
            values = sample_part(part, shared.take(rows), "components", index)
            x[rows] = self._pooled[index][values] if self.kind == "label" else values
        return x

    @cached_property
    def _normals(self) -> FloatArray | None:
        """The means and deviations, if the parts are fixed normals, whose rows need no sorting."""
        normals = [
            (part.location, part.scale)
            for part in self.parts
            if isinstance(part, Normal) and part.method == "inverse" and not part.varies
        ]
        return np.array(normals).T.copy() if len(normals) == len(self.parts) else None

    @cached_property
    def _chooser(self) -> Chooser:
        return Chooser(self.weights, len(self.components))

    @cached_property
    def _pooled(self) -> dict[int, IntArray]:
        positions = {label: position for position, label in enumerate(self.labels)}
        return {
            index: np.array([positions[label] for label in self.components[index].labels])
            for index in self._chooser.possible
        }

    def _log_total(self, function: Callable[[Scalar], FloatArray]) -> FloatArray:
        terms = (
            np.where(share > -np.inf, function(part), 0.0) + share
            for share, part in zip(self._chooser.log_shares, self.parts, strict=True)
        )
        return reduce(logaddexp, terms)

    def tails(self, x: Values) -> Tails:
        weighted = zip(self.shares, self.parts, strict=True)
        total = reduce(np.add, (share * np.array(tails_of(part, x)) for share, part in weighted))
        return normalised_tails(*np.minimum(total, 1.0))

    def log_tails(self, x: Values) -> Tails:
        lower, upper = np.minimum(self._log_total(lambda part: np.array(log_tails_of(part, x))), 0)
        return normalised_log_tails(lower, upper)

    def logpdf(self, x: Values) -> FloatArray:
        if self.has_pdf and all(part.has_pdf for part in self.parts):
            return self._log_total(lambda part: part.logpdf(typed_points(part, x)))
        return super().logpdf(x)

    def density_table(self) -> DensityTable | None:
        """From the density, if the cdf confirms it. A cdf with many modes is slow to search."""
        if self.discrete or not self.has_pdf or self.leaves > MAX_LEAVES:
            return None
        with contextlib.suppress(RefusedError):
            points = np.unique(np.concatenate(list(_breakpoints(self))))
            table = DensityTable(self.logpdf, points)
            errors = np.append(table.cdf(points) - self.cdf(points), table.log_mass)
            if abs(errors).max() <= _AGREEMENT:
                return table
        return None

    def bracket(self, p: FloatArray, q: FloatArray) -> tuple[Any, Any]:
        low = high = self.parts[0].quantile(p, q)
        for part in self.parts[1:]:
            x = part.quantile(p, q)
            low, high = minimum(low, x), maximum(high, x)
        return low, high


def _breakpoints(law: Scalar) -> Iterator[FloatArray]:
    """The ends of the support, a far quantile on each side, and the median of each component."""
    if isinstance(law, Mixture):
        for part in law.parts:
            yield from _breakpoints(part)
    else:
        yield np.append(np.array(law.support), law.quantile(_LEVELS, 1.0 - _LEVELS))


@kernel
def _affine_by_choice(
    z: FloatArray, choices: IntArray, locations: FloatArray, scales: FloatArray
) -> None:
    for i in range(z.size):
        z[i] = affine(z[i], at(locations, choices[i]), at(scales, choices[i]))
