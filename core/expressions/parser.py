"""Parses a formula by Dijkstra's shunting yard, which has no recursion, so any nesting is safe."""

import difflib
import functools
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from core.errors import FormulaError, LimitError, RefusedError, UnknownNameError
from core.expressions.graph import Graph, Program

MAX_LENGTH = 10_000
REDUCTIONS = ("first", "last", "min", "max", "mean", "sum", "count")

_CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}
_KEYWORDS = ("and", "or", "not", "if")
_OF_ONE_ARGUMENT = (
    *("abs", "sign", "floor", "ceil", "round", "sqrt", "exp", "expm1"),
    *("log", "ln", "log1p", "log2", "log10", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "erf", "erfc", "gamma", "lgamma", "normal_cdf", "normal_quantile"),
)
# The number of arguments, or None for two or more.
_FUNCTIONS = {**dict.fromkeys(_OF_ONE_ARGUMENT, 1), "atan2": 2, "if": 3, "min": None, "max": None}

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

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{_NAME})"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/%^<>(),])|(?P<stray>\S)"
)
_INSTEAD_OF_CHARACTER = {
    "=": "==",
    "&": "and",
    "|": "or, or abs(x)",
    "!": "gamma(k + 1) for a factorial, or not",
    "−": "-",
    "≤": "<=",
    "≥": ">=",
    **dict.fromkeys("×·", "*"),
    **dict.fromkeys("[]{}", "round brackets"),
    **dict.fromkeys("?:", "if(condition, a, b)"),
}
_INSTEAD_OF_NAME = {
    "factorial": "gamma(k + 1)",
    "pow": "a^b",
    "mod": "a % b",
    "where": "if(condition, a, b)",
    "π": "pi",
}


class _Token(NamedTuple):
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


@dataclass
class _Pending:
    """An operator that waits for its right operand, or a bracket that waits to be closed."""

    precedence: int
    operation: str
    token: _Token
    arguments: int = 1


def is_name(text: str) -> bool:
    """Whether a formula can refer to a variable of this name."""
    return re.fullmatch(_NAME, text) is not None and text not in _KEYWORDS


def read(text: str, names: Mapping[str, str], lists: Collection[str]) -> Program:
    """The program for `text`. `names` maps each name that may be written to its variable."""
    if len(text) > MAX_LENGTH:
        raise LimitError(
            f"an expression may have at most {MAX_LENGTH:,} characters, got {len(text):,}"
        )
    return _Parser(text, names, lists).run()


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        token = _Token(match.lastgroup or "", match.group(), match.start() + 1)
        if token.kind == "stray":
            instead = _INSTEAD_OF_CHARACTER.get(token.text)
            raise token.refusal(f"unexpected {token}", f"write {instead}" if instead else "")
        yield token
    yield _Token("end", "", len(text) + 1)


