"""SciPy's continuous distributions, each inverted by the first method that proves accurate."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.from_scipy.agreement import compare
from core.distributions.from_scipy.far_tails import FarTails, crosses_levels
from core.distributions.from_scipy.frozen import FrozenScipy
from core.distributions.scalar import Scalar, Values
from core.domains import Finite, Positive
from core.errors import RefusedError
from core.lazy import cached_property
from core.maths.density_table import DensityTable
from core.maths.exponentials import log
from core.maths.inverse_table import InverseTable, Quantile
from core.maths.roots import CdfInverse

_ERROR = 1e-10  # in probability
_NOISE = 1e-11
_SLOW_QUANTILE = {"invgauss", "ncf", "ncx2", "wald"}
_TAILS = np.array([1e-15, 1e-12, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 3e-3, 0.01])
_PROBES = np.concatenate([_TAILS, np.arange(1, 53) / 53, 1.0 - _TAILS[::-1]])
_DISTANCES = np.ldexp(1.0, np.arange(-40, 41))
_ZOOMS = 8


class Inversion(NamedTuple):
    """An exact quantile function, and the table that stands in for it when drawing."""

    exact: Quantile
    fast: Callable[..., FloatArray]
    cost: float = 5.0
    density_table: DensityTable | None = None
    far_tails: FarTails | None = None
    has_pdf: bool = True


class ScipyContinuous(Scalar):
    """loc + scale X, for X from `frozen`."""

    frozen: FrozenScipy
    inversion: Inversion
    loc: Finite = 0.0
    scale: Positive = 1.0

    bitwise_law = False

    @property
    def support(self) -> tuple[Real, Real]:
        low, high = self.frozen.support
        return self._rescaled(float(low)), self._rescaled(float(high))

    @property
    def cdf_cost(self) -> float:
        return 100.0

    @property
    def quantile_cost(self) -> float:
        return 300.0

    @property
    def cost(self) -> float:
        return self.inversion.cost

    @property
    def has_pdf(self) -> bool:
        return self.inversion.has_pdf

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        return self._rescaled(self.inversion.fast(p, q))

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        low, high = self.frozen.support
        z = self.inversion.exact(p, q)
        if self.inversion.far_tails:
            z = self.inversion.far_tails.quantile(p, q, z)
        return self._rescaled(np.select([p == 0.0, q == 0.0], [low, high], z))

    def logpdf(self, x: Values) -> FloatArray:
        if not self.has_pdf:
            raise self.frozen.failure("has a density that disagrees with its cdf")
        return _log_density(self.frozen, self._standard(x)) - log(self.scale)

    def cdf(self, x: Values) -> FloatArray:
        return self._tail("cdf", self._standard(x))

    def sf(self, x: Values) -> FloatArray:
        return self._tail("sf", self._standard(x))

    def logcdf(self, x: Values) -> FloatArray:
        return self._log_tail("cdf", self._standard(x))

    def logsf(self, x: Values) -> FloatArray:
        return self._log_tail("sf", self._standard(x))

    def _tail(self, function: str, z: FloatArray) -> FloatArray:
        if table := self.inversion.density_table:
            return table.cdf(z) if function == "cdf" else table.sf(z)
        # Far out, an overflow inside SciPy can give NaN or any other number.
        values, (lowest, highest) = _tail(self.frozen, function, z), self._extremes
        limits = (z > highest) == (function == "cdf")
        lost = ((z < lowest) | (z > highest)) & ~(np.abs(values - limits) < 10.0 * _ERROR)
        values = np.where(lost, limits, values)
        far_tails = self.inversion.far_tails
        return far_tails.tail(function, z, values) if far_tails else values

    @cached_property
    def _extremes(self) -> FloatArray:
        return self.inversion.fast(_PROBES[[0, -1]])

    def _log_tail(self, function: str, z: FloatArray) -> FloatArray:
        logs = log(self._tail(function, z))
        if self.frozen.has(f"log{function}") and (far := np.flatnonzero(logs < -600.0)).size:
            own = self.frozen(f"log{function}", z[far])
            logs[far] = np.where((own > -math.inf) & (own < -590.0), own, logs[far])
        return logs

    def _rescaled(self, z: Real) -> Values:
        with np.errstate(over="ignore"):
            return np.add(np.multiply(z, self.scale), self.loc)

    def _standard(self, x: Values) -> FloatArray:
        with np.errstate(over="ignore"):
            return (x - self.loc) / self.scale


def choose_inversion(frozen: FrozenScipy) -> Inversion:
    """Invert by functions that agree with each other. A broken density gives way to a spare."""
    with frozen.setting_up():
        inversion = _first_accurate(frozen)
        if not inversion:
            frozen.use_spare_density()
            with suppress(RefusedError):
                inversion = _by_density(frozen, _around_mode(frozen))
        elif not inversion.has_pdf:
            frozen.use_spare_density()
            quantiles = inversion.exact(_PROBES, 1.0 - _PROBES)
            inversion = inversion._replace(has_pdf=compare(frozen, quantiles).density)
    if not inversion:
        raise frozen.failure(
            f"has functions that disagree, or cannot be inverted to {_ERROR:g} in a few seconds"
        )
    return inversion


def _first_accurate(frozen: FrozenScipy) -> Inversion | None:
    """Try SciPy's quantile function, its density and its cdf.

    The density goes first where the quantile function is slow, or would round the upper tail away.
    """
    attempts: list[Callable[[FrozenScipy], Inversion | None]] = [_by_density]
    if frozen.has("cdf"):
        if frozen.has("ppf"):
            attempts.insert(0 if _quantile_first(frozen) else 1, _by_quantile)
        attempts.append(_by_cdf)
    for attempt in attempts:
        with suppress(RefusedError):
            if inversion := attempt(frozen):
                return inversion
    return None


def _quantile_first(frozen: FrozenScipy) -> bool:
    return frozen.has("sf") and frozen.has("isf") and frozen.name not in _SLOW_QUANTILE


def _by_quantile(frozen: FrozenScipy) -> Inversion | None:
    low, high = frozen.support

    def exact(p: FloatArray, q: FloatArray) -> FloatArray:
        x, upper = np.empty(len(p)), (q < p) & frozen.has("isf")
        x[~upper] = frozen("ppf", p[~upper])
        x[upper] = frozen("isf", q[upper])
        return np.clip(x, low, high)

    def tabulate() -> DensityTable | None:
        with suppress(RefusedError):
            return _density_table(frozen)
        return None

    inversion = _checked(frozen, exact, independent=True)
    if inversion and _quantile_first(frozen):  # otherwise the density has already failed
        return inversion._replace(far_tails=FarTails(frozen, tabulate))
    return inversion


def _by_cdf(frozen: FrozenScipy) -> Inversion | None:
    low, high = map(float, frozen.support)
    sf = (lambda x: _tail(frozen, "sf", x)) if frozen.has("sf") else None
    exact = CdfInverse(lambda x: _tail(frozen, "cdf", x), sf, low, high)
    return _checked(frozen, exact, independent=False)


def _by_density(frozen: FrozenScipy, hints: Iterable[float] = ()) -> Inversion | None:
    if (table := _density_table(frozen, hints)) is None:
        return None
    table.quantile(_PROBES)
    return Inversion(table.exact_quantile, table.quantile, density_table=table)


def _around_mode(frozen: FrozenScipy) -> FloatArray:
    """Breakpoints that close in on the density's peak, however narrow and distant it is."""
    x = np.concatenate([-_DISTANCES[::-1], [0.0], _DISTANCES])
    for _ in range(_ZOOMS):
        best = int(np.clip(_log_density(frozen, x).argmax(), 1, len(x) - 2))
        x = np.linspace(x[best - 1], x[best + 1], 33)
    points: FloatArray = x[16] * (1.0 + np.outer([-1.0, 1.0], _DISTANCES[8:40:4]).ravel())
    return points[_log_density(frozen, points) > -math.inf]


