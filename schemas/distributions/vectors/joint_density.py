"""Vectors written as a formula."""

from collections.abc import Mapping, Sequence
from typing import Literal, Self

from pydantic import model_validator

from core.distributions.vector import VectorSampler, column_names
from core.distributions.vectors.boxed_density import BoxedDensity
from core.distributions.vectors.exact_methods import by_any_exact_method, by_polar
from core.distributions.vectors.joint_density import JointDensity, Region
from core.errors import ConflictError, inside
from core.expressions import parse
from core.expressions.constants import with_exact_constants
from core.intervals.cancellation import accurate_density
from schemas.context import current
from schemas.distributions.formulas import Steps
from schemas.distributions.vectors.vector import VectorSpec, formula, spellings
from schemas.fields import Bounds, ExpressionText


class RegionSpec(VectorSpec):
    """Uniform on the points where a condition holds.

    Interval arithmetic covers the region with boxes, so a small or scattered one is found whole.
    Points are proposed from those boxes. Where the condition is undefined, it does not hold.
    """

    tag = "region"
    example = {"bounds": [[-1, 1], [-1, 1]], "condition": "x1^2 + x2^2 <= 1"}

    bounds: Bounds
    """[low, high] for each component."""
    condition: ExpressionText
    """In x1, x2 and so on, or the names."""

    fixed = ("bounds", "condition")

    def own_variables(self) -> Mapping[str, Sequence[str]]:
        return {"condition": spellings("x", column_names(self.names, len(self.bounds)))}

    def build(self) -> Region:
        names = column_names(self.names, len(self.bounds))
        condition = formula(self.condition, "x", names, "condition")
        indicator = parse("abs(c) > 0", "c").substitute({"c": condition})
        if with_exact_constants(condition) is not condition:  # only a text's can be checked
            indicator = formula(f"abs({self.condition}) > 0", "x", names, "condition")
        with inside("condition"):
            indicator = accurate_density(
                indicator, dict(zip(names, self.bounds, strict=True)), "condition"
            )
        return Region(density=BoxedDensity(indicator, names, self.bounds), names=self.names)


class JointDensitySpec(VectorSpec):
    """Any density of several variables, written as a formula. It need not be normalised."""

    tag = "joint_density"
    example = {"pdf": "6*x*(x + y < 1)", "bounds": [[0, 1], [0, 1]], "names": ["x", "y"]}
    method_notes = {
        "rejection": "Exact. Proposals come from boxes, each with an upper bound proved by "
        "interval arithmetic, so no peak is missed. It slows as the dimension grows. Where the "
        "boxes fail, `polar` takes over, or independent factors are drawn apart.",
        "polar": "Exact, for a formula with a quadratic form, such as a normal or a t. The form is "
        "whitened, a radius is drawn as by `rejection`, and a uniform direction completes the "
        "point (Devroye 1986, section V.4). It stays fast in up to 100 dimensions.",
        "metropolis": "Approximate. Each row is the end of its own chain of `steps` moves: half "
        "proposed from the boxes of `rejection`, and half a self-tuned random walk.",
    }
    approximate_methods = ("metropolis",)

    pdf: ExpressionText | None = None
    """In x1, x2 and so on, or the names."""
    logpdf: ExpressionText | None = None
    """The logarithm of the density, in place of pdf."""
    bounds: Bounds
    """[low, high] for each component."""
    method: Literal["rejection", "polar", "metropolis"] = "rejection"
    steps: Steps | None = None
    """For metropolis: the moves in each row's chain. By default, enough to settle."""

    fixed = ("bounds", "pdf", "logpdf", "steps")
    forms = ({"pdf": None}, {"logpdf": None})

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if self.steps is not None and self.method != "metropolis":
            raise ConflictError(
                "steps is used only by the method 'metropolis'; set method", "steps"
            )
        return self

    def own_variables(self) -> Mapping[str, Sequence[str]]:
        own = spellings("x", column_names(self.names, len(self.bounds)))
        return {"pdf": own, "logpdf": own}

    def build(self) -> VectorSampler:
        names = column_names(self.names, len(self.bounds))
        subject = "pdf" if self.logpdf is None else "logpdf"
        expression = formula(getattr(self, subject), "x", names, subject)
        # However few the rows, each move calls on every variable and every step of the formula.
        seconds = (self.steps or 0) * (5e-5 + 3e-6 * (len(names) + len(expression.program)))
        current().limits.check("max_row_seconds", seconds, "steps")
        with inside(subject):
            box = dict(zip(names, self.bounds, strict=True))
            expression = accurate_density(expression, box, logarithmic=subject == "logpdf")
        density = BoxedDensity(expression, names, self.bounds, logarithmic=subject == "logpdf")
        if self.method == "rejection":
            return by_any_exact_method(density, subject, self.names)
        if self.method == "polar":
            return by_polar(density, subject, self.names)
        return JointDensity(
            density=density, subject=subject, method=self.method, steps=self.steps, names=self.names
        )
