"""A model's `given`: the variables that it needs are drawn until it holds."""

from collections.abc import Callable, Sequence

import numpy as np

from core.arrays import BoolArray, IntArray
from core.columns import Column, Ragged
from core.distributions.composites.parts import naming_rows
from core.errors import FormulaError, RefusedError, UnsupportedError, inside
from core.expressions import MAX_LENGTH
from core.expressions.lists import elements, join_rows
from core.model.blocks import in_blocks, take
from core.model.dependency_graph import DependencyGraph
from core.model.names import Formula, Scope
from core.sources.draws import Draws, Positions
from core.sources.pilot import MIN_VARYING_RATE, acceptance_rate
from core.sources.rejection import by_rejection

_ADVICE = "make the condition more likely, or draw a variable in its tail with truncated"


class Condition:
    """Made once all that `formula` needs has been inspected.

    `variables` are those that it draws. `inputs` gives the keys from outside, for pilot draws.
    """

    def __init__(
        self, graph: DependencyGraph, formula: Formula, inputs: Callable[[Draws], Scope]
    ) -> None:
        self._graph = graph
        with inside("given"):
            _require_condition(formula)
            self._formula = _with_outputs_inlined(formula, graph)
            self.nodes = graph.ancestors(self._formula.uses, checked=True)
        self.variables = [key for key in self.nodes if key in graph.variables]
        self._block_rows = graph.block_rows(self.nodes)
        self._attempt_cost = 1.0 + self._formula.checked.work + graph.cost(self.nodes)

        def accepts(draws: Draws) -> BoolArray:
            def block(rows: slice) -> list[Column]:
                attempts = draws.take(rows)
                return [self._attempt(attempts, inputs(attempts))]  # type: ignore[list-item]

            return elements(in_blocks(draws.size, self._block_rows, block)[0]) != 0  # type: ignore[no-any-return]

        try:
            self.rate = acceptance_rate(accepts, self._attempt_cost, _ADVICE)
        except RefusedError as error:
            error.path = error.path or ("given",)
            raise

    @property
    def cost(self) -> float:
        return (self._attempt_cost + 10.0) / self.rate

    def draw(self, draws: Draws, inputs: Scope, *, varies: bool) -> Scope:
        """The values of its variables, in rows that all meet it."""
        keys = self._graph.keys_of(self.variables)
        lists = [key for key in keys if self._graph.names.types[key].is_list]
        plain = [key for key in keys if key not in lists]
        shelf = _Shelf(lists)

        def propose(attempts: Draws, positions: Positions) -> tuple[list[np.ndarray], BoolArray]:
            owners = np.arange(draws.size)[positions] if isinstance(positions, slice) else positions

            def block(rows: slice) -> list[Column]:
                scope = take(inputs, owners[rows])
                accepted = self._attempt(attempts.take(rows), scope)
                tickets = [shelf.put(scope, accepted, owners[rows])] if lists or not plain else []
                return [*(elements(scope[key]).copy() for key in plain), *tickets, accepted]  # type: ignore[list-item]

            *columns, accepted = map(elements, in_blocks(attempts.size, self._block_rows, block))
            return columns, accepted  # type: ignore[return-value]

        rate = min(self.rate, MIN_VARYING_RATE) if varies else self.rate
        # A variable's name cannot hold a space, so no variable shares these draws.
        columns = by_rejection(draws.child("the condition"), propose, rate, self._attempt_cost)
        return dict(zip(plain, columns, strict=False)) | shelf.get(columns[-1])

    def _attempt(self, draws: Draws, scope: Scope) -> BoolArray:
        self._graph.compute(self.nodes, draws, scope)
        with inside("given"), naming_rows(draws):
            return abs(elements(self._formula.evaluate(scope, draws.size))) > 0


class _Shelf:
    """Keeps the lists of accepted attempts, so that rejection need only carry a ticket for them."""

    def __init__(self, keys: Sequence[str]) -> None:
        self._parts: dict[str, list[np.ndarray | Ragged]] = {key: [] for key in keys}
        self._count = 0

    def put(self, scope: Scope, accepted: BoolArray, owners: IntArray) -> IntArray:
        winners = np.flatnonzero(accepted)
        winners = winners[np.unique(owners[winners], return_index=True)[1]]
        for key, parts in self._parts.items():
            parts.append(scope[key][winners])
        tickets = np.zeros(len(accepted), np.int64)
        tickets[winners] = self._count + np.arange(len(winners))
        self._count += len(winners)
        return tickets

    def get(self, tickets: IntArray) -> Scope:
        return {key: join_rows(parts)[tickets] for key, parts in self._parts.items()}


def _require_condition(formula: Formula) -> None:
    if (found := formula.checked.type).is_list or found.kind == "label":
        advice = "write all(…) or any(…)" if found.is_list else "compare it with == or !="
        raise FormulaError(f"a condition must be true or false, but this is {found}; {advice}")
    for name, key in formula.keys.items():
        if formula.names.depends_on_row(key):
            through = "" if name == "row" else f", as {name} does"
            raise UnsupportedError(
                f"a condition cannot depend on row{through}, since drawing again does not change "
                "that; choose rows with offset and n, or with rows"
            )


def _with_outputs_inlined(formula: Formula, graph: DependencyGraph) -> Formula:
    """The outputs' text in place of their names. How the whole simplifies decides values."""
    names, text = formula.names, formula.syntax.text
    tokens = [node.token for node in formula.syntax.nodes if node.operation == "name"]
    for token in sorted(tokens, key=lambda token: -token.position):
        key = formula.keys.get(token.text)
        if key and key == names.outputs.get(token.text):
            start = token.position - 1
            text = (
                f"{text[:start]}({names.output_texts[token.text]}){text[start + len(token.text) :]}"
            )
            if len(text) > MAX_LENGTH:
                return formula
    return names.bind(text)
