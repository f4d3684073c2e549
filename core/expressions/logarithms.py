"""A formula rewritten as a sign and the log of its magnitude, so that it does not overflow.

`x^999 * exp(-x)` becomes `999 log|x| - x`. Products, powers, and sums of positive terms that grow
or fall exponentially are expanded. Anything else is computed as written.
"""

import functools
from collections.abc import Collection
from typing import NamedTuple

from core.expressions.gamma_ratios import pair_gammas, simplified_difference
from core.expressions.graph import Graph, Program
from core.expressions.parser import read_rule

_NEVER_NEGATIVE = ("abs", "less", "less_equal", "equal", "not_equal", "acos", "acosh", "hypot")
_LOG_TWO = 0.6931471805599453
_ROOT_TWO = 1.4142135623730951
_LOG_ERFCX = "if(a < -6, a^2 + log(2), log(erfcx(max(a, -6))))"


class SignedLog(NamedTuple):
    sign: int  # a step that is negative, or NaN, where the value is; elsewhere 0 or more
    log_abs: int  # the step for log |value|
    never_negative: bool
    steep: bool = False  # whether it can leave the range of doubles for a moderate argument


def sign_and_logarithm(program: Program, nonnegative: Collection[str]) -> tuple[Program, Program]:
    """Programs for the sign and for log |value|, given variables that are never negative."""
    graph = Graph(program)
    parts: list[SignedLog] = []
    for index, step in enumerate(program):
        parts.append(signed_log(graph, index, [parts[i] for i in step.operands], nonnegative))
    return graph.program(parts[-1].sign), pair_gammas(graph.program(parts[-1].log_abs))


def stable_logarithms(program: Program, nonnegative: Collection[str]) -> Program:
    """The same value, with logs of terms that can overflow, such as log(1 + exp(x)), expanded."""
    graph = Graph()
    copies: list[int] = []
    parts: list[SignedLog] = []
    for step in program:
        index = graph.intern(step._replace(operands=tuple(copies[i] for i in step.operands)))
        operands = [parts[i] for i in step.operands]
        parts.append(signed_log(graph, index, operands, nonnegative))
        if step.operation in ("log", "log1p"):
            sign, log_abs, _, steep = operands[0]
            if steep and graph.value(sign) == 1:
                index = log_abs
                if step.operation == "log1p":
                    index = graph("logaddexp", graph.number(0), log_abs)
                parts[-1] = as_written(graph, index, never_negative=False)
        copies.append(index)
    return pair_gammas(graph.program(copies[-1]))


def signed_log(
    graph: Graph, index: int, operands: list[SignedLog], nonnegative: Collection[str]
) -> SignedLog:
    operation, _, label = graph.steps[index]
    known = (
        operation in _NEVER_NEGATIVE
        or (operation == "variable" and label in nonnegative)
        or (operation == "number" and float(label) >= 0)
        or (operation == "add" and all(operand.never_negative for operand in operands))
    )
    return _expand(graph, index, operands) or as_written(graph, index, never_negative=known)


def as_written(graph: Graph, index: int, *, never_negative: bool) -> SignedLog:
    if never_negative:
        return SignedLog(graph.number(1), graph("log", index), True)
    return SignedLog(graph("sign", index), graph("log", graph("abs", index)), False)


