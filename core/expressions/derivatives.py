"""Forward-mode automatic differentiation: the chain rule adds a step for each step's derivative.

That derivative is called its "change". None is exactly zero, which keeps 0 * inf out of the result.
At a jump the derivative is taken as zero, and at a kink as that of one side.
"""

import functools
import math
from collections.abc import Sequence
from typing import TypeAlias

from core.expressions.graph import Graph, Program
from core.expressions.parser import read_rule

Change: TypeAlias = int | None

_ROOT_TWO_PI = "2.5066282746310002"

# The change in y = f(a) when its operand changes by d. Dividing d keeps the result in range.
_CHAIN_RULES = {
    "negate": "-d",
    "abs": "sign(a) * d",
    "sqrt": "d / (2 * y)",
    "exp": "y * d",
    "expm1": "exp(a) * d",
    "log": "d / a",
    "log1p": "d / (1 + a)",
    "log2": "d / a / 0.6931471805599453",
    "log10": "d / a / 2.302585092994046",
    "sin": "cos(a) * d",
    "cos": "-sin(a) * d",
    "tan": "(1 + y^2) * d",
    "asin": "d / sqrt((1 - a) * (1 + a))",
    "acos": "-d / sqrt((1 - a) * (1 + a))",
    "atan": "d / (1 + a^2)",
    "sinh": "cosh(a) * d",
    "cosh": "sinh(a) * d",
    "tanh": "d / cosh(a)^2",
    "erf": "1.1283791670955126 * exp(-a^2) * d",
    "erfc": "-1.1283791670955126 * exp(-a^2) * d",
    "normal_cdf": f"exp(-a^2 / 2) / {_ROOT_TWO_PI} * d",
    "normal_logcdf": f"exp(-a^2 / 2 - y) / {_ROOT_TWO_PI} * d",
    "normal_quantile": f"{_ROOT_TWO_PI} * exp(y^2 / 2) * d",
    "asinh": "d / hypot(a, 1)",
    "acosh": "d / sqrt(a - 1) / sqrt(a + 1)",
    "atanh": "d / ((1 - a) * (1 + a))",
    "cbrt": "d / (3 * y^2)",
    "sinpi": "pi * cos(pi * a) * d",
    "psi": "trigamma(a) * d",
    # The plain form cancels for a large a, where the asymptotic series takes over.
    "erfcx": "if(a < 40, (2 * a * y - 1.1283791670955126) * d, -0.5641895835477563 * (d / a / a)"
    " * (1 - 1.5/a^2 * (1 - 2.5/a^2 * (1 - 3.5/a^2 * (1 - 4.5/a^2 * (1 - 5.5/a^2))))))",
}


def _in_order(function: str) -> str:
    """A Bessel function has no handy derivative in its order, so take a central difference."""
    near, far = (f"({function.format(h)} - {function.format(-h)})" for h in (2**-11, 2**-10))
    return f"(8 * {near} - {far}) * 2048 / 12 * d"


_BESSEL_J_SLOPE = "(besselj(a - 1, b) - besselj(a + 1, b)) / 2"

# The same for y = f(a, b), when a changes and when b does.
_PARTIAL_RULES = {
    "add": ("d", "d"),
    "subtract": ("d", "-d"),
    "multiply": ("b * d", "a * d"),
    "divide": ("d / b", "-y * (d / b)"),
    "remainder": ("d", "-floor(a / b) * d"),
    "power": ("if(b, b * a^(b - 1), 0) * d", "if(a, y * log(a), 0) * d"),
    "whole_power": ("b * a^(b - 1) * d", ""),
    "atan2": ("b * d / (a^2 + b^2)", "-a * d / (a^2 + b^2)"),
    "hypot": ("if(y, a / y, 0) * d", "if(y, b / y, 0) * d"),
    "lbeta": ("(psi(a) - psi(a + b)) * d", "(psi(b) - psi(a + b)) * d"),
    "beta": ("y * (psi(a) - psi(a + b)) * d", "y * (psi(b) - psi(a + b)) * d"),
    "choose": ("y * (psi(a + 1) - psi(a - b + 1)) * d", "y * (psi(a - b + 1) - psi(b + 1)) * d"),
    "besselj": (_in_order("besselj(a + {}, b)"), f"{_BESSEL_J_SLOPE} * d"),
    "log_besselj": (_in_order("log_besselj(a + {}, b)"), f"{_BESSEL_J_SLOPE} / besselj(a, b) * d"),
    "log_besseli": (
        _in_order("log_besseli(a + {}, b)"),
        "(exp(log_besseli(a + 1, b) - y) + if(a, a / b, 0)) * d",
    ),
    "log_besselk": (
        _in_order("log_besselk(abs(a + {}), b)"),
        "-(exp(log_besselk(abs(a - 1), b) - y) + a / b) * d",
    ),
}


def derivative(program: Program, name: str) -> Program:
    """The program for the derivative with respect to one variable."""
    graph = Graph(program)
    changes: list[Change] = []
    for index, step in enumerate(program):
        if step.operands:
            changes.append(change(graph, index, [changes[i] for i in step.operands]))
        else:
            changes.append(graph.number(1) if index == graph.variable(name) else None)
    return graph.program(graph.number(0) if changes[-1] is None else changes[-1])


def change(graph: Graph, index: int, changes: Sequence[Change]) -> Change:
    """The change in a step, given the changes in its operands."""
    operation, operands, _ = graph.steps[index]
    if operation == "if":
        return _select(graph, operands[0], *changes[1:])
    if all(each is None for each in changes):
        return None
    if operation in ("min", "max"):
        smaller, larger = operands if operation == "min" else operands[::-1]
        return _select(graph, graph("less_equal", smaller, larger), *changes)
    terms = [
        term
        for position, each in enumerate(changes)
        if each is not None and (term := _term(graph, index, position, each)) is not None
    ]
    return functools.reduce(functools.partial(graph, "add"), terms) if terms else None


def _select(graph: Graph, condition: int, *changes: Change) -> Change:
    if all(each is None for each in changes):
        return None
    return graph("if", condition, *(graph.number(0) if each is None else each for each in changes))


def _term(graph: Graph, index: int, position: int, operand_change: int) -> Change:
    """The change in a step when the operand at `position` alone changes, by `operand_change`."""
    operation, operands, _ = graph.steps[index]
    a, b = operands[0], operands[-1]
    match operation:
        case "lgamma":
            return graph("multiply", graph("digamma", a), operand_change)
        case "gamma":
            return graph("multiply", index, graph("multiply", graph("digamma", a), operand_change))
        case "log_beta":
            slope = graph("subtract", graph("digamma", a), graph("digamma", graph("add", a, b)))
            return graph("multiply", slope, operand_change)
        case "logaddexp":
            lead = graph("subtract", *((b, a) if position else (a, b)))
            return graph("multiply", graph("logistic", lead), operand_change)
        case "digamma" | "trigamma" | "logistic":
            return graph.number(math.nan)  # only interval bounds need this, and they allow for NaN
    if operation in _CHAIN_RULES:
        rule = _CHAIN_RULES[operation]
    elif operation in _PARTIAL_RULES:
        rule = _PARTIAL_RULES[operation][position]
    else:
        return None  # flat between its jumps
    return graph.include(read_rule(rule), {"a": a, "b": b, "y": index, "d": operand_change})
