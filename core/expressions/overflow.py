"""A sign and a logarithm that also see through differences, extremes and logs of huge terms.

`core.expressions.logarithms` leaves those as written, and its forms decide released values. These
serve where they give 0 times infinity, as a payoff times a normal density does far out.
"""

import sys

from core.expressions import Expression
from core.expressions.graph import Graph
from core.expressions.logarithms import SignedLog, as_written, signed_log

_LOG_TWO = 0.6931471805599453
_LOG_BASES = {"log": 1.0, "log2": _LOG_TWO, "log10": 2.302585092994046}


def expanded_sign_and_logarithm(formula: Expression) -> tuple[Expression, Expression]:
    """As `Expression.sign` and `Expression.log_magnitude`. 0 times a logarithm of 0 is 0."""
    graph = Graph()
    copies: list[int] = []
    parts: list[SignedLog] = []
    logarithms: set[int] = set()  # and their multiples and powers
    for number, step in enumerate(formula.program):
        index = graph.intern(step._replace(operands=tuple(copies[i] for i in step.operands)))
        operands = [parts[i] for i in step.operands]
        steep = any(operand.steep for operand in operands)
        if steep and (step.operation in _LOG_BASES or step.operation == "log1p"):
            index = _logarithm(graph, step.operation, operands[0], index)
            part = as_written(graph, index, never_negative=False)
        else:
            found = _expand(graph, index, operands, steep)
            part = found or signed_log(graph, index, operands, ())
        slow = [i in logarithms for i in step.operands]
        if step.operation == "multiply" and slow[0] != slow[1]:
            zero = graph("equal", operands[slow[0]].log_abs, graph.number(-float("inf")))
            part = part._replace(log_abs=graph("if", zero, operands[slow[0]].log_abs, part.log_abs))
        if step.operation in _LOG_BASES or (
            step.operation in ("negate", "multiply", "divide", "abs", "whole_power") and any(slow)
        ):
            logarithms.add(number)
        copies.append(index)
        parts.append(part)
    sign, log_abs = (Expression(graph.program(index), formula.text) for index in parts[-1][:2])
    return sign, log_abs


def logarithm_of_terms(formula: Expression) -> Expression:
    """As `Expression.log_magnitude`, with every sum of nonnegative terms added by their logs."""
    graph = Graph(formula.program)
    parts: list[SignedLog] = []
    for index, step in enumerate(formula.program):
        operands = [parts[i]._replace(steep=True) for i in step.operands]
        parts.append(signed_log(graph, index, operands, ()))
    return Expression(graph.program(parts[-1].log_abs), formula.text)


def _logarithm(graph: Graph, operation: str, a: SignedLog, plain: int) -> int:
    zero = graph.number(0)
    if operation == "log1p":
        value = graph("logaddexp", zero, a.log_abs)
        return graph("if", graph("less_equal", zero, a.sign), value, plain)
    value = graph("divide", a.log_abs, graph.number(_LOG_BASES[operation]))
    return graph("add", value, graph("multiply", zero, graph("sqrt", a.sign)))  # NaN if negative


def _expand(graph: Graph, index: int, operands: list[SignedLog], steep: bool) -> SignedLog | None:
    operation, indices, _ = graph.steps[index]
    if operation in ("expm1", "sinh"):
        size = graph("abs", *indices)
        if operation == "sinh":
            growth, size = graph("subtract", size, graph.number(_LOG_TWO)), graph("add", size, size)
        else:
            growth = graph("max", *indices, graph.number(0))
        rest = graph("log", graph("negate", graph("expm1", graph("negate", size))))
        return SignedLog(graph("sign", *indices), graph("add", growth, rest), False, True)
    if not steep or operation not in ("add", "subtract", "min", "max"):
        return None
    a, b = operands
    if operation == "add":
        return None if a.never_negative and b.never_negative else _sum(graph, a, b)
    difference = _sum(graph, a, b._replace(sign=graph("negate", b.sign)))
    if operation == "subtract":
        return difference
    first = graph(operation, difference.sign, graph.number(0))
    sign, log_abs = graph("if", first, a.sign, b.sign), graph("if", first, a.log_abs, b.log_abs)
    return SignedLog(sign, log_abs, False, True)


def _sum(graph: Graph, a: SignedLog, b: SignedLog) -> SignedLog:
    """a + b, with the larger taken out as a factor."""
    zero, floor = graph.number(0), graph.number(-sys.float_info.max)
    gap = graph("subtract", graph("max", a.log_abs, floor), graph("max", b.log_abs, floor))
    first, second = (
        graph("multiply", graph("sign", term.sign), graph("exp", graph("min", lead, zero)))
        for term, lead in ((a, gap), (b, graph("negate", gap)))
    )
    rest = graph("add", first, second)
    log_abs = graph("add", graph("max", a.log_abs, b.log_abs), graph("log", graph("abs", rest)))
    return SignedLog(graph("sign", rest), log_abs, False, True)
