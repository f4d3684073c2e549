"""Other forms of a cdf or a quantile function, which keep more digits or prove more easily."""

from collections.abc import Callable

from core.expressions import Expression
from core.expressions.graph import Graph

_ROUNDED_BY = {"floor": (-1.0, 0.0), "ceil": (0.0, 1.0), "round": (-0.5, 0.5)}


def complement(cdf: Expression) -> Expression:
    """1 - cdf, subtracted symbolically for the usual forms, such as `1 - exp(-x)`."""
    graph = Graph()
    one = graph.number(1)
    complements: dict[int, int] = {}
    for index in range(graph.include(cdf.program) + 1):
        operation, operands, _ = graph.steps[index]
        values = [graph.value(operand) for operand in operands]
        inner = graph.steps[operands[-1]] if operands else graph.steps[index]
        if operation == "subtract" and values[0] == 1:
            found = operands[1]
        elif operation == "subtract" and values[0] == 0 and inner.operation == "expm1":
            found = graph("exp", *inner.operands)
        elif operation == "normal_cdf":
            found = graph("normal_cdf", graph("negate", *operands))
        elif operation == "divide" and inner.operation == "add" and operands[0] in inner.operands:
            other = inner.operands[inner.operands[0] == operands[0]]  # a / (a + b) leaves b
            found = graph("divide", one, graph("add", one, graph("divide", operands[0], other)))
        elif operation == "if":
            found = graph("if", operands[0], complements[operands[1]], complements[operands[2]])
        else:
            found = graph("subtract", one, index)
        complements[index] = found
    return Expression(graph.program(complements[graph.include(cdf.program)]), f"1 - ({cdf.text})")


def lower_tail_form(quantile: Expression) -> Expression:
    """The same function of u, with log(1 - u) written so that a small u is not rounded away."""

    def rule(graph: Graph, operation: str, operands: list[int]) -> int | None:
        u = graph.variable("u")
        if operation == "log" and operands[0] == graph("subtract", graph.number(1), u):
            return graph("log1p", graph("negate", u))
        return None

    return rewritten(quantile, rule)


def upper_tail_form(quantile: Expression) -> Expression:
    """The same function of u and of q = 1 - u, which it reads wherever that keeps more digits."""

    def rule(graph: Graph, operation: str, operands: list[int]) -> int | None:
        if operands[-1] != graph.variable("u"):
            return None
        q = graph.variable("q")
        if operation == "subtract" and graph.value(operands[0]) == 1:
            return q
        if operation == "log":
            return graph("log1p", graph("negate", q))
        if operation == "normal_quantile":
            return graph("negate", graph("normal_quantile", q))
        return None

    return rewritten(quantile, rule)


def relax_rounding(expression: Expression) -> tuple[Expression, tuple[float, float]] | None:
    """For g(floor(h(x))), the formula g(h(x) + s) and the range of s; likewise ceil and round.

    If that never falls for any s then nor does the original, however many jumps it has.
    """
    roundings = [step.operation for step in expression.program if step.operation in _ROUNDED_BY]
    if len(roundings) != 1:
        return None

    def hidden(graph: Graph, operation: str, _operands: list[int]) -> int | None:
        return graph.variable("s") if operation in _ROUNDED_BY else None

    def shifted(graph: Graph, operation: str, operands: list[int]) -> int | None:
        return graph("add", *operands, graph.variable("s")) if operation in _ROUNDED_BY else None

    if rewritten(expression, hidden).variables != {"s"}:
        return None
    return rewritten(expression, shifted), _ROUNDED_BY[roundings[0]]


def rewritten(
    expression: Expression, rule: Callable[[Graph, str, list[int]], int | None]
) -> Expression:
    """A copy in which `rule` may give another step for each operation."""
    graph = Graph()
    copies: list[int] = []
    for step in expression.program:
        operands = [copies[operand] for operand in step.operands]
        if not operands:
            copies.append(graph.intern(step))
        elif (replacement := rule(graph, step.operation, operands)) is not None:
            copies.append(replacement)
        else:
            copies.append(graph(step.operation, *operands))
    return Expression(graph.program(copies[-1]), expression.text)
