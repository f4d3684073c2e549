"""Adaptive quadrature: cuts a density into pieces on each of which a polynomial matches it.

Each round reads the density once, at 17 Chebyshev points of every new piece, and cuts the pieces
whose last Chebyshev coefficients are too large: against the whole mass, and against the mass of
the tail beyond them. Cuts near a breakpoint are geometric, so any scale is reached in a few rounds.
Interpolation is at the nodes as rounded, which matters where doubles are coarse.
"""

import sys
from dataclasses import dataclass

import numpy as np

from core.arrays import BoolArray, FloatArray, IntArray
from core.errors import InvalidLawError, PrecisionError, UnprovedError
from core.maths.exponentials import SMALLEST_NORMAL, exp, log
from core.maths.power_laws import LogDensity, PowerLaw, are_poles, fit_power_law, min_step
from core.maths.quadrature_pieces import (
    ERROR,
    HIGH,
    LOG_MASS,
    LOW,
    MAX_CUTS,
    MAX_FIT_ERROR,
    MIN_DOUBLES,
    MIN_HEIGHT,
    NODES,
    NOISE,
    PARENT_ERROR,
    SHAPE,
    SPREAD,
    TERMS,
    cut,
    interpolate,
)
from core.maths.roots import doubles, ordinals
from core.maths.sums import sum_in_order

_RELATIVE_ERROR = 2e-11  # of the tail. The estimate is some 50 times the error of the integral
_ABSOLUTE_ERROR = 1e-12
_CRUDE_ERROR = 2e-15
_TOTAL_ERROR = 1e-10
_NEGLIGIBLE = 1e-303
_MAX_PIECES = 60_000
_MAX_ROUNDS = 80
_SPARE_CUTS = 250  # spent on noise or oscillations that matter only relative to a far tail
_HEADROOM = 300.0  # masses are scaled up by this many nats, so that 1e-303 of them is normal
_LARGEST = sys.float_info.max


@dataclass(frozen=True, slots=True)
class Pieces:
    """Sorted, disjoint pieces with their shares of the mass, none of them 0.

    A row of `shapes` is the polynomial, in z from -1 to 1 across the piece, whose derivative is
    proportional to the density and which rises by 1. Where `powers` is not 0 the piece is a
    `PowerLaw` instead, whose `end` is in `ends`.
    """

    lows: FloatArray
    highs: FloatArray
    shares: FloatArray
    shapes: FloatArray
    powers: FloatArray
    ends: FloatArray
    log_mass: float


