"""What the names in a model's formulas mean, and the formulas that are bound to them.

Values are held in a `Scope`, by key. The key of a variable, of its column or of a `let` is its
name. Other keys hold a space, which no name can.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

from core.checkpoints import checkpoint
from core.columns import Column, Field
from core.errors import UnknownNameError, inside
from core.expressions import RowFormula, Syntax, Type, check, read_syntax
from core.expressions.functions import LIST_FUNCTIONS
from core.expressions.lists import too_long
from core.expressions.parser import listed
from core.expressions.value_type import Constant
from core.lazy import cached_property
from core.model.order import in_order

Scope: TypeAlias = dict[str, Column]
Checked = TypeVar("Checked")

ROW = "the row"
# Inside a repeat, this before a list's key stands for the element that goes with the draw.
EACH = "each of "
MAX_LISTS_HELD = 4  # in one row, each as long as a row may be

_BUILT_IN = ("e", "pi", "inf")


class Namespace:
    """One model's names, inside those of the model around it.

    `definitions` are its `let`s and outputs. `types` has the constants from the start, and the rest
    once pilot rows have shown them. `repeated` says that a repeat draws this model.
    """

    def __init__(
        self,
        max_values: int,
        variables: Collection[str] = (),
        let: Mapping[str, Constant | str] = {},
        outputs: Collection[str] = (),
        outer: "Namespace | None" = None,
        *,
        repeated: bool = False,
    ) -> None:
        self.max_values, self.outer, self._repeated = max_values, outer, repeated
        self._own = dict.fromkeys([*variables, *let])
        depth = sum(1 for _ in self._outwards())
        self.outputs = {name: f"output {depth} {name}" for name in outputs}
        self.types = {ROW: Type("integer")}
        self.fields: dict[str, Field] = {}
        self.by_row = {ROW}  # the keys that depend on the row's index
        self.definitions: dict[str, Formula] = {}
        for name, value in let.items():
            with inside("let", name):
                if isinstance(value, str):
                    self.definitions[name] = self.bind(value, "let", name)
                else:
                    self.types[name] = Type.constant(value)

    def define_outputs(self, texts: Mapping[str, str]) -> None:
        self.output_texts = texts
        for name, text in texts.items():
            with inside("outputs", name):
                formula = self.bind(text, "outputs", name)
            if name == "row" and formula.keys.get(name) == self.outputs[name]:
                formula.keys[name] = ROW  # as in {"row": "row + 1"}, which is no cycle
            self.definitions[self.outputs[name]] = formula

    def fold_constants(self) -> None:
        """Compute, once, each definition that uses no variable."""
        held = 0
        for key in in_order(self.definitions):
            formula = self.definitions[key]
            with inside(*formula.path):
                if not formula.needs and (value := formula.checked.type.value) is not None:
                    self.types[key] = formula.checked.type
                    del self.definitions[key]
                    checkpoint(value.nbytes)
                    if (held := held + value.size) > MAX_LISTS_HELD * self.max_values:
                        raise too_long(held, self.max_values)

    def bind(self, text: str, *path: str | int, whole_lists: bool = False) -> "Formula":
        """In a repeated model, a list from outside that is used only element by element stands for
        the draw's own element, unless `whole_lists`."""
        syntax = read_syntax(text)
        whole = syntax.names if whole_lists else _used_whole(syntax)
        keys = {name: self.key_of(name, name not in whole) for name in sorted(syntax.names)}
        return Formula(syntax, {name: key for name, key in keys.items() if key}, self, path)

    def bind_condition(self, text: str) -> "Formula":
        """In it, an output comes before a built-in constant."""
        formula = self.bind(text, "given")
        for name in formula.syntax.names.difference(formula.keys).intersection(self.outputs):
            formula.keys[name] = self.outputs[name]
        return formula

    def constant_list(self, text: str) -> list[float | str] | None:
        """The formula's value, if that is the same list in all rows."""
        formula = self.bind(text)
        if formula.needs or (found := formula.checked.type).value is None or not found.is_list:
            return None
        values: list[Any] = found.value[0].tolist()
        return [found.labels[code] for code in values] if found.kind == "label" else values

    def key_of(self, name: str, each: bool = False) -> str | None:
        """None leaves a name to the language: it is a built-in constant, or a mistake."""
        for outputs in (False,) if name in _BUILT_IN else (False, True):
            prefix = ""
            for names in self._outwards():
                if outputs and name in names.outputs:
                    return prefix + names.outputs[name]
                if not outputs and name.partition(".")[0] in names._own:
                    return prefix + name
                prefix = EACH if each and names._repeated else prefix
        return ROW if name == "row" else None

    def type_of(self, key: str) -> Type | None:
        home = self._home(plain := key.removeprefix(EACH))
        found = home.types.get(plain)
        if found and key != plain and found.is_list and found.keys is None:
            return found.shaped_like(Type())
        return found

    def is_constant(self, key: str) -> bool:
        return (found := self.type_of(key)) is not None and found.value is not None

    def depends_on_row(self, key: str) -> bool:
        home = self._home(key := key.removeprefix(EACH))
        return key in home.by_row or key.partition(".")[0] in home.by_row

    def field_of(self, key: str, name: str) -> Field:
        """The column that shows a key's values."""
        found = self.type_of(key)
        assert found is not None
        like = self._home(key).fields.get(key) or Field(name, found.kind, labels=found.labels)
        length = found.length if found.shape == "fixed" else 1
        return replace(like, name=name, shape=found.shape, length=length)

    def known(self) -> list[str]:
        """All that a formula could name, for a hint."""
        found = [
            name
            for names in self._outwards()
            for name in (*names._own, *names.types, *names.outputs)
            if " " not in name and not name.endswith(".x") and self.key_of(name)
        ]
        return list(dict.fromkeys([*found, "row"]))

    def _home(self, key: str) -> "Namespace":
        for names in self._outwards():
            if key in names.types or key.partition(".")[0] in names._own:
                return names
        return self

    def _outwards(self) -> Iterator["Namespace"]:
        names: Namespace | None = self
        while names:
            yield names
            names = names.outer


