"""Models."""

from collections.abc import Callable
from typing import Annotated, Any, Self, get_args

from pydantic import BeforeValidator, model_validator

from core.columns import ColumnType
from core.errors import ConflictError, UnknownNameError, inside
from core.model.dependency_graph import DependencyGraph
from core.model.model import Recipe
from core.model.names import Namespace
from core.model.variables import Law
from core.sampler import Sampler
from schemas.context import current, within
from schemas.distributions.models.let import LET, Let, check_names, check_variable_names, echo_of
from schemas.distributions.models.template import Path, ScopedSpec, Template, variable
from schemas.fields import ExpressionText, Names, Reader, with_formulas
from schemas.spec import SamplerSpec, any_of, specs_in
from schemas.wording import plain_name, unknown

_DISTRIBUTION, _PROCESS = any_of("distribution"), any_of("process")
_TYPES = get_args(ColumnType)


def _read_variable(document: Any) -> Any:
    """A type that is both, as `poisson` is, is the process if it has a horizon."""
    fields = document if isinstance(document, dict) else {"type": document}
    distributions, processes = specs_in("distribution"), specs_in("process")
    if isinstance(tag := plain_name(fields.get("type")), str):
        if tag in processes and (tag not in distributions or "horizon" in fields):
            return _PROCESS.read(document)
        if tag not in distributions:
            known = distributions | processes
            raise UnknownNameError(unknown("distribution type", fields["type"], known), "type")
    return _DISTRIBUTION.read(document)


def _read_type(value: Any) -> Any:
    if (name := plain_name(value)) not in _TYPES:
        raise UnknownNameError(unknown("type", value, _TYPES))
    return name


_VARIABLE = Reader(_read_variable, {"anyOf": [_DISTRIBUTION.schema, _PROCESS.schema]})
_Variable = Annotated[SamplerSpec, with_formulas(_VARIABLE)]
_Type = Annotated[ColumnType, Reader(_read_type, {"enum": list(_TYPES), "type": "string"})]


class ModelSpec(ScopedSpec):
    """Named variables whose parameters are formulas in each other, and formulas of them.

    Variables may be written in any order, and adding one does not change the others' values. With
    one output that is not a list, a model is a scalar distribution like any other.
    """

    tag = "model"
    example = {
        "variables": {
            "risk": {"type": "gamma", "shape": 3},
            "claims": {"type": "poisson", "mean": "2*risk"},
        }
    }

    variables: Annotated[dict[str, _Variable], BeforeValidator(check_variable_names)]
    """Distributions or processes by name. Any numeric parameter may be a formula."""
    let: Let | None = None
    """Names for what is not a column: a formula, a number, a list, or an object from labels."""
    outputs: Annotated[dict[str, ExpressionText], BeforeValidator(check_names)] | None = None
    """A formula for each column, by name. By default, the variables' columns."""
    types: dict[str, _Type] | None = None
    """A type for some of the columns. A date or a timestamp takes seconds since 1970, in UTC."""
    given: ExpressionText | None = None
    """A condition, on variables or outputs, that every row meets. Others are drawn again."""
    order: Names | None = None
    """Every variable, in the order in which they take the coordinates of a source such as `sobol`.
    By default, as written."""
    columns: Names | None = None
    """Every output, in the order of the columns. By default, as written."""

    @model_validator(mode="wrap")
    @classmethod
    def _with_constants(cls, document: Any, read: Callable[[Any], Self]) -> Self:
        """A constant list may stand for a list of parameters, so those are computed first."""
        outer = current().names
        if not isinstance(document, dict) or not (outer or document.get("let")):
            return read(document)
        with inside("let"):
            let = LET.read(document["let"]) if document.get("let") else {}
        variables, outputs = (
            found if isinstance(found := document.get(field), dict) else ()
            for field in ("variables", "outputs")
        )
        names = Namespace(current().limits.max_row_values, variables, let, outputs, outer)
        names.fold_constants()
        with within(names=names):
            return read(document)

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        for name in self.let or ():
            alias = (self.outputs or {}).get(name, name).strip(" \t\r\n()")
            if name in self.variables or alias != name:
                other = "a variable" if name in self.variables else "an output with another formula"
                raise ConflictError(f"{name} is also {other}; rename one of them", "let", name)
        self.arrange("variables", by="order")
        # Only building shows the columns of a vector or a process. `order` then settles theirs.
        if not self.outputs and all(spec.is_scalar for spec in self.variables.values()):
            self.outputs = {name: name for name in self.variables}
        if self.outputs:
            self.arrange("outputs", by="columns")
        return self

    @property
    def is_scalar(self) -> bool:
        return len(self.outputs or ()) == 1

    def echo(self) -> dict[str, Any]:
        return super().echo() | ({"let": echo_of(self.let)} if self.let else {})

    @property
    def min_values_per_row(self) -> int:
        return len(self.outputs or self.variables)

    def build(self) -> Sampler:
        return self._recipe(None).bind()

    def law(self, template: Template, path: Path) -> Law:
        recipe = self._recipe(template.names, repeated=template.per_draw)
        inputs = template.inputs(recipe.inputs)
        return lambda values: recipe.bind(inputs(values))

    def _recipe(self, outer: Namespace | None, *, repeated: bool = False) -> Recipe:
        limits, outputs = current().limits, self.outputs or {}
        names = Namespace(
            limits.max_row_values, self.variables, self.let or {}, outputs, outer, repeated=repeated
        )
        names.define_outputs(outputs)
        names.fold_constants()
        variables = []
        for name, spec in self.variables.items():
            with inside("variables", name):
                variables.append(variable(name, spec, names))
        with inside("given"):
            given = None if self.given is None else names.bind_condition(self.given)
        graph = DependencyGraph(names, variables, limits.max_row_seconds * 1e9)
        return Recipe(graph, given, self.types or {}, self.columns)
