"""`BridgeOrder`: the Brownian bridge construction, in which the first coordinates matter most."""

from dataclasses import dataclass

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.jit import at, fma, kernel, prefer_wide_vectors
from core.lazy import cached_property
from core.maths.normal_table import to_normal
from core.processes.reversion import decay, noise_sd
from core.sources.draws import Draws
from core.sources.points import open_uniforms

_LEVELS_BY_TIME = 32  # deeper levels are halved by the count of steps, not by time


@dataclass(frozen=True, eq=False)
class BridgeOrder:
    """Normals for the steps, such that a point's first coordinate fixes the end of the path.

    The second then fixes the knot nearest the middle, and so on by halves (Moskowitz and Caflisch,
    1996). Each halving rotates the normal of a segment and a new one into the normals of its two
    parts. Rotations keep normals independent, and lose no digits however uneven the knots are.
    With a `speed`, the path meant is that of dX = -speed X dt + dW.
    """

    knots: FloatArray
    speed: Real = 0.0

    def normals(self, draws: Draws, factors: int = 1, *, pinned: bool = False) -> FloatArray:
        """Shape (rows, steps × factors). A `pinned` path ends at 0, and takes no uniform for it."""
        steps = len(self.knots) - 1
        scores = to_normal(open_uniforms(draws, (steps - pinned) * factors))
        normals = np.empty((steps, factors * draws.size))
        if normals.size:
            scores = scores.reshape(steps - pinned, factors * draws.size)
            normals[0] = 0.0 if pinned else scores[0]
            _halve(normals, scores[1 - pinned :], *self._halvings)
        return normals.reshape(steps * factors, draws.size).T

    @cached_property
    def _halvings(self) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """The knots at the start and the middle of each segment, and the weights of its parts."""
        knots = self.knots
        lefts, rights = np.array([0]), np.array([len(knots) - 1])
        levels = [np.empty((3, 0), np.int64)]
        while (divisible := rights - lefts > 1).any():
            lefts, rights = lefts[divisible], rights[divisible]
            centres = 0.5 * knots[lefts] + 0.5 * knots[rights]
            after = np.clip(np.searchsorted(knots, centres), lefts + 1, rights)
            nearest = after - (centres - knots[after - 1] < knots[after] - centres)
            if len(levels) > _LEVELS_BY_TIME:
                nearest = (lefts + rights) // 2
            middles = np.clip(nearest, lefts + 1, rights - 1)
            levels.append(np.array([lefts, middles, rights]))
            lefts = np.column_stack([lefts, middles]).ravel()
            rights = np.column_stack([middles, rights]).ravel()
        lefts, middles, rights = np.concatenate(levels, axis=1)
        if isinstance(self.speed, np.ndarray):
            knots = knots[:, None]  # each row then has its own weights
        earlier, later = knots[middles] - knots[lefts], knots[rights] - knots[middles]
        whole = noise_sd(knots[rights] - knots[lefts], self.speed)
        kept = noise_sd(earlier, self.speed) * decay(later, self.speed)
        empty = whole == 0.0  # where knots coincide, any rotation will do
        kept[empty] = whole[empty] = 1.0
        return lefts, middles, kept / whole, noise_sd(later, self.speed) / whole


@kernel
def _halve(
    normals: FloatArray,
    scores: FloatArray,
    lefts: IntArray,
    middles: IntArray,
    earlier: FloatArray,
    later: FloatArray,
) -> None:
    """A segment's normal is stored at the index of its first step."""
    prefer_wide_vectors()
    for k in range(lefts.size):
        left, middle, cosines, sines = lefts[k], middles[k], earlier[k], later[k]
        for i in range(normals.shape[1]):
            whole, new = normals[left, i], scores[k, i]
            cosine, sine = at(cosines, i), at(sines, i)
            normals[left, i] = fma(cosine, whole, sine * new)
            normals[middle, i] = fma(sine, whole, -cosine * new)
