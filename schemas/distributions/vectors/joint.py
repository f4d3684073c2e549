"""Vectors given by their margins and their dependence."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator

from core.distributions.continuous.uniform import Uniform
from core.distributions.scalar import Scalar
from core.distributions.vector import require_length
from core.distributions.vectors.joint import Joint
from core.distributions.vectors.norta.matching import norta_copula
from core.errors import MissingFieldError, inside
from schemas.context import current
from schemas.distributions.copulas.copula import AnyCopula
from schemas.distributions.vectors.vector import VectorSpec
from schemas.fields import Dimension, Flag, NumberOrMatrix, Several
from schemas.spec import AnyDistribution, DistributionSpec


def _not_too_many(documents: Any) -> Any:
    if isinstance(documents, list):
        current().limits.check("max_dimension", len(documents))
    return documents


Marginals: TypeAlias = Annotated[Several[AnyDistribution], BeforeValidator(_not_too_many)]


def build_marginals(specs: list[DistributionSpec]) -> list[Scalar]:
    """Equal margins become one object, and so share their tables."""
    keys = [repr(spec.echo()) if spec.is_as_sent else id(spec) for spec in specs]
    built: dict[str | int, Scalar] = {}
    for position, (key, spec) in enumerate(zip(keys, specs, strict=True)):
        if key not in built:
            built[key] = spec.scalar("marginals", position)
    return [built[key] for key in keys]


class JointSpec(VectorSpec):
    """Any margins, made dependent by a copula.

    Each component is its margin's quantile at the copula's uniform, whatever `method` the margin
    names. Both tails keep their precision on the way.
    """

    tag = "joint"
    example = {
        "copula": {"type": "gaussian", "correlation": 0.7},
        "marginals": [{"type": "exponential"}, {"type": "poisson", "mean": 4}],
    }

    copula: AnyCopula
    """The dependence between the components."""
    marginals: Marginals | None = None
    """A scalar distribution for each component."""
    dimension: Dimension | None = None
    """The number of components, in place of `marginals` if all are uniform on (0, 1)."""

    def build(self) -> Joint:
        marginals = self._marginals()
        with inside("copula"):
            copula = self.once("copula", lambda: self.copula.build(len(marginals)))
        return Joint(copula=copula, marginals=marginals, names=self.names)

    def _marginals(self) -> list[Scalar]:
        if self.marginals is not None:
            require_length("marginals", self.marginals, self.dimension or len(self.marginals))
            return build_marginals(self.marginals)
        if dimension := self.dimension or self.copula.own_dimension():
            return [Uniform()] * dimension
        raise MissingFieldError(
            "marginals is missing: give marginals, or dimension for uniform ones"
        )


class NortaSpec(VectorSpec):
    """Any margins, with the correlation that you ask for ("normal to anything").

    Margins bend the correlation of a Gaussian copula. This finds, by quadrature and to about 1e-5,
    the one that they bend into yours, and reports it as `gaussian_correlation` in the diagnostics.
    """

    tag = "norta"
    example = {
        "marginals": [{"type": "exponential"}, {"type": "poisson", "mean": 1}],
        "correlation": -0.5,
    }

    marginals: Marginals
    """A scalar distribution for each component."""
    correlation: NumberOrMatrix
    """Wanted between the components: a matrix, or one number for all pairs."""
    kind: Literal["pearson", "spearman"] = "pearson"
    """The correlation of the values, or of their ranks, where ties share their mean rank."""
    repair: Flag = False
    """Replace correlations that cannot be reached by ones nearby, reported in the diagnostics."""

    fixed = ("marginals", "correlation")

    def build(self) -> Joint:
        marginals = build_marginals(self.marginals)
        copula = norta_copula(marginals, self.correlation, self.kind, repair=self.repair)
        return Joint(copula=copula, marginals=marginals, names=self.names)
