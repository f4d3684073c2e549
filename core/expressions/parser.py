"""Turns a formula's syntax into a graph of operations on plain numbers."""

import functools
import math
from collections.abc import Collection, Mapping, Sequence

from core.errors import UnknownNameError
from core.expressions.functions import (
    DEFINITIONS,
    FUNCTIONS,
    LIBRARIES,
    LIBRARY_NAMES,
    LIST_FUNCTIONS,
)
from core.expressions.graph import Graph, Program
from core.expressions.syntax import Node, Token, read_syntax
from core.hints import did_you_mean

_CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}
_INSTEAD_OF_NAME = {
    **dict.fromkeys(("pow", "power"), "a^b"),
    **dict.fromkeys(("mod", "remainder"), "a % b"),
    "ifelse": "if(condition, a, b)",
    "square": "x^2",
    "exp2": "2^x",
    "lfactorial": "lgamma(k + 1)",
    **{f"{name}{n}": f"bessel{name}({n}, x)" for name in "ijk" for n in "01"},
}
_INSTEAD_ON_LISTS = {
    **dict.fromkeys(("len", "length", "size"), "count(v)"),
    **dict.fromkeys(("average", "avg"), "mean(v)"),
    **dict.fromkeys(("trapz", "trapezoid"), "integral(values, times)"),
    **dict.fromkeys(("std", "stdev"), "sd(v), whose divisor is count - 1"),
    **dict.fromkeys(("var", "variance"), "sd(v)^2, whose divisor is count - 1"),
    **dict.fromkeys(("rev", "reverse", "flip"), "v[::-1]"),
    "arange": "range(n)",
    "dot": "sum(a*b)",
    "product": "prod(v)",
    "sorted": "sort(v)",
}


def read(text: str, names: Mapping[str, str], graph: Graph | None = None) -> Program:
    """The program for `text`. `names` maps each name that may be written to its variable."""
    graph = graph or Graph()
    steps: list[int] = []
    for node in read_syntax(text, lists=False).nodes:
        token, operands = node.token, [steps[i] for i in node.operands]
        if node.operation == "label":
            raise token.refusal("a label", "this formula takes only numbers")
        if node.operation == "number":
            steps.append(graph.number(node.value))
        elif node.operation != "name":
            steps.append(build(graph, operation_of(node, names, FUNCTIONS), operands))
        elif token.text in names:
            steps.append(graph.variable(names[token.text]))
        else:
            steps.append(graph.number(constant(token, names)))
    return graph.program(steps[-1])


@functools.cache
def read_rule(text: str) -> Program:
    """One of our own formulas, in a, b, y and d. Its functions are the operations themselves."""
    graph = Graph()
    steps: list[int] = []
    for node in read_syntax(text).nodes:
        name = node.token.text
        if node.operands:
            operation = name if node.operation == "call" else node.operation
            steps.append(_lower(graph, operation, [steps[i] for i in node.operands]))
        elif name in ("a", "b", "y", "d"):
            steps.append(graph.variable(name))
        else:
            steps.append(graph.number(_CONSTANTS[name] if node.operation == "name" else node.value))
    return graph.program(steps[-1])


def constant(token: Token, names: Collection[str]) -> float:
    """The value of a name that is none of the caller's `names`."""
    name = _built_in_name(token)
    if name in _CONSTANTS:
        return _CONSTANTS[name]
    owner = name.rpartition(".")[0]
    if columns := [known for known in names if known.startswith(f"{name}.")]:
        raise token.refusal(f"{token} has several columns", f"write one of {listed(columns)}")
    if columns := [known for known in names if owner and known.startswith(f"{owner}.")]:
        advice = f"{did_you_mean(name, columns)} {owner} has {listed(columns)}".strip()
    elif owner in names:
        advice = f"{owner} has no columns"
    elif name in FUNCTIONS:
        raise token.refusal(f"the function {token} has no arguments", f"write {name}(…)")
    else:
        fallback = f"the variables here are: {listed(names)}"
        advice = did_you_mean(name, [*names, *_CONSTANTS]) or fallback
    raise token.refusal(f"unknown name {token}", advice, UnknownNameError)


def operation_of(node: Node, names: Collection[str], functions: Mapping[str, int | None]) -> str:
    """The node's operator, or else the function that it calls, with the right arguments."""
    if node.operation != "call":
        return node.operation
    token, given = node.token, len(node.operands)
    name = _built_in_name(token)
    name = "if" if name == "where" else name
    if name in functions:
        wanted = functions[name]
        if given != (wanted or max(given, 2)):
            count = "1 argument" if wanted == 1 else f"{wanted or '2 or more'} arguments"
            raise token.refusal(f"{token} takes {count}, not {given},")
        return name
    if name in names or name in _CONSTANTS:
        raise token.refusal(f"{token} is not a function", "write * to multiply")
    instead = _INSTEAD_OF_NAME | (_INSTEAD_ON_LISTS if "count" in functions else {})
    owner, _, method = name.rpartition(".")
    if name in LIST_FUNCTIONS:
        advice = "it works on lists, and this formula takes only numbers"
    elif owner in names and method in functions:
        advice = f"write {method}({owner})"
    elif name.lower() in instead:
        advice = f"write {instead[name.lower()]}"
    else:
        advice = did_you_mean(name, functions) or f"the functions are: {', '.join(functions)}"
    raise token.refusal(f"unknown function {token}", advice, UnknownNameError)


def build(graph: Graph, operation: str, operands: Sequence[int]) -> int:
    """The step for an operator or function of the language."""
    if definition := DEFINITIONS.get(operation):
        return graph.include(read_rule(definition), dict(zip("ab", operands, strict=False)))
    return _lower(graph, operation, operands)


def listed(names: Collection[str]) -> str:
    known = [name[:40] for name in names]
    return ", ".join(known if len(known) <= 8 else [*known[:6], "…", known[-1]]) or "none"


def _built_in_name(token: Token) -> str:
    """The name without a library's prefix."""
    library, _, name = token.text.rpartition(".")
    if library not in LIBRARIES:
        return token.text
    if name == "sinc":
        raise token.refusal(f"{token} is not the sinc here, sin(x)/x,", "write sinc(pi*x)")
    return LIBRARY_NAMES.get(name, name)


def _lower(graph: Graph, operation: str, operands: Sequence[int]) -> int:
    """Express an operation in the graph's smaller set."""
    a, b = operands[0], operands[-1]
    match operation:
        case "plus":
            return a
        case "ln":
            return graph("log", a)
        case "greater" | "greater_equal":
            return graph(operation.replace("greater", "less"), b, a)
        case "min" | "max" | "hypot":
            return functools.reduce(functools.partial(graph, operation), operands)
        case "not":
            return graph("if", a, graph.number(0), graph.number(1))
        case "and":
            return graph("if", a, _truth(graph, b), graph.number(0))
        case "or":
            return graph("if", a, graph.number(1), _truth(graph, b))
    return graph(operation, *operands)


def _truth(graph: Graph, operand: int) -> int:
    if graph.steps[operand].operation in ("less", "less_equal", "equal", "not_equal"):
        return operand
    return graph("if", operand, graph.number(1), graph.number(0))
