"""The independent standard normals that drive a path, one for each step."""

from core.arrays import FloatArray
from core.maths.normal_table import to_normal
from core.sources.draws import Draws, PhiloxDraws
from core.sources.points import open_uniforms, without_zero

# A row this long uses `Draws.along`. Shorter ones are vectorised across rows.
_MIN_LONG_ROW = 48
_VECTOR_MULTIPLE = 32  # a multiple of this many uniforms leaves Philox no scalar remainder


def step_uniforms(draws: Draws, total: int) -> FloatArray:
    """Shape (rows, total): a uniform for each step."""
    return draws.uniforms(total).T if total < _MIN_LONG_ROW else draws.along(total)


def step_normals(draws: Draws, total: int, steps: range | None = None) -> FloatArray:
    """The normal quantiles of `step_uniforms`, all finite, at some `steps` or at all."""
    steps = range(total) if steps is None else steps
    if total < _MIN_LONG_ROW:
        return to_normal(open_uniforms(draws, len(steps), steps.start)).T
    if not isinstance(draws, PhiloxDraws):
        return to_normal(without_zero(draws.along(len(steps), steps.start), draws))
    spare = -len(steps) % _VECTOR_MULTIPLE
    return to_normal(draws.along(len(steps) + spare, steps.start))[:, : len(steps)]
