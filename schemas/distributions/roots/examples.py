"""The examples of Peng, Schellhorn and Zhu (2015) whose roots are too many to list."""

from typing import Annotated, Any

from core import domains
from core.distributions.roots.reflected_density import ReflectedDensity
from core.distributions.roots.sine_product import SineProduct
from core.distributions.roots.superellipsoid import POWER, Superellipsoid
from core.distributions.vector import column_names
from core.errors import inside
from core.intervals.cancellation import accurate_density
from schemas.distributions.roots.spec import RootsSpec
from schemas.distributions.vectors.vector import EachFinite, EachNonNegative, formula, one_or_each
from schemas.fields import Bounds, ExpressionText


class ReflectedDensitySpec(RootsSpec):
    """A density in a box that adds up to a constant with its own mirror image in the centre.

    That is a constant plus an odd function, such as 2 + cos(x1) + cos(x2) on [0, π]². Nothing is
    rejected, and a row takes one value of the pdf in any dimension.
    """

    tag = "reflected_density"
    sampler = ReflectedDensity
    fixed = ("bounds",)
    example = {"pdf": "2 + cos(pi*x1) + cos(pi*x2)", "bounds": [[0, 1], [0, 1]]}

    pdf: ExpressionText
    """The density, normalised or not, in x1, x2 and so on (or x, in one dimension)."""
    bounds: Bounds
    """The box: a finite [low, high] for each component."""

    def arguments(self) -> dict[str, Any]:
        arguments, names = super().arguments(), column_names(self.names, len(self.bounds))
        pdf = formula(self.pdf, "x", names, "pdf")
        with inside("pdf"):
            pdf = accurate_density(pdf, dict(zip(names, self.bounds, strict=True)))
        return {**arguments, "pdf": pdf}


class SineProductSpec(RootsSpec):
    """A density proportional to the positive part of a product of sines.

    It is max(0, ∏ sin(frequency x + phase)), with each component from 0 up to 2π.
    """

    tag = "sine_product"
    sampler = SineProduct
    example = {"frequencies": [1, 2], "phases": [0.3, -1]}

    frequencies: Annotated[list[int], one_or_each(domains.POSITIVE_COUNT)]
    """For each component, or for all, how many periods its sine has."""
    phases: EachFinite | None = None
    """For each component, or for all, the angle of its sine at 0, in radians. The default is 0."""

    def model_post_init(self, _context: object) -> None:
        self.spread(frequencies=None, phases=0.0)


class SuperellipsoidSpec(RootsSpec):
    """Uniform in the region where the sum of |(x - center) / radius|^power is at most 1.

    Powers of 2 give an ellipsoid, 1 a cross-polytope, and large ones nearly a box. No point is
    rejected, so the time is linear in the dimension.
    """

    tag = "superellipsoid"
    sampler = Superellipsoid
    example = {"center": [0.5, 0], "radii": [0.5, 1], "powers": [2, 4]}

    center: EachFinite | None = None
    """The middle of the region, or one number for all coordinates. The default is the origin."""
    radii: EachNonNegative
    """How far the region reaches from its center along each axis, or one number for all."""
    powers: Annotated[float | list[float], one_or_each(POWER)] = 2.0
    """A power for each axis, or one for all."""

    def model_post_init(self, _context: object) -> None:
        self.spread(radii=None, center=0.0)

    def arguments(self) -> dict[str, Any]:
        powers = self.powers if isinstance(self.powers, list) else [self.powers] * len(self.radii)
        return {**super().arguments(), "powers": powers}
