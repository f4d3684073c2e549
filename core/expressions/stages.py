"""Collects a formula's stages, while it is checked.

Operations that go element by element gather in one graph, as for a formula of plain numbers. A part
of it becomes a stage only when a list function needs it, or when it is paired with something that
has more values. So `exp(-r)*path` takes one exponential a row, and constants are computed once.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.arrays import NumberArray
from core.columns import Column, Ragged
from core.expressions import lists
from core.expressions.expression import Expression
from core.expressions.graph import Graph
from core.expressions.parser import build
from core.expressions.row_formula import RowFormula, Stage, run
from core.expressions.value_type import Type

# Constants are computed here up to so many values, and after that with the rows. A constant
# exponent is applied otherwise than a varying one, so this decides bits and never changes.
_MAX_FOLDED_VALUES = 1 << 17
_WORK_A_STAGE = 3.0


class Term(NamedTuple):
    """A part of a formula. `lists` give it its length, even if they simplify away."""

    step: int
    type: Type
    text: str
    varies: bool = False
    lists: frozenset[str] = frozenset()


class Stages:
    """`guards` gives the conditions around the node that is being checked."""

    def __init__(self, guards: Callable[[], Sequence[tuple[Term, bool]]]) -> None:
        self._guards = guards
        self._graph = Graph()
        self._stages: dict[str, Stage] = {}
        self._types: dict[str, Type] = {}
        self._names: dict[object, str] = {}
        self._counts: dict[str, float] = {}
        self._folded = 0

    def named(self, name: str, type_: Type, text: str) -> Term:
        self._types[name] = type_
        if type_.value is not None and not type_.is_list:
            return Term(self._graph.number(type_.value[0]), type_, text)
        shape = frozenset([name] if type_.is_list else [])
        return Term(self._graph.variable(name), type_, text, type_.value is None, shape)

    def constant(self, type_: Type, text: str) -> Term:
        return self.named(self._new_name(), type_, text)

    def elementwise(self, operation: str, operands: Sequence[Term], type_: Type, text: str) -> Term:
        varies = any(term.varies for term in operands)
        steps, shape = [], frozenset[str]()
        for term in operands:
            if type_.is_list and (term.varies, term.type.is_list) != (varies, True):
                term = self.stored(term)
            steps.append(term.step)
            shape |= term.lists
        return Term(build(self._graph, operation, steps), type_, text, varies, shape)

    def add(
        self,
        operation: str,
        apply: Callable[..., Column],
        operands: Sequence[Term],
        type_: Type,
        text: str,
        work: float,
    ) -> Term:
        """A stage that takes `work` for each element of its longest list."""
        inputs = tuple(self._name_of(term) for term in operands)
        work *= max(type_.length, *(term.type.length for term in operands))
        stage = Stage("", text, operation, apply, inputs, type_, work + _WORK_A_STAGE)
        name = self._add(stage, can_fail=operation not in lists.REDUCTIONS)
        if operation == "count" and operands[0].type.shape == "fixed":
            self._counts[name] = operands[0].type.length
        return self.named(name, self._types[name], text)

    def stored(self, term: Term) -> Term:
        """The same values, computed apart from whatever uses them. Its type has any constant."""
        name = self._name_of(term)
        return self.named(name, replace(term.type, value=self._types[name].value), term.text)

    def known(self, term: Term) -> NumberArray | None:
        """Its value, if that is the same in all rows, as is `count(v) - 1` for a fixed list."""
        if not term.varies:
            return self._types[self._name_of(term)].value
        if term.type.is_list or not self._counts:
            return None
        value = self._expression(term).substitute(self._counts).constant
        return None if value is None else np.array([value])

    def formula(self, term: Term, text: str, limit: int) -> RowFormula:
        result = self._name_of(term)
        value = self._types[result].value
        if value is not None and term.type.kind == "float":
            value = value.astype(np.float64)
        elif value is not None:
            value = value.astype(np.int64) if np.isfinite(value).all() else None
        whole = RowFormula(text, term.type, result, [*self._stages.values()], self._types, limit)
        return replace(whole.part(result), text=text, type=replace(term.type, value=value))

    def _expression(self, term: Term) -> Expression:
        return Expression(self._graph.program(term.step), term.text)

    def _name_of(self, term: Term) -> str:
        step, type_ = self._graph.steps[term.step], term.type
        if step.operation == "variable" and term.lists <= {step.label}:
            return step.label
        if step.operation == "number" and not type_.is_list:
            value = np.array([float(step.label)]) if type_.value is None else type_.value
            key = (value.dtype, value.tobytes())
            if key not in self._names:
                self._names[key] = self._new_name()
                self._types[self._names[key]] = replace(type_, value=value)
            return self._names[key]
        if type_.is_list:
            return self._add_expression(term)
        if term.step not in self._names:
            self._names[term.step] = self._add_expression(term)
        return self._names[term.step]

    def _add_expression(self, term: Term) -> str:
        expression, type_ = self._expression(term), term.type
        inputs = tuple(sorted(expression.variables | term.lists))
        length = type_.length if type_.shape == "fixed" else None
        apply = functools.partial(lists.elementwise, expression, inputs, length)
        work = type_.length * (expression.work + 0.5 * type_.is_list * len(inputs))
        stage = Stage(
            "", term.text, f"step {term.step}", apply, inputs, type_, work, (), expression
        )
        return self._add(stage, any(self._types[name].shape == "ragged" for name in inputs))

    def _add(self, stage: Stage, can_fail: bool) -> str:
        """Equal stages are shared."""
        values = {x: value for x in stage.inputs if (value := self._types[x].value) is not None}
        size = max([stage.type.length, *(value.size for value in values.values())])
        cost = size if stage.type.is_list else size // 16
        folds = values.keys() == set(stage.inputs) and self._folded + cost <= _MAX_FOLDED_VALUES
        if can_fail and not folds:
            guards = [(self._name_of(term), truth) for term, truth in self._guards()]
            stage = stage._replace(guards=tuple(guards))
        key = (stage.operation, stage.inputs, stage.guards)
        if key in self._names:
            return self._names[key]
        name = self._names[key] = self._new_name()
        if folds:
            self._folded += cost
            with np.errstate(all="ignore"):
                found = run(stage, values, 1)
            value = found.values[None] if isinstance(found, Ragged) else found.copy()
            shape = Type(shape="fixed", length=value.size) if stage.type.is_list else Type()
            self._types[name] = replace(stage.type.shaped_like(shape), value=value)
        else:
            self._stages[name], self._types[name] = stage._replace(name=name), stage.type
        return name

    def _new_name(self) -> str:
        return f"#{len(self._types)}"
