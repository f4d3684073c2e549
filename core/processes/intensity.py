"""Bounds on link(x(t), t) along paths x that are linear between their knots."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self

import numpy as np

from core.arrays import BoolArray, FloatArray, IntArray, NumberArray
from core.errors import InvalidLawError, UnprovedError
from core.expressions import Expression
from core.intervals.bounds import bounds_of, bounds_work
from core.jit import kernel
from core.processes.grid import interpolate

_ROUNDING = 1e-12  # of the peak
_MAX_HALVINGS = 64
_MAX_SEGMENTS = 1 << 19


class TooManySegmentsError(UnprovedError):
    """These paths cannot be bounded together in the memory allowed. Fewer at a time may be."""


class Segments(NamedTuple):
    """Linear pieces of some paths: the path that owns each, and its end times and end values."""

    owners: IntArray
    starts: FloatArray
    stops: FloatArray
    firsts: FloatArray
    lasts: FloatArray

    @classmethod
    def along(cls, knots: FloatArray, paths: FloatArray) -> Self:
        rows, steps = len(paths), len(knots) - 1
        times = np.tile(knots[:-1], rows), np.tile(knots[1:], rows)
        return cls(
            np.arange(rows).repeat(steps), *times, paths[:, :-1].ravel(), paths[:, 1:].ravel()
        )

    def take(self, which: BoolArray | IntArray) -> "Segments":
        return Segments(*(part[which] for part in self))  # type: ignore[arg-type]

    def points(self, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
        """x and t, at a share of the way along each."""
        left = 1.0 - shares
        return (
            interpolate(shares, left, self.firsts, self.lasts),
            interpolate(shares, left, self.starts, self.stops),
        )

    def halves(self) -> "Segments":
        x, t = self.points(np.full(len(self.owners), 0.5))
        earlier, later = self._replace(stops=t, lasts=x), self._replace(starts=t, firsts=x)
        return joined([earlier, later])


class BoundedSegments(NamedTuple):
    """Segments in order of owner and time, with bounds on the intensity that are at least 0."""

    segments: Segments
    floors: FloatArray
    ceilings: FloatArray

    @property
    def offsets(self) -> IntArray:
        """Where each path's segments start, and where the last one's stop."""
        owners = self.segments.owners
        return np.searchsorted(owners, np.arange(owners[-1] + 2))

    def take(self, which: BoolArray | IntArray) -> "BoundedSegments":
        return BoundedSegments(self.segments.take(which), self.floors[which], self.ceilings[which])

    def integrals(self, heights: FloatArray) -> FloatArray:
        """With a height for each segment, the area from the start of its path up to its end."""
        areas = np.empty(len(heights))
        _integrate(areas, heights, *self.segments[:3])
        return areas


@dataclass(frozen=True)
class Link:
    """The intensity as a formula in x and t. If `lenient`, it is 0 where negative or undefined."""

    formula: Expression
    inputs: Mapping[str, NumberArray] = field(default_factory=dict)  # a value for each path
    lenient: bool = False

    # A segment is halved if its bounds differ by more than so many events, and by more than half.
    slack_events: ClassVar[float] = 6.0
    remedies: ClassVar[dict[str, str]] = {
        "negative": "use a link such as max(x, 0) or exp(x)",
        "not finite": "guard the link with if(…), min(…) or max(…)",
        "unbounded": "cap the link with min(…)",
    }
    subject: ClassVar[str] = "intensity"

    @property
    def is_identity(self) -> bool:
        """Whether the intensity is x itself."""
        return len(self.formula.program) == 1 and self.formula.variables == {"x"}

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds that bounding a segment takes."""
        return 20.0 if self.is_identity else 40.0 + 0.3 * bounds_work(self.formula)

    def __call__(self, x: FloatArray, t: FloatArray, owners: IntArray) -> FloatArray:
        point = {"x": x, "t": t, **self.inputs_of(owners)}
        values = x if self.is_identity else self.formula.evaluate(point)
        return np.fmax(values, 0.0) if self.lenient else values

    def inputs_of(self, owners: IntArray) -> dict[str, NumberArray]:
        return {name: values[owners] for name, values in self.inputs.items()}

    def bound(self, segments: Segments) -> BoundedSegments:
        """Halve segments until each is proved non-negative and tightly bounded, or is refused.

        What becomes of a segment depends on its own path alone. A refusal's `position` is its path.
        """
        bounded, lows, loose = self._enclose(segments)
        if not loose.any() and (lows >= 0.0).all():
            return bounded
        tolerances = self._tolerances(bounded)
        # Bounds on a link such as x + abs(x) dip below 0 by their own rounding, however narrow.
        harmless = _ROUNDING / np.maximum(segments.stops[bounded.offsets[1:] - 1], 1.0)
        settled: list[BoundedSegments] = []
        for halvings in itertools.count():
            segments = bounded.segments
            pending = np.flatnonzero(loose | ~(lows >= -tolerances[segments.owners]))
            unsettled = segments.take(pending)
            self._probe(unsettled, tolerances[unsettled.owners])
            divisible = np.nextafter(unsettled.starts, np.inf) < unsettled.stops
            cut = np.full(len(loose), False)
            cut[pending] = divisible & (halvings < _MAX_HALVINGS)
            cut &= loose | ~(lows >= -harmless[segments.owners])
            if (stuck := np.flatnonzero(loose & ~cut)).size:
                raise UnprovedError(
                    f"the {self.subject} has no useful bound near t = "
                    f"{segments.starts[stuck[0]]:.9g}; {self.remedies['unbounded']}",
                    position=int(segments.owners[stuck[0]]),
                )
            settled.append(bounded.take(~cut))
            if not cut.any():
                break
            if sum(len(part.floors) for part in settled) + 2 * cut.sum() > _MAX_SEGMENTS:
                raise TooManySegmentsError(
                    f"the {self.subject} could not be shown to stay finite and at least 0, because "
                    "its formula swings too often or its terms cancel; simplify it, or write "
                    "max(0, …)",
                    position=0,
                )
            bounded, lows, loose = self._enclose(segments.take(cut).halves())
        return _in_order(settled)

    def _enclose(self, segments: Segments) -> tuple[BoundedSegments, FloatArray, BoolArray]:
        """The bounds, a lower one that may be negative (NaN if undefined), and which are loose."""
        owners, starts, stops, firsts, lasts = segments
        lows, highs = np.minimum(firsts, lasts), np.maximum(firsts, lasts)
        if not self.is_identity:
            points = {name: (own, own) for name, own in self.inputs_of(owners).items()}
            bounds = bounds_of(self.formula, {"x": (lows, highs), "t": (starts, stops), **points})
            lows, highs = np.where(bounds.undefined, np.nan, bounds.low), bounds.high
        floors, ceilings = np.empty((2, len(lows)))
        loose = np.empty(len(lows), bool)
        _clip_and_flag(floors, ceilings, loose, lows, highs, stops - starts, self.slack_events)
        return BoundedSegments(segments, floors, ceilings), floors if self.lenient else lows, loose

    def _tolerances(self, bounded: BoundedSegments) -> FloatArray:
        """For each path, how far below 0 the link can be by rounding alone."""
        offsets = bounded.offsets
        if self.is_identity:
            return np.zeros(len(offsets) - 1)
        peaks = np.fmax.reduceat(self._sizes(bounded), offsets[:-1])
        return np.where((peaks > 0.0) & (peaks < np.inf), _ROUNDING * peaks, 0.0)

    def _sizes(self, bounded: BoundedSegments) -> FloatArray:
        owners, starts, stops, firsts, lasts = bounded.segments
        return np.fmax(self(firsts, starts, owners), self(lasts, stops, owners))

    def _probe(self, segments: Segments, tolerances: FloatArray) -> None:
        """Refuse an intensity that is negative or not finite at an end or a midpoint."""
        points = [segments.points(np.full(len(tolerances), share)) for share in (0.0, 0.5, 1.0)]
        x, t = np.array(points).transpose(1, 2, 0)
        values = self(x, t, segments.owners[:, None])
        if (faults := ~((values >= -tolerances[:, None]) & (values < np.inf))).any():
            index = divmod(int(faults.argmax()), len(points))
            problem = self._describe_problem(values[index], x[index], t[index])
            owner = int(segments.owners[index[0]])
            raise InvalidLawError(f"the {self.subject} {problem}", position=owner)

    def _describe_problem(self, value: float, x: float, t: float) -> str:
        place = f"at t = {t:.9g}" + f", where x = {x:.6g}" * ("x" in self.formula.variables)
        if value < 0.0:
            return f"is negative ({value:.3g}) {place}; {self.remedies['negative']}"
        fault = "infinite" if value > 0.0 else "undefined"
        return f"is {fault} {place}; {self.remedies['not finite']}"