class _Parser:
    def __init__(self, text: str, names: Mapping[str, str], lists: Collection[str]) -> None:
        self.names = names
        self.lists = lists
        self.unread = list(_tokens(text))[::-1]
        self.graph = Graph()
        self.operands: list[int] = []
        self.pending: list[_Pending] = []

    def run(self) -> Program:
        while True:
            self._read_operand()
            token = self.unread.pop()
            while token.text == ")":
                self._close(token)
                token = self.unread.pop()
            if token.kind == "end":
                break
            self._read_operator(token)
        self._reduce_above(_GROUP)
        if self.pending:
            raise self.pending[-1].token.refusal("unclosed bracket", "add ')'")
        return self.graph.program(self.operands.pop())

    def _read_operand(self) -> None:
        """Read any signs and opening brackets, and the number or variable after them."""
        while True:
            token = self.unread.pop()
            if token.text in _PREFIX:
                if token.text == "not" and self.pending and self.pending[-1].precedence > _NOT:
                    raise token.refusal("unexpected 'not'", "write (not …) in brackets")
                self.pending.append(_Pending(*_PREFIX[token.text], token))
            elif token.text == "(":
                self.pending.append(_Pending(_GROUP, "", token))
            elif token.kind == "number":
                return self.operands.append(self._number(token))
            elif token.kind != "name" or token.text in _INFIX:
                raise token.refusal(f"expected a number, a name or '(' but found {token}")
            elif self.unread[-1].text != "(":
                return self.operands.append(self._named(token))
            elif self._is_reduction(token):
                _, name, _ = (self.unread.pop() for _ in range(3))
                return self.operands.append(self.graph.variable(f"{token.text}({name.text})"))
            else:
                self._open_call(token)

    def _read_operator(self, token: _Token) -> None:
        if token.text == ",":
            self._reduce_above(_GROUP)
            if not self.pending or not self.pending[-1].operation:
                raise token.refusal("unexpected ','", "a decimal point is written '.'")
            self.pending[-1].arguments += 1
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

    def _number(self, token: _Token) -> int:
        if math.isinf(value := float(token.text)):
            raise token.refusal(f"too large a number, {token},", "the limit is 1.8e308, or inf")
        return self.graph.number(value)

    def _named(self, token: _Token) -> int:
        name = token.text
        if name in self.names:
            return self.graph.variable(self.names[name])
        if name in self.lists:
            advice = f"reduce it, as in last({name}), by one of {', '.join(REDUCTIONS)}"
            raise token.refusal(f"a list, {token}, is used as a number", advice)
        if name in _CONSTANTS:
            return self.graph.number(_CONSTANTS[name])
        if name in _FUNCTIONS:
            raise token.refusal(f"the function {token} has no arguments", f"write {name}(…)")
        known = [*self.names, *self.lists]
        listed = ", ".join(known if len(known) <= 8 else [*known[:6], "…", known[-1]])
        fallback = f"the variables here are: {listed or 'none'}"
        advice = _suggest(name, [*known, *_CONSTANTS], fallback)
        raise token.refusal(f"unknown name {token}", advice, UnknownNameError)

    def _is_reduction(self, token: _Token) -> bool:
        ahead = [following.text for following in self.unread[-2:-4:-1]]
        return token.text in REDUCTIONS and ahead[0] in self.lists and ahead[1] == ")"

    def _open_call(self, token: _Token) -> None:
        name = token.text
        if name in _FUNCTIONS:
            self.unread.pop()
            self.pending.append(_Pending(_GROUP, name, token))
        elif name in self.names or name in _CONSTANTS:
            raise token.refusal(f"{token} is not a function", "write * to multiply")
        elif name in REDUCTIONS and self.lists:
            advice = f"write {name}({next(iter(self.lists))})"
            raise token.refusal(f"{token} takes only the name of a list", advice)
        else:
            known = [*_FUNCTIONS, *(REDUCTIONS if self.lists else ())]
            advice = _suggest(name, known, f"the functions are: {', '.join(known)}")
            raise token.refusal(f"unknown function {token}", advice, UnknownNameError)

    def _close(self, token: _Token) -> None:
        self._reduce_above(_GROUP)
        if not self.pending:
            raise token.refusal("unmatched ')'")
        call = self.pending.pop()
        if not call.operation:
            return
        wanted = _FUNCTIONS[call.operation]
        if call.arguments != (wanted or max(call.arguments, 2)):
            count = "1 argument" if wanted == 1 else f"{wanted or '2 or more'} arguments"
            raise call.token.refusal(f"{call.token} takes {count}, not {call.arguments},")
        self._apply(call)

    def _reduce_above(self, precedence: int) -> None:
        while self.pending and self.pending[-1].precedence > precedence:
            self._apply(self.pending.pop())

    def _apply(self, pending: _Pending) -> None:
        operands = self.operands[-pending.arguments :]
        self.operands[-pending.arguments :] = [_build(self.graph, pending.operation, operands)]


def _build(graph: Graph, operation: str, operands: list[int]) -> int:
    """Lower an operator or function of the language to the graph's smaller set of operations."""
    a, b = operands[0], operands[-1]
    match operation:
        case "plus":
            return a
        case "ln":
            return graph("log", a)
        case "greater" | "greater_equal":
            return graph(operation.replace("greater", "less"), b, a)
        case "min" | "max":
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


def _suggest(name: str, known: list[str], fallback: str) -> str:
    if name in _INSTEAD_OF_NAME:
        return f"write {_INSTEAD_OF_NAME[name]}"
    by_lower_case = {candidate[:64].lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name[:64].lower(), by_lower_case, n=1)
    return f"did you mean {by_lower_case[nearest[0]]!r}?" if nearest else fallback
