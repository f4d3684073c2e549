"""What the specifications of vectors share."""

from collections.abc import Iterable, Sequence
from typing import Annotated, NoReturn, TypeAlias

from core.domains import NON_NEGATIVE, Domain
from core.errors import FieldError, inside
from core.expressions import Expression, parse
from schemas.fields import Names, Reader, number, number_or_list, numbers
from schemas.spec import DistributionSpec


def one_or_each(domain: Domain) -> Reader:
    """Reads one number for all components, or a list with one for each."""
    return number_or_list(number(domain), numbers(domain, limit="max_dimension"))


NonNegatives: TypeAlias = Annotated[float | list[float], one_or_each(NON_NEGATIVE)]
NonNegativeVector: TypeAlias = Annotated[list[float], numbers(NON_NEGATIVE, limit="max_dimension")]


class VectorSpec(DistributionSpec):
    names: Names | None = None
    """A name for each column, in place of x1, x2 and so on."""

    def scalar(self, *path: str | int) -> NoReturn:
        raise FieldError(f"must be a scalar distribution, but {self.tag} is a vector", *path)


def formula(
    text: str, letter: str, names: Sequence[str], *path: str | int, also: Iterable[str] = ()
) -> Expression:
    """A formula in `names`, which may also be written x1, x2 and so on if `letter` is x."""
    aliases = {f"{letter}{i + 1}": name for i, name in enumerate(names)}
    if len(names) == 1:
        aliases[letter] = names[0]
    with inside(*path):
        return parse(text, [*names, *also], aliases=aliases)
