"""Poisson processes."""

from typing import Annotated, Any, Literal

from core import domains
from core.errors import FieldError, inside
from core.expressions import parse
from core.processes.formula_rates import rate_by_formula
from core.processes.poisson import CompoundPoisson, PoissonProcess
from core.processes.rates import ConstantRate, Rate, rate_in_steps
from schemas.context import current, within
from schemas.fields import EXPRESSION, NonNegative, Reader, Weights, number, numbers, read_text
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
        "arithmetic. A number or steps are their own bound, so nothing is thinned out.",
    }

    rate: Annotated[float | str | Steps, _RATE]
    """Events in a unit of time: a number, an expression in t, or steps as {times, values}."""
    horizon: NonNegative
    """Events fall from time 0 to this."""
    method: Literal["inversion", "thinning"] = "inversion"

    def build(self) -> PoissonProcess:
        return PoissonProcess(rate=self._rate())

    def _rate(self) -> Rate:
        with inside("rate"):
            if isinstance(self.rate, Steps):
                return rate_in_steps(self.rate.times, self.rate.values, self.horizon)
            if isinstance(self.rate, str):
                return rate_by_formula(
                    parse(read_text(self.rate), ["t"]), self.horizon, self.method
                )
            return ConstantRate(self.rate, self.horizon)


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
        return CompoundPoisson(rate=self._rate(), marks=marks)
