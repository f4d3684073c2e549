"""Models, and the templates that turn a specification with formulas into a law for each chunk."""

import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Annotated, Any, Self, TypeAlias

from pydantic import BeforeValidator, InstanceOf, model_validator

from core.distributions.scalar import Values
from core.errors import FieldError, RefusedError, inside
from core.expressions import Expression, is_name, parse
from core.expressions.bound_formula import BoundFormula
from core.model.dependency_graph import DependencyGraph, Variable, evaluate
from core.model.model import Model, ScalarModel
from core.sampler import Sampler
from schemas import model
from schemas.context import current, within
from schemas.distributions.composites.parts import CompositeSpec, members
from schemas.fields import ExpressionText, Names, Reader, read_text
from schemas.numbers import Formula
from schemas.spec import DistributionSpec, Spec, any_of
from schemas.wording import shown

# Gives a part of a specification with its formulas replaced by their values in some rows.
Filler: TypeAlias = Callable[[Mapping[str, Values]], Any]

_DISTRIBUTION = any_of("distribution")
_MAX_NAME_LENGTH = 200


def _check_names(document: Any) -> Any:
    if not isinstance(document, dict) or not document:
        raise FieldError(f"must be an object with at least one name, got {shown(document)}")
    current().limits.check("max_dimension", len(document))
    for name in document:
        with inside(name):
            if not 0 < len(read_text(name)) <= _MAX_NAME_LENGTH:
                raise RefusedError(f"a name must have from 1 to {_MAX_NAME_LENGTH} characters")
    return document


def _check_variable_names(document: Any) -> Any:
    for name in _check_names(document):
        if not is_name(name):
            raise RefusedError(
                f"{shown(name)} cannot be used in a formula; a variable's name is letters, digits "
                "and underscores, starts with no digit, and is no keyword",
                name,
            )
    return document


def _read_variable(document: Any) -> Any:
    with within(formulas=True):
        return _DISTRIBUTION.read(document)


_Variable = Annotated[DistributionSpec, Reader(_read_variable, _DISTRIBUTION.schema)]


class ModelSpec(CompositeSpec):
    """Named variables whose parameters are formulas in each other, and formulas of them.

    Variables may be written in any order, and adding one does not change the others' values. With
    one output, a model is a scalar distribution like any other.
    """

    tag = "model"
    example = {
        "variables": {
            "risk": {"type": "gamma", "shape": 3},
            "claims": {"type": "poisson", "mean": "2*risk"},
        }
    }

    variables: Annotated[dict[str, _Variable], BeforeValidator(_check_variable_names)]
    """Scalar distributions by name. Any numeric parameter may be a formula in other variables."""
    outputs: Annotated[dict[str, ExpressionText], BeforeValidator(_check_names)] | None = None
    """A formula for each column, by name. By default, the variables."""
    given: ExpressionText | None = None
    """A condition, on variables or outputs, that every row meets. Others are drawn again."""
    order: Names | None = None
    """Every variable, in the order in which they take the coordinates of a source such as `sobol`.
    By default, as written."""
    columns: Names | None = None
    """Every output, in the order of the columns. By default, as written."""

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        self.arrange("variables", by="order")
        self.outputs = self.outputs or {name: name for name in self.variables}
        self.arrange("outputs", by="columns")
        return self

    @property
    def min_values_per_row(self) -> int:
        return len(self.outputs or ())

    def build(self) -> Model:
        return _bound(self.graph(()), {})

    def graph(self, outer: Collection[str]) -> DependencyGraph:
        """`outer` names the variables of enclosing models, which this one's own may hide."""
        names = list(dict.fromkeys(itertools.chain(self.variables, outer)))
        variables = {}
        for name, spec in self.variables.items():
            with inside("variables", name):
                variables[name] = _variable(spec, names)
        outputs: dict[str, Expression] = {}
        for name, text in (self.outputs or {}).items():
            with inside("outputs", name):
                outputs[name] = parse(text, names)
        given = None
        if self.given is not None:
            others = {name: outputs[name] for name in outputs if name not in names}
            with inside("given"):
                given = parse(self.given, [*names, *others])
            if used := given.variables & others.keys():
                given = given.substitute({name: others[name] for name in sorted(used)})
        return DependencyGraph(variables, outputs, given, current().limits.max_row_seconds * 1e9)


def _bound(graph: DependencyGraph, scope: Mapping[str, Values]) -> Model:
    kind = ScalarModel if len(graph.outputs) == 1 else Model
    return kind(graph=graph, inputs=tuple(scope[name] for name in graph.inputs))


class _Built(DistributionSpec):
    """A placeholder in a specification, for a part that is already built."""

    built: InstanceOf[Sampler]

    def build(self) -> Sampler:
        return self.built


def _variable(spec: DistributionSpec, names: Collection[str]) -> Variable:
    needs: set[str] = set()
    fill, limits = _template(spec, names, needs), current().limits

    def law(scope: Mapping[str, Values]) -> Any:
        with within(limits=limits):  # a chunk may be drawn on any thread
            return fill(scope).scalar()

    return Variable(frozenset(needs), law)


def _template(part: Any, names: Collection[str], needs: set[str]) -> Filler:
    """Parse the formulas in `part`, and add the variables that they use to `needs`.

    A distribution that uses none is built here, once, so that its tables serve every chunk.
    """
    used: set[str] = set()
    fill = _filler(part, names, used)
    needs |= used
    if used:
        return fill
    fixed = fill({})
    if isinstance(part, DistributionSpec):
        fixed = _Built.model_construct(built=fixed.scalar())
    return lambda _scope: fixed


def _own_formula(text: str, own: Sequence[str], names: Collection[str], needs: set[str]) -> Filler:
    """A formula such as an sde's drift, in which the sampler's `own` variables come first."""
    formula = parse(text, [*own, *names])
    used = sorted(formula.variables.difference(own))
    needs.update(used)
    return lambda scope: BoundFormula(formula, {name: scope[name] for name in used})


def _filler(part: Any, names: Collection[str], needs: set[str]) -> Filler:
    if isinstance(part, Formula):
        formula = parse(part, names)
        needs |= formula.variables
        return lambda scope: evaluate(formula, scope)
    if isinstance(part, ModelSpec):
        graph = part.graph(names)
        if len(graph.outputs) > 1:
            raise FieldError("must have just one output, to stand for a scalar distribution")
        needs.update(graph.inputs)
        return lambda scope: _Built.model_construct(built=_bound(graph, scope))

    fillers = {}
    own = part.own_variables() if isinstance(part, Spec) else {}
    for key, member in members(part).items():
        used: set[str] = set()
        with inside(key):
            if key in own and isinstance(member, str):
                fillers[key] = _own_formula(member, own[key], names, used)
            elif isinstance(member, Formula | model.Model | dict | list | tuple):
                fillers[key] = _template(member, names, used)
            if used and isinstance(part, Spec):
                part.require_may_vary(key, min(used))
        needs |= used

    def fill(scope: Mapping[str, Values]) -> Any:
        filled = {key: filler(scope) for key, filler in fillers.items()}
        if isinstance(part, model.Model):
            return part.model_copy(update=filled)
        if isinstance(part, dict):
            return part | filled
        return type(part)((members(part) | filled).values()) if filled else part

    return fill
