"""What the specifications of vectors share."""

from collections.abc import Iterable, Sequence
from typing import Annotated, NoReturn, TypeAlias

from core.domains import FINITE, NON_NEGATIVE, Domain
from core.errors import FieldError, inside
from core.expressions import Expression, parse
from core.expressions.bound_formula import BoundFormula
from schemas.fields import Names, Reader, number, number_or_list, numbers
from schemas.spec import DistributionSpec

_ONE_FOR_EACH_COLUMN = ("names", "marginals", "bounds", "mean", "alpha", "weights", "barrier")


def one_or_each(domain: Domain) -> Reader:
    """Reads one number for all components, or a list with one for each."""
    return number_or_list(number(domain), numbers(domain, limit="max_dimension"))


NonNegatives: TypeAlias = Annotated[float | list[float], one_or_each(NON_NEGATIVE)]
# These read one number too, of which `VectorSpec.spread` makes a list.
EachFinite: TypeAlias = Annotated[list[float], one_or_each(FINITE)]
EachNonNegative: TypeAlias = Annotated[list[float], one_or_each(NON_NEGATIVE)]
NonNegativeVector: TypeAlias = Annotated[list[float], numbers(NON_NEGATIVE, limit="max_dimension")]


class VectorSpec(DistributionSpec):
    names: Names | None = None
    """A name for each column, in place of x1, x2 and so on."""

    @property
    def min_values_per_row(self) -> int:
        lists = (vars(self).get(name) for name in _ONE_FOR_EACH_COLUMN)
        return max((len(each) for each in lists if isinstance(each, list)), default=1)

    def spread(self, **defaults: float | None) -> None:
        """Make a list of each of these fields that is one number, or is absent.

        They are as long as the first list among them, or else as another, such as a matrix.
        """
        values = (getattr(self, name) for name in (*defaults, *reversed(vars(self))))
        size = next((len(value) for value in values if isinstance(value, list)), 1)
        for name, default in defaults.items():
            if not isinstance(value := getattr(self, name), list):
                setattr(self, name, [default if value is None else value] * size)

    @property
    def is_scalar(self) -> bool:
        return False

    def scalar(self, *path: str | int) -> NoReturn:
        raise FieldError(f"must be a scalar distribution, but {self.tag} is a vector", *path)


def formula(
    text: str | BoundFormula,
    letter: str,
    names: Sequence[str],
    *path: str | int,
    also: Iterable[str] = (),
) -> Expression:
    """A formula in `names`, which may also be written x1, x2 and so on if `letter` is x."""
    aliases = _aliases(letter, names)
    if isinstance(text, BoundFormula):  # a model has parsed it, and filled in its constants
        used = text.expression.variables.difference(names)
        return text.expression.substitute(
            {alias: parse(alias, names, aliases=aliases) for alias in used}
        )
    with inside(*path):
        return parse(text, [*names, *also], aliases=aliases)


def spellings(letter: str, names: Sequence[str]) -> list[str]:
    """All the variables of such a formula."""
    return [*names, *_aliases(letter, names)]


def _aliases(letter: str, names: Sequence[str]) -> dict[str, str]:
    aliases = {f"{letter}{i + 1}": name for i, name in enumerate(names)}
    return aliases | {letter: names[0]} if len(names) == 1 else aliases
