"""A sampler's own formula, such as an sde's drift, when it also uses a model's names."""

import contextlib
from collections.abc import Mapping, Sequence

from core.columns import Column
from core.errors import RefusedError
from core.expressions import Expression, RowFormula, parse, separate
from core.expressions.bound_formula import BoundFormula
from core.expressions.lists import elements
from core.lazy import cached_property
from core.model.names import Namespace


class OwnFormula:
    """The sampler's `own` variables come first. `repeated` says that a repeat draws the sampler."""

    def __init__(self, text: str, own: Sequence[str], names: Namespace, *, repeated: bool) -> None:
        self._own = own
        self._formula = Namespace(names.max_values, outer=names, repeated=repeated).bind(text)
        for name in own:
            self._formula.keys.pop(name, None)
        self.needs = sorted(self._formula.needs)

    def bound(self, scope: Mapping[str, Column]) -> BoundFormula:
        """For some rows, given a column for each key that it `needs`."""
        expression, parts = self._separated
        rows = max(map(len, scope.values()), default=1)
        columns = {name: scope[key] for name, key in self._formula.keys.items() if key in scope}
        inputs = {name: elements(part.evaluate(columns, rows)) for name, part in parts.items()}
        if inputs and not scope:
            return BoundFormula(expression.substitute({k: float(x[0]) for k, x in inputs.items()}))
        return BoundFormula(expression, inputs)

    @cached_property
    def _separated(self) -> tuple[Expression, dict[str, RowFormula]]:
        if not self._formula.keys:
            with contextlib.suppress(RefusedError):  # just as outside a model
                return parse(self._formula.syntax.text, self._own), {}
        return self._formula.check_by(
            lambda syntax, types, limit: separate(syntax, self._own, types, limit)
        )
