"""Formulas on lists and labels, against NumPy one row at a time."""

import contextlib
import math
import random
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.columns import Ragged
from core.errors import RefusedError
from core.expressions import Type, check, parse, read_syntax, separate
from core.expressions.lists import take_rows
from core.plan import CrowdedError

ROWS = 9
REGIONS = ("north", "south", "east")
rng = np.random.default_rng(1)
LENGTHS = np.array([3, 1, 0, 5, 2, 0, 4, 1, 6])
OFFSETS = np.r_[0, LENGTHS.cumsum()]
# Quarters add and multiply exactly, so ties and comparisons come out as in NumPy.
COLUMNS = {
    "x": rng.integers(-8, 9, ROWS) / 4,
    "k": rng.integers(0, 4, ROWS),
    "r": rng.integers(0, 3, ROWS),
    "s": rng.integers(-8, 9, (ROWS, 5)) / 4,
    "v.marks": Ragged(rng.integers(-8, 9, OFFSETS[-1]) / 4, OFFSETS),
    "v.times": Ragged(np.concatenate([np.arange(n) / 2 for n in LENGTHS]), OFFSETS),
    "places": Ragged(rng.integers(0, 3, OFFSETS[-1]), OFFSETS),
}
CONSTANTS = {"t": [0, 0.25, 1, 1.5, 4], "tax": {"east": 3, "north": 0.5, "south": -1, "west": 9}}
SCOPE = {
    "x": Type(),
    "k": Type("integer"),
    "r": Type("label", labels=REGIONS),
    "s": Type(shape="fixed", length=5),
    "v.marks": Type(shape="ragged", length=2),
    "v.times": Type(shape="ragged", length=2),
    "places": Type("label", "ragged", 2, REGIONS),
    "few": Type.constant({"north": 1}),
    "zone": Type.constant({"north": "cold", "south": "warm", "east": "cold"}),
    **{name: Type.constant(value) for name, value in CONSTANTS.items()},
}


def formula_of(text, limit=10**6, **types):
    return check(read_syntax(text), SCOPE | types, limit)


def rows_of(column, labels=()):
    rows = np.split(column.values, column.offsets[1:-1]) if isinstance(column, Ragged) else column
    return [np.array(labels)[row] if labels else row for row in rows]


def values_of(text):
    formula = formula_of(text)
    return [x.tolist() for x in rows_of(formula.evaluate(COLUMNS, ROWS), formula.type.labels)]


NUMPY = {
    **{
        name: getattr(np, name)
        for name in ["sum", "prod", "cumsum", "cumprod", "diff", "where", "abs", "floor"]
    },
    "count": len,
    "range": np.arange,
    "first": lambda v: v[0] if len(v) else np.inf,
    "last": lambda v: v[-1] if len(v) else -np.inf,
    "min": lambda v, *w: np.minimum(v, *w) if w else np.min([*v, np.inf]),
    "max": lambda v, *w: np.maximum(v, *w) if w else np.max([*v, -np.inf]),
    "mean": lambda v: np.sum(v) / np.float64(len(v)),
    "sd": lambda v: np.std(v, ddof=1) if len(v) > 1 else np.nan,
    "any": lambda v: float(np.any(v)),
    "all": lambda v: float(np.all(v)),
    "argmin": lambda v: np.argmin(v) if len(v) else np.nan,
    "argmax": lambda v: np.argmax(v) if len(v) else np.nan,
    "cummin": np.minimum.accumulate,
    "cummax": np.maximum.accumulate,
    "sort": np.sort,
    "at": lambda v, times, t: np.r_[np.nan, v][np.searchsorted(times, t, "right")],
    "integral": lambda v, times: np.sum((v[1:] + v[:-1]) / 2 * np.diff(times)),
    "array": np.array,
}
# Each is valid Python too, but for ⟨ ⟩ around a list. N is a finite number, F a list of five, R a
# list as long as the row's marks, L any list, and A anything.
GRAMMAR = {
    "N": "x|k|1.5|-2|tax[r]|(N + N)|(N*N)|sum(L)|count(L)|any(L > N)|all(L <= N)|min(F)|max(F)"
    "|F[k]|F[-1]|F[argmax(F)]|at(F, t, abs(N))|integral(F, t)|integral(R, v.times)|last(F)"
    "|where(r == 'north', N, N)|where(N < N, N, N)",
    "F": "s|t|range(5)|(F + F)|(F - N)|(N*F)|max(F, N)|min(F, F)|cumsum(F)|cummax(F)|cummin(F)"
    "|sort(F)|F[::-1]|F[4 - range(5)]|⟨N, N, 1, N, x⟩|where(F > N, F, N)|floor(F)|at(F, t, abs(F))",
    "R": "v.marks|v.times|(1*range(count(v.marks)))|(R*R)|(N - R)|abs(R)|cumsum(R)|cummin(R)"
    "|sort(R)|R[::-1]|where(R == R, N, R)|where(places != 'east', R, N)",
    "L": "F|R|F|R|range(k)|s[F > N]|t[F != F]|v.marks[R >= N]|L[1:]|L[:-2]|L[k:]|L[-k:4:2]|L[k::-1]"
    "|L[3:-9:-2]|diff(L)|(L*N)|sort(L)|F[⟨k, 0, -1⟩]|F[range(k)]",
    "A": "N|L|L|mean(L)|sd(L)|first(L)|last(L)|min(L)|max(L)|prod(L)|cumprod(L)|(argmin(L) + 0)"
    "|at(R, v.times, N)|at(R, v.times, F)",
}


