"""Reads a formula's text by Dijkstra's shunting yard, which has no recursion: any nesting is safe.

What the names mean is settled later, by `parser` for plain numbers and by `checker` for the rest.
"""

import datetime
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from core.errors import FormulaError, LimitError, RefusedError
from core.lazy import cached_property

MAX_LENGTH = 10_000

_KEYWORDS = ("and", "or", "not", "if")

_GROUP, _OR, _AND, _NOT, _CHAIN, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(10)
_INFIX = {
    "or": (_OR, "or"),
    "and": (_AND, "and"),
    "<": (_COMPARISON, "less"),
    "<=": (_COMPARISON, "less_equal"),
    ">": (_COMPARISON, "greater"),
    ">=": (_COMPARISON, "greater_equal"),
    "==": (_COMPARISON, "equal"),
    "!=": (_COMPARISON, "not_equal"),
    "+": (_SUM, "add"),
    "-": (_SUM, "subtract"),
    "*": (_PRODUCT, "multiply"),
    "/": (_PRODUCT, "divide"),
    "%": (_PRODUCT, "remainder"),
    "^": (_POWER, "power"),
    "**": (_POWER, "power"),
}
_PREFIX = {"-": (_SIGN, "negate"), "+": (_SIGN, "plus"), "not": (_NOT, "not")}
_CLOSERS = {"group": ")", "call": ")", "list": "]", "index": "]", "slice": "]"}

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|"
    rf"(?P<name>{_NAME}(?:\.{_NAME})*)|(?P<label>'[^']*'|\"[^\"]*\")"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/%^<>(),])|(?P<list>[\[\]:])|(?P<stray>\S)"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?(Z|[-+]\d\d:\d\d)?)?")
_INSTEAD_OF_CHARACTER = {
    "=": "==",
    "&": "and",
    "|": "or, or abs(x)",
    "!": "factorial(k), or not",
    "−": "-",
    "≤": "<=",
    "≥": ">=",
    **dict.fromkeys("×·", "*"),
    **dict.fromkeys("[]{}", "round brackets"),
    **dict.fromkeys("?:", "if(condition, a, b)"),
    **dict.fromkeys("'\"‘’“”`", "a label between straight quotes, as in 'north'"),
}


class Token(NamedTuple):
    kind: str
    text: str
    position: int  # counted from 1

    def __str__(self) -> str:
        if self.kind == "end":
            return "the end"
        return repr(self.text if len(self.text) <= 40 else self.text[:40] + "…")

    def refusal(
        self, problem: str, advice: str = "", error: type[RefusedError] = FormulaError
    ) -> RefusedError:
        return error(f"{problem} at position {self.position}{advice and '; '}{advice}")


class Node(NamedTuple):
    """An operator on earlier nodes, or one of these:

    - "number", "name" and "label", which have no operands;
    - "call", of the function that `token` names, and "list";
    - "index", of a list and a position;
    - "slice", of a list, a start, a stop and a step, each of which may be "omitted".
    """

    operation: str
    operands: tuple[int, ...]
    token: Token
    start: int  # of all its text
    stop: int
    value: float = 0.0


@dataclass(frozen=True)
class Syntax:
    """A formula as it is written. The last node gives the result."""

    text: str
    nodes: tuple[Node, ...]

    @property
    def names(self) -> frozenset[str]:
        """Every name that is not called, such as `v.x1` or `pi`."""
        return frozenset(node.token.text for node in self.nodes if node.operation == "name")

    def renamed(self, old: str, new: str) -> "Syntax":
        def rename(node: Node) -> Node:
            is_old = (node.operation, node.token.text) == ("name", old)
            return node._replace(token=node.token._replace(text=new)) if is_old else node

        return Syntax(self.text, tuple(map(rename, self.nodes)))

    def guards(self, index: int) -> Iterator[tuple[int, bool]]:
        """The nodes that must be true, or false, for the value of this one to be used."""
        while (parent := self._parents.get(index)) is not None:
            node = self.nodes[parent]
            if index != node.operands[0]:
                if node.operation in ("and", "or"):
                    yield node.operands[0], node.operation == "and"
                elif node.token.text.rpartition(".")[2] in ("if", "where"):
                    yield node.operands[0], index == node.operands[1]
            index = parent

    @cached_property
    def _parents(self) -> dict[int, int]:
        """The middle of a < b < c has two. The first is the one that counts."""
        last_first = reversed(list(enumerate(self.nodes)))
        return {operand: index for index, node in last_first for operand in node.operands}


