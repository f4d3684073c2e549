"""How far a family of roots must be summed.

Weights that have died away may rise again, as for a density with a distant second peak. So set-up
searches all the indices beyond the sum, and passes over a block of them only when an interval bound
on the density shows that it holds nothing. Its cuts, geometric and on whole numbers, decide the
level, so the loop is kept for its stream, apart from `core.intervals.boxes.branch_and_bound`.
"""

import numpy as np

from core import work_units
from core.arrays import FloatArray, IntArray
from core.distributions.roots.general.families import MAX_INDEX, RADII, Root
from core.distributions.roots.general.system import NEGLIGIBLE, System, log_quotients
from core.errors import InvalidLawError, LimitError
from core.intervals.bounds import bounds_of, bounds_work
from core.intervals.boxes import halves
from core.maths.exponentials import exp, log
from core.maths.sums import column_sums

_SUMMED_WHOLE = 256  # families this small are not worth cutting short
_PROBES = 16
_BLOCK_SUM_ERROR = 4.0  # a sum of blocks, each judged by its middle, may be so many times too high
_FAR_INDICES = np.array([1e9, 1e11, 1e13])
_MAX_BLOCKS, _MAX_ROUNDS = 512, 80


def starting_level(system: System, v: FloatArray) -> int:
    """A level that takes in all the weight for the columns of v. A row that needs more goes on."""
    whole = _level_for(system.extent)
    if is_summed_whole(system):
        return whole
    v, level, search = _representatives(v), 2, _IndexSearch(system)
    while level < whole:
        size = system.batch(level)
        totals = []
        for start in range(0, v.shape[1], size):
            candidates = system.candidates(v[:, start : start + size], level, careful=False)
            if not system.summed(candidates, level).all():
                break
            totals.append(np.where(candidates.critical, np.inf, candidates.log_totals))
        else:
            families = [root for root in system.roots if root.extent > RADII[level]]
            total = np.concatenate(totals)
            beyond = max(search.farthest_weight(root, level, v, total) for root in families)
            if not beyond:
                return level
            level = max(level, _level_for(beyond) - 1)
        level += 1
    return whole


def is_summed_whole(system: System) -> bool:
    """Whether every root is weighed, so that the level does not depend on the image."""
    return system.count(_level_for(system.extent)) <= max(_SUMMED_WHOLE, len(system.roots))


def _level_for(distance: float) -> int:
    return int(np.searchsorted(RADII, distance))


def _representatives(v: FloatArray) -> FloatArray:
    """A few of the columns, with the extremes of the first coordinates among them."""
    extremes = [*v[:4].argmin(axis=1), *v[:4].argmax(axis=1)]
    return v[:, sorted({*extremes, *range(min(_PROBES, v.shape[1]))})]


class _IndexSearch:
    """Bisects blocks of indices, the most promising first, within one allowance of work."""

    def __init__(self, system: System) -> None:
        self._system, self._left = system, work_units.ROOT_INDEX_SEARCH

    def farthest_weight(
        self, root: Root, level: int, v: FloatArray, log_totals: FloatArray
    ) -> float:
        """The distance of the farthest weight found beyond this level, or 0 if there is none."""
        _require_decay(self._system, root, v)
        low, high = _outside(root, level)
        probe = np.repeat(np.arange(v.shape[1]), low.shape[1])
        low, high = np.tile(low, v.shape[1]), np.tile(high, v.shape[1])
        floor = log_totals + log(NEGLIGIBLE)
        found, uncut = [], []
        for _ in range(_MAX_ROUNDS):
            self._spend(root, probe.size)
            middle = _middle(low, high, root.origin[:, None])
            weight, bound = _weigh_blocks(self._system, root, v[:, probe], (low, middle, high))
            np.maximum.at(floor, probe, weight + log(NEGLIGIBLE))
            found.append((probe, weight, root.distances(middle)))
            with np.errstate(invalid="ignore"):
                priority = np.where((low < high).any(axis=0), bound - floor[probe], -np.inf)
            best = np.argsort(-priority, kind="stable")[: min(_MAX_BLOCKS, np.sum(priority > 0.0))]
            with np.errstate(invalid="ignore"):
                whole = np.fmin(weight + column_sums(log(high - low + 1.0)), bound)
            uncut.append([np.delete(row, best) for row in (probe, whole, found[-1][2])])
            if not best.size:
                break
            blocks, widest = np.array([low, high])[..., best], (high - low).argmax(axis=0)
            low, high = halves(blocks, widest[best], middle[:, best], gap=1.0)
            probe = np.tile(probe[best], 2)
        probe, weight, distance = map(np.concatenate, zip(*found, strict=True))
        single = float(distance[weight > floor[probe]].max(initial=0.0))
        probe, weight, distance = map(np.concatenate, zip(*uncut, strict=True))
        return single or _farthest_sum(probe, weight, distance, floor)

    def _spend(self, root: Root, blocks: int) -> None:
        formulas = (self._system.log_density, *root.formulas)
        self._left -= 5e5 + (work_units.CELLS_PER_CALL + blocks) * sum(
            bounds_work(formula) for formula in formulas
        )
        if self._left < 0.0:
            raise LimitError(
                "these formulas are too many or too long to search so many indices for distant "
                "weight; narrow the indices to where the weight is",
                "indices",
            )


