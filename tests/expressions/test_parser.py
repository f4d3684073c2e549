"""The language: what it means, and how it refuses."""

import ast
import contextlib
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.errors import RefusedError
from core.expressions import is_name, parse
from core.intervals.bounds import bounds_of


def at_three(text):
    return float(parse(text, ["x"]).evaluate({"x": 3.0}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("2^3^2", 512),
        ("2**-1 + 7 % 4", 3.5),
        ("2^-x*8", 1),
        ("-7 % x", 2),
        ("x - 1 - 1", 1),
        ("12/x/2", 2),
        ("--+x", 3),
        ("1 < x <= 3", 1),
        ("5 > x > 4", 0),
        ("1 < 2 < x < 4 != 5", 1),
        ("4 < x < 5", 0),
        ("10 + (0 < x < 4) + (5 < x < 6)", 11),
        ("(1 < x) < 2", 1),
        ("not x > 4 and x == 3", 1),
        ("not 1 < x < 2", 1),
        ("1 or 0 and 0", 1),
        ("x and 5", 1),
        ("x > 5 and sqrt(-x)", 0),
        ("sqrt(-x) > 0", 0),
        ("if(x > 0, ln(e), sqrt(-1))", 1),
        ("max(1, x, 2) + min(x, -1)", 2),
        ("gamma(x + 1) * cos(pi) + normal_cdf(0)", -5.5),
        (" 1.5E1 /\n.5 ", 30),
        ("(-x)^3", -27),
        ("(-x)^-2", 1 / 9),
        ("(-x)^21", -(3**21)),
        ("round(x - 0.5) + floor(-x/2) + ceil(x/2)", 2),
        ("1/(x - 3)", math.inf),
        ("np.exp(x) * math.exp(-x) * numpy.pi", math.pi),
        ("np.maximum(np.arcsin(1), scipy.special.gammaln(x))", math.pi / 2),
        ("exp(x*1e-20) - 1", 3e-20),
    ],
)
def test_meaning(text, expected):
    assert at_three(text) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize("text", ["sqrt(-x)", "if(log(-x), 1, 2)", "max(1, sqrt(-x))", "0*(x/0)"])
def test_undefined_values_are_nan(text):
    assert math.isnan(at_three(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "found the end at position 1"),
        ("2x", r"found 'x' at position 2; write \* to multiply"),
        ("x(1 - x)", "'x' is not a function at position 1"),
        ("x +", "found the end at position 4"),
        ("exp(-y)", "unknown name 'y' at position 6; the variables here are: x"),
        ("X", "did you mean 'x'"),
        ("1 + sine(x)", "position 5; did you mean 'sin'"),
        ("x!", r"write factorial\(k\)"),
        ("pow(x, 2)", r"write a\^b"),
        ("np.sinc(x)", r"write sinc\(pi\*x\)"),
        ("np.x", "unknown name 'np.x'"),
        ("psi(x)", "did you mean 'digamma'"),
        ("log_besseli(0, x)", "unknown function"),
        ("choose(x)", "takes 2 arguments, not 1"),
        ("x.real", "x has no columns"),
        ("__import__('os')", "position 12"),
        ("[x]", "round brackets"),
        ("x = 1", "write =="),
        ("(x", "unclosed bracket at position 1"),
        ("x)", "unmatched '\\)' at position 2"),
        ("1,5", "decimal point"),
        ("exp", "has no arguments"),
        ("exp()", "no arguments at position 1"),
        ("log(x, 2)", "takes 1 argument, not 2"),
        ("max(x)", "takes 2 or more arguments"),
        ("1 + not x", "in brackets"),
        ("1e999", "too large"),
        ("1 if x else 2", r"write if\(condition"),
        pytest.param("(" * 4000 + "x", "unclosed", id="deep"),
        pytest.param("x+" * 6000 + "x", "at most 10,000 characters", id="long"),
    ],
)
def test_refusal(text, message):
    with pytest.raises(RefusedError, match=message):
        parse(text, ["x"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x+" * 4999 + "x", 15000),
        ("(" * 4999 + "x" + ")" * 4999, 3),
        ("-" * 9999 + "x", -3),
        ("abs(" * 1999 + "x" + ")" * 1999, 3),
        ("x-(" * 2498 + "x" + ")" * 2498, 3),
    ],
    ids=range(5),
)
def test_the_longest_formulas_work(text, expected):
    formula = parse(text, ["x"])
    assert formula.evaluate({"x": 3.0}) == expected
    assert formula.derivative("x").evaluate({"x": 3.0}) == expected / 3
    assert bounds_of(formula, {"x": ([3.0], [3.0])}).high == expected