def random_text(rng, kind, depth):
    choices = GRAMMAR[kind].split("|")
    if depth <= 0:
        choices = [text for text in choices if not GRAMMAR.keys() & set(text)]
    parts = rng.choice(choices)
    return "".join(random_text(rng, c, depth - 1) if c in GRAMMAR else c for c in parts)


def by_numpy(text):
    code = compile(text.replace("⟨", "array([").replace("⟩", "])").replace("v.", ""), "", "eval")
    rows = {name.removeprefix("v."): rows_of(x, SCOPE[name].labels) for name, x in COLUMNS.items()}
    shared = {**NUMPY, "t": np.array(CONSTANTS["t"]), "tax": CONSTANTS["tax"]}
    with np.errstate(all="ignore"):
        return [eval(code, shared | {k: x[i] for k, x in rows.items()}) for i in range(ROWS)]


@pytest.mark.parametrize("seed", range(4))
def test_random_formulas_agree_with_numpy_and_no_row_depends_on_its_block(seed):
    rng = random.Random(seed)
    for _ in range(150):
        text = random_text(rng, "A", rng.randint(1, 4))
        formula = formula_of(text.replace("⟨", "[").replace("⟩", "]"))
        found = rows_of(formula.evaluate(COLUMNS, ROWS))
        for row, expected in zip(found, by_numpy(text), strict=True):
            assert np.shape(row) == np.shape(expected), text
            np.testing.assert_allclose(row, expected, 1e-12, 1e-12, err_msg=text)
        i = rng.randrange(ROWS)
        alone = {name: take_rows(x, slice(i, i + 1)) for name, x in COLUMNS.items()}
        assert rows_of(formula.evaluate(alone, 1))[0].tobytes() == found[i].tobytes(), text
        assert len(formula.evaluate(COLUMNS, 0)) == 0


def test_long_lists_are_taken_a_few_rows_at_a_time():
    paths = np.random.default_rng(2).normal(size=(50, 20_000))
    long = {"s": Type(shape="fixed", length=20_000)}
    sums = formula_of("sum(s[1:])", **long).evaluate({"s": paths}, 50)
    assert sums.tolist() == [math.fsum(row[1:]) for row in paths]
    kept = formula_of("s[s > 3]", **long).evaluate({"s": paths}, 50)
    assert [x.tolist() for x in rows_of(kept)] == [row[row > 3].tolist() for row in paths]
    positions = np.where(np.arange(50) == 41, 20_000, 0)
    with pytest.raises(RefusedError, match="no position 20000") as caught:
        formula_of("s[k]", **long).evaluate({"s": paths, "k": positions}, 50)
    assert caught.value.position == 41


def test_a_sum_has_the_same_bits_among_many_rows_as_alone():
    rng = np.random.default_rng(3)
    lists = rng.normal(size=(77, 150)) * 10.0 ** rng.integers(-30, 30, (77, 150))
    lists[3, 2], lists[40, 1:3], lists[70] = np.inf, (np.inf, -np.inf), -0.0
    for text in ("sum(s)", "sum(s[1:4])", "sum(s[::2])", "sum(s[150:])"):
        formula = formula_of(text, s=Type(shape="fixed", length=150))
        alone = [formula.evaluate({"s": row[None]}, 1)[0] for row in lists]
        assert repr(formula.evaluate({"s": lists}, 77).tolist()) == repr(np.array(alone).tolist())


def test_lists_that_a_formula_makes_take_bounded_memory():
    counts = np.full(40, 500_000)
    tracemalloc.start()
    for text in ("sum(range(k))", "sum(range(500000) + 0*k)"):
        assert (formula_of(text).evaluate({"k": counts}, 40) == 124_999_750_000).all()
    with pytest.raises(CrowdedError) as caught:
        formula_of("range(k)").evaluate({"k": counts}, 40)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0 < caught.value.fitting < 40
    assert peak < 100e6  # one list for all the rows is 160e6