def _expand(graph: Graph, index: int, operands: list[SignedLog]) -> SignedLog | None:
    operation, indices, _ = graph.steps[index]
    if not operands:
        return None
    a, b, argument = operands[0], operands[-1], indices[0]
    one = graph.number(1)
    both, steep = a.never_negative and b.never_negative, a.steep or b.steep
    match operation:
        case "negate":
            return SignedLog(graph("negate", a.sign), a.log_abs, False, steep)
        case "abs":
            return SignedLog(graph("abs", a.sign), a.log_abs, True, steep)
        case "multiply" | "divide":
            log_abs = graph("add" if operation == "multiply" else "subtract", a.log_abs, b.log_abs)
            return SignedLog(graph("multiply", a.sign, b.sign), log_abs, both, steep)
        case "add" if both and steep:
            sign = graph("max", a.sign, b.sign)
            return SignedLog(sign, graph("logaddexp", a.log_abs, b.log_abs), True, True)
        case "subtract":
            return _difference_of_fractions(graph, *indices)
        case "sqrt":
            log_abs = graph("multiply", graph.number(0.5), a.log_abs)
            return SignedLog(graph("sqrt", a.sign), log_abs, True, steep)
        case "power" | "whole_power":
            return _power(graph, a, *indices)
        case "if":
            then, pick = operands[1], functools.partial(graph, "if", argument)
            sign, log_abs = pick(then.sign, b.sign), pick(then.log_abs, b.log_abs)
            never_negative = then.never_negative and b.never_negative
            return SignedLog(sign, log_abs, never_negative, then.steep or b.steep)
        case "exp":
            return SignedLog(one, argument, True, True)
        case "cosh":
            twice = graph("logaddexp", argument, graph("negate", argument))
            return SignedLog(one, graph("subtract", twice, graph.number(_LOG_TWO)), True, True)
        case "gamma":
            sign = one if a.never_negative else graph("sign", index)
            return SignedLog(sign, graph("lgamma", argument), a.never_negative, True)
        case "normal_cdf":
            return SignedLog(one, graph("normal_logcdf", argument), True, True)
        case "erfc":
            half = graph("normal_logcdf", graph("multiply", graph.number(-_ROOT_TWO), argument))
            return SignedLog(one, graph("add", half, graph.number(_LOG_TWO)), True, True)
        case "erfcx":
            return SignedLog(one, _by_rule(graph, _LOG_ERFCX, argument), True, True)
        case "cbrt":
            log_abs = graph("divide", a.log_abs, graph.number(3))
            return SignedLog(a.sign, log_abs, a.never_negative, steep)
        case "hypot" if steep:
            log_abs = _by_rule(graph, "logaddexp(2 * a, 2 * b) / 2", a.log_abs, b.log_abs)
            return SignedLog(
                _by_rule(graph, "max(abs(a), abs(b))", a.sign, b.sign), log_abs, True, True
            )
        case "beta":
            sign = (
                one if both else _by_rule(graph, "if(min(a, b) > 0, 1, sign(y))", *indices, index)
            )
            return SignedLog(sign, graph("lbeta", *indices), both, True)
        case "choose":
            return _choose(graph, index, *indices)
        case "besselj":
            log_abs = _by_rule(graph, "if(b <= a, log_besselj(a, b), log(abs(y)))", *indices, index)
            return SignedLog(graph("sign", index), log_abs, False, True)
    return None


def _by_rule(graph: Graph, rule: str, *steps: int) -> int:
    """A formula in a, b, y and d, which stand for these steps."""
    return graph.include(read_rule(rule), dict(zip("abyd", steps, strict=False)))


def _choose(graph: Graph, index: int, n: int, k: int) -> SignedLog:
    """Through the beta function, wherever its arguments are positive."""
    steps = (n, k, index, simplified_difference(graph, n, k))
    positive = "a > -1 and b > -1 and d > -1"
    log_abs = f"if({positive}, -log1p(a) - lbeta(b + 1, d + 1), log(abs(y)))"
    sign = _by_rule(graph, f"if({positive}, 1, sign(y))", *steps)
    return SignedLog(sign, _by_rule(graph, log_abs, *steps), False, True)


def _difference_of_fractions(graph: Graph, left: int, right: int) -> SignedLog | None:
    """c/a - c/b as c (b - a) / (a b), which does not cancel in a tail such as 1/k - 1/(k + 1)."""
    first, second = graph.steps[left], graph.steps[right]
    if not first.operation == second.operation == "divide":
        return None
    (c, a), (d, b) = first.operands, second.operands
    if c != d or graph.value(c) is None:
        return None
    factors = [c, graph("subtract", b, a), a, b]
    sign = functools.reduce(
        functools.partial(graph, "multiply"), (graph("sign", f) for f in factors)
    )
    c, gap, a, b = (graph("log", graph("abs", factor)) for factor in factors)
    return SignedLog(sign, graph("subtract", graph("add", c, gap), graph("add", a, b)), False)


def _power(graph: Graph, parts: SignedLog, base: int, exponent: int) -> SignedLog:
    fixed = graph.value(exponent)
    log_abs = graph("multiply", exponent, parts.log_abs)
    if not fixed and not graph.value(base):
        log_abs = graph("if", exponent, log_abs, graph.number(0))  # 0^0 is 1
    sign = parts.sign
    if graph.value(sign) != 1:
        sign = graph("power", graph("if", sign, sign, graph.number(1)), exponent)
    never_negative = parts.never_negative or (fixed is not None and fixed % 2 != 1)
    steep = parts.steep or fixed is None or abs(fixed) > 16
    return SignedLog(sign, log_abs, never_negative, steep)