def bracketed(node):
    """Python's reading of a formula, with every grouping spelled out."""
    match node:
        case ast.BinOp(left, operator, right):
            return f"({bracketed(left)} {SYMBOLS[type(operator)]} {bracketed(right)})"
        case ast.UnaryOp(operator, operand):
            return f"({SYMBOLS[type(operator)]} {bracketed(operand)})"
        case ast.BoolOp(operator, operands):
            return "(" + f" {SYMBOLS[type(operator)]} ".join(map(bracketed, operands)) + ")"
        case ast.Compare(left, operators, rights):
            links = zip([left, *rights], operators, rights, strict=False)
            pairs = [f"({bracketed(a)} {SYMBOLS[type(o)]} {bracketed(b)})" for a, o, b in links]
            return "(" + " * ".join(pairs) + ")"
    return ast.unparse(node)


SYMBOLS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.Lt: "<",
    ast.GtE: ">=",
    ast.NotEq: "!=",
    ast.And: "and",
    ast.Or: "or",
    ast.USub: "-",
    ast.Not: "not",
}


def test_precedence_is_pythons():
    rng, values = random.Random(1), {"x": np.arange(-3.0, 4), "y": np.arange(7.0) % 3}
    for _ in range(400):
        operators = rng.choices(list(SYMBOLS.values())[:-2], k=5)
        words = [rng.choice(["", "not "]), "x"]
        for operator in operators:
            prefix = rng.choice(["", "", "not" if operator.isalpha() else "-"])
            words += [operator, prefix, rng.choice("xy23")]
        text = " ".join(words).strip()
        expected = parse(bracketed(ast.parse(text, mode="eval").body), "xy").evaluate(values)
        np.testing.assert_array_equal(parse(text, "xy").evaluate(values), expected, text)


def test_aliases_and_shadowed_constants():
    formula = parse("x + x1 + e + gamma(gamma)", ["x1", "e", "gamma", "z"], aliases={"x": "x1"})
    assert formula.variables == {"x1", "e", "gamma"}
    assert formula.evaluate({"x1": 1, "e": 10, "gamma": 3}) == 14


def test_a_formula_of_plain_numbers_has_no_lists_or_labels():
    for text, message in [("sum(x)", "on lists"), ("2*[x]", "round brackets"), ("'a'", "label")]:
        with pytest.raises(RefusedError, match=message):
            parse(text, ["x"])


def test_names():
    assert all(map(is_name, ["x", "_a1", "σ", "gamma"]))
    assert not any(map(is_name, ["", "1a", "a b", "and", "a\n"]))


PIECES = [
    *"()(),,+-*/%^<>=.e1 x0",
    "**",
    "<=",
    " not ",
    " and ",
    "if(",
    "max(",
    "exp(",
    "path",
    "é",
]


@settings(max_examples=1500, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(RefusedError):
        formula = parse(text, ["x"])
        values = dict.fromkeys(["x", *formula.variables], np.array([0.5, -1.0]))
        assert formula.evaluate(values).shape == (2,)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("x +", "invalid_formula"),
        ("y", "unknown_name"),
        ("expo(x)", "unknown_name"),
        pytest.param("x" + " " * 10_000, "over_limit", id="long"),
    ],
)
def test_a_refusal_has_the_code_of_its_fault(text, code):
    with pytest.raises(RefusedError) as caught:
        parse(text, ["x"])
    assert caught.value.code == code
