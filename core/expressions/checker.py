"""Gives each part of a formula its type, and so refuses mistakes before any row is drawn."""

import contextlib
import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from core.errors import FormulaError, LimitError, RefusedError, UnknownNameError
from core.expressions import lists
from core.expressions.expression import parse
from core.expressions.functions import FUNCTIONS, LIST_FUNCTIONS
from core.expressions.parser import constant, listed, operation_of
from core.expressions.row_formula import RowFormula, shortened
from core.expressions.stages import Stages, Term
from core.expressions.syntax import Syntax
from core.expressions.value_type import Type
from core.hints import did_you_mean

_FUNCTIONS = {**FUNCTIONS, **LIST_FUNCTIONS}
_FUNCTIONS_OF_ONE = {**_FUNCTIONS, "min": 1, "max": 1}
_CONDITIONS = (
    *("less", "less_equal", "greater", "greater_equal", "equal", "not_equal"),
    *("and", "or", "not"),
)
_ON_LABELS = "compare it with == or !=, or look it up in an object, as in rate[region]"
_MAX_POSITION = 2**40  # beyond any list, and far from overflow


def check(syntax: Syntax, scope: Mapping[str, Type], max_values: int) -> RowFormula:
    """The formula, given the types of all the names that it may use. They hide `e`, `pi` and `inf`.

    A dotted name is a key like any other. `max_values` is the most that a row's list may hold.
    """
    try:
        formula = _Checker(syntax, scope, max_values).run()
    except FormulaError:
        # The release accepted a label that simplifies away, as in `if(1, x, region)`.
        used = (name for name in syntax.names if name in scope and not scope[name].is_list)
        labels = {name: Type() for name in used if scope[name].kind == "label"}
        with contextlib.suppress(RefusedError):
            if labels and not parse(syntax.text, syntax.names).variables & labels.keys():
                return check(syntax, {**scope, **labels}, max_values)
        raise
    formula.require_room()
    return formula