def cut_into_pieces(log_density: LogDensity, lows: FloatArray, highs: FloatArray) -> Pieces:
    """Resolve the density on sorted, disjoint segments, or refuse."""

    def checked(x: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            values = np.array(log_density(x), float)
        if (undefined := np.isnan(values)).any():
            raise InvalidLawError(f"the density is undefined at {x[undefined][0]:.17g}")
        return values

    lows, highs = _split_at(lows, highs, np.zeros(1))
    for _attempt in range(3):
        refinement = _Refinement(checked, lows, highs)
        poles = refinement.run()
        if not len(poles):
            return refinement.pieces()
        lows, highs = _split_at(*_join_near_poles(poles, lows, highs), poles)
    raise UnprovedError(
        f"the density is infinite at {poles[0]:.17g}, and its mass there cannot be established"
    )


def _split_at(
    lows: FloatArray, highs: FloatArray, places: FloatArray
) -> tuple[FloatArray, FloatArray]:
    holder = np.maximum(np.searchsorted(lows, places) - 1, 0)
    places = places[(lows[holder] < places) & (places < highs[holder])]
    return np.sort(np.concatenate([lows, places])), np.sort(np.concatenate([highs, places]))


def _join_near_poles(
    poles: FloatArray, lows: FloatArray, highs: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Join segments that meet so near a pole that its power law would have no room."""
    joints, sorted_poles = highs[:-1], np.concatenate([[-np.inf], poles, [np.inf]])
    after = np.searchsorted(sorted_poles, joints)
    distance = np.minimum(joints - sorted_poles[after - 1], sorted_poles[after] - joints)
    kept = (joints < lows[1:]) | (distance > 2.0**32 * min_step(joints))
    return lows[np.r_[True, kept]], highs[np.r_[kept, True]]


class _Refinement:
    """One attempt at resolving the density between given breakpoints."""

    def __init__(self, log_density: LogDensity, lows: FloatArray, highs: FloatArray) -> None:
        self._log_density = log_density
        self._laws: list[PowerLaw] = []
        self._shapes: list[FloatArray] = []
        self._infinite = np.empty(0)
        self._spare_cuts = _SPARE_CUTS

        ends, limits = np.concatenate([lows, highs]), np.concatenate([highs, lows])
        self._breakpoints = np.unique(ends)
        edges = np.clip(ends, -_LARGEST, _LARGEST)
        for i in np.flatnonzero(np.isinf(ends) | are_poles(log_density, ends, limits)):
            if law := fit_power_law(log_density, float(ends[i]), float(limits[i])):
                self._laws.append(law)
                edges[i] = law.edge
        self._segments = lows, highs
        starts, stops = np.split(edges, 2)
        anchors = np.where(np.isinf(highs), lows, np.where(np.isinf(lows), highs, np.nan))
        self._table = self._measure(starts, stops, anchors, np.full(len(lows), np.inf))

    def run(self) -> FloatArray:
        """Cut until every piece is good. Returns the poles met that are not yet breakpoints."""
        for _round in range(_MAX_ROUNDS):
            if len(self._infinite):
                return self._infinite
            chosen = self._choose()
            if not chosen.any() or len(self._table) > _MAX_PIECES:
                break
            self._cut(chosen)
        if not len(poles := self._hidden_poles()):
            self._check()
        return poles

    def pieces(self) -> Pieces:
        shares, law_shares, log_mass = self._shares()
        laws = np.array([(law.end, law.edge, law.power) for law in self._laws]).reshape(-1, 3)
        none = np.zeros(len(shares))
        lows = np.concatenate([self._table[:, LOW], laws[:, :2].min(axis=1)])
        highs = np.concatenate([self._table[:, HIGH], laws[:, :2].max(axis=1)])
        shares = np.concatenate([shares, law_shares])
        powers, ends = np.concatenate([none, laws[:, 2]]), np.concatenate([none, laws[:, 0]])
        rows = np.concatenate([self._table[:, SHAPE], np.zeros(len(laws))]).astype(np.int64)
        kept = np.flatnonzero(shares > 0)
        kept = kept[np.argsort(lows[kept], kind="stable")]
        shapes = np.concatenate(self._shapes)[rows[kept]]
        return Pieces(
            lows[kept], highs[kept], shares[kept], shapes, powers[kept], ends[kept], log_mass
        )

    def _measure(
        self, lows: FloatArray, highs: FloatArray, anchors: FloatArray, before: FloatArray
    ) -> FloatArray:
        x = np.minimum(lows[:, None] + (highs - lows)[:, None] * NODES, highs[:, None])
        # A breakpoint may be a jump or a pole, so the density is read just inside it.
        inset = np.minimum(SMALLEST_NORMAL, (highs - lows) / 1024)
        first = np.where(self._is_breakpoint(lows), _step_inside(lows, highs, inset), lows)
        last = np.where(self._is_breakpoint(highs), _step_inside(highs, lows, -inset), highs)
        x[:, -1] = highs
        x = np.minimum(np.maximum(x, first[:, None]), last[:, None])
        values = self._log_density(x.ravel()).reshape(x.shape)
        if (infinite := values == np.inf).any():
            self._infinite = np.unique(x[infinite])

        table, shapes = np.empty((len(lows), 10)), np.empty((len(lows), TERMS))
        table[:, :LOG_MASS] = np.column_stack([lows, highs, anchors, before])
        table[:, SHAPE] = sum(map(len, self._shapes)) + np.arange(len(lows))
        interpolate(table, shapes, x, values, np.empty(TERMS))
        self._shapes.append(shapes)
        return table

    def _is_breakpoint(self, x: FloatArray) -> BoolArray:
        found: BoolArray = self._breakpoints[np.searchsorted(self._breakpoints, x)] == x
        return found

    def _double_counts(self) -> IntArray:
        return ordinals(self._table[:, HIGH]) - ordinals(self._table[:, LOW])

    def _shares(self) -> tuple[FloatArray, FloatArray, float]:
        """The pieces' and the power laws' shares of the mass, and the logarithm of that mass."""
        logs = np.concatenate([self._table[:, LOG_MASS], [law.log_mass for law in self._laws]])
        if (top := logs.max()) == -np.inf:
            raise InvalidLawError("the density has no mass: it is 0 wherever it was read")
        masses, law_masses = np.split(exp(logs - top + _HEADROOM), [len(self._table)])
        total = sum_in_order(masses) + sum_in_order(law_masses)
        return masses / total, law_masses / total, (top - _HEADROOM) + log(total)

    def _errors(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        """Each piece's share of the mass, its error beyond rounding, and whether cuts stalled."""
        shares, table = self._shares()[0], self._table
        stalled = (table[:, ERROR] > table[:, PARENT_ERROR] / 30) & (table[:, SPREAD] < 4)
        only_noise = stalled & (table[:, ERROR] <= table[:, NOISE]) & (table[:, MIN_HEIGHT] > 0.01)
        return shares, np.where(only_noise, 0.0, shares * table[:, ERROR]), stalled

    def _choose(self) -> BoolArray:
        shares, errors, stalled = self._errors()
        below = np.concatenate([[0.0], np.cumsum(shares[:-1])])
        above = np.concatenate([np.cumsum(shares[:0:-1])[::-1], [0.0]])
        tails = np.minimum(below, above) + shares * self._table[:, MIN_HEIGHT]
        # Where no polynomial fits yet, the estimate has no margin and errors share a sign.
        crude = self._table[:, ERROR] >= MAX_FIT_ERROR
        needed = errors > np.where(crude, _CRUDE_ERROR, _ABSOLUTE_ERROR)
        wanted = ~needed & (errors > _RELATIVE_ERROR * tails + _NEGLIGIBLE)
        # Where doubles are coarse, an error that moves x by less than one of them is no error.
        count = self._double_counts()
        narrow = count < MIN_DOUBLES
        wanted &= ~(narrow & (self._table[:, ERROR] * count < 0.25))
        # The edge of a gap is found exactly, so that no value falls inside.
        wanted |= (self._table[:, MIN_HEIGHT] == 0) & (errors > 1e-30)
        doubtful = np.flatnonzero(wanted & stalled & ~narrow)
        doubtful = doubtful[np.argsort(-shares[doubtful], kind="stable")]
        wanted[doubtful[self._spare_cuts :]] = False
        self._spare_cuts = max(self._spare_cuts - len(doubtful), 0)
        chosen: BoolArray = needed | (wanted & (len(shares) < _MAX_PIECES // 3))
        return chosen

    def _cut(self, chosen: BoolArray) -> None:
        heaviest = np.flatnonzero(chosen)
        heaviest = heaviest[np.argsort(-self._table[heaviest, LOG_MASS], kind="stable")]
        chosen[heaviest[_MAX_PIECES // MAX_CUTS :]] = False
        children = self._measure(*cut(self._table[chosen], self._segments))
        table = np.concatenate([self._table[~chosen], children])
        self._table = table[np.argsort(table[:, LOW], kind="stable")]

    def _hidden_poles(self) -> FloatArray:
        """Places where cutting went down to single doubles around a peak that is a pole."""
        shares, _, _ = self._errors()
        lows, highs = self._table[:, LOW], self._table[:, HIGH]
        heights = np.r_[-np.inf, self._table[:, LOG_MASS] - log(highs - lows), -np.inf]
        peaks = (heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])
        peaks &= (self._double_counts() <= 2) & (shares > 1e-15)
        if not peaks.any():
            return np.empty(0)
        support = self._segments[0][0], self._segments[1][-1]
        around = doubles(ordinals(lows[peaks])[:, None] + np.arange(-2, 4))
        around = np.clip(around, *np.nextafter(support, support[::-1]))
        tops = self._log_density(around.ravel()).reshape(around.shape).argmax(axis=1)
        places = np.unique(around[np.arange(len(around)), tops])
        sides = [are_poles(self._log_density, places, np.full(len(places), end)) for end in support]
        return places[sides[0] | sides[1]]

    def _check(self) -> None:
        _, errors, _ = self._errors()
        if np.sqrt(sum_in_order(errors * errors)) > _TOTAL_ERROR:
            worst = self._table[errors.argmax()]
            raise PrecisionError(
                f"the density cannot be integrated to 1e-10 near {worst[LOW]:.6g}: it is too "
                "rough there, or its terms cancel; narrow the support or simplify it"
            )
        for law, share in zip(self._laws, self._shares()[1], strict=True):
            if (law.error - law.rounding_tolerance) * share > _TOTAL_ERROR:
                raise PrecisionError(
                    f"the density's mass next to {law.end:.17g} cannot be established: too much "
                    "of it lies beyond the reach of doubles, and it follows no power law there; "
                    "narrow the support, or give the cdf instead"
                )


def _step_inside(x: FloatArray, towards: FloatArray, inset: FloatArray) -> FloatArray:
    return np.where(x + inset == x, np.nextafter(x, towards), x + inset)
