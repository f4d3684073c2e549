"""A model's dependency graph: orders its nodes, inspects them on pilot rows, and computes them.

A node is a variable, a `let` or an output. Each is computed for a whole block of rows once those it
needs are there: sequential conditioning (Devroye, 1986, XI.1.2). A variable's draws are keyed by
its name, so adding or reordering variables leaves the others alone.
"""

import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

from core.distributions.composites.parts import naming_rows
from core.errors import LimitError, RefusedError, inside
from core.expressions.lists import too_long
from core.model.blocks import take
from core.model.names import MAX_LISTS_HELD, Formula, Namespace, Scope
from core.model.order import in_order, owner
from core.model.variables import Offer, Size, Variable, size_of
from core.sources.draws import Draws

PILOT_NANOSECONDS = 5e7
_PILOT_VALUES = 1 << 20
_BLOCK_VALUES = 1 << 19  # in all of a block's lists
# A wide vector is drawn a column at a time, so its blocks are longer, or the calls would swamp it.
_MAX_BLOCK_FACTOR = 8


class DependencyGraph:
    """`row_nanoseconds` bounds the work of one node in a row.

    `inspect` fills in `offers`, `sizes` and the namespace's types. Nothing changes after that.
    """

    def __init__(
        self, names: Namespace, variables: Sequence[Variable], row_nanoseconds: float
    ) -> None:
        self.names, self._row_nanoseconds = names, row_nanoseconds
        self.variables = {variable.name: variable for variable in variables}
        self.nodes: dict[str, Variable | Formula] = {**self.variables, **names.definitions}
        self.order = in_order(self.nodes)
        self.offers: dict[str, Offer] = {}
        self.sizes: dict[str, Size] = {}
        self._needs = {key: node.needs for key, node in self.nodes.items()}
        self._wanted = set().union(*self._needs.values())
        self._offered: dict[str, list[str]] = {}
        self._first_coordinates: dict[str, int] = {}

    def outside(self, keys: Iterable[str] = ()) -> list[str]:
        """Those of these keys, and of all that the nodes need, which no node gives."""
        wanted = self._wanted.union(keys)
        return sorted(key for key in wanted if owner(key, self.nodes) not in self.nodes)

    def want(self, keys: Iterable[str]) -> None:
        """Keep these in the scope too, beside those that the nodes need."""
        self._wanted.update(keys)
        self._offered = {name: offer.keys_in(self._wanted) for name, offer in self.offers.items()}

    def ancestors(
        self, keys: Iterable[str], known: Collection[str] = (), *, checked: bool = False
    ) -> list[str]:
        """The nodes that it takes to have these keys, in order, if those `known` are there.

        Once the nodes are `checked`, a name that simplifies away takes nothing.
        """
        found = {owner(key, self.nodes) for key in keys}.difference(known)
        for key in reversed(self.order):
            if key in found:
                needs = self.nodes[key].uses if checked else self._needs[key]
                found |= {owner(need, self.nodes) for need in needs}.difference(known)
        return [key for key in self.order if key in found]

    def keys_of(self, variables: Iterable[str]) -> list[str]:
        return [key for name in variables for key in self._offered[name]]

    def assign_coordinates(self, nodes: Collection[str]) -> None:
        """Share a point's coordinates between the variables among `nodes`, as they are listed."""
        first = 0
        for name in self.variables:
            if name in nodes:
                self._first_coordinates[name] = first
                first += self.offers[name].coordinates or 0

    def compute(self, nodes: Iterable[str], draws: Draws, scope: Scope) -> None:
        """Add the nodes' values to the scope."""
        for key in nodes:
            node = self.nodes[key]
            with _naming(node, draws):
                if isinstance(node, Formula):
                    scope[key] = node.evaluate(scope, draws.size)
                else:
                    own = draws.child(key, self._first_coordinates.get(key, 0))
                    columns = node.build(scope, draws.size).columns(own)
                    scope.update(self.offers[key].scope(columns, self._offered[key]))

    # Sizes

    def cost(self, nodes: Iterable[str]) -> float:
        return sum(self.sizes[key].cost for key in nodes)

    def row_memory(self, nodes: Sequence[str]) -> float:
        """Every node's values are kept, while one more is computed."""
        sizes = [self.sizes[key] for key in nodes]
        kept = 8.0 * sum(max(size.list_values, 1.0) for size in sizes)
        return kept + max((size.memory for size in sizes), default=0.0)

    def list_values(self, nodes: Iterable[str]) -> float:
        """In a row of these nodes, and of what comes from outside."""
        outside = filter(None, map(self.names.type_of, self.outside()))
        given = sum(each.length for each in outside if each.is_list and each.value is None)
        return given + sum(self.sizes[key].list_values for key in nodes)

    def block_rows(self, nodes: Sequence[str]) -> int:
        if not (values := self.list_values(nodes)):
            return sys.maxsize
        columns = max(
            (len(self.offers[key].columns) for key in nodes if key in self.offers), default=1
        )
        rows = max(1, int(_BLOCK_VALUES * min(columns, _MAX_BLOCK_FACTOR) / values))
        return rows if rows < 32 else rows & ~31

    # Pilot rows

    def pilot_rows(self, rate: float) -> int:
        """How many can be afforded, by the nodes seen so far, if only `rate` of them are kept."""
        by_time = PILOT_NANOSECONDS * rate / (1.0 + self.cost(self.sizes))
        return max(1, int(min(by_time, _PILOT_VALUES / (1.0 + self.list_values(self.sizes)))))

    def inspect(self, nodes: Sequence[str], draws: Draws, scope: Scope) -> None:
        """Check the nodes, and learn their types and sizes. Only what a variable needs is drawn."""
        variables = (key for key in nodes if key in self.variables)
        needed = set(self.ancestors(need for key in variables for need in self._needs[key]))
        held = self.list_values(self.sizes.keys() - nodes)

        def affordable(size: Size) -> tuple[Draws, Scope]:
            self._require_room(size, held)
            by_time = PILOT_NANOSECONDS / len(nodes) / (1.0 + size.cost)
            rows = max(1, int(min(by_time, _PILOT_VALUES / (1.0 + held + size.list_values))))
            return (
                (draws.take(slice(rows)), take(scope, slice(rows)))
                if rows < draws.size
                else (draws, scope)
            )

        for key in nodes:
            node = self.nodes[key]
            if any(map(self.names.depends_on_row, self._needs[key])):
                self.names.by_row.add(key)
            with _naming(node, draws):
                if isinstance(node, Formula):
                    draws, scope = affordable(size := self._inspect_formula(key, node))
                    if key in needed:
                        scope[key] = node.evaluate(scope, draws.size)
                else:
                    draws, scope = affordable(arguments := node.check())
                    law = node.build(scope, draws.size)
                    values = law.values_per_row
                    in_lists = (
                        0.0 if [f.shape for f in law.fields] == ["scalar"] else max(values, 1.0)
                    )
                    size = Size(
                        *map(sum, zip(arguments, (law.cost, in_lists, law.row_memory), strict=True))
                    )
                    if values > self.names.max_values:
                        raise too_long(values, self.names.max_values)
                    self._require_room(size, held)
                    offer = self.offers[key] = Offer(key, law)
                    self._offered[key] = offer.keys_in(self._wanted)
                    self.names.types.update(offer.types)
                    self.names.fields.update(offer.fields)
                    if key in needed:
                        draws, scope = affordable(size)
                        columns = law.take(slice(draws.size)).columns(draws.child(key))
                        scope.update(offer.scope(columns, self._offered[key]))
            self.sizes[key] = size
            held += size.list_values

    def _inspect_formula(self, key: str, formula: Formula) -> Size:
        found = formula.checked.type
        self.names.types[key] = found
        if formula.alias:
            self.names.fields[key] = self.names.field_of(formula.alias, key)
        return size_of(formula)

    def _require_room(self, size: Size, held: float) -> None:
        if held + size.list_values > MAX_LISTS_HELD * self.names.max_values:
            raise too_long(held + size.list_values, self.names.max_values)
        if not size.cost <= self._row_nanoseconds:
            raise LimitError(
                f"one row is about {size.cost * 1e-9:.3g} seconds of work, over the limit of "
                f"{self._row_nanoseconds * 1e-9:g} (VARIATE_MAX_ROW_SECONDS)"
            )


@contextmanager
def _naming(node: Variable | Formula, draws: Draws) -> Iterator[None]:
    """Make a refusal name the place, the variable and the row."""
    try:
        with inside(*node.path), naming_rows(draws):
            yield
    except RefusedError as error:
        if isinstance(node, Variable):
            error.variable = error.variable or node.name or None
        raise
