"""Poisson processes."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np

from core import domains
from core.arrays import Real
from core.errors import FieldError, UnsupportedError, inside
from core.expressions import read_syntax
from core.processes.events import PointProcess
from core.processes.formula_rates import rate_by_formula
from core.processes.poisson import CompoundPoisson, PoissonProcess
from core.processes.rates import ConstantRate, rate_in_steps, require_steps
from core.processes.varying_poisson import FormulaPoisson, MixedPoisson, SteppedPoisson
from schemas.context import current, within
from schemas.fields import EXPRESSION, NonNegative, Reader, Weights, number, numbers
from schemas.model import Model
from schemas.processes.grid import TIMES
from schemas.spec import AnyDistribution, ProcessSpec

_NUMBER = number(domains.NON_NEGATIVE)


class Steps(Model):
    """A rate that changes only at given times."""

    times: Annotated[list[float], TIMES]
    """When each step begins: increasing, from 0."""
    values: Weights
    """The rate on each step."""


def _read_rate(value: Any) -> Any:
    if isinstance(value, dict):
        return Steps.model_validate(value)
    if isinstance(value, list):
        raise FieldError('must be a number, an expression in t, or {"times": […], "values": […]}')
    with within(formulas=True):  # so that text which is no number stays text
        return _NUMBER.read(value)


_STEPS_SCHEMA = {
    "type": "object",
    "properties": {"times": TIMES.schema, "values": numbers(domains.NON_NEGATIVE).schema},
    "required": ["times", "values"],
    "additionalProperties": False,
}
_RATE = Reader(_read_rate, {"anyOf": [_NUMBER.schema, EXPRESSION.schema, _STEPS_SCHEMA]})


class PoissonProcessSpec(ProcessSpec):
    """Events that come independently of each other, at a rate that may vary with time.

    No burst in the rate is missed, however short, and a rate that is negative anywhere is refused.
    """

    tag = "poisson"
    example = {"rate": "5 + 4*sin(t)", "horizon": 10}
    method_notes = {
        "inversion": "A Poisson count of sorted uniforms, each taken through the inverse of the "
        "cumulative rate. For a formula, that is tabulated to 1e-10 of the total.",
        "thinning": "Lewis and Shedler (1979), under a bound in steps that is proved by interval "
        "arithmetic. A number or steps are their own bound, so nothing is thinned out. "
        "In a model, it is the default where the rate's formula or the horizon varies by row.",
    }

    rate: Annotated[float | str | Steps, _RATE]
    """Events in a unit of time: a number, an expression in t, or steps as {times, values}."""
    horizon: NonNegative
    """Events fall from time 0 to this."""
    method: Literal["inversion", "thinning"] = "inversion"

    def model_post_init(self, _context: Any) -> None:
        if current().formulas and "method" not in self.model_fields_set:
            for name, own in (("rate", {"t"}), ("horizon", set())):
                with inside(name):
                    if isinstance(text := getattr(self, name), str) and _varies(text, own):
                        self.method = "thinning"

    def own_variables(self) -> Mapping[str, Sequence[str]]:
        return {"rate": ("t",)}

    def build(self) -> PointProcess:
        horizon = domains.NON_NEGATIVE.check("horizon", self.horizon)
        if isinstance(self.rate, Steps):
            return self._in_steps(self.rate, horizon)
        if isinstance(self.rate, float):
            return _constant(self.rate, horizon)
        rate, limit = self.formula("rate"), current().limits.max_row_values
        if not rate.inputs and isinstance(horizon, float):
            with inside("rate"):
                fixed = self.once(
                    "rate", lambda: rate_by_formula(rate.expression, horizon, self.method)
                )
            return PoissonProcess(rate=fixed)
        if "t" not in rate.expression.variables:
            return _constant(rate.at() if rate.inputs else float(rate.at()), horizon)
        if self.method != "thinning":
            raise UnsupportedError(
                "a formula in t is inverted once for all rows, so where it or the horizon varies "
                "by row, the method must be 'thinning'",
                "method",
            )
        return FormulaPoisson(rate=rate, horizon=horizon, max_events=limit)

    def _in_steps(self, steps: Steps, horizon: Real) -> PointProcess:
        with inside("rate"):
            if np.ndarray in map(type, steps.times):
                raise UnsupportedError("times cannot vary by row; give numbers", "times")
            require_steps(steps.times, steps.values)
            values = domains.NON_NEGATIVE.check("values", steps.values)
        if isinstance(horizon, float) and np.ndarray not in map(type, values):
            return PoissonProcess(
                rate=self.once("rate", lambda: rate_in_steps(steps.times, values, horizon))
            )
        starts, limit = np.array(steps.times), current().limits.max_row_values
        return SteppedPoisson(starts=starts, values=values, horizon=horizon, max_events=limit)


def _varies(text: str, own: set[str]) -> bool:
    """Whether a formula in a model uses more than its `own` variables and constants."""
    used, names = read_syntax(text).names - own, current().names
    if names is None:  # a model with no let has no constants
        return bool(used - {"e", "pi", "inf"})
    return any(key and not names.is_constant(key) for key in map(names.key_of, used))


def _constant(rate: Real, horizon: Real) -> PointProcess:
    if isinstance(rate, float) and isinstance(horizon, float):
        return PoissonProcess(rate=ConstantRate(rate, horizon))
    return MixedPoisson(rate=rate, horizon=horizon, max_events=current().limits.max_row_values)


class CompoundPoissonSpec(PoissonProcessSpec):
    """A Poisson process whose events each carry an independent mark, such as a claim's size.

    The columns are `times` and `marks`. The times are those of `poisson` under the same seed.
    """

    tag = "compound_poisson"
    example = {"rate": 2, "horizon": 10, "marks": {"type": "lognormal", "sigma": 0.5}}

    marks: AnyDistribution
    """A scalar distribution: of numbers, counts or labels."""

    def build(self) -> CompoundPoisson:
        marks = self.marks.scalar("marks")
        current().limits.check("max_row_seconds", marks.cost * 1e-9, "marks")  # however rare
        return CompoundPoisson(process=super().build(), marks=marks)