def joined(groups: Sequence[Segments]) -> Segments:
    return Segments(*map(np.concatenate, zip(*groups, strict=True)))


def _in_order(parts: list[BoundedSegments]) -> BoundedSegments:
    groups, floors, ceilings = zip(*parts, strict=True)
    segments = joined(groups)
    whole = BoundedSegments(segments, np.concatenate(floors), np.concatenate(ceilings))
    return whole.take(np.lexsort((segments.stops, segments.starts, segments.owners)))


@kernel
def _clip_and_flag(
    floors: FloatArray,
    ceilings: FloatArray,
    loose: BoolArray,
    lows: FloatArray,
    highs: FloatArray,
    lengths: FloatArray,
    slack_events: float,
) -> None:
    for i in range(loose.size):
        floor = floors[i] = lows[i] if lows[i] > 0.0 else 0.0
        ceiling = ceilings[i] = highs[i] if highs[i] > 0.0 else 0.0
        wasteful = ((ceiling - floor) * lengths[i] > slack_events) & (floor < 0.5 * ceiling)
        loose[i] = wasteful | (ceiling == np.inf)


@kernel
def _integrate(
    areas: FloatArray, heights: FloatArray, owners: IntArray, starts: FloatArray, stops: FloatArray
) -> None:
    area, owner = 0.0, -1
    for i in range(areas.size):
        if owners[i] != owner:
            area, owner = 0.0, owners[i]
        area += heights[i] * (stops[i] - starts[i])
        areas[i] = area
