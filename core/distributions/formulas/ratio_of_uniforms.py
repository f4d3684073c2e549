"""The ratio of uniforms (Kinderman and Monahan, 1977), centred on the mode.

If (u, v) is uniform where 0 < u <= sqrt(f(m + v/u)), then m + v/u has density f. That region is
drawn by rejection from a rectangle, whose three sides are proved bounds.
"""

import math
from typing import Any

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.distributions.scalar import Values
from core.errors import LowAcceptanceError, UnsupportedError
from core.expressions import parse
from core.intervals.bounds import bounds_of, bounds_work
from core.intervals.mass import Mass
from core.intervals.maximum import TOLERANCE, Maximum, Objective, find_maximum
from core.maths.exponentials import exp, log
from core.sources.draws import Draws, Positions
from core.sources.rejection import by_rejection


class RatioOfUniforms:
    """The method for one density. The rectangle is scaled so that u runs up to 1."""

    bitwise = True

    def __init__(self, mass: Mass) -> None:
        self._mass = mass
        maximum = self._bound("f", 0.0)
        self._log_height, self._centre = maximum.bound, maximum.at
        # A mode at the end of the support leaves one side empty, so each has a minimum width.
        min_width = 1e-4 * mass.spread
        left, right = (
            self._bound(f"f + 2 * log(max({distance}, {min_width!r}))", self._centre).bound
            for distance in ("m - x", "x - m")
        )
        self._left, self._right = (exp((side - self._log_height) / 2) for side in (left, right))
        log_area = self._log_height + log(self._left + self._right)
        self._rate = min(exp(mass.require_table().log_mass - log_area) / 2, 1.0)
        if not self._rate > 1e-9:
            raise LowAcceptanceError(
                f"the ratio of uniforms would accept only {self._rate:.2g} of its points, since "
                "the mass is in narrow parts far apart; use the method 'inverse'",
                "method",
            )

    @property
    def cost(self) -> float:
        return (self._mass.formula.work + 20.0) / self._rate

    @property
    def diagnostics(self) -> dict[str, Any]:
        return {"acceptance_rate": self._rate}

    def sample(self, draws: Draws) -> Values:
        return by_rejection(draws, self._propose, self._rate)[0]

    def _propose(self, draws: Draws, _owners: Positions) -> tuple[list[Values], BoolArray]:
        u, w = draws.uniforms(2)
        with np.errstate(over="ignore"):
            x = self._centre + (w * (self._left + self._right) - self._left) / u
        return [x], 2 * log(u) + self._log_height < self._mass.formula(x)

    def _bound(self, text: str, centre: float) -> Maximum:
        """The maximum of a formula in x, the centre m and the log density f."""
        formula = self._mass.formula
        target = parse(text, "fmx").substitute({"f": formula.log_abs, "m": centre})

        def values(x: FloatArray) -> FloatArray:
            return np.where(formula(x) > -np.inf, target.evaluate({"x": x}), -np.inf)

        def upper_bounds(lows: FloatArray, highs: FloatArray) -> FloatArray:
            return bounds_of(target, {"x": (lows, highs)}).high

        objective = Objective(values, upper_bounds, bounds_work(target))
        maximum = find_maximum(objective, self._mass, cuts=np.array([centre]))
        if maximum.bound == math.inf or maximum.bound > maximum.value + 4 * TOLERANCE:
            raise UnsupportedError(
                "the ratio of uniforms needs a bounded pdf whose tails fall at least as fast as "
                "1/x^2, and this has no such bound near "
                f"{formula.format_point(maximum.unproved_at)}; use the method 'inverse'",
                "method",
            )
        return maximum