@dataclass(eq=False)
class Formula:
    """A formula, with the key of each name in it. `path` is its place in a model or a variable."""

    syntax: Syntax
    keys: dict[str, str]
    names: Namespace
    path: Sequence[str | int]

    @property
    def needs(self) -> frozenset[str]:
        """The keys that it names, without the constants."""
        return frozenset(key for key in self.keys.values() if not self.names.is_constant(key))

    @property
    def uses(self) -> frozenset[str]:
        """Those that it reads, once it has been checked and simplified."""
        return frozenset(self.keys[name] for name in self.checked.variables)

    @cached_property
    def alias(self) -> str | None:
        """The key, if the formula is just a name."""
        return next(iter(self.keys.values()), None) if len(self.syntax.nodes) == 1 else None

    @cached_property
    def checked(self) -> RowFormula:
        """Not before all that it needs have their types."""
        return self.check_by(check)

    def check_by(self, checker: Callable[[Syntax, Mapping[str, Type], int], Checked]) -> Checked:
        names = self.names
        types = {name: found for name, key in self.keys.items() if (found := names.type_of(key))}
        for name in sorted(self.keys.keys() - types.keys()):
            if name in _BUILT_IN:  # or the language would take the variable for the constant
                columns = listed([known for known in names.known() if known.startswith(f"{name}.")])
                raise UnknownNameError(f"{name!r} has several columns; write one of {columns}")
        try:
            return checker(self.syntax, types, names.max_values)
        except UnknownNameError:
            others = {name: Type() for name in names.known() if name not in self.syntax.names}
        return checker(self.syntax, others | types, names.max_values)  # to fail, with a hint

    def evaluate(self, scope: Mapping[str, Column], rows: int) -> Column:
        checked = self.checked
        if self.alias and checked.variables:
            return scope[self.alias]
        return checked.evaluate({name: scope[self.keys[name]] for name in checked.variables}, rows)


def _used_whole(syntax: Syntax) -> set[str]:
    """The names that a function of lists or a position is applied to, directly or not."""
    whole = [False] * len(syntax.nodes)
    for index, node in reversed(list(enumerate(syntax.nodes))):
        function = node.token.text.rpartition(".")[2] if node.operation == "call" else ""
        of_lists = function in LIST_FUNCTIONS or (
            function in ("min", "max") and len(node.operands) == 1
        )
        for place, operand in enumerate(node.operands):
            indexed = place == 0 and node.operation in ("index", "slice")
            whole[operand] |= whole[index] or of_lists or indexed
    pairs = zip(syntax.nodes, whole, strict=True)
    return {node.token.text for node, used in pairs if used and node.operation == "name"}
