"""`Expression`: a parsed formula, and all that can be done with it."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from core import work_units
from core.arrays import FloatArray
from core.expressions.derivatives import derivative
from core.expressions.evaluator import Evaluator
from core.expressions.graph import Graph, Program, UnfoldedGraph
from core.expressions.logarithms import sign_and_logarithm, stable_logarithms
from core.expressions.parser import read
from core.lazy import cached_property

Compiled = TypeVar("Compiled")


def parse(
    text: str, variables: Iterable[str], *, aliases: Mapping[str, str] | None = None
) -> "Expression":
    """Read a formula of plain numbers, or refuse it with the position of the fault.

    `aliases` gives other names for variables, as in `{"x": "x1"}`. A variable hides a constant of
    the same name.
    """
    names = {**(aliases or {}), **{name: name for name in variables}}
    used = {name: variable for name, variable in names.items() if name in text}
    return Expression(read(text, names), text, used)


@dataclass(frozen=True)
class Expression:
    """A formula. It is immutable, and gives the same bits on every CPU."""

    program: Program = field(repr=False)
    text: str = field(compare=False)
    names: Mapping[str, str] | None = field(default=None, compare=False, repr=False)  # in `text`

    @cached_property
    def variables(self) -> frozenset[str]:
        """The names whose values it needs."""
        return frozenset(step.label for step in self.program if step.operation == "variable")

    @cached_property
    def constant(self) -> float | None:
        """Its value, if it has no variables."""
        return None if self.variables else float(self.evaluate({}))

    @cached_property
    def unfolded(self) -> "Expression | None":
        """As it was written, with no constant folded. None if it was derived from another."""
        if self.names is None:
            return None
        return Expression(read(self.text, self.names, UnfoldedGraph()), self.text)

    @cached_property
    def thresholds(self) -> tuple[float, ...]:
        """The numbers with which it compares a bare variable: the likeliest places of jumps."""
        found = set()
        for step in self.program:
            if step.operation in ("less", "less_equal", "equal", "not_equal"):
                sides = {self.program[i].operation: self.program[i].label for i in step.operands}
                if sides.keys() == {"variable", "number"}:
                    found.add(float(sides["number"]))
        return tuple(sorted(value for value in found if math.isfinite(value)))

    @cached_property
    def work(self) -> float:
        """The work units of `evaluate`, for each value."""
        return 0.5 + sum(
            work_units.OPERATION[step.operation] for step in self.program if step.operands
        )

    def compiled(self, compiler: Callable[[Program], Compiled]) -> Compiled:
        """`compiler(program)`, made once and kept for as long as the formula is."""
        if compiler not in self._compiled:
            self._compiled[compiler] = compiler(self.program)
        result: Compiled = self._compiled[compiler]
        return result

    def evaluate(self, values: Mapping[str, ArrayLike]) -> FloatArray:
        """A new array, in the shape to which all `values` broadcast. NaN where undefined."""
        return self.compiled(Evaluator)(values)

    def largest_intermediate(self, values: Mapping[str, ArrayLike]) -> FloatArray:
        """The largest absolute value of any step. It is infinite after an overflow."""
        return self._largest_intermediate.evaluate(values)

    def derivative(self, name: str) -> "Expression":
        """The partial derivative: 0 at a jump, and that of one side at a kink."""
        return Expression(derivative(self.program, name), f"d({self.text})/d{name}")

    def substitute(self, replacements: Mapping[str, "float | Expression"]) -> "Expression":
        """The formula with some variables replaced, all at once, by numbers or formulas."""
        graph = Graph()
        steps = {
            name: graph.include(new.program) if isinstance(new, Expression) else graph.number(new)
            for name, new in replacements.items()
        }
        return Expression(graph.program(graph.include(self.program, steps)), self.text)

    def log_magnitude(self, nonnegative: Collection[str] = ()) -> "Expression":
        """log |value|, rearranged so as not to overflow. See `sign` for where it is valid."""
        return Expression(sign_and_logarithm(self.program, nonnegative)[1], f"log|{self.text}|")

    def with_stable_logs(self, nonnegative: Collection[str] = ()) -> "Expression":
        """The same value, rearranged so that the arguments of logarithms do not overflow."""
        return Expression(stable_logarithms(self.program, nonnegative), self.text)

    def sign(self, nonnegative: Collection[str] = ()) -> "Expression":
        """Negative where the value is, even if it underflows, and otherwise 0 or more.

        Where the value is undefined, this or `log_magnitude` is NaN. Naming the variables that
        will never be negative makes both simpler.
        """
        return Expression(sign_and_logarithm(self.program, nonnegative)[0], f"sign({self.text})")

    @cached_property
    def _compiled(self) -> dict[Callable[[Program], Any], Any]:
        return {}

    @cached_property
    def _largest_intermediate(self) -> "Expression":
        graph = Graph(self.program)
        largest = graph.number(0)
        for step in range(len(self.program)):
            if graph.value(step) is None:
                size = graph("abs", step)
                largest = graph("if", graph("less", largest, size), size, largest)
        return Expression(graph.program(largest), self.text)