def _density_table(frozen: FrozenScipy, hints: Iterable[float] = ()) -> DensityTable | None:
    low, high = map(float, frozen.support)
    origin = min(max(0.0, low), high)
    x = origin + np.concatenate([-_DISTANCES[::-1], [0.0], _DISTANCES])
    x = x[(low < x) & (x < high)]
    breakpoints = [low, origin, high, *hints]
    if x.size:
        with np.errstate(invalid="ignore"):
            mass_nearby = _log_density(frozen, x) + log(abs(x - origin))
        breakpoints.append(x[np.fmax(mass_nearby, -math.inf).argmax()])
    table = DensityTable(lambda x: _log_density(frozen, x), breakpoints)
    # A total of 1 shows that no peak was missed.
    return table if abs(table.log_mass) <= _ERROR else None


def _checked(frozen: FrozenScipy, exact: Quantile, *, independent: bool) -> Inversion | None:
    """The table of a quantile function, if both agree with the cdf.

    One that is not `independent` of the cdf proves nothing about it, so the density must.
    """
    quantiles = exact(_PROBES, 1.0 - _PROBES)
    if not _agrees(frozen, quantiles):
        return None
    agreement = compare(frozen, quantiles)
    if not (independent or agreement.cdf):
        return None
    asked = 0

    def counted(p: FloatArray, q: FloatArray) -> FloatArray:
        nonlocal asked
        asked += len(p)
        return exact(p, q)

    table = InverseTable(counted, _NOISE)
    if not _agrees(frozen, table.quantile(_PROBES)):
        return None
    asked = 0  # what the table leaves to SciPy costs microseconds
    table.quantile(np.arange(0.5, 256) / 256)
    return Inversion(
        exact, table.quantile, cost=5.0 + 3000.0 * asked / 256, has_pdf=agreement.density
    )


def _agrees(frozen: FrozenScipy, x: FloatArray) -> bool:
    """Whether x are the quantiles at the probes."""
    # A cdf can overflow into any value at all, so infinite quantiles are checked nearer in too.
    below, above = frozen("cdf", np.array([-1e150, 1e150]))
    absurd = ((x < -1e150) & (below + _ERROR < _PROBES)) | (
        (x > 1e150) & (above - _ERROR > _PROBES)
    )
    return bool((crosses_levels(frozen, "cdf", x, _PROBES, _ERROR) & ~absurd).all())


def _log_density(frozen: FrozenScipy, x: FloatArray) -> FloatArray:
    """NaN, which SciPy gives where a formula overflows far out, counts as no density."""
    low, high = frozen.support
    inside = np.flatnonzero((low <= x) & (x <= high) & np.isfinite(x))
    result = np.full(len(x), -math.inf)
    result[inside] = np.fmax(frozen("logpdf", x[inside]), -math.inf)
    return result


def _tail(frozen: FrozenScipy, function: str, x: FloatArray) -> FloatArray:
    values = np.clip(frozen(function, x), 0.0, 1.0)
    overflowed = np.isnan(values) & (np.abs(x) > 1e30)
    return np.where(overflowed, (x > 0.0) == (function == "cdf"), values)