def test_labels():
    regions = np.array(REGIONS)[COLUMNS["r"]]
    assert values_of("zone[r]") == ["warm" if r == "south" else "cold" for r in regions]
    assert values_of('zone[r] == "warm"') == (regions == "south").tolist()
    assert values_of("if(x > 0, 'east', r)") == np.where(COLUMNS["x"] > 0, "east", regions).tolist()
    assert values_of("['a', r, 'north'][1:]") == [[r, "north"] for r in regions]
    places = values_of("places")
    assert values_of("tax[places]") == [[CONSTANTS["tax"][p] for p in row] for row in places]
    assert values_of("places[places == r]") == [
        [p for p in row if p == r] for row, r in zip(places, regions, strict=True)
    ]
    assert values_of("if(count(places), last(places), 'none')") == [
        row[-1] if row else "none" for row in places
    ]


def test_a_name_for_a_condition_selects_and_other_numbers_are_positions():
    condition = formula_of("not s > 0 or t == 1").type
    assert formula_of("s[c]", c=condition).type.shape == "ragged"
    assert formula_of("s[c]", c=formula_of("1*(s > 0)").type).type.shape == "fixed"


@pytest.mark.parametrize(
    "text",
    [
        "if(count(v.marks) > 1, v.marks[1], 7)",
        "np.where(count(v.marks) < 2, 7, v.marks[1])",
        "if(count(v.marks) > 0, if(count(v.marks) == 1, 7, v.marks[1]), 7)",
        "if(count(v.marks) > 1 and v.marks[1] < 9, sum(v.marks[:2]*[0, 1]), 7)",
        "if(count(v.marks) < 2 or v.marks[1] > 9, 7, v.marks[[1, 0]][0])",
    ],
)
def test_a_condition_guards_what_follows_it(text):
    assert values_of(text) == [row[1] if len(row) > 1 else 7 for row in values_of("v.marks")]


@pytest.mark.parametrize("how", ["sum", "mean", "prod", "sd", "min", "max", "any", "all"])
def test_an_undefined_element_is_never_passed_over(how):
    for text in (f"{how}(sqrt([1, x, 4]))", f"{how}(cummax(sort(sqrt([1, x, 4])))[:2])"):
        assert np.isnan(values_of(text)).tolist() == (COLUMNS["x"] < 0).tolist()


def test_at_allows_for_rounding_in_the_times():
    assert values_of("at([1, 2, 3], 0.1*[1, 3, 5], [0.3, 0.2999999, inf])")[0] == [2, 1, 3]


def test_integers_stay_exact():
    big = {"k": 2**60 + np.arange(3)}
    for text in ("k", "(k)", "[k, k][1]", "sort([k, k])[-1:][0]"):
        assert formula_of(text).evaluate(big, 3).tolist() == big["k"].tolist()


def test_what_is_the_same_in_every_row_is_known_at_once():
    assert formula_of("sum(t[t > 1])*tax['east']").type.value.tolist() == [16.5]
    assert formula_of("s[range(count(s) - 1)]").type.length == 4
    assert formula_of("if(1, x, k)").variables == {"x"}
    assert formula_of("if(1, x, r)").variables == {"x"}  # as the release allowed


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("1970-01-02", 86400),
        ("2026-01-31T09:30:00Z", 1769851800),
        ("2026-01-31 10:30+01:00", 1769851800),
        ("1969-12-31T23:59:59.5", -0.5),
    ],
)
def test_dates(text, seconds):
    assert parse(f"date('{text}')", []).constant == seconds


def test_a_name_hides_a_built_in_but_not_its_call():
    names = dict.fromkeys(["sum", "at", "date", "e", "np", "special.x1"], Type.constant(2))
    text = "sum([sum, at, date, e, np, special.x1]) + np.pi - pi + date('1970-01-01')"
    assert formula_of(text, **names).type.value == pytest.approx(12)
    assert read_syntax("sum(v.a[k]) + 'b'").names == {"v.a", "k"}


@pytest.mark.parametrize("text", ["1 - exp(x)", "log(1 + x^2)/k", "x^k*besseli(1, x)", "k % x"])
def test_a_formula_of_plain_numbers_is_an_expression(text):
    (stage,) = formula_of(text).stages
    assert stage.expression.program == parse(text, "xk").program


