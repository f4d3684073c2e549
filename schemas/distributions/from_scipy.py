"""SciPy's univariate distributions."""

from typing import Annotated, Any, Literal

from pydantic import Field

from core.distributions.from_scipy.law import scipy_law
from core.distributions.scalar import Scalar
from core.domains import BOUND, PROBABILITY
from core.errors import FieldError, inside
from schemas.distributions.discrete.values import exact_number
from schemas.fields import Reader, Text, number_or_list, numbers, read_text
from schemas.spec import DistributionSpec
from schemas.wording import plain_name, shown

_VALUE = number_or_list(exact_number(BOUND), numbers(PROBABILITY))


def _read_parameters(given: Any) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise FieldError(f"must be an object of names and numbers, got {shown(given)}")
    parameters = {}
    for name, value in given.items():
        with inside(name):
            parameters[read_text(name)] = _VALUE.read(value)
    return parameters


_PARAMETERS = Reader(_read_parameters, {"type": "object", "additionalProperties": _VALUE.schema})


class ScipySpec(DistributionSpec):
    """Any univariate distribution of `scipy.stats`, continuous or discrete, by its SciPy name.

    Values are numerical, not bitwise, except for `bernoulli`, `binom`, `geom`, `hypergeom`,
    `nbinom`, `poisson`, `randint`, `zipf` and `zipfian`, which the service's own families draw.

    `levy_stable`, `studentized_range` and `kstwo` are too slow to invert and are refused, as are
    parameters at which SciPy's own functions are slow or disagree with each other. Where
    only its density has broken down, just what needs a density is refused. Shapes may be up to 10^8
    in size: less for a few, and more where they are ends of the support. Where the density
    underflows, tails are only as good as SciPy's. `vonmises` gives values within π of `loc`.
    """

    tag = "scipy"
    example = {"name": "fisk", "parameters": {"c": 3, "scale": 2}}
    method_notes = {
        "inverse": "A table made from SciPy's quantile function, or else from its density or "
        "masses, and checked to 1e-10 in probability."
    }
    equivalents = {"SciPy": "getattr(scipy.stats, name)(**parameters)"}

    name: Text
    """The distribution's name in `scipy.stats`, such as `fisk` or `skellam`."""
    parameters: Annotated[dict[str, Any], _PARAMETERS] = Field(default_factory=dict)
    """Its shapes by SciPy's names, and optionally `loc` and (if it is continuous) `scale`."""
    method: Literal["inverse"] = "inverse"

    def build(self) -> Scalar:
        return scipy_law(str(plain_name(self.name)), self.parameters)
