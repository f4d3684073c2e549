"""`Template`: turns a specification with formulas into a law for each block of rows."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from pydantic import InstanceOf

from core.distributions.scalar import Scalar
from core.errors import FieldError, inside
from core.expressions.bound_formula import BoundFormula
from core.model.dependency_graph import DependencyGraph
from core.model.model import Recipe
from core.model.names import EACH, Namespace
from core.model.own_formula import OwnFormula
from core.model.variables import Argument, Input, Law, Parameter, Variable
from core.sampler import Sampler
from schemas.context import current, within
from schemas.distributions.composites.parts import CompositeSpec, members
from schemas.model import Model
from schemas.numbers import Formula, read_number
from schemas.spec import DistributionSpec, SamplerSpec, Spec

# Gives a part of a specification, with the values of the template's arguments in place of formulas.
Filler: TypeAlias = Callable[[Sequence[Any]], Any]
Path: TypeAlias = tuple[str | int, ...]


class ScopedSpec(CompositeSpec):
    """A distribution that says for itself what the formulas in its parts see."""

    def law(self, template: "Template", path: Path) -> Law:
        """Add its arguments to a template, in which it is at `path`."""
        raise NotImplementedError

    def build(self) -> Sampler:
        """With no model around it, its formulas can still use `row`, and lists."""
        limits = current().limits
        names = Namespace(limits.max_row_values)
        whole = variable("", self, names)
        if not whole.arguments:
            return whole.law(())
        return Recipe(DependencyGraph(names, [whole], limits.max_row_seconds * 1e9)).bind()


def variable(name: str, spec: SamplerSpec, names: Namespace) -> Variable:
    template = Template(names)
    law = template.law(spec)
    return Variable(name, template.arguments, law)


class Template:
    """Collects `arguments`, whose values its laws then take. Those in a repeat are `per_draw`."""

    def __init__(self, names: Namespace, *, per_draw: bool = False) -> None:
        self.names, self.per_draw = names, per_draw
        self.arguments: list[Argument] = []

    def law(self, spec: SamplerSpec, path: Path = ()) -> Law:
        """One that takes no arguments is built here, once, so that its tables serve every block."""
        before, limits = len(self.arguments), current().limits
        # A scalar checks its own parameters, and its limits are as released.
        self._root, self._checks_constants = path, not spec.is_scalar
        fill = self.filler(spec, path)
        if len(self.arguments) == before:
            built = fill(()).build()
            return lambda _values: built

        def law(values: Sequence[Any]) -> Sampler:
            with within(limits=limits):  # a block may be drawn on any thread
                sampler: Sampler = fill(values).build()
                return sampler

        return law

    def add(self, argument: Argument) -> Filler:
        position = len(self.arguments)
        self.arguments.append(argument)
        return lambda values: values[position]

    def inputs(self, keys: Sequence[str]) -> Filler:
        """The columns that a nested part needs. A repeat supplies the elements that it asks for."""
        first = len(self.arguments)
        for key in keys:
            each = self.per_draw and key.startswith(EACH)
            self.add(Input(key.removeprefix(EACH) if each else key, self.names, each))
        return lambda values: values[first : first + len(keys)]

    def filler(self, part: Any, path: Path) -> Filler:
        """Refusals start at `part`, and those of its arguments at the start of `path`."""
        if isinstance(part, Formula):
            return self._parameter(part, path)
        if isinstance(part, ScopedSpec):
            before, law = len(self.arguments), part.law(self, path)
            if len(self.arguments) == before:
                built = _Built.of(part, law(()))
                return lambda _values: built
            return self._at(path, lambda values: _Built.of(part, law(values)))
        if not isinstance(part, Model | dict | list | tuple):
            return lambda _values: part

        own = part.own_variables() if isinstance(part, Spec) else {}
        fixed, varying = {}, {}
        for key, member in members(part).items():
            if not isinstance(member, str | Model | dict | list | tuple):
                continue
            before = len(self.arguments)
            with inside(key):
                if key in own and isinstance(member, str):
                    fill = self._own_formula(member, own[key], (*path, key))
                else:
                    fill = self.filler(member, (*path, key))
                if len(self.arguments) == before:
                    fixed[key] = fill(())
                    continue
                varying[key] = fill
                if isinstance(part, Spec):
                    part.require_may_vary(key, self.arguments[before].variable)
        if varying:
            fixed = _built_once({**members(part), **fixed}, varying)
            if isinstance(part, Spec):
                fixed["kept"] = {}  # for `Spec.once`
        return lambda values: _with(part, fixed | {key: f(values) for key, f in varying.items()})

    def _parameter(self, text: Formula, path: Path) -> Filler:
        formula = self.names.bind(text, *path, whole_lists=self.per_draw)
        parameter = Parameter(formula, self.per_draw)
        if formula.needs or (found := formula.checked.type).value is None:
            return self.add(parameter)
        if found.is_list and self.per_draw:
            return self.add(parameter)
        parameter.require_number()
        number: Any = found.value.item()
        if formula.keys or self._checks_constants:
            read = read_number(number, text.domain)
            number = read if text.domain.whole else number
        return lambda _values: number

    def _own_formula(self, text: str, own: Sequence[str], path: Path) -> Filler:
        """A formula such as an sde's drift, in which the sampler's `own` variables come first."""
        formula = OwnFormula(text, own, self.names, repeated=self.per_draw)
        if not formula.needs:
            fixed = formula.bound({})
            return lambda _values: fixed
        inputs = self.inputs(formula.needs)

        def bound(values: Sequence[Any]) -> BoundFormula:
            pairs = zip(formula.needs, inputs(values), strict=True)
            return formula.bound({key: column for key, column in pairs if column is not None})

        return self._at(path, bound)

    def _at(self, path: Path, fill: Filler) -> Filler:
        """The same, for a filler that may refuse."""
        within_law = path[len(self._root) :]

        def placed(values: Sequence[Any]) -> Any:
            with inside(*within_law):
                return fill(values)

        return placed


class _Built(DistributionSpec):
    """A placeholder in a specification, for a part that is already built."""

    built: InstanceOf[Sampler]
    original: str

    @classmethod
    def of(cls, spec: SamplerSpec, built: Sampler) -> "_Built":
        return cls.model_construct(built=built, original=spec.tag)

    def build(self) -> Sampler:
        return self.built

    def scalar(self, *path: str | int) -> Scalar:
        if not isinstance(self.built, Scalar):
            advice = "; give it one output that is not a list" * (self.original == "model")
            detail = f"must be a scalar distribution, but this {self.original} is not{advice}"
            raise FieldError(detail, *path)
        return self.built


def _built_once(
    parts: dict[Any, Any], varying: dict[Any, Filler] | tuple[()] = ()
) -> dict[Any, Any]:
    """The fixed parts of one that varies, with the distributions among them built."""
    built = {}
    for key, part in parts.items():
        if key in varying or isinstance(part, _Built | BoundFormula):
            built[key] = part
            continue
        with inside(key):
            if isinstance(part, SamplerSpec):
                built[key] = _Built.of(part, part.build())
            elif isinstance(part, Model | dict | list | tuple):
                built[key] = _with(part, _built_once(members(part)))
            else:
                built[key] = part
    return built


def _with(part: Any, changes: dict[Any, Any]) -> Any:
    if isinstance(part, Model):
        return part.model_copy(update=changes)
    if isinstance(part, dict):
        return part | changes
    if not changes:
        return part
    values = (members(part) | changes).values()
    return list(values) if isinstance(part, list) else tuple(values)
