"""Corrects the parts of a formula that have no variable, and lost their digits when it was read."""

import sys
from typing import Any

from core.expressions import Expression
from core.expressions.graph import Graph, Program
from core.expressions.high_precision import constant_steps, log_size

_MAX_RELATIVE_ERROR = 1e-9


def with_exact_constants(formula: Expression) -> Expression:
    """`1 - erf(7)` is read as 0, and here becomes 4.18e-23. With no such part, the same formula."""
    program = formula.unfolded.compiled(_checked)[0] if formula.unfolded else None
    return Expression(program, formula.text) if program else formula


def has_rounded_one(formula: Expression) -> bool:
    """Whether some part, such as erf(7), is read as exactly 1 or -1, and is not."""
    return formula.unfolded is not None and formula.unfolded.compiled(_checked)[1]


def _checked(unfolded: Program) -> tuple[Program | None, bool]:
    precise = constant_steps(unfolded)
    graph, changed, rounded_one = Graph(), False, False
    copies: list[int] = []
    for index, step in enumerate(unfolded):
        operands = [copies[i] for i in step.operands]
        copy = graph(step.operation, *operands) if operands else graph.intern(step)
        if operands and index in precise and (folded := graph.value(copy)) is not None:
            value, radius = precise[index]
            if abs(value - folded) - radius > _MAX_RELATIVE_ERROR * abs(value):
                copy, changed = _step_for(graph, value if abs(value) > radius else 0), True
            elif abs(folded) == 1 and abs(value - folded) > radius:
                rounded_one = True
        copies.append(copy)
    return graph.program(copies[-1]) if changed else None, rounded_one


def _step_for(graph: Graph, value: Any) -> int:
    """A value beyond the range of doubles is kept as the exponential of its logarithm."""
    if not value or sys.float_info.min <= abs(value) <= sys.float_info.max:
        return graph.number(value)
    size = graph("exp", graph.number(log_size(value)))
    return size if value > 0 else graph("negate", size)
