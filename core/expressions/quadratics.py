"""The parts of a formula that are polynomials of degree 2 or less, and algebra on them.

`squares` finds fewer of them, and must stay as it is because it decides released values.
Coefficients are decimals, to be handled in the context `PRECISE`. It is the same on every machine,
and has so many digits that expanding (x - 1e9)² loses none that a double could hold.
"""

import decimal
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TypeAlias

from core.errors import PrecisionError, UnsupportedError
from core.expressions.graph import Graph, Program

# Coefficients, by the symbols that each multiplies: none, any one, or two variables in order.
# A symbol from 0 up is a variable. The symbol ~i is step i, which is not a polynomial.
Polynomial: TypeAlias = dict[tuple[int, ...], Decimal]

PRECISE = decimal.Context(100, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX)
ZERO, ONE = Decimal(0), Decimal(1)

_CANCELLED = Decimal("1e-70")  # a sum this much smaller than its terms is 0
_MAX_TERMS = 1_000_000  # over all steps
_MAX_ADDED_CONSTANT = 1000


def polynomials_in(program: Program, names: Sequence[str]) -> dict[int, Polynomial]:
    """The polynomial of each step that gives the result, or feeds another kind of operation."""
    found: list[Polynomial] = []
    outermost, terms = {len(program) - 1}, 0
    for index, (operation, operands, label) in enumerate(program):
        if operation == "variable":
            polynomial: Polynomial | None = {(names.index(label),): ONE}
        elif operation == "number" and 0 < abs(float(label)) < math.inf:
            polynomial = {(): Decimal(float(label))}
        else:
            polynomial = _apply(operation, [found[i] for i in operands])
        if polynomial is None:
            polynomial = {(~index,): ONE}
            outermost.update(operands)
        found.append(polynomial)
        if (terms := terms + len(polynomial)) > _MAX_TERMS:
            raise UnsupportedError("the formula has too many terms once it is multiplied out")
    return {index: found[index] for index in sorted(outermost)}


def _apply(operation: str, operands: list[Polynomial]) -> Polynomial | None:
    match operation, operands:
        case "add" | "subtract", [a, b]:
            return plus(a, ONE if operation == "add" else -ONE, b)
        case "negate", [a]:
            return plus({}, -ONE, a)
        case "divide", [a, b] if b.keys() == {()}:
            return plus({}, 1 / b[()], a)
        case "multiply", [a, b] if {()} in (a.keys(), b.keys()) or all(map(_is_linear, operands)):
            return _times(a, b)
        case "whole_power", [a, power] if power == {(): 2} and _is_linear(a):
            return _times(a, a)
    return None


def _is_linear(polynomial: Polynomial) -> bool:
    return all(len(term) == 1 and term[0] >= 0 for term in polynomial if term)


def variable_terms(polynomial: Polynomial) -> Polynomial:
    """Without the constant and the steps that are not polynomials."""
    return {term: value for term, value in polynomial.items() if term and term[0] >= 0}


def squared_variables(polynomial: Polynomial) -> list[int]:
    return sorted(term[0] for term in polynomial if len(term) == 2 and term[0] == term[1])


def plus(a: Polynomial, factor: Decimal, b: Polynomial) -> Polynomial:
    """a + factor b."""
    total = dict(a)
    for term, value in b.items():
        _add_term(total, term, factor * value)
    return total


def _times(a: Polynomial, b: Polynomial) -> Polynomial:
    product: Polynomial = {}
    for first, x in a.items():
        for second, y in b.items():
            _add_term(product, tuple(sorted(first + second)), x * y)
    return product


def _add_term(polynomial: Polynomial, term: tuple[int, ...], value: Decimal) -> None:
    total = polynomial.pop(term, 0) + value
    if abs(total) > _CANCELLED * abs(value):
        polynomial[term] = total


def substituted(polynomial: Polynomial, variable: int, form: Polynomial) -> Polynomial:
    """With a linear form in the variable's place."""
    rest = {term: value for term, value in polynomial.items() if variable not in term}
    factor = plus(_coefficient(polynomial, variable), polynomial.get((variable,) * 2, ZERO), form)
    return plus(rest, ONE, _times(factor, form))


def vertex(polynomial: Polynomial, variable: int) -> Polynomial:
    """Where the derivative in a squared variable is 0, as a linear form in the others."""
    return plus({}, -1 / (2 * polynomial[variable, variable]), _coefficient(polynomial, variable))


def _coefficient(polynomial: Polynomial, variable: int) -> Polynomial:
    """What multiplies the variable's first power."""
    return {
        tuple(other for other in term if other != variable): value
        for term, value in polynomial.items()
        if term.count(variable) == 1
    }


def rebuilt(program: Program, parts: Mapping[int, Polynomial], names: Sequence[str]) -> Program:
    """The program with other polynomials in place of those from `polynomials_in`."""
    graph = Graph()
    symbols = {i: graph.variable(name) for i, name in enumerate(names)}
    others = {~term[0] for part in parts.values() for term in part if term and term[0] < 0}
    copies: dict[int, int] = {}
    for index, step in enumerate(program):
        if index in others:
            operands = [copies[i] for i in step.operands]
            symbols[~index] = graph(step.operation, *operands) if operands else graph.intern(step)
        if index in parts:
            copies[index] = _sum_of_squares(graph, symbols, parts[index])
    return graph.program(copies[len(program) - 1])


def _sum_of_squares(graph: Graph, symbols: Mapping[int, int], polynomial: Polynomial) -> int:
    """With its squares completed, unless that brings in large terms that cancel."""
    rest, squares = polynomial, []
    while squared := squared_variables(rest):
        x, centre = squared[0], vertex(rest, squared[0])
        squares.append((rest[x, x], plus({(x,): ONE}, -ONE, centre)))
        rest = substituted(rest, x, centre)
    grows = abs(rest.get((), ZERO)) > abs(polynomial.get((), ZERO)) + _MAX_ADDED_CONSTANT
    if grows or len({weight > 0 for weight, _ in squares}) > 1:
        rest, squares = polynomial, []
    total = _sum(graph, symbols, rest)
    for weight, form in squares:
        square = graph("whole_power", _sum(graph, symbols, form), graph.number(2))
        total = graph("add", total, graph("multiply", graph.number(rounded(weight)), square))
    return total


def _sum(graph: Graph, symbols: Mapping[int, int], polynomial: Polynomial) -> int:
    total = graph.number(0)
    for term, value in sorted(polynomial.items()):
        product = graph.number(rounded(value))
        for symbol in term:
            product = graph("multiply", product, symbols[symbol])
        total = graph("add", total, product)
    return total


def rounded(coefficient: Decimal) -> float:
    if not 1e-307 < abs(value := float(coefficient)) < math.inf:
        raise PrecisionError(
            "a coefficient of the formula is beyond float64; rescale the variables"
        )
    return value
