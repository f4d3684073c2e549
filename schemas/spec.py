"""`Spec`: an object tagged by `type`. Defining one anywhere in `schemas` puts it in the catalog."""

import dataclasses
import functools
import importlib
import pkgutil
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, TypeAlias, TypeVar

import schemas
from core.checkpoints import checkpoint
from core.distributions.scalar import Scalar
from core.errors import FieldError, MissingFieldError, UnknownNameError, UnsupportedError, inside
from core.expressions import parse
from core.expressions.bound_formula import BoundFormula
from core.sampler import Sampler
from core.warnings import warn
from schemas.context import current, within
from schemas.fields import Reader
from schemas.model import Model
from schemas.wording import other_route, plain_name, shown, unknown

Kept = TypeVar("Kept")

_SPEC_BYTES = 2048  # however short its text is
_SECTIONS: defaultdict[str, dict[str, type["Spec"]]] = defaultdict(dict)


class Spec(Model):
    """The docstring's first paragraph is the catalog's summary, and the rest its description."""

    # "distribution", "process", "copula" or "source".
    section: ClassVar[str]
    # The value of `type`.
    tag: ClassVar[str]
    # Parameters that run quickly and look typical.
    example: ClassVar[dict[str, Any]] = {}
    # For each method: its algorithm and source, and its error if it is approximate.
    method_notes: ClassVar[dict[str, str]] = {}
    # The methods whose law is not quite the one asked for. Choosing one gives a warning.
    approximate_methods: ClassVar[tuple[str, ...]] = ()
    # The same law in "NumPy", "SciPy" and "R", where one line gives it. Tests run each line.
    equivalents: ClassVar[dict[str, str]] = {}

    # Methods that a source of points refuses only if they are drawn, unlike an unused variable's.
    checked_when_drawn: ClassVar[tuple[str, ...]] = ()

    # The fields that a model may not vary by row, though they may use its constants.
    fixed: ClassVar[tuple[str, ...]] = ()
    fixed_advice: ClassVar[str] = "give numbers, or constants from let"

    @classmethod
    def __pydantic_init_subclass__(cls, **_options: Any) -> None:
        if "tag" in vars(cls):
            _SECTIONS[cls.section][cls.tag] = cls

    def echo(self) -> dict[str, Any]:
        return {"type": self.tag, **super().echo()}

    def own_variables(self) -> Mapping[str, Sequence[str]]:
        """The fields that are formulas of its own, each with its variables, as x is a density's."""
        return {}

    def formula(self, name: str) -> BoundFormula:
        """One of those fields. If it uses a model's names, the model has already parsed it."""
        if isinstance(given := getattr(self, name), BoundFormula):
            return given
        with inside(name):
            return BoundFormula(parse(given, self.own_variables()[name]))

    @property
    def is_as_sent(self) -> bool:
        """False where a model has put in some rows' values, or a part that it has built."""
        return hasattr(self, "tag") and "kept" not in vars(self)

    def once(self, name: str, set_up: Callable[[], Kept]) -> Kept:
        """A fixed part, such as a factored matrix, that a model keeps from chunk to chunk."""
        kept: dict[str, Kept] = vars(self).get("kept", {})
        if name not in kept:
            kept[name] = set_up()
        return kept[name]

    def require_may_vary(self, name: str, variable: str) -> None:
        """Refuse a fixed field that uses a model's `variable`."""
        if name in self.fixed:
            raise UnsupportedError(
                f"{name} cannot vary by row, so it cannot use the variable {variable}: this "
                f"{self.tag} is set up once for all rows; {self.fixed_advice}"
            )

    def warn_if_approximate(self) -> None:
        if (method := vars(self).get("method")) in self.approximate_methods:
            exact = next(m for m in self.choices("method") if m not in self.approximate_methods)
            warn(
                "approximate",
                f"the method {method!r} draws this {self.tag} only approximately, and no standard "
                f"error includes that bias; use the method {exact!r} where it can serve",
            )


class SamplerSpec(Spec):
    # The engine's class, if it takes the fields as they are. Otherwise override `build`.
    sampler: ClassVar[type[Sampler]]

    @property
    def min_values_per_row(self) -> int:
        """A lower bound that needs no set-up, by which a request can be refused at once."""
        return 1

    @property
    def min_cost(self) -> float:
        """The same for the sampler's `cost`."""
        return 0.0

    @property
    def is_scalar(self) -> bool:
        """Whether it surely has just one column, which in a model then has the variable's name."""
        return self.section == "distribution"

    def build(self) -> Sampler:
        """The engine's object. Refusals' paths start at this specification."""
        return self.sampler(**self.arguments())

    def arguments(self) -> dict[str, Any]:
        """The fields that `sampler` has too."""
        given = vars(self)
        return {f.name: given[f.name] for f in dataclasses.fields(self.sampler) if f.name in given}


class DistributionSpec(SamplerSpec):
    section = "distribution"

    def scalar(self, *path: str | int) -> Scalar:
        """`build`, for a part at `path` of another specification that needs one value a row."""
        with inside(*path):
            built = self.build()
            if not isinstance(built, Scalar):
                raise FieldError(f"must be a scalar distribution, but this {self.tag} is not")
        return built


class ProcessSpec(SamplerSpec):
    section = "process"


@functools.cache
def _discover() -> None:
    """Import every module of `schemas`, so that each type has declared itself."""
    for module in pkgutil.walk_packages(schemas.__path__, "schemas."):
        importlib.import_module(module.name)


def specs_in(section: str) -> dict[str, type[Spec]]:
    """A section of the catalog, by `type`."""
    _discover()
    return _SECTIONS[section]


def any_of(section: str) -> Reader:
    """Any specification in a section, found by its tag: plain unions take exponential time."""
    return Reader(functools.partial(_read_spec, section), {"type": "object", "x-section": section})


def _read_spec(section: str, document: Any) -> Spec:
    if isinstance(document, str):
        document = {"type": document}
    if not isinstance(document, dict):
        raise FieldError(f'must be an object with a "type", got {shown(document)}')
    if "type" not in document:
        raise MissingFieldError(f'the {section} must have a "type"; GET /v1/catalog lists them')
    checkpoint(_SPEC_BYTES)
    parameters, specs = dict(document), specs_in(section)
    tag = plain_name(parameters.pop("type"))
    if not isinstance(tag, str) or tag not in specs:
        raise UnknownNameError(_unknown_type(section, document["type"]), "type")
    spec, context = specs[tag], current()
    if context.inversion and "inverse" in spec.choices("method"):
        method = parameters.setdefault("method", "inverse")
        if plain_name(method) not in ("inverse", *spec.checked_when_drawn):
            raise UnsupportedError(
                f"this source draws by inversion, so method must be 'inverse', got {shown(method)}",
                "method",
            )
    context.limits.check("max_depth", context.depth)
    if context.parts and section == "distribution":
        context.limits.check("max_parts", next(context.parts))
    with within(depth=context.depth + 1):
        found = spec.model_validate(parameters)
    found.warn_if_approximate()
    return found


def _unknown_type(section: str, given: Any) -> str:
    other = {"distribution": "process", "process": "distribution"}.get(section)
    if other and isinstance(tag := plain_name(given), str) and tag in specs_in(other):
        return f"{tag!r} is a {other}, not a {section}; {other_route(other)}"
    return unknown(f"{section} type", given, specs_in(section))


AnyDistribution: TypeAlias = Annotated[DistributionSpec, any_of("distribution")]
AnyProcess: TypeAlias = Annotated[ProcessSpec, any_of("process")]
