"""Distributions written as a formula."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np

from core.distributions.continuous.uniform import Uniform
from core.distributions.discrete.uniform import DiscreteUniform
from core.distributions.formulas import rejection
from core.distributions.formulas.by_formula import Algorithm
from core.distributions.formulas.cdf import Cdf, accurate_cdf
from core.distributions.formulas.conditional import ConditionalCdf, ConditionalQuantile
from core.distributions.formulas.density import Density
from core.distributions.formulas.oscillation import density_mass
from core.distributions.formulas.pmf import Pmf, PmfTable, rejection_for
from core.distributions.formulas.quantile import Quantile, accurate_quantile
from core.distributions.formulas.ratio_of_uniforms import RatioOfUniforms
from core.distributions.formulas.scalar_metropolis import ScalarMetropolis
from core.distributions.scalar import Scalar
from core.domains import Domain
from core.errors import ConflictError, MissingFieldError, RefusedError, inside
from core.expressions import Expression
from core.expressions.whole_numbers import at_whole_numbers
from core.intervals.log_formula import LogFormula
from core.intervals.mass import Mass
from core.intervals.pmf_terms import MAX_FLOAT_COUNT, PmfTerms
from schemas.fields import ExpressionText, Interval, Positive, number
from schemas.spec import AnyDistribution, DistributionSpec

Steps = Annotated[int, number(Domain("a whole number from 1 to 100,000", 1, 100_000, whole=True))]

_WHOLE_LINE = (-math.inf, math.inf)
_VARIABLE_OF_FIELD = {
    "pdf": "x",
    "logpdf": "x",
    "squeeze": "x",
    "upper_squeeze": "x",
    "cdf": "x",
    "quantile": "u",
    "pmf": "k",
}
_METHOD_OF_FIELD = {
    "proposal": "rejection",
    "bound": "rejection",
    "squeeze": "rejection",
    "upper_squeeze": "rejection",
    "steps": "metropolis",
}
_REJECTION_NOTE = (
    "Von Neumann's acceptance and rejection under `proposal`. `bound` is checked, or found to "
    "within 1%. `diagnostics.acceptance_rate` is the exact probability of accepting."
)


class FormulaSpec(DistributionSpec):
    fixed = (*_VARIABLE_OF_FIELD, "support", "bound", "steps", "proposal")
    fixed_advice = (
        "shift or scale a fixed law in outputs, put it in a truncated, whose bounds can vary, or "
        "give the law as a cdf or a quantile"
    )

    def own_variables(self) -> Mapping[str, Sequence[str]]:
        return _VARIABLE_OF_FIELD

    def expression(self, name: str) -> Expression:
        return self.formula(name).expression

    def check_fields(self) -> None:
        """Refuse a field that the method would ignore."""
        fields: dict[str, Any] = vars(self)
        for name, method in _METHOD_OF_FIELD.items():
            if fields.get(name) is not None and fields["method"] != method:
                raise ConflictError(
                    f"{name} is used only by the method '{method}'; set method", name
                )


def _interval(support: tuple[float, float]) -> tuple[float, float]:
    low, high = support
    if not low < high:
        raise RefusedError(f"low must be below high, got {low:g} and {high:g}", "support")
    return low, high


def _require_finite_width(low: float, high: float) -> None:
    if math.isinf(low) or math.isinf(high):
        raise MissingFieldError(
            "proposal is needed, since the support is open; give a distribution with tails at "
            "least as heavy as the formula's, or a finite support",
            "proposal",
        )


class DensitySpec(FormulaSpec):
    """Any density in `x`, normalised or not.

    All its mass is found, however narrow or distant a peak is, or else the request is refused.
    Jumps, gaps, integrable poles and heavy tails are fine. Give `pdf` or `logpdf`.
    """

    tag = "density"
    example = {"pdf": "x^2*(1 - x)^3", "support": [0, 1]}
    method_notes = {
        "inverse": "Interval bisection finds the mass, and a piecewise polynomial inverts its "
        "integral, to 1e-10 in probability.",
        "rejection": _REJECTION_NOTE,
        "ratio_of_uniforms": "Kinderman and Monahan (1977), centred on the mode, in a proved "
        "rectangle. It needs a bounded pdf with tails no heavier than 1/x^2.",
        "metropolis": "Approximate. Each row is the end of its own chain of `steps` moves: half "
        "proposed from a histogram of the law, and half a self-tuned random walk.",
    }
    approximate_methods = ("metropolis",)

    pdf: ExpressionText | None = None
    """The density, in `x`, up to a constant factor."""
    logpdf: ExpressionText | None = None
    """Its logarithm, in `x`, up to an added constant."""
    support: Interval = _WHOLE_LINE
    """[low, high], with null for an open end. The density is 0 outside."""
    method: Literal["inverse", "rejection", "ratio_of_uniforms", "metropolis"] = "inverse"
    proposal: AnyDistribution | None = None
    """For rejection: a continuous distribution. By default, uniform on a finite support."""
    bound: Positive | None = None
    """For rejection: a bound on pdf over the proposal's pdf. It is found if absent."""
    squeeze: ExpressionText | None = None
    """For rejection: a lower bound on the pdf, in `x`, that is cheaper to compute."""
    upper_squeeze: ExpressionText | None = None
    """For rejection: a cheaper upper bound on the pdf, which rejects early. It changes no value."""
    steps: Steps | None = None
    """For metropolis: the moves in each row's chain. By default, 40."""

    forms = ({"pdf": None}, {"logpdf": None})

    def model_post_init(self, _context: Any) -> None:
        if self.method == "metropolis" and self.steps is None:
            self.steps = 40

    def build(self) -> Density:
        self.check_fields()
        name = "logpdf" if self.pdf is None else "pdf"
        low, high = _interval(self.support)
        formula = LogFormula(self.expression(name), "x", low, high, name == "logpdf")
        with inside(name):
            mass = density_mass(formula)
        return Density(mass=mass, method=self.method, algorithm=self._algorithm(mass))

    def _algorithm(self, mass: Mass) -> Algorithm | None:
        match self.method:
            case "rejection":
                lower, upper = (
                    None if getattr(self, name) is None else self.expression(name)
                    for name in ("squeeze", "upper_squeeze")
                )
                return rejection.for_density(mass, self._proposal(), self.bound, lower, upper)
            case "ratio_of_uniforms":
                return RatioOfUniforms(mass)
            case "metropolis":
                return ScalarMetropolis(mass, self.steps)
        return None

    def _proposal(self) -> Scalar:
        if self.proposal is not None:
            return self.proposal.scalar("proposal")
        _require_finite_width(*self.support)
        return Uniform(low=self.support[0], high=self.support[1])


