"""A sampler's own formula, such as a drift in x and t, that also uses a model's names."""

from collections.abc import Collection, Mapping

from core.errors import FormulaError, UnsupportedError
from core.expressions.checker import check
from core.expressions.expression import Expression
from core.expressions.graph import Graph
from core.expressions.row_formula import RowFormula, shortened
from core.expressions.syntax import Syntax
from core.expressions.value_type import Type


def separate(
    syntax: Syntax, own: Collection[str], scope: Mapping[str, Type], max_values: int
) -> tuple[Expression, dict[str, RowFormula]]:
    """A formula of plain numbers, and one for each of its variables that is not among `own`.

    So `speed[region]*(level - x)` is `a*(level - x)`, where a and level are known for each row.
    Constants are filled in.
    """
    formula = check(syntax, {**scope, **dict.fromkeys(own, Type())}, max_values)
    if formula.type.is_list or formula.type.kind == "label":
        raise FormulaError(f"the formula gives {formula.type}, where a number is needed")
    graph, last = Graph(), formula.stages[-1].expression if formula.stages else None
    if last is not None:
        program = last.program
    elif formula.type.value is not None:
        program = graph.program(graph.number(formula.type.value[0]))
    else:
        program = graph.program(graph.variable(formula.result))
    expression = Expression(program, syntax.text)
    parts = {name: formula.part(name) for name in sorted(expression.variables.difference(own))}
    for part in parts.values():
        if used := part.variables.intersection(own):
            raise UnsupportedError(
                f"{shortened(part.text)} works on lists or labels, and so cannot use {min(used)} "
                "here; write it out with if(...) and arithmetic"
            )
    return expression, parts