def test_a_samplers_own_formula_is_separated_from_the_rest():
    expression, parts = separate(read_syntax("tax[r]*(t[2] + s[k] - u)"), ["u"], SCOPE, 100)
    inputs = {name: part.evaluate(COLUMNS, ROWS) for name, part in parts.items()}
    assert expression.evaluate(inputs | {"u": 3}).tolist() == values_of("tax[r]*(s[k] - 2)")
    with pytest.raises(RefusedError, match="cannot use u"):
        separate(read_syntax("1 + sum(s*u)"), ["u"], SCOPE, 100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s + [1, 2]", "position 3; s is a list of 5 numbers, but [1, 2] is a list of 2"),
        ("diff(s)*t", "diff(s) is a list of 4"),
        ("s[t[1:] > 0]", "list of 4"),
        ("at(s[1:], t, 1)", "list of 4"),
        ("s[5]", "positions 0 to 4"),
        ("s[[0, -6]]", "no element -6"),
        ("s[count(s)]", "no element 5"),
        ("s[1.5]", "whole number, not 1.5"),
        ("s[t:]", "must be a number"),
        ("s[::k]", "step must be a constant"),
        ("s[1, 2]", "v[[0, 2]]"),
        ("s[1)", "close with ']'"),
        ("s[1", "add ']'"),
        ("s[r]", "takes positions"),
        ("x[0]", "x is a number"),
        ("sum(x)", "x is a number"),
        ("max(x)", "2 or more arguments"),
        ("sum(s, s)", "takes 1 argument"),
        ("[s, s]", "do not nest"),
        ("range(s)", "must be a number"),
        ("range(-1)", "cannot be -1"),
        ("range(1e15)", "VARIATE_MAX_ROW_VALUES"),
        ("r + 1", "r is a label ('north', 'south', 'east')"),
        ("r < 'south'", "== or !="),
        ("sort(places)", "list of labels"),
        ("if(r, 1, 2)", "label is used as a number"),
        ("if(x, r, 0)", "0 is a number, but r is a label"),
        ("r == 1", "'north'"),
        ("[1, 'a']", "paired with a label"),
        ("r == 'nort'", "did you mean 'north'?"),
        ("r == north", "write 'north' in quotes"),
        ("'hot' != zone[r]", "it can be 'cold', 'warm'"),
        ("r == 'north", "quotes"),
        ("few[r]", "no entry for 'south', 'east'"),
        ("tax[0]", "looked up by a label"),
        ("2*tax", "tax['east']"),
        ("sum(v)", "v.marks, v.times"),
        ("v.mark", "did you mean 'v.marks'?"),
        ("len(s)", "count(v)"),
        ("s.mean()", "write mean(s)"),
        ("date('2026-02-30')", "not a date"),
        ("date('31/01/2026')", "date('2026-01-31')"),
        ("date(x)", "in quotes"),
    ],
)
def test_a_mistake_is_refused_before_any_row(text, message):
    with pytest.raises(RefusedError, match="at position") as caught:
        formula_of(text)
    assert message in caught.value.detail


@pytest.mark.parametrize(
    ("text", "position", "message"),
    [
        ("1 + v.marks[0]", 2, "in v.marks[0]: there is no position 0 in a list of 0"),
        ("if(count(v.marks), v.marks[-3], 0)", 1, "no position -3 in a list of 1"),
        ("v.marks + [1, 2, 3]", 1, "different lengths, 1 and 3"),
        ("v.marks*v.marks[:4]", 3, "different lengths"),
        ("s[count(v.marks)/3]", 1, "whole number"),
        ("range(count(v.marks) - 1)", 2, "cannot be -1"),
        ("range(1e6*(count(v.marks) - 4)^2)", 1, "over the limit"),
        ("argmin(v.marks)", 2, "undefined"),
        ("first(places)", 2, "undefined"),
        ("at(v.marks, -v.times, 0)", 0, "in order"),
    ],
)
def test_a_fault_names_its_first_row(text, position, message):
    with pytest.raises(RefusedError) as caught:
        values_of(text)
    assert message in caught.value.detail
    assert caught.value.position == position


@pytest.mark.parametrize(
    ("opening", "closing"), [("sort(", ")"), ("[sum(", ")]"), ("-", "[:]"), ("if(k>9,s[k],", ")")]
)
def test_the_deepest_formulas_work(opening, closing):
    depth = 9990 // len(opening + closing)
    assert len(values_of(opening * depth + "s" + closing * depth)) == ROWS


PIECES = [*"()[][],::+-*/<>xksrt01", "==", "v.marks", "places", "tax", "'north'", " and ", "inf"]
PIECES += [
    f"{name}("
    for name in [
        "if",
        "sum",
        "range",
        "at",
        "integral",
        "sort",
        "diff",
        "max",
        "first",
        "date",
        "argmax",
    ]
]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.lists(st.sampled_from(PIECES), min_size=1, max_size=2))
def test_a_formula_with_a_slip_is_answered_or_refused(seed, pieces):
    rng = random.Random(seed)
    text = random_text(rng, "A", 2).replace("⟨", "[").replace("⟩", "]")
    for piece in pieces:
        at = rng.randrange(len(text))
        text = text[:at] + piece + text[at + rng.randrange(2) :]
    with contextlib.suppress(RefusedError):
        assert len(values_of(text)) == ROWS
