"""A mass function, rewritten to be tame between the whole numbers at which it is used.

Its bounds are taken over real intervals. But `choose(20, k)` changes sign between its zeros beyond
20, and `besseli(k, 2)` is huge between negative whole orders.
"""

from core.expressions import Expression
from core.expressions.gamma_ratios import simplified_difference
from core.expressions.graph import Graph
from core.expressions.parser import read_rule
from core.expressions.rewriting import rewritten

_KEEP_WHOLE = {
    "variable",
    "add",
    "subtract",
    "multiply",
    "negate",
    "whole_power",
    "abs",
    "min",
    "max",
}
# What an operation equals when so many of its first operands are whole. d is a - b.
_RULES = {
    "choose": (2, "if(b < 0 or (d < 0 and a >= 0), 0, choose(a, b))"),
    "besselj": (1, "cos(pi * min(a, 0)) * besselj(abs(a), b)"),
    "sinpi": (1, "0"),
}


def at_whole_numbers(expression: Expression) -> Expression:
    """A formula that has the same values wherever its variables are whole."""
    if not any(step.operation in _RULES for step in expression.program):
        return expression
    whole: list[bool] = []

    def rule(graph: Graph, operation: str, operands: list[int]) -> int | None:
        for name, inputs, label in graph.steps[len(whole) :]:
            keeps = name in _KEEP_WHOLE and all(whole[i] for i in inputs)
            whole.append(float(label).is_integer() if name == "number" else keeps)
        count, formula = _RULES.get(operation, (0, ""))
        if not count or not all(whole[i] for i in operands[:count]):
            return None
        a, b = operands[0], operands[-1]
        steps = {"a": a, "b": b, "d": simplified_difference(graph, a, b)}
        return graph.include(read_rule(formula), steps)

    return rewritten(expression, rule)