def is_name(text: str) -> bool:
    """Whether a formula can refer to a variable of this name."""
    return re.fullmatch(_NAME, text) is not None and text not in _KEYWORDS


def read_syntax(text: str, *, lists: bool = True) -> Syntax:
    """Read a formula, or refuse it with the position of the fault."""
    if len(text) > MAX_LENGTH:
        raise LimitError(
            f"an expression may have at most {MAX_LENGTH:,} characters, got {len(text):,}"
        )
    return Syntax(text, _Reader(list(_tokens(text, lists))).run())


def _tokens(text: str, lists: bool) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        token = Token(match.lastgroup or "", match.group(), match.start() + 1)
        if token.kind == "stray" or (token.kind == "list" and not lists):
            raise _unexpected(token)
        yield token
    yield Token("end", "", len(text) + 1)


def _unexpected(token: Token) -> RefusedError:
    instead = _INSTEAD_OF_CHARACTER.get(token.text)
    return token.refusal(f"unexpected {token}", f"write {instead}" if instead else "")


@dataclass
class _Pending:
    """An operator that waits for its right operand, or a bracket that waits to be closed."""

    precedence: int
    operation: str
    token: Token
    arguments: int = 1


class _Reader:
    def __init__(self, tokens: list[Token]) -> None:
        self.unread = tokens[::-1]
        self.nodes: list[Node] = []
        self.operands: list[int] = []
        self.pending: list[_Pending] = []

    def run(self) -> tuple[Node, ...]:
        while True:
            self._read_operand()
            token = self.unread.pop()
            while token.text in (")", "]"):
                self._close(token)
                token = self.unread.pop()
            if token.kind == "end":
                break
            self._read_operator(token)
        if bracket := self._innermost_bracket():
            raise bracket.token.refusal("unclosed bracket", f"add {_CLOSERS[bracket.operation]!r}")
        return tuple(self.nodes)

    def _read_operand(self) -> None:
        """Read any signs and opening brackets, and the number, name or label after them."""
        while not self._omits_a_bound():
            token = self.unread.pop()
            if token.text in _PREFIX:
                if token.text == "not" and self.pending and self.pending[-1].precedence > _NOT:
                    raise token.refusal("unexpected 'not'", "write (not …) in brackets")
                self.pending.append(_Pending(*_PREFIX[token.text], token))
            elif token.text in ("(", "["):
                operation = "group" if token.text == "(" else "list"
                self.pending.append(_Pending(_GROUP, operation, token))
            elif token.kind == "number":
                return self._push("number", token, _number(token))
            elif token.kind == "label":
                return self._push("label", token)
            elif token.kind != "name" or token.text in _INFIX:
                raise token.refusal(f"expected a number, a name or '(' but found {token}")
            elif self.unread[-1].text != "(":
                return self._push("name", token)
            elif token.text == "date":
                return self._read_date(token)
            elif self.unread[-2].text == ")":
                owner, _, function = token.text.rpartition(".")
                advice = f"write {function}({owner or '…'})"
                raise token.refusal(f"{token} is called with no arguments", advice)
            else:
                self.unread.pop()
                self.pending.append(_Pending(_GROUP, "call", token))
        return self._push("omitted", self.unread[-1])

    def _omits_a_bound(self) -> bool:
        inside = self.pending[-1].operation if self.pending else ""
        return (inside, self.unread[-1].text) in (("index", ":"), ("slice", ":"), ("slice", "]"))

    def _read_date(self, call: Token) -> None:
        if [token.kind for token in self.unread[-2:-1]] != ["label"] or self.unread[-3].text != ")":
            raise call.refusal("'date' takes one date in quotes", "write date('2026-01-31')")
        _, label, end = (self.unread.pop() for _ in range(3))
        self._push("number", call, _seconds(label))
        self._widen(call, end)

    def _read_operator(self, token: Token) -> None:
        if token.text == "[":
            self.pending.append(_Pending(_GROUP, "index", token, arguments=2))
            return
        if token.text in (",", ":"):
            self._read_separator(token)
            return
        if token.text not in _INFIX:
            advice = "write if(condition, a, b)" if token.text == "if" else "write * to multiply"
            raise token.refusal(f"expected an operator but found {token}", advice)
        precedence, operation = _INFIX[token.text]
        self._reduce_above(precedence)
        if self.pending and self.pending[-1].precedence == precedence == _COMPARISON:
            middle = self.operands[-1]  # a < b < c is a < b and b < c
            self._reduce_above(_CHAIN)
            self.pending.append(_Pending(_CHAIN, "and", token, arguments=2))
            self.operands.append(middle)
        elif precedence != _POWER:
            self._reduce_above(precedence - 1)
        self.pending.append(_Pending(precedence, operation, token, arguments=2))

    def _read_separator(self, token: Token) -> None:
        bracket = self._innermost_bracket() or _Pending(_GROUP, "group", token)
        indexing = bracket.operation in ("index", "slice")
        if token.text == ":":
            if not indexing:
                raise _unexpected(token)
            if bracket.arguments == 4:
                raise token.refusal("unexpected ':'", "a slice is v[start:stop:step]")
            bracket.operation = "slice"
        elif indexing:
            raise token.refusal("unexpected ','", "for several positions write v[[0, 2]]")
        elif bracket.operation == "group":
            raise token.refusal("unexpected ','", "a decimal point is written '.'")
        bracket.arguments += 1

    def _close(self, token: Token) -> None:
        bracket = self._innermost_bracket()
        if bracket is None or _CLOSERS[bracket.operation] != token.text:
            advice = f"close with {_CLOSERS[bracket.operation]!r} first" if bracket else ""
            raise token.refusal(f"unmatched {token}", advice)
        self.pending.pop()
        if bracket.operation == "slice" and bracket.arguments == 3:
            self._push("omitted", token)
            bracket.arguments = 4
        if bracket.operation != "group":
            self._apply(bracket)
        self._widen(bracket.token, token)

    def _innermost_bracket(self) -> _Pending | None:
        self._reduce_above(_GROUP)
        return self.pending[-1] if self.pending else None

    def _reduce_above(self, precedence: int) -> None:
        while self.pending and self.pending[-1].precedence > precedence:
            self._apply(self.pending.pop())

    def _push(self, operation: str, token: Token, value: float = 0.0) -> None:
        start = token.position - 1
        self.operands.append(len(self.nodes))
        self.nodes.append(Node(operation, (), token, start, start + len(token.text), value))

    def _apply(self, pending: _Pending) -> None:
        operands = tuple(self.operands[-pending.arguments :])
        start = min(self.nodes[operands[0]].start, pending.token.position - 1)
        stop = self.nodes[operands[-1]].stop
        self.operands[-pending.arguments :] = [len(self.nodes)]
        self.nodes.append(Node(pending.operation, operands, pending.token, start, stop))

    def _widen(self, first: Token, last: Token) -> None:
        """Make the latest node's text take in its brackets."""
        node = self.nodes[-1]
        start = min(node.start, first.position - 1)
        self.nodes[-1] = node._replace(start=start, stop=last.position)


def _number(token: Token) -> float:
    if math.isinf(value := float(token.text)):
        raise token.refusal(f"too large a number, {token},", "the limit is 1.8e308, or inf")
    return value


def _seconds(label: Token) -> float:
    """Since 1970. A time with no zone is in UTC."""
    advice = "write date('2026-01-31') or date('2026-01-31T09:30:00Z')"
    if _DATE.fullmatch(text := label.text[1:-1]):
        try:
            instant = datetime.datetime.fromisoformat(text)
        except ValueError as error:
            advice = str(error)
        else:
            return instant.replace(tzinfo=instant.tzinfo or datetime.UTC).timestamp()
    raise label.refusal(f"{label._replace(text=text)} is not a date", advice)
