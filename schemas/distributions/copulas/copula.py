"""What the specifications of copulas share, and the three that have no parameter."""

from typing import Annotated, ClassVar, TypeAlias

from core.distributions.copulas.copula import Comonotonic, Copula, Countermonotonic, Independence
from schemas.spec import Spec, any_of


class CopulaSpec(Spec):
    section = "copula"
    fixed = ("correlation", "df", "tau", "theta")
    # The engine's class, if it has no parameter. Otherwise override `build`.
    copula: ClassVar[type[Copula]]

    def build(self, dimension: int) -> Copula:
        return self.copula(dimension=dimension)

    def own_dimension(self) -> int | None:
        """The dimension, where the parameters fix it."""
        return None


AnyCopula: TypeAlias = Annotated[CopulaSpec, any_of("copula")]


class IndependenceSpec(CopulaSpec):
    """Components that have nothing to do with each other."""

    tag = "independence"
    copula = Independence


class ComonotonicSpec(CopulaSpec):
    """Components that rise together: all are at the same quantile of their margins."""

    tag = "comonotonic"
    copula = Comonotonic


class CountermonotonicSpec(CopulaSpec):
    """Two components, one of which falls as the other rises."""

    tag = "countermonotonic"
    copula = Countermonotonic

    def own_dimension(self) -> int:
        return 2
