"""Paths on a grid that are not Gaussian."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from core.processes.merton import Merton
from core.processes.sde import StochasticEquation
from core.processes.square_root import CoxIngersollRoss
from schemas.fields import ExpressionText, Finite, NonNegative, PositiveCount
from schemas.processes.grid import GridSpec


class CoxIngersollRossSpec(GridSpec):
    """The square-root process: dX = speed (mean − X) dt + volatility √X dW.

    It is never negative, and is exact whether or not it touches 0, which it does if
    2 speed mean < volatility². With a mean or a speed of 0, it stays there.
    """

    tag = "cox_ingersoll_ross"
    sampler = CoxIngersollRoss
    example = {
        "start": 0.03,
        "mean": 0.05,
        "speed": 1.5,
        "volatility": 0.2,
        "horizon": 5,
        "steps": 60,
    }

    start: NonNegative
    """The value at time 0."""
    mean: NonNegative
    """The level that the path is drawn to."""
    speed: NonNegative
    """The expected distance from the mean falls as exp(−speed t)."""
    volatility: NonNegative
    """The size of the shocks where X is 1."""


class MertonSpec(GridSpec):
    """Merton's jump diffusion: geometric Brownian motion with lognormal jumps at Poisson times.

    The drift is not compensated: the mean grows at the rate
    drift + jump_rate (exp(jump_mean + jump_sd² / 2) − 1).
    """

    tag = "merton"
    sampler = Merton
    example = {
        "start": 100,
        "drift": 0.05,
        "volatility": 0.2,
        "jump_rate": 2,
        "jump_mean": -0.1,
        "jump_sd": 0.15,
        "horizon": 1,
        "steps": 252,
    }

    start: NonNegative = 1.0
    """The value at time 0."""
    drift: Finite = 0.0
    """Between jumps, the mean grows as exp(drift t)."""
    volatility: NonNegative = 1.0
    """Between jumps, the standard deviation of the logarithm's change in a unit of time."""
    jump_rate: NonNegative
    """Jumps in a unit of time."""
    jump_mean: Finite
    """The mean of a jump in the logarithm."""
    jump_sd: NonNegative
    """The standard deviation of a jump in the logarithm."""


class StochasticEquationSpec(GridSpec):
    """Any Itô equation dX = drift dt + diffusion dW, approximated by small steps.

    A step can overshoot into values that the true process never takes, so guard a formula that
    would be undefined there, as in sqrt(max(x, 0)). A row that meets such a place is refused.
    """

    tag = "sde"
    sampler = StochasticEquation
    example = {"start": 0, "drift": "x - x^3", "diffusion": "0.5", "horizon": 10, "steps": 200}
    method_notes = {
        "euler": "Euler–Maruyama. Approximate: a path's error falls as the square root of the "
        "step, and that of an expectation as the step.",
        "milstein": "Milstein's scheme, with the diffusion's slope derived from its formula. "
        "Approximate: both errors fall as the step.",
    }

    start: Finite
    """The value at time 0."""
    drift: ExpressionText
    """An expression in x and t."""
    diffusion: ExpressionText
    """An expression in x and t."""
    substeps: PositiveCount = 1
    """Equal steps from each time of the grid to the next."""
    method: Literal["euler", "milstein"] = "euler"

    def own_variables(self) -> Mapping[str, Sequence[str]]:
        return {"drift": ("x", "t"), "diffusion": ("x", "t")}

    def arguments(self) -> dict[str, Any]:
        formulas = {name: self.formula(name) for name in self.own_variables()}
        return super().arguments() | formulas