def _farthest_sum(
    probe: IntArray, log_weights: FloatArray, distances: FloatArray, floor: FloatArray
) -> float:
    """The greatest distance beyond which blocks, though each is light, add up to some weight."""
    farthest = 0.0
    for i in np.flatnonzero(np.isfinite(floor)):
        blocks = np.flatnonzero(probe == i)
        blocks = blocks[np.argsort(-distances[blocks], kind="stable")]
        sums = np.cumsum(exp(np.fmin(log_weights[blocks] - floor[i], _BLOCK_SUM_ERROR)))
        farthest = max(farthest, distances[blocks][sums > _BLOCK_SUM_ERROR].max(initial=0.0))
    return float(farthest)


def _require_decay(system: System, root: Root, v: FloatArray) -> None:
    """Refuse weights that fall no faster than 1/k along an unbounded index, however small."""
    image = dict(zip(system.image_variables, v[:, :, None], strict=True))
    for i, ends in enumerate(zip(root.low, root.high, strict=True)):
        for end in (end for end in ends if abs(end) == MAX_INDEX and abs(root.origin[i]) < 1e6):
            members = np.repeat(root.origin[:, None], _FAR_INDICES.size, axis=1)
            members[i] = np.copysign(_FAR_INDICES, end)
            x = np.empty((*v.shape, _FAR_INDICES.size))
            root.place(x, None, image, members)
            sums = log_quotients(*system.weigh(x)) + log(_FAR_INDICES)
            level = np.isfinite(sums).all(axis=1) & (sums[:, 1:] >= sums[:, :-1] - 1e-3).all(axis=1)
            if level.all():
                raise InvalidLawError(
                    f"the roots' weights do not die away as {root.indices[i]} grows, so their sum "
                    f"is infinite; narrow the indices, or correct the {system.density_name}",
                    "indices",
                )


def _outside(root: Root, level: int) -> tuple[FloatArray, FloatArray]:
    """Blocks, as columns of lows and highs, that cover the indices beyond this level."""
    inner_low, inner_high = root.box(level)
    low, high = root.low.copy(), root.high.copy()
    blocks = []
    for i in range(len(low)):
        for ends in ((root.low[i], inner_low[i] - 1.0), (inner_high[i] + 1.0, root.high[i])):
            low[i], high[i] = ends
            if low[i] <= high[i]:
                blocks.append((low.copy(), high.copy()))
        low[i], high[i] = inner_low[i], inner_high[i]
    lows, highs = np.array(blocks).transpose(1, 2, 0)
    return lows, highs


def _middle(low: FloatArray, high: FloatArray, origin: FloatArray) -> FloatArray:
    """Midway on a logarithmic scale from the origin, and below `high` if there is room."""
    first, last = low - origin, high - origin
    offset = np.sign(first + last) * np.sqrt((np.abs(first) + 1.0) * (np.abs(last) + 1.0))
    middle = np.floor(origin + np.where(first * last < 0.0, 0.0, offset - np.sign(offset)))
    clipped: FloatArray = np.clip(middle, low, np.maximum(high - 1.0, low))
    return clipped


def _weigh_blocks(
    system: System, root: Root, v: FloatArray, blocks: tuple[FloatArray, FloatArray, FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """The log weight of each block's middle, and a bound on its total if det J holds steady."""
    low, middle, high = blocks
    image = dict(zip(system.image_variables, v, strict=True))
    x = np.empty(v.shape)
    root.place(x, None, image, middle)
    log_density, negative, log_determinant = system.weigh(x)
    weight = log_quotients(log_density, negative, log_determinant)

    sides = {name: (values, values) for name, values in image.items()}
    sides.update(zip(root.indices, zip(low, high, strict=True), strict=True))
    x_bounds = [bounds_of(formula, sides)[:2] for formula in root.formulas]
    bound = bounds_of(system.log_density, dict(zip(system.variables, x_bounds, strict=True))).high
    bound += column_sums(log(high - low + 1.0))
    bound -= np.where(np.isfinite(log_determinant), log_determinant, 0.0)
    return np.where(weight < np.inf, weight, -np.inf), np.where(np.isnan(bound), -np.inf, bound)
