"""lgamma(a + d) - lgamma(a), for a constant d, rewritten so that it does not cancel.

Each term grows as a log a and their difference only as log a, so a heavy tail such as that of
`gamma(k)/gamma(k + 4)` would be lost to rounding. It equals lgamma(d) - log B(a, d).
"""

import functools
import math
from typing import TypeAlias

from core.expressions.graph import Graph, Program

# A sum, as the coefficient of each step in it. Its constant is the coefficient of the number 1.
Terms: TypeAlias = dict[int, float]


def pair_gammas(program: Program) -> Program:
    """The program with every such difference rewritten, wherever in a sum its terms are."""
    if sum(step.operation == "lgamma" for step in program) < 2:
        return program
    sums = _Sums()
    copies: list[int] = []
    for step in program:
        index = sums.graph.intern(step._replace(operands=tuple(copies[i] for i in step.operands)))
        copies.append(sums.rewrite(index))
    return sums.graph.program(copies[-1])


def simplified_difference(graph: Graph, a: int, b: int) -> int:
    """a - b without the terms that they share, so that (k + 4) - k is 4 however large k is."""
    return graph.include(_Sums().collected(graph.program(graph("subtract", a, b))))


class _Sums:
    """A graph that also tracks each step as a linear combination of terms."""

    def __init__(self) -> None:
        self.graph = Graph()
        self._one = self.graph.number(1)
        self._known: dict[int, Terms] = {}
        self._arguments: dict[int, tuple[frozenset[tuple[int, float]], float]] = {}

    def rewrite(self, index: int) -> int:
        """The step with its lgamma differences replaced. Call this on its operands first."""
        operation, operands, _ = self.graph.steps[index]
        if operation == "lgamma":
            varying = self._terms(operands[0]).copy()
            offset = varying.pop(self._one, 0.0)
            self._arguments[index] = frozenset(varying.items()), offset
        terms = self._expanded(index)
        if pair := self._find_pair(terms):
            while pair:
                self._replace_pair(terms, *pair)
                pair = self._find_pair(terms)
            index = self._total(terms)
        self._known[index] = terms
        return index

    def collected(self, program: Program) -> Program:
        """The program with the like terms of its last sum added up."""
        copies: list[int] = []
        for step in program:
            operands = tuple(copies[i] for i in step.operands)
            copies.append(self.graph.intern(step._replace(operands=operands)))
            self._known[copies[-1]] = self._expanded(copies[-1])
        terms = {step: factor for step, factor in self._known[copies[-1]].items() if factor}
        return self.graph.program(self._total(terms or {self._one: 0.0}))

    def _total(self, terms: Terms) -> int:
        scaled = (self.graph("multiply", self.graph.number(c), i) for i, c in terms.items())
        return functools.reduce(functools.partial(self.graph, "add"), scaled)

    def _terms(self, index: int) -> Terms:
        return self._known.get(index, {index: 1.0})

    def _expanded(self, index: int) -> Terms:
        operation, operands, _ = self.graph.steps[index]
        if (value := self.graph.value(index)) is not None and math.isfinite(value):
            return {self._one: value}
        match operation, [self.graph.value(operand) for operand in operands]:
            case "add" | "subtract", _:
                parts = [(operands[0], 1.0), (operands[1], 1.0 if operation == "add" else -1.0)]
            case "negate", _:
                parts = [(operands[0], -1.0)]
            case "multiply", [float(factor), None] | [None, float(factor)] if abs(factor) < 1e9:
                parts = [(operands[self.graph.value(operands[0]) is not None], factor)]
            case _:
                return {index: 1.0}
        terms: Terms = {}
        for part, factor in parts:
            for step, coefficient in self._terms(part).items():
                terms[step] = terms.get(step, 0.0) + factor * coefficient
        return terms

    def _find_pair(self, terms: Terms) -> tuple[int, int] | None:
        """Two lgamma terms of opposite signs, the second with the greater argument."""
        seen: dict[tuple[object, bool], int] = {}
        for step, coefficient in terms.items():
            if coefficient and step in self._arguments:
                varying, offset = self._arguments[step]
                other = seen.get((varying, coefficient < 0))
                if other is not None and (other_offset := self._arguments[other][1]) != offset:
                    return (step, other) if offset < other_offset else (other, step)
                seen[varying, coefficient > 0] = step
        return None

    def _replace_pair(self, terms: Terms, lower: int, upper: int) -> None:
        graph = self.graph
        (a,) = graph.steps[lower].operands
        gap = graph.number(self._arguments[upper][1] - self._arguments[lower][1])
        by_beta = graph("subtract", graph("lgamma", gap), graph("log_beta", a, gap))
        as_written = graph("subtract", upper, lower)
        difference = graph("if", graph("less", graph.number(0), a), by_beta, as_written)
        shared = math.copysign(min(abs(terms[lower]), abs(terms[upper])), terms[upper])
        for step, change in ((difference, shared), (upper, -shared), (lower, shared)):
            terms[step] = terms.get(step, 0.0) + change
            if not terms[step]:
                del terms[step]
