"""The Archimedean copulas."""

from typing import ClassVar

from core.distributions.copulas import families
from core.distributions.copulas.copula import Copula
from schemas.distributions.copulas.copula import CopulaSpec
from schemas.fields import Finite


class _ArchimedeanSpec(CopulaSpec):
    family: ClassVar[families.Family]

    theta: Finite | None = None
    """The strength of the dependence."""
    tau: Finite | None = None
    """Kendall's tau of each pair, in place of theta, which the diagnostics then report."""

    forms = ({"theta": None}, {"tau": None})

    def build(self, dimension: int) -> Copula:
        if self.tau is not None:
            return self.family.from_tau(self.tau, dimension)
        return self.family.from_theta(self.theta or 0.0, dimension)


class ClaytonSpec(_ArchimedeanSpec):
    """Small values come together.

    C(u, v) = (u^−θ + v^−θ − 1)^(−1/θ). In d dimensions θ is at least −1 / (d − 1), and 0 is
    independence.
    """

    tag = "clayton"
    family = families.CLAYTON
    example = {"theta": 2}


class GumbelCopulaSpec(_ArchimedeanSpec):
    """Large values come together, as they do for maxima.

    C(u, v) = exp(−((−log u)^θ + (−log v)^θ)^(1/θ)). θ is at least 1, which is independence.
    """

    tag = "gumbel"
    family = families.GUMBEL
    example = {"theta": 2}


class FrankSpec(_ArchimedeanSpec):
    """Dependence that is strongest in the middle and absent in the extremes.

    C(u, v) = −log(1 + (e^−θu − 1)(e^−θv − 1) / (e^−θ − 1)) / θ, and 0 is independence. A pair takes
    any θ. In 3 dimensions θ is at least −log 2, and that bound shrinks by over half with each more.
    """

    tag = "frank"
    family = families.FRANK
    example = {"theta": 5}


class JoeSpec(_ArchimedeanSpec):
    """Large values come together, and small ones hardly at all.

    C(u, v) = 1 − ((1 − u)^θ + (1 − v)^θ − (1 − u)^θ (1 − v)^θ)^(1/θ). θ is at least 1, which is
    independence.
    """

    tag = "joe"
    family = families.JOE
    example = {"theta": 2}


class AliMikhailHaqSpec(_ArchimedeanSpec):
    """Weak dependence, with Kendall's tau from −0.18 to 1/3.

    C(u, v) = u v / (1 − θ (1 − u)(1 − v)), and 0 is independence. θ is at most 1. It is at least −1
    for a pair and √3 − 2 in 3 dimensions, and that bound shrinks by over half with each more.
    """

    tag = "ali_mikhail_haq"
    family = families.ALI_MIKHAIL_HAQ
    example = {"theta": 0.8}
