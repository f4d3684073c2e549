"""`System`: the equation g(x) = v, with its roots and their weights."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray, IntArray
from core.distributions.roots.general.families import RADII, Root
from core.distributions.roots.general.jacobian import Jacobian, evaluated
from core.distributions.roots.selection import relative_weights
from core.errors import LimitError, inside
from core.expressions import Expression
from core.expressions.rounding import EPSILON
from core.intervals.cancellation import accurate_sum
from core.intervals.enclosure import may_cancel
from core.jit import kernel
from core.lazy import cached_property
from core.maths.exponentials import log
from core.maths.sums import column_sums

NEGLIGIBLE = 1e-12  # the share of a family's weight that may be left out
_MAX_VALUES = 1 << 19  # for the roots of one row
_BATCH_VALUES, _CALL_NANOSECONDS = 1 << 15, 2e4
_COINCIDE = 8.0 * EPSILON
_MAX_NEIGHBOURS = 1000  # compared with one root, so that the time stays linear
_NEARLY_WHOLE = 1e-9
_GOLDEN = 0.6180339887498949


@dataclass(frozen=True)
class Candidates:
    """The roots for some rows: `x` is (dimension, rows, roots), and the others (rows, roots)."""

    x: FloatArray
    errors: FloatArray  # bounds on the rounding of `x`
    log_weights: FloatArray  # -inf for none; of roots that coincide, only the first has any
    log_density: FloatArray  # of its size, where it is negative
    negative: BoolArray
    critical: BoolArray  # for each row, whether a root has det J = 0
    owners: IntArray  # for each root, its place in the caller's list
    distances: FloatArray  # and how far out it is in its family

    @cached_property
    def log_totals(self) -> FloatArray:
        return log_sums(self.log_weights)


class System:
    """A root weighs density / |det J|, or just its mass if the law is discrete."""

    def __init__(
        self,
        *,
        density: Expression,
        discrete: bool,
        transform: Sequence[Expression],
        roots: Sequence[Root],
        variables: Sequence[str],
        image_variables: Sequence[str],
    ) -> None:
        self.transform, self.roots, self.discrete = transform, roots, discrete
        self.variables, self.image_variables = variables, image_variables
        self.density = density
        self.log_density, self._sign = density.log_magnitude(), density.sign()
        with inside("transform"):
            self._jacobian = None if discrete else Jacobian(transform, variables)
        self.extent = max(root.extent for root in roots)

    @property
    def density_name(self) -> str:
        return "pmf" if self.discrete else "pdf"

    def count(self, level: int) -> int:
        """How many roots a row has at this level."""
        return sum(root.count(level) for root in self.roots)

    def work(self, level: int) -> float:
        """The work units that weighing a row's roots takes, in a large batch."""
        each = 50.0 + 15.0 * len(self.variables) + self.log_density.work + self._sign.work
        each += self._jacobian.work if self._jacobian else 0.0
        return 100.0 + sum(root.count(level) * (each + root.work) for root in self.roots)

    def cost(self, level: int) -> float:
        """Roughly the nanoseconds a row takes, with its share of a batch's calls."""
        calls = len(self.variables) * (len(self.roots) + 2)
        return self.work(level) + _CALL_NANOSECONDS * calls / self.batch(level)

    def batch(self, level: int) -> int:
        """How many rows to weigh at a time, or a refusal if even one is too many."""
        count, dimension = self.count(level), len(self.variables)
        if count * dimension > _MAX_VALUES or self.work(level) > work_units.ROOTS_PER_ROW:
            if not self.extent:
                raise LimitError("these roots are too slow to weigh; give fewer", "roots")
            raise LimitError(
                f"summing the roots' weights to {NEGLIGIBLE} of their total would take {count:,} "
                "roots or more a row, counting out from the indices nearest 0, which is too many; "
                "narrow the indices to where the weight is",
                "indices",
            )
        coupled = self._jacobian.coupled if self._jacobian else 0
        values = _BATCH_VALUES * min(dimension * len(self.roots), 16)
        return max(1, min(values // (dimension + coupled * coupled), 4 * _BATCH_VALUES) // count)

    def candidates(self, v: FloatArray, level: int, *, careful: bool) -> Candidates:
        """The roots for each column of v. If `careful`, their rounding errors are traced."""
        members = [root.members(level) for root in self.roots]
        counts = [family.shape[1] for family in members]
        x = np.empty((*v.shape, sum(counts)))
        errors = np.zeros(x.shape)
        image = dict(zip(self.image_variables, v[:, :, None], strict=True))
        for root, family, end in zip(self.roots, members, np.cumsum(counts), strict=True):
            part = np.s_[:, :, end - family.shape[1] : end]
            root.place(x[part], errors[part] if careful else None, image, family)
        if self.discrete:
            self._make_whole(x, errors, v)
        log_density, negative, log_determinant = self.weigh(x)
        log_weights = log_quotients(log_density, negative, log_determinant)
        # A discrete law's whole numbers are exact, and may differ in their last digit alone.
        inexact = np.where(x == np.rint(x), 0.0, x) if self.discrete else x
        _drop_repeats(log_weights, x, errors + _COINCIDE * np.abs(inexact))
        # As det J falls to 0 a root takes all the weight. Several share it by their densities.
        singular = (log_determinant == -np.inf) & (log_weights > -np.inf)
        critical = singular.any(axis=1)
        log_weights[critical] = np.where(singular[critical], log_density[critical], -np.inf)
        owners = np.repeat(np.arange(len(counts)), counts)
        distances = np.concatenate(list(map(Root.distances, self.roots, members)))
        return Candidates(
            x, errors, log_weights, log_density, negative, critical, owners, distances
        )

    def accurate(self, v: FloatArray, level: int) -> "System":
        """Itself, unless the density cancels at the roots of v: then rewritten, or refused."""
        if not may_cancel(self.density, dict.fromkeys(self.variables, (-np.inf, np.inf))):
            return self
        found = self.candidates(v[:, : self.batch(level)], level, careful=False)
        totals = found.log_totals[:, None]
        with np.errstate(invalid="ignore"):
            # Each row counts alike. One with no weight at all is given that of the heaviest.
            weights = -self.weigh(found.x)[2] - np.where(
                totals > -np.inf, totals, totals.max().clip(-700)
            )
        real = np.isfinite(weights) & np.isfinite(found.x).all(axis=0)
        if not real.any():
            return self
        points = dict(zip(self.variables, found.x[:, real], strict=True))
        with inside(self.density_name):
            density = accurate_sum(self.density, points, weights[real], self.density_name)
        if density is self.density:
            return self
        system = copy.copy(self)
        system.density = density
        system.log_density, system._sign = density.log_magnitude(), density.sign()
        return system

    def weigh(self, x: FloatArray) -> tuple[FloatArray, BoolArray, FloatArray]:
        """At points of shape (dimension, ...): log |density|, where it is negative, log |det J|."""
        flat, shape = x.reshape(len(x), -1), x.shape[1:]
        points = dict(zip(self.variables, flat, strict=True))
        size, sign = self.log_density.evaluate(points), self._sign.evaluate(points)
        size[np.isnan(size) | np.isnan(sign) | ~np.isfinite(flat).all(axis=0)] = -np.inf
        log_determinant = np.zeros(size.size)
        if self._jacobian:
            with np.errstate(invalid="ignore"):
                log_determinant = self._jacobian.log_determinant(points, size.size)
        return size.reshape(shape), sign.reshape(shape) < 0.0, log_determinant.reshape(shape)

    def summed(self, candidates: Candidates, level: int) -> BoolArray:
        """For each row, whether the roots beyond this level can be left out.

        The levels' weights are taken to fall on in the ratio of the last two. That is so for a
        tail that falls as a power, and errs on the safe side for any lighter one.
        """
        if RADII[level] >= self.extent:
            return np.ones(len(candidates.log_weights), bool)
        weights = relative_weights(candidates.log_weights)
        ring = np.searchsorted(RADII, candidates.distances)
        last, before = (_row_sums(weights[:, ring == k]) for k in (level, level - 1))
        total = _row_sums(weights)
        falling = last * last <= NEGLIGIBLE * total * (before - last)
        done: BoolArray = falling | (last <= NEGLIGIBLE * EPSILON * total)
        return done

    def _make_whole(self, x: FloatArray, errors: FloatArray, v: FloatArray) -> None:
        """Move a root such as 2.9999999999999996 to the whole number, if that solves g as well."""
        with np.errstate(invalid="ignore"):
            whole = np.rint(x) + 0.0
            near = np.abs(x - whole) <= _NEARLY_WHOLE * np.maximum(np.abs(x), 1.0)
            rows, roots = np.nonzero((near & (x != whole)).any(axis=0))
            old = x[:, rows, roots]
            new = np.where(near[:, rows, roots], whole[:, rows, roots], old)
            misses = [np.abs(self._mapped(points) - v[:, rows]) for points in (old, new)]
        better = ~(misses[1] > misses[0]).any(axis=0) & ~np.isnan(misses[1]).any(axis=0)
        moved = np.s_[:, rows[better], roots[better]]
        x[moved], errors[moved] = new[:, better], np.where(near[moved], 0.0, errors[moved])

    def _mapped(self, x: FloatArray) -> FloatArray:
        points = dict(zip(self.variables, x, strict=True))
        return np.array([np.broadcast_to(evaluated(g, points), x[0].shape) for g in self.transform])


def log_quotients(
    log_density: FloatArray, negative: BoolArray, log_determinant: FloatArray
) -> FloatArray:
    """The log weights, from what `System.weigh` gives."""
    with np.errstate(invalid="ignore"):
        quotients = log_density - log_determinant
    return np.where(negative | np.isnan(quotients), -np.inf, quotients)


def log_sums(log_weights: FloatArray) -> FloatArray:
    """The log of each row's total weight."""
    totals: FloatArray = log_weights.max(axis=1) + log(_row_sums(relative_weights(log_weights)))
    return totals


def _row_sums(weights: FloatArray) -> FloatArray:
    return column_sums(weights.T)


def _drop_repeats(log_weights: FloatArray, x: FloatArray, slack: FloatArray) -> None:
    """Sort each row's roots along a slanted line, so that equal ones become neighbours."""
    keys, key_slack = np.zeros(log_weights.shape), np.zeros(log_weights.shape)
    with np.errstate(all="ignore"):
        for i in range(len(x)):
            slant = (0.5 + (i + 1) * _GOLDEN % 0.5) / len(x)
            keys += slant * x[i]
            key_slack += slant * slack[i]
    keys[log_weights == -np.inf] = np.inf
    _drop_neighbours(log_weights, x, slack, (keys, key_slack), keys.argsort(axis=1, kind="stable"))


@kernel
def _drop_neighbours(
    log_weights: FloatArray,
    x: FloatArray,
    slack: FloatArray,
    line: tuple[FloatArray, FloatArray],
    order: IntArray,
) -> None:
    keys, key_slack = line
    for row in range(order.shape[0]):
        for place in range(order.shape[1]):
            a = order[row, place]
            for later in range(place + 1, min(place + _MAX_NEIGHBOURS, order.shape[1])):
                b = order[row, later]
                apart = keys[row, b] - keys[row, a] > key_slack[row, a] + key_slack[row, b]
                if apart or keys[row, b] == np.inf or log_weights[row, a] == -np.inf:
                    break
                same = True
                for i in range(x.shape[0]):
                    same &= abs(x[i, row, a] - x[i, row, b]) <= slack[i, row, a] + slack[i, row, b]
                if same:
                    log_weights[row, max(a, b)] = -np.inf
