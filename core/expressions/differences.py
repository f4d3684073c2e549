"""Common differences, such as `1 - erf(x)`, in forms that do not cancel.

A new rule changes the bits only of formulas that were refused. A rule may never be changed.
"""

from core.expressions import Expression
from core.expressions.graph import Graph
from core.expressions.rewriting import rewritten


def without_differences(formula: Expression) -> Expression:
    """An equal formula. It is the same one if no rule applies."""
    result = rewritten(formula, _rule)
    return formula if result == rewritten(formula, lambda *_: None) else result


def _rule(graph: Graph, operation: str, operands: list[int]) -> int | None:
    if operation not in ("add", "subtract"):
        return None
    (c, a), (d, b) = (_scaled(graph, operand) for operand in operands)
    d = d if operation == "add" else -d
    if abs(c) != abs(d):
        return None
    for factor, first, second in ((c, a, b), (d, b, a)):
        if (found := _difference(graph, first, second, plus=c == d)) is not None:
            return graph("multiply", graph.number(factor), found)
    return None


def _scaled(graph: Graph, index: int) -> tuple[float, int]:
    """The step as a number times another step."""
    operation, operands, _ = graph.steps[index]
    match operation, [graph.value(operand) for operand in operands]:
        case "number", _:
            return graph.value(index) or 0.0, graph.number(1)
        case "negate", _:
            return -1.0, operands[0]
        case "multiply", [float(factor), None]:
            return factor, operands[1]
        case "multiply", [None, float(factor)]:
            return factor, operands[0]
        case "divide", [None, float(divisor)] if divisor:
            return 1 / divisor, operands[0]
    return 1.0, index


def _difference(graph: Graph, first: int, second: int, *, plus: bool) -> int | None:
    """first - second, or first + second if `plus`."""
    left, (operation, operands, _) = graph.steps[first], graph.steps[second]
    if not operands:
        return None
    one, two = graph.number(1), graph.number(2)
    a, inner = operands[0], graph.steps[operands[0]]
    odd = graph("negate", a) if plus else a  # 1 + f(a) is 1 - f(-a), for an odd f
    if (left.operation, operation) == ("cosh", "sinh") and left.operands == operands:
        return graph("exp", graph("negate", odd))
    if first != one:
        return None
    match operation, plus:
        case "erf", _:
            return graph("erfc", odd)
        case "tanh", _:
            return graph("divide", two, graph("add", one, graph("exp", graph("add", odd, odd))))
        case "erfc", False:
            return graph("erf", a)
        case "normal_cdf", False:
            return graph("normal_cdf", graph("negate", a))
        case "whole_power", False if inner.operation == "tanh" and operands[1] == two:
            return graph("power", graph("cosh", *inner.operands), graph.number(-2))
        case "divide", False:
            total = graph.steps[operands[1]]
            if total.operation == "add" and a in total.operands:  # 1 - a/(a + b) is b/(a + b)
                return graph("divide", total.operands[total.operands[0] == a], operands[1])
    return None
