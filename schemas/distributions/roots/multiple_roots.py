"""A caller's own transformation with multiple roots."""

from typing import Annotated, Any

from core.distributions.roots.general.families import MAX_INDEX, Root
from core.distributions.roots.general.image import Image
from core.distributions.roots.general.multiple_roots import MultipleRoots
from core.distributions.roots.general.system import System
from core.distributions.vector import column_names
from core.errors import ConflictError, FieldError, LimitError, RefusedError, inside
from core.expressions import is_name
from schemas.context import within
from schemas.distributions.roots.spec import RootsSpec
from schemas.distributions.vectors.vector import formula
from schemas.fields import EXPRESSION, INTERVAL, ExpressionText, Names, Reader, list_of, read_text
from schemas.spec import AnyDistribution
from schemas.wording import shown

_MAX_INDICES = 16
_MAX_FORMULAS, _MAX_CHARACTERS = 2048, 200_000  # in all the roots: a few seconds of set-up
_FORMULAS = list_of(EXPRESSION, limit="max_dimension")


def _read_indices(document: Any) -> dict[str, tuple[float, float]]:
    if not isinstance(document, dict) or len(document) > _MAX_INDICES:
        raise FieldError(
            f'must be an object of up to {_MAX_INDICES} ranges, such as {{"k": [0, null]}}, '
            f"got {shown(document)}"
        )
    ranges = {}
    for name, given in document.items():
        if not is_name(read_text(name)):
            raise RefusedError(f"{shown(name)} cannot be used in a formula; choose a name like k")
        with inside(name), within(formulas=False):
            low, high = ranges[name] = INTERVAL.read(given)
            ends = [
                end for end, open_end in ((low, "-inf"), (high, "inf")) if end != float(open_end)
            ]
            if low > high or not all(abs(end) <= MAX_INDEX and end.is_integer() for end in ends):
                raise FieldError(
                    "must be [low, high] in order, each a whole number up to 2^53 or null, "
                    f"got [{low:.17g}, {high:.17g}]"
                )
    return ranges


_INDICES = Reader(_read_indices, {"type": "object", "additionalProperties": INTERVAL.schema})


class MultipleRootsSpec(RootsSpec):
    """X, drawn as one of the roots of g(x) = V, where V = g(X) is easier to draw.

    A root is chosen with weight pdf / |det J|, or pmf. One that is undefined has weight 0, and
    roots that coincide count once. Set-up refuses a root that does not solve the equation and, if
    the image has a density, one that is not the sum over the roots. From Peng, Schellhorn and Zhu
    (2015).
    """

    tag = "multiple_roots"
    sampler = MultipleRoots
    fixed = ("image", "indices")
    example = {
        "pdf": "x^-1.5 * exp(-(x - 1)^2 / (2*x))",
        "transform": ["(x - 1)^2 / x"],
        "image": {"type": "chi_squared", "df": 1},
        "roots": [["1 / (1 + v/2 + sqrt(v + v^2/4))"], ["1 + v/2 + sqrt(v + v^2/4)"]],
    }

    pdf: ExpressionText | None = None
    """The density of X, normalised or not, in x1, x2 and so on (or x, in one dimension)."""
    pmf: ExpressionText | None = None
    """The mass of a discrete X, in place of `pdf`."""
    transform: Annotated[list[str], _FORMULAS]
    """A formula for each component of V = g(X)."""
    image: AnyDistribution
    """The distribution of V, with a column for each component."""
    roots: Annotated[list[list[str]], list_of(_FORMULAS)]
    """Each root as a formula for each component of X, in v1, v2 and so on (or v) and `indices`."""
    indices: Annotated[dict[str, tuple[float, float]], _INDICES] | None = None
    """Whole-number variables with their ranges. A root that uses them stands for a family."""
    order: Names | None = None
    """Every index, in the order in which a family is counted out. By default, as written."""

    forms = ({"pdf": None}, {"pmf": None})

    def model_post_init(self, _context: object) -> None:
        self.arrange("indices", by="order")

    def arguments(self) -> dict[str, Any]:
        names = column_names(self.names, len(self.transform))
        image_names = ["v"] if len(names) == 1 else [f"v{i + 1}" for i in range(len(names))]
        discrete = self.pdf is None
        density = formula(self.pdf or self.pmf or "", "x", names, "pmf" if discrete else "pdf")
        self._require_modest_size()
        system = System(
            density=density,
            discrete=discrete,
            transform=[
                formula(g, "x", names, "transform", i) for i, g in enumerate(self.transform)
            ],
            roots=self._roots(image_names),
            variables=names,
            image_variables=image_names,
        )
        with inside("image"):
            sampler = self.image.build()
        image = Image(sampler, len(names), discrete=discrete)
        return {"system": system, "image": image, "names": self.names}

    def _require_modest_size(self) -> None:
        for name, texts in (
            ("transform", self.transform),
            ("roots", [text for root in self.roots for text in root]),
        ):
            if len(texts) > _MAX_FORMULAS or sum(map(len, texts)) > _MAX_CHARACTERS:
                raise LimitError(
                    f"{name} may hold {_MAX_FORMULAS:,} formulas and {_MAX_CHARACTERS:,} "
                    "characters in all; shorten them, or write similar roots once, with indices",
                    name,
                )

    def _roots(self, image_names: list[str]) -> list[Root]:
        ranges = self.indices or {}
        for name in ranges.keys() & {"v1", *image_names}:
            raise ConflictError(
                f"{name} is the image's value; choose a name like k", "indices", name
            )
        roots = []
        for k, texts in enumerate(self.roots):
            if len(texts) != len(image_names):
                raise ConflictError(
                    f"a root must have a formula for each of the {len(image_names)} components, "
                    f"got {len(texts)}",
                    "roots",
                    k,
                )
            formulas = [
                formula(text, "v", image_names, "roots", k, i, also=ranges)
                for i, text in enumerate(texts)
            ]
            roots.append(Root(formulas, ranges))
        return roots
