"""Completing the square, which gives a quadratic form interval bounds that never cancel.

Bounds on x² - x y + y² allow it to be negative on any wide box along the diagonal, however far
out. Bounds on (x - y/2)² + 3 y² / 4 do not.
"""

import sys
from collections import defaultdict
from fractions import Fraction
from typing import TypeAlias

from core.expressions.expression import Expression
from core.expressions.graph import Graph, Program

# Exact coefficients, by the steps that each multiplies: none, any one, or two variables in order.
Polynomial: TypeAlias = dict[tuple[int, ...], Fraction]

_MAX_VARIABLES = 16
_MAX_TERMS = 200
_LARGEST = Fraction(sys.float_info.max)


def completed_squares(expression: Expression) -> Expression:
    """The same formula, with each definite quadratic that has cross terms as a sum of squares."""
    program = expression.program
    polynomials: list[Polynomial] = []
    maximal = {len(program) - 1}  # steps that are not part of a larger polynomial
    for index, step in enumerate(program):
        found = _polynomial(program, index, [polynomials[i] for i in step.operands])
        if found is None or len(found) > _MAX_TERMS:
            found = {(index,): Fraction(1)}
            maximal.update(step.operands)
        polynomials.append(found)

    graph = Graph()
    copies: list[int] = []
    for index, step in enumerate(program):
        if index in maximal and (parts := _squares(polynomials[index])):
            copies.append(_build_sum(graph, copies, *parts))
        elif step.operands:
            copies.append(graph(step.operation, *(copies[i] for i in step.operands)))
        else:
            copies.append(graph.intern(step))
    return Expression(graph.program(copies[-1]), expression.text)


def _polynomial(program: Program, index: int, operands: list[Polynomial]) -> Polynomial | None:
    match program[index].operation, operands:
        case "number", [] if abs(value := float(program[index].label)) <= sys.float_info.max:
            return {(): Fraction(value)}
        case "add" | "subtract" as operation, [a, b]:
            return _plus(a, 1 if operation == "add" else -1, b)
        case "negate", [a]:
            return _plus({}, -1, a)
        case "divide", [a, b] if b.keys() == {()} and b[()]:
            return _plus({}, 1 / b[()], a)
        case ("multiply", [a, b]) | ("multiply", [b, a]) if b.keys() == {()}:
            return _plus({}, b[()], a)
        case "multiply", [a, b] if _is_linear(program, a) and _is_linear(program, b):
            return _times(a, b)
        case "whole_power", [a, power] if power == {(): 2} and _is_linear(program, a):
            return _times(a, a)
    return None


def _is_linear(program: Program, polynomial: Polynomial) -> bool:
    return len(polynomial) <= _MAX_VARIABLES + 1 and all(
        len(term) == 1 and program[term[0]].operation == "variable" for term in polynomial if term
    )


def _plus(a: Polynomial, factor: Fraction | int, b: Polynomial) -> Polynomial:
    return a | {term: a.get(term, 0) + factor * value for term, value in b.items()}


def _times(a: Polynomial, b: Polynomial) -> Polynomial:
    product: Polynomial = defaultdict(Fraction)
    for first, x in a.items():
        for second, y in b.items():
            product[tuple(sorted(first + second))] += x * y
    return dict(product)


def _squares(rest: Polynomial) -> tuple[list[tuple[Fraction, Polynomial]], Polynomial] | None:
    """Weights of one sign, each with a linear form to square, and the linear terms left over."""
    pairs = [term for term, value in rest.items() if len(term) == 2 and value]
    variables = sorted({variable for pair in pairs for variable in pair})
    if all(a == b for a, b in pairs) or len(variables) > _MAX_VARIABLES:
        return None
    squares = []
    for x in variables:
        if weight := rest.get((x, x)):
            form = {
                tuple(other for other in term if other != x): value / (2 * weight)
                for term, value in rest.items()
                if term.count(x) == 1 and value
            }
            form[x,] = Fraction(1)
            squares.append((weight, form))
            rest = _plus(rest, -weight, _times(form, form))
    rest = {term: value for term, value in rest.items() if value}
    sizes = [abs(value) for weight, form in squares for value in (weight, *form.values())]
    definite = len({weight > 0 for weight, _ in squares}) == 1 and all(len(t) < 2 for t in rest)
    in_range = all(1 / _LARGEST < size < _LARGEST for size in (*sizes, *map(abs, rest.values())))
    return (squares, rest) if definite and in_range else None


def _build_sum(
    graph: Graph, copies: list[int], squares: list[tuple[Fraction, Polynomial]], rest: Polynomial
) -> int:
    def add(total: int, factor: Fraction, step: int) -> int:
        return graph("add", total, graph("multiply", graph.number(float(factor)), step))

    def linear(form: Polynomial) -> int:
        total = graph.number(0)
        for term, value in form.items():
            total = add(total, value, copies[term[0]] if term else graph.number(1))
        return total

    total = linear(rest)
    for weight, form in squares:
        total = add(total, weight, graph("whole_power", linear(form), graph.number(2)))
    return total
