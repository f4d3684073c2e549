"""A density that is a product of sines: the paper's Example 2."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from core.arrays import FloatArray, Real, Whole, stacked
from core.columns import Column, Field
from core.distributions.vector import VectorSampler, as_columns, require_length
from core.domains import FINITE, POSITIVE_COUNT
from core.jit import elementwise
from core.lazy import cached_property
from core.maths.exponentials import log
from core.maths.sums import column_sums
from core.maths.trigonometry import acos, atan2, cos, sin
from core.sources.draws import Draws

_TWO_PI = 2.0 * math.pi
_BELOW_TWO_PI = math.nextafter(_TWO_PI, 0.0)


class SineProduct(VectorSampler):
    """f(x) ∝ max(0, ∏ sin(aᵢxᵢ + bᵢ)) on [0, 2π)^d, for `frequencies` a and `phases` b.

    The cosines cos(aᵢxᵢ + bᵢ) are independent and uniform. Their roots are equally likely: any of
    the aᵢ periods, with any signs of the sines that have an even number of minuses.
    """

    frequencies: Annotated[Sequence[Whole], POSITIVE_COUNT]
    phases: Annotated[Sequence[Real], FINITE]

    def __post_init__(self) -> None:
        super().__post_init__()
        require_length("phases", self.phases, self.dimension)

    @property
    def dimension(self) -> int:
        return len(self.frequencies)

    @cached_property
    def fields(self) -> Sequence[Field]:
        return tuple(Field(name, bounds=(0.0, _BELOW_TWO_PI)) for name in self.column_names)

    def columns(self, draws: Draws) -> Sequence[Column]:
        angles, periods = draws.uniforms(self.dimension), draws.child("periods")
        signed = 2.0 * angles - 1.0  # its sign and its size are independent
        odd = np.logical_xor.reduce(signed < 0.0, axis=0)
        np.negative(signed[-1], out=signed[-1], where=odd)
        frequencies, phases = stacked(self.frequencies), self._phase_turns
        return as_columns(_root(signed, periods.uniforms(self.dimension), frequencies, phases))

    has_pdf = True

    def logpdf(self, x: FloatArray) -> FloatArray:
        angles = stacked(self.frequencies) * x + _TWO_PI * self._phase_turns
        return column_sums(log(np.abs(sin(angles))))

    @property
    def cost(self) -> float:
        return 12.0 * self.dimension

    @cached_property
    def _phase_turns(self) -> FloatArray:
        phases = stacked(self.phases)
        return atan2(sin(phases), cos(phases)) / _TWO_PI


@elementwise
def _root(signed: float, u: float, frequency: float, phase_turns: float) -> float:
    turns = math.copysign(acos(2.0 * abs(signed) - 1.0), signed) / _TWO_PI - phase_turns
    periods = np.floor(u * frequency) + (turns - np.floor(turns))
    return min(float(periods) / frequency * _TWO_PI, _BELOW_TWO_PI)