class _Checker:
    def __init__(self, syntax: Syntax, scope: Mapping[str, Type], max_values: int) -> None:
        self.syntax, self.scope, self.max_values = syntax, scope, max_values
        self.terms: list[Term] = []
        self.stages = Stages(self._guards)

    def run(self) -> RowFormula:
        for node in self.syntax.nodes:
            self.node, self.text = node, self.syntax.text[node.start : node.stop]
            operands = [self.terms[i] for i in node.operands]
            for term in operands[node.operation == "index" :]:
                self._refuse_object(term)
            self.terms.append(self._apply(operands) if operands else self._leaf())
        result = self.terms[-1]
        self._refuse_object(result)
        return self.stages.formula(result, self.syntax.text, self.max_values)

    def _leaf(self) -> Term:
        node, name = self.node, self.node.token.text
        if node.operation == "label":
            label = Type("label", labels=(name[1:-1],), value=np.zeros(1, np.int64))
            return self.stages.constant(label, self.text)
        if node.operation != "name":
            return self._number(node.value)
        if name in self.scope:
            return self.stages.named(name, self.scope[name], name)
        try:
            return self._number(constant(node.token, self.scope))
        except UnknownNameError:
            if any(name in (term.type.keys or term.type.labels) for term in self.terms):
                advice = f"for the label, write {name!r} in quotes"
                raise self._refusal(f"unknown name {name!r}", advice, UnknownNameError) from None
            raise

    def _number(self, value: float) -> Term:
        return self.stages.constant(Type(value=np.array([value])), repr(value).removesuffix(".0"))

    def _apply(self, operands: list[Term]) -> Term:
        functions = _FUNCTIONS_OF_ONE if len(operands) == 1 else _FUNCTIONS
        operation = operation_of(self.node, self.scope, functions)
        if len(operands) == 1 and operation in lists.REDUCTIONS | lists.TRANSFORMS:
            return self._of_one_list(operation, operands[0])
        match operation:
            case "list":
                return self._list(operands)
            case "index":
                return self._index(*operands)
            case "slice":
                return self._slice(*operands)
            case "range":
                return self._range(*operands)
            case "at" | "integral":
                return self._in_time(operation, operands)
        return self._elementwise(operation, operands)

    # Element by element

    def _elementwise(self, operation: str, operands: list[Term]) -> Term:
        like, pair = Type(condition=operation in _CONDITIONS), operands[-2:]
        on_labels = any(term.type.kind == "label" for term in pair)
        if on_labels and operation in ("if", "equal", "not_equal"):
            self._require_numbers(operands[:-2])
            labels, operands[-2:] = self._same_labels(pair)
            if operation == "if":
                like = Type("label", labels=labels)
            else:
                self._require_a_common_label(*pair)
        else:
            self._require_numbers(operands)
            if operation == "if":
                like = Type(condition=all(term.type.condition for term in pair))
        type_ = like.shaped_like(self._common_shape(operands))
        return self.stages.elementwise(operation, operands, type_, self.text)

    def _common_shape(self, operands: Sequence[Term]) -> Type:
        fixed = [term for term in operands if term.type.shape == "fixed"]
        for term in fixed[1:]:
            if term.type.length != fixed[0].type.length:
                sizes = f"{_described(fixed[0])}, but {_described(term)}"
                raise self._refusal("lists of different lengths", sizes)
        shaped = fixed or [term for term in operands if term.type.is_list] or operands
        return shaped[0].type

    def _same_labels(self, operands: Sequence[Term]) -> tuple[tuple[str, ...], list[Term]]:
        """All their labels, and the operands as positions among those."""
        for term in operands:
            if term.type.kind != "label":
                label = next(other for other in operands if other.type.kind == "label")
                found = f"{_described(term)}, but {_described(label)}: {_quoted(label.type.labels)}"
                raise self._refusal("a number is paired with a label", found)
        labels = tuple(dict.fromkeys(label for term in operands for label in term.type.labels))
        codes = {label: code for code, label in enumerate(labels)}
        like = Type("label", labels=labels)
        recoded = []
        for term in operands:
            table = np.array([codes[label] for label in term.type.labels])
            same = np.array_equal(table, np.arange(len(table)))
            recoded.append(term if same else self._look_up(table, like, term, term.text))
        return labels, recoded

    def _look_up(self, table: np.ndarray, like: Type, labels: Term, text: str) -> Term:
        apply, type_ = functools.partial(lists.look_up, table), like.shaped_like(labels.type)
        return self.stages.add(f"look up {len(self.terms)} {text}", apply, [labels], type_, text, 2)

    def _require_a_common_label(self, one: Term, other: Term) -> None:
        if set(one.type.labels).isdisjoint(other.type.labels):
            few, many = sorted((one, other), key=lambda t: (t.varies, len(t.type.labels)))
            hint = did_you_mean(few.type.labels[0], many.type.labels)
            problem = f"{shortened(many.text)} is never {_quoted(few.type.labels)}"
            raise self._refusal(problem, f"{hint} it can be {_quoted(many.type.labels)}".strip())

    # Lists

    def _list(self, operands: list[Term]) -> Term:
        for term in operands:
            if term.type.is_list:
                raise self._refusal(
                    "a list inside a list", f"{_described(term)}; lists do not nest"
                )
        if any(term.type.kind == "label" for term in operands):
            labels, operands = self._same_labels(operands)
            like = Type("label", labels=labels)
        else:
            whole = all(term.type.kind == "integer" for term in operands)
            condition = all(term.type.condition for term in operands)
            like = Type("integer" if whole else "float", condition=condition)
        type_ = like.shaped_like(self._fixed(len(operands)))
        return self.stages.add("list", lists.make_list, operands, type_, self.text, 2.0)

    def _range(self, count: Term) -> Term:
        n = self._whole_number(count, "a count")
        if n is not None and n < 0:
            raise self._refusal(f"a count cannot be {n}")
        shape = Type(shape="ragged", length=16) if n is None else self._fixed(n)
        apply = functools.partial(lists.make_range, self.max_values, n is not None)
        count = count if n is None else self._number(float(n))
        return self.stages.add(
            "range", apply, [count], replace(shape, kind="integer"), self.text, 3
        )

    def _of_one_list(self, operation: str, term: Term) -> Term:
        self._require_list(term)
        keeps_labels = term.type.kind == "label" and operation in ("first", "last")
        if operation != "count" and not keeps_labels:
            self._require_numbers([term])
        if operation in lists.REDUCTIONS:
            apply, work = lists.REDUCTIONS[operation]
            whole = operation in ("count", "argmin", "argmax")
            type_ = Type("integer" if whole else "float", condition=operation in ("any", "all"))
        else:
            apply, work = lists.TRANSFORMS[operation]
            shorter = operation == "diff" and term.type.shape == "fixed"
            whole = operation == "sort" and term.type.kind == "integer"
            length = max(term.type.length - shorter, 0)
            type_ = Type("integer" if whole else "float", term.type.shape, length)
        type_ = term.type.shaped_like(type_) if keeps_labels else type_
        return self.stages.add(operation, apply, [term], type_, self.text, work)

    def _in_time(self, operation: str, operands: list[Term]) -> Term:
        for term in operands[:2]:
            self._require_list(term)
        self._require_numbers(operands[operation == "at" :])
        self._common_shape(operands[:2])
        if operation == "integral":
            return self.stages.add(operation, lists.integral, operands, Type(), self.text, 4.0)
        type_ = operands[0].type.shaped_like(operands[2].type)
        return self.stages.add(operation, lists.value_at, operands, type_, self.text, 3.0)

    # Positions

    def _index(self, term: Term, index: Term) -> Term:
        if term.type.keys is not None:
            return self._entry(term, term.type.keys, index)
        self._require_list(term)
        self._require_numbers([index], "a list takes positions; an object in let takes labels")
        if index.type.is_list and index.type.condition:
            shape = Type(shape="ragged", length=self._common_shape([term, index]).length)
            type_ = term.type.shaped_like(shape)
            return self.stages.add("select", lists.select, [term, index], type_, self.text, 5.0)
        type_, known = term.type.shaped_like(index.type), self.stages.known(index)
        if known is not None and known.size:
            for position in (
                known.flat[(known != np.floor(known)).argmax()],
                known.min(),
                known.max(),
            ):
                self._require_position(term, self._whole(position, "a position"))
            if term.type.shape == "fixed":
                where = known[0].astype(np.int64).tolist()
                cut, work = functools.partial(lists.cut, where), float(type_.is_list)
                return self.stages.add(f"pick {where}", cut, [term], type_, self.text, work)
        work = 15.0 * type_.length / max(term.type.length, type_.length, 1)
        return self.stages.add("pick", lists.pick, [term, index], type_, self.text, work)

    def _require_position(self, term: Term, position: int) -> None:
        length = term.type.length
        if term.type.shape == "fixed" and not -length <= position < length:
            valid = f", at positions 0 to {length - 1}" if length else ""
            raise self._refusal(f"there is no element {position}", _described(term) + valid)

    def _entry(self, table: Term, keys: Sequence[str], index: Term) -> Term:
        if index.type.kind != "label":
            found = f"{_described(index)}, and {table.text} has the labels {_quoted(keys)}"
            raise self._refusal("an object is looked up by a label", found)
        places = {key: place for place, key in enumerate(keys)}
        if missing := [label for label in index.type.labels if label not in places]:
            problem = f"{table.text} has no entry for {_quoted(missing)}"
            raise self._refusal(problem, f"it has {_quoted(keys)}")
        assert table.type.value is not None
        entries = table.type.value[0, [places[label] for label in index.type.labels]]
        return self._look_up(entries, table.type, index, self.text)

    def _slice(self, term: Term, *bounds: Term) -> Term:
        self._require_list(term)
        given = [self.syntax.nodes[i].operation != "omitted" for i in self.node.operands[1:]]
        start, stop, step = (
            self._whole_number(bound, "a slice's bound") if is_given else None
            for bound, is_given in zip(bounds, given, strict=True)
        )
        if given[2] and not step:
            raise self._refusal("a slice's step must be a constant other than 0")
        where = slice(start, stop, step)
        shape = Type(shape="ragged", length=term.type.length)
        if given[:2] == [start is not None, stop is not None]:
            if term.type.shape == "fixed":
                shape = self._fixed(len(range(term.type.length)[where]))
            operands, apply = [term], functools.partial(lists.cut, where)
        else:
            far = (step or 1) * np.inf
            ends = [bounds[i] if given[i] else self._number((-far, far)[i]) for i in (0, 1)]
            operands, apply = [term, *ends], functools.partial(lists.cut_between, step or 1)
        type_, work = term.type.shaped_like(shape), 0.5 if shape.shape == "fixed" else 6.0
        return self.stages.add(f"slice {where}", apply, operands, type_, self.text, work)

    def _whole_number(self, term: Term, what: str) -> int | None:
        """Its value, or None if that varies by row."""
        self._require_numbers([term])
        if term.type.is_list:
            raise self._refusal(f"{what} must be a number", _described(term))
        known = self.stages.known(term)
        return None if known is None else self._whole(known[0], what)

    def _whole(self, value: float, what: str) -> int:
        if value != np.floor(value):
            raise self._refusal(f"{what} must be a whole number, not {value:.17g},")
        return int(np.clip(value, -_MAX_POSITION, _MAX_POSITION))

    def _fixed(self, length: int) -> Type:
        if length > self.max_values:
            limit = f"the limit is {self.max_values:,} values a row (VARIATE_MAX_ROW_VALUES)"
            raise self._refusal(f"{shortened(self.text)} is too long a list", limit, LimitError)
        return Type(shape="fixed", length=length)

    def _guards(self) -> list[tuple[Term, bool]]:
        """The conditions, one number a row, under which the current node's value is used."""
        found = [(self.terms[i], truth) for i, truth in self.syntax.guards(len(self.terms))]
        return [(term, truth) for term, truth in found if not term.type.is_list]

    # Refusals

    def _require_list(self, term: Term) -> None:
        if not term.type.is_list:
            name = self.node.token.text
            problem = "only a list has positions" if name == "[" else f"{name!r} takes a list"
            others = ", or 2 or more arguments," if name in ("min", "max") else ""
            raise self._refusal(problem + others, _described(term))

    def _require_numbers(self, operands: Iterable[Term], advice: str = _ON_LABELS) -> None:
        for term in operands:
            if term.type.kind == "label":
                found = f"{_described(term)} ({_quoted(term.type.labels)}); {advice}"
                raise self._refusal("a label is used as a number", found)

    def _refuse_object(self, term: Term) -> None:
        if (keys := term.type.keys) is not None:
            advice = f"look up a label in it, as in {term.text}[{_quoted(keys[:1])}]"
            raise self._refusal(f"the object {term.text} is used as a value", advice)

    def _refusal(
        self, problem: str, advice: str = "", error: type[RefusedError] = FormulaError
    ) -> RefusedError:
        return self.node.token.refusal(problem, advice, error)


def _described(term: Term) -> str:
    return f"{shortened(term.text)} is {term.type}"


def _quoted(labels: Sequence[str]) -> str:
    return listed([repr(label[:36]) for label in labels])
