"""Parses a formula by Dijkstra's shunting yard, which has no recursion, so any nesting is safe."""

import functools
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from core.errors import FormulaError, LimitError, RefusedError, UnknownNameError
from core.expressions.functions import DEFINITIONS, FUNCTIONS, LIBRARIES, LIBRARY_NAMES
from core.expressions.graph import Graph, Program
from core.expressions.operations import OPERATIONS
from core.hints import did_you_mean

MAX_LENGTH = 10_000
REDUCTIONS = ("first", "last", "min", "max", "mean", "sum", "count")

_CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}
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

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|"
    rf"(?P<name>(?:(?:{'|'.join(map(re.escape, LIBRARIES))})\.)?{_NAME})"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/%^<>(),])|(?P<stray>\S)"
)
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
}
_INSTEAD_OF_NAME = {
    **dict.fromkeys(("pow", "power"), "a^b"),
    **dict.fromkeys(("mod", "remainder"), "a % b"),
    **dict.fromkeys(("where", "ifelse"), "if(condition, a, b)"),
    "square": "x^2",
    "exp2": "2^x",
    "lfactorial": "lgamma(k + 1)",
    **{f"{name}{n}": f"bessel{name}({n}, x)" for name in "ijk" for n in "01"},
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


@functools.cache
def read_rule(text: str) -> Program:
    """One of our own formulas, in a, b, y and d. Its functions are the operations themselves."""
    return _RuleParser(text, {name: name for name in "abyd"}, ()).run()


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        token = _Token(match.lastgroup or "", match.group(), match.start() + 1)
        if token.kind == "stray":
            instead = _INSTEAD_OF_CHARACTER.get(token.text)
            raise token.refusal(f"unexpected {token}", f"write {instead}" if instead else "")
        yield token
    yield _Token("end", "", len(text) + 1)


class _Parser:
    functions: ClassVar[Mapping[str, int | None]] = FUNCTIONS
    definitions: ClassVar[Mapping[str, str]] = DEFINITIONS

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
        name = _built_in_name(token)
        if name in _CONSTANTS:
            return self.graph.number(_CONSTANTS[name])
        if name in self.functions:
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
        name = _built_in_name(token)
        if name in self.functions:
            self.unread.pop()
            self.pending.append(_Pending(_GROUP, name, token))
        elif name in self.names or name in _CONSTANTS:
            raise token.refusal(f"{token} is not a function", "write * to multiply")
        elif name in REDUCTIONS and self.lists:
            advice = f"write {name}({next(iter(self.lists))})"
            raise token.refusal(f"{token} takes only the name of a list", advice)
        else:
            known = [*self.functions, *(REDUCTIONS if self.lists else ())]
            advice = _suggest(name, known, f"the functions are: {', '.join(known)}")
            raise token.refusal(f"unknown function {token}", advice, UnknownNameError)

    def _close(self, token: _Token) -> None:
        self._reduce_above(_GROUP)
        if not self.pending:
            raise token.refusal("unmatched ')'")
        call = self.pending.pop()
        if not call.operation:
            return
        self._check_count(call)
        self._apply(call)

    def _check_count(self, call: _Pending) -> None:
        wanted = self.functions[call.operation]
        if call.arguments != (wanted or max(call.arguments, 2)):
            count = "1 argument" if wanted == 1 else f"{wanted or '2 or more'} arguments"
            raise call.token.refusal(f"{call.token} takes {count}, not {call.arguments},")

    def _reduce_above(self, precedence: int) -> None:
        while self.pending and self.pending[-1].precedence > precedence:
            self._apply(self.pending.pop())

    def _apply(self, pending: _Pending) -> None:
        operands = self.operands[-pending.arguments :]
        if definition := self.definitions.get(pending.operation):
            arguments = dict(zip("ab", operands, strict=False))
            result = self.graph.include(read_rule(definition), arguments)
        else:
            result = _build(self.graph, pending.operation, operands)
        self.operands[-pending.arguments :] = [result]


class _RuleParser(_Parser):
    functions = dict.fromkeys(OPERATIONS)
    definitions: ClassVar[Mapping[str, str]] = {}

    def _check_count(self, call: _Pending) -> None:
        pass


def _built_in_name(token: _Token) -> str:
    """The name without a library's prefix."""
    library, _, name = token.text.rpartition(".")
    if library and name == "sinc":
        raise token.refusal(f"{token} is not the sinc here, sin(x)/x,", "write sinc(pi*x)")
    return LIBRARY_NAMES.get(name, name) if library else name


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


def _suggest(name: str, known: list[str], fallback: str) -> str:
    if instead := _INSTEAD_OF_NAME.get(name.lower()):
        return f"write {instead}"
    return did_you_mean(name, known) or fallback