class CdfSpec(FormulaSpec):
    """Any cumulative distribution function in `x`.

    It must rise to 1 and never fall. A jump is an atom, as is a value above 0 at the bottom of the
    support, and a flat part is a gap. In a model, the formula and the support may use other
    variables, and each row is then solved by itself.
    """

    tag = "cdf"
    example = {"cdf": "1 - exp(-2*x*(x - 1))", "support": [1, None]}
    method_notes = {
        "inverse": "The least x at which the formula reaches the uniform, by a piecewise "
        "polynomial that is good to 1e-10 in probability. Atoms are returned exactly."
    }

    cdf: ExpressionText
    """P(X <= x), in `x`."""
    support: Interval = _WHOLE_LINE
    """[low, high], with null for an open end. The cdf is 0 below it and 1 above."""
    method: Literal["inverse"] = "inverse"

    fixed = ()

    def build(self) -> Scalar:
        if (given := self.formula("cdf")).inputs or np.ndarray in map(type, self.support):
            return ConditionalCdf(formula=given, low=self.support[0], high=self.support[1])
        formula, (low, high) = given.expression, _interval(self.support)
        with inside("cdf"):
            return Cdf(formula=accurate_cdf(formula, low, high), low=low, high=high)


class QuantileSpec(FormulaSpec):
    """Any quantile function in `u`, which is uniform between 0 and 1.

    It must never fall. A flat part is an atom, and a jump is a gap. In a model, the formula may
    use other variables.
    """

    tag = "quantile"
    example = {"quantile": "log(u/(1 - u))"}
    method_notes = {"inverse": "The formula at one uniform."}

    quantile: ExpressionText
    """The least x with P(X <= x) >= u, in `u`."""
    method: Literal["inverse"] = "inverse"

    fixed = ()

    def build(self) -> Scalar:
        if (given := self.formula("quantile")).inputs:
            return ConditionalQuantile(formula=given)
        with inside("quantile"):
            return Quantile(formula=accurate_quantile(given.expression))


class PmfSpec(FormulaSpec):
    """Any mass function on the whole numbers `k`, normalised or not.

    All its mass is found, however distant, or else the request is refused. A term such as
    `3^k/gamma(k + 1)` is computed through its logarithm, so it does not overflow.
    """

    tag = "pmf"
    example = {"pmf": "3^k/gamma(k + 1)", "support": [0, None]}
    method_notes = {
        "inverse": "A guide table over the terms. A long gentle tail is summed as an integral, "
        "to 1e-10 in probability.",
        "rejection": _REJECTION_NOTE,
    }

    pmf: ExpressionText
    """The mass at `k`, up to a constant factor."""
    support: Interval = (0.0, math.inf)
    """[low, high], both included. The top may be null, for no bound."""
    method: Literal["inverse", "rejection"] = "inverse"
    proposal: AnyDistribution | None = None
    """For rejection: a discrete distribution. By default, uniform on a finite support."""
    bound: Positive | None = None
    """For rejection: a bound on pmf over the proposal's mass. It is found if absent."""

    def build(self) -> Pmf:
        self.check_fields()
        formula = LogFormula(at_whole_numbers(self.expression("pmf")), "k", *self._whole_support())
        with inside("pmf"):
            table = PmfTable(PmfTerms(formula.accurate("pmf", whole=True)))
        if self.method == "inverse":
            return Pmf(table=table)
        if self.proposal is None:
            _require_finite_width(formula.low, formula.high)
            proposal: Scalar = DiscreteUniform(low=int(formula.low), high=int(formula.high))
        else:
            proposal = self.proposal.scalar("proposal")
        return Pmf(
            table=table, method=self.method, algorithm=rejection_for(table, proposal, self.bound)
        )

    def _whole_support(self) -> tuple[float, float]:
        low, high = self.support
        if not abs(low) < MAX_FLOAT_COUNT:
            raise RefusedError(
                f"the bottom must be within 2^63 of 0, got {low:g}; -1e18 serves for no bound",
                "support",
            )
        if not math.ceil(low) <= high:
            raise RefusedError(f"there is no whole number from {low:g} to {high:g}", "support")
        return float(math.ceil(low)), high if high == math.inf else float(math.floor(high))
