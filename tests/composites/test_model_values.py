"""Vectors, paths, events, lists and labels in one model: names, repeat, lookup and limits."""

import json
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from tests.direct import ask, built, head, of, prepare, refused, sample, table
from tests.laws import averages, follows, follows_counts
from tests.test_catalog import bits, check_the_promise
from tests.test_catalog_memory import check_stated_memory

NORMAL, UNIFORM, COUNT = of("normal"), of("uniform"), of("poisson", mean=2)
WALK = of("brownian_motion", horizon=1, steps=4)
PAIR = of("multivariate_normal", mean=[0, 0], correlation=0.5, names=["a", "b"])
CLAIMS = of("compound_poisson", rate=2, horizon=1, marks=of("exponential"))
REGION = of("categorical", weights=[1, 3], values=["north", "south"])


def model(variables, outputs=None, **fields):
    if isinstance(outputs, str):
        outputs = {"y": outputs}
    return of("model", variables=variables, outputs=outputs, **fields)


def repeat(distribution, count=None):
    return of("repeat", distribution=distribution, count=count)


def lookup(distribution, row):
    return of("lookup", distribution=distribution, row=row, stream="other")


def same(value):
    return of("constant", value=value)


def drawn(law, n=40, **fields):
    return table(distribution=law, n=n, **fields)


EVERYTHING = {
    "u": UNIFORM,
    "v": PAIR,
    "w": WALK,
    "c": CLAIMS,
    "events": of("poisson", rate=1, horizon=2),
    "r": repeat(PAIR, COUNT),
    "m": model({"region": REGION, "w": WALK}),
    "other": lookup(PAIR, "floor(9*u)"),
}
PEOPLE = model({"region": REGION, "z": NORMAL}, {"id": "row", "region": "region", "z": "z"})


def test_default_columns_and_their_order():
    names = ["u", "v.a", "v.b", "w", "c.times", "c.marks", "events", "r.a", "r.b"]
    names += ["m.region", "m.w", "other.a", "other.b"]
    whole = drawn(model(EVERYTHING))
    assert list(whole) == names
    echo = head(distribution=model(EVERYTHING), n=40, seed=1)["request"]
    assert bits(table(**json.loads(json.dumps(echo, sort_keys=True))).values()) == bits(
        whole.values()
    )
    assert list(drawn(model(EVERYTHING, columns=names[::-1]))) == names[::-1]
    alone = drawn(model({"r": EVERYTHING["r"], "w": WALK}))
    assert bits(alone.values()) == bits(whole[name] for name in alone)


@pytest.mark.parametrize(
    ("law", "source"),
    [
        (model(EVERYTHING), "philox"),
        (
            model(EVERYTHING, given="sum(c.marks) > max(w) + sum(r.a) and m.region == 'north'"),
            "philox",
        ),
        (
            model(
                {
                    "c": CLAIMS,
                    "x": of(
                        "sum",
                        distribution=model({"u": UNIFORM}, "u*sum(c.marks) + row"),
                        count=COUNT,
                    ),
                }
            ),
            "philox",
        ),
        (
            model({"c": CLAIMS, "x": repeat(model({"u": UNIFORM}, "u*c.marks + sum(c.times)"))}),
            "philox",
        ),
        *(
            (
                model(
                    {
                        "w": WALK,
                        "x": repeat(model({"v": PAIR}, "v.a*w + v.b")),
                        "z": lookup(PEOPLE, "row"),
                    }
                ),
                source,
            )
            for source in (
                "philox",
                "antithetic",
                "sobol",
                "latin_hypercube",
                of("lcg", multiplier=16807, modulus=2**31 - 1),
            )
        ),
    ],
)
def test_rows_depend_on_neither_chunks_nor_blocks(law, source, monkeypatch):
    check_the_promise({"distribution": law, "source": source}, 60)
    _, plan = prepare(distribution=law, source=source, n=30, seed=1)
    whole, recipe = plan.draw(plan.rows), plan.sampler.recipe
    recipe.block_rows = 7
    if recipe.condition:
        recipe.condition._block_rows = 50
    monkeypatch.setattr("core.model.repeat._BATCH_VALUES", 13)
    assert bits(plan.draw(plan.rows)) == bits(whole)


def test_a_condition_keeps_the_lists_that_met_it():
    law = model({"w": WALK, "c": CLAIMS}, given="w[-1] > 1 and count(c.times) == 3")
    found = drawn(law, 3000)
    follows(found["w"][:, -1], stats.truncnorm(1, np.inf).cdf)
    assert set(np.diff(found["c.marks"].offsets)) == {3}
    follows(found["c.marks"].values, "expon")


def test_a_condition_simplifies_together_with_the_outputs_in_it():
    """1 - exp(-x) is taken by expm1, so it is positive. And a dead branch draws nothing again."""
    tiny = of("uniform", high=1e-20)
    assert head(distribution=model({"x": tiny}, {"p": "exp(-x)"}, given="1 - p > 0"))[
        "diagnostics"
    ] == {"acceptance_rate": 1}
    both, outputs = {"a": NORMAL, "b": NORMAL}, {"b": "b", "k": "1"}
    assert np.array_equal(
        drawn(model(both, outputs, given="if(k, a > 0, b > 0)"))["b"], drawn(model(both))["b"]
    )


def test_what_a_name_means():
    inner = model({"z": same(1)}, {"p": "z + outer + e + row", "q": "p"})
    outputs = {"outer": "10*k", "e": "7", "row": "row + 1", "q": "m.q", "k": "k"}
    found = drawn(model({"m": inner}, outputs, let={"k": 3}), 2, offset=5)
    assert found["row"].tolist() == [6, 7]
    assert found["q"] == pytest.approx(31 + np.e + found["row"])
    assert found["k"].tolist() == [3, 3]
    assert drawn(model({"row": same(4), "at": same(2)}, "row*at"), 1)["y"] == 8


def test_an_inner_output_of_an_outer_count_is_a_float_as_released():
    found = drawn(model({"k": COUNT, "m": model({"z": NORMAL}, "k")}))
    assert [x.dtype for x in found.values()] == [np.int64, np.float64]


def test_row_is_the_callers_at_any_depth():
    far, index = 2**62 + 1, model({"u": UNIFORM}, "row")
    law = of("mixture", components=[of("sum", distribution=index, count=1)] * 2)
    assert sample(law, 3, offset=far).tolist() == [far, far + 1, far + 2]
    assert sample(repeat(index, 2), 2, offset=far).tolist() == [[far] * 2, [far + 1] * 2]
    by_row = model({"x": same("means[row]")}, let={"means": [5, 6, 7]})
    assert sample(by_row, 3).tolist() == [5, 6, 7]
    refused(at="/distribution/variables/x/value", says="(in row 3)", distribution=by_row, n=4)
    for source in ("philox", "sobol"):
        rows = model({"u": UNIFORM}, "row + 0*u")
        assert (
            ask("estimate", distribution=rows, expression="y", n=64, offset=32, source=source)[
                "estimate"
            ]
            == 63.5
        )


def test_constants_stand_where_nothing_may_vary():
    let = {"m": 4, "end": "m/2", "grid": "end*range(m + 1)/m", "names": ["a", "b"], "power": 2}
    named = {
        "w": of("brownian_motion", horizon="end", steps="m"),
        "v": of("brownian_motion", times="grid"),
        "c": of("categorical", weights="1 + range(2)", values="names"),
        "d": of("density", pdf="x^power", support=[0, "end"]),
    }
    written = {
        "w": of("brownian_motion", horizon=2, steps=4),
        "v": of("brownian_motion", times=[0, 0.5, 1, 1.5, 2]),
        "c": of("categorical", weights=[1, 2], values=["a", "b"]),
        "d": of("density", pdf="x^2", support=[0, 2]),
    }
    assert bits(drawn(model(named, let=let)).values()) == bits(drawn(model(written)).values())
    echo = head(distribution=model(named, let=let))["request"]["distribution"]
    assert (echo["let"], echo["variables"]["v"]["times"]) == (let, "grid")


def test_huge_constants_are_exact_and_are_echoed_as_numbers():
    let = {"ids": [2**60 + 1, 2**61], "one": 2**60 + 1, "of": {"north": 2**60, "south": 2**61}}
    law = model({"r": REGION}, {"a": "ids", "b": "one", "c": "of[r]"}, let=let)
    assert drawn(law)["a"][0, 0] == drawn(law)["b"][0] == 2**60 + 1
    check_the_promise({"distribution": law}, 10)


def test_a_type_is_kept_by_a_lookup_and_a_repeat():
    days = model({"u": UNIFORM}, {"day": "date('2026-01-01') + 1e7*u"}, types={"day": "date"})
    law = model(
        {"one": lookup(days, 3), "two": repeat(days, 2)}, {"a": "one", "b": "two", "c": "one + 0"}
    )
    assert [field.type for field in built(law).fields] == ["date", "date", None]


def test_a_list_supplies_one_value_to_each_draw():
    each = model(
        {"k": of("discrete_uniform", low=0, high=2)},
        {"k": "k", "a": "size*z", "b": "size[k] + sum(w)", "c": "w[k]"},
    )
    variables = {"z": NORMAL, "w": repeat(same("z + cumsum(size)")), "x": repeat(each)}
    found = drawn(model(variables, let={"size": [1, 10, 100]}))
    size, (z, w, k, a, b, c) = np.array([1, 10, 100]), found.values()
    assert np.array_equal(w, z[:, None] + size.cumsum())
    assert np.array_equal(a, z[:, None] * size)
    assert np.allclose(b, size[k] + w.sum(axis=1, keepdims=True))
    assert np.array_equal(c, np.take_along_axis(w, k, axis=1))


def test_draws_follow_ragged_lists_and_counts():
    variables = {
        "c": CLAIMS,
        "k": COUNT,
        "x": repeat(of("normal", sd="c.marks")),
        "y": repeat(of("poisson", mean="1/(1/k)"), "k"),
    }
    found = drawn(model(variables), 5000)
    assert np.array_equal(found["x"].offsets, found["c.marks"].offsets)
    follows(found["x"].values / found["c.marks"].values, "norm")
    assert np.array_equal(np.diff(found["y"].offsets), found["k"])
    follows_counts(found["y"].values[found["k"].repeat(found["k"]) == 2], stats.poisson(2).cdf)


@pytest.mark.parametrize(
    "law",
    [
        of("gamma", shape="c.marks"),
        of("categorical", weights=["c.marks", 1]),
        of("truncated", distribution=NORMAL, low="c.marks"),
        of("sum", distribution=NORMAL, count="ceil(c.marks)"),
        of("sum", distribution=NORMAL, count=of("poisson", mean="c.marks")),
        model({"u": UNIFORM}, "u*c.marks", given="u < c.marks"),
    ],
)
def test_lists_that_no_pilot_row_fills(law):
    rare = model({"c": CLAIMS | {"rate": 1e-4}, "x": repeat(law)}, "count(x)")
    assert 0 < sample(rare, 50_000).sum() < 20


def test_a_larger_count_only_adds_draws():
    assert np.array_equal(sample(repeat(NORMAL, 200), 5)[:, :7], sample(repeat(NORMAL, 7), 5))
    assert sample(repeat(NORMAL, 0), 5).shape == (5, 0)


def test_sobol_points_drive_a_repeat():
    law = model({"x": repeat(PAIR, 3)}, "sum(x.a*x.b)")
    assert built(law).coordinates == 6
    assert sample(law, 4096, source="sobol").mean() == pytest.approx(1.5, abs=0.01)
    refused(at="/source", distribution=repeat(NORMAL, COUNT), source="sobol")


@pytest.mark.parametrize("source", ["philox", "sobol"])
def test_a_lookup_is_that_row_of_the_other_table(source):
    people = drawn(PEOPLE, 50, stream="other", seed=7)
    variables = {
        "who": of("discrete_uniform", low=0, high=49),
        "one": lookup(PEOPLE, "who"),
        "two": repeat(lookup(PEOPLE, "[who, 3]")),
    }
    found = drawn(model(variables), 200, source=source, seed=7, stream="mine")
    for name, column in people.items():
        assert np.array_equal(found[f"one.{name}"], column[found["who"]])
        assert np.array_equal(found[f"two.{name}"].T, [column[found["who"]], column[[3] * 200]])


def test_a_lookup_is_exact_at_any_row():
    far = 2**63 - 2
    assert sample(lookup(NORMAL, far), 1) == sample(NORMAL, 1, offset=far, stream="other")
    assert sample(lookup(NORMAL, "row"), 1, offset=far) == sample(lookup(NORMAL, far), 1)


def test_memory_is_flat_and_no_more_than_is_stated():
    law = model(
        {"z": NORMAL, "d": repeat(of("bernoulli", p="normal_cdf(z - range(1000)/300)"))}, "sum(d)"
    )
    _, plan = prepare(distribution=law, n=10**5, seed=1)
    check_stated_memory(plan, 300)
    tracemalloc.start()
    loss = plan.draw(range(6000))[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6  # one list of all these rows would take 48e6
    assert peak < plan.memory(6000) < 1.1 * plan.memory(600)
    averages(loss, stats.norm.cdf(-np.arange(1000) / 300 / np.sqrt(2)).sum())


BASE = {"u": UNIFORM, "k": COUNT, "r": REGION, "w": WALK, "v": PAIR, "e": CLAIMS}


def having(x, **fields):
    return model(BASE | {"x": x}, **fields)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("law", "at", "says"),
    [
        (model(BASE, "v.c"), "outputs/y", "v.a, v.b"),
        (model(BASE, "sum(e)"), "outputs/y", "e.times, e.marks"),
        (model(BASE, "strke", let={"strike": 1}), "outputs/y", "did you mean 'strike'"),
        (model(BASE, {"a": "b", "b": "c"}, let={"c": "a"}), "", "cycle"),
        (having(same("y"), outputs={"y": "x"}), "", "cycle"),
        (model(BASE, let={"u": 1}), "let/u", "also a variable"),
        (model(BASE, {"a": "u"}, let={"a": 1}), "let/a", "also an output"),
        (model(BASE, let={"a": [[1]]}), "let/a/0", "number"),
        (model(BASE, let={"a": {"p": 1, "q": None}}), "let/a/q", "number"),
        (model(BASE, let={"a": "2026-01-31"}), "let/a", "date('2026-01-31')"),
        (model(BASE, let={"a": "w[7]"}), "let/a", "5 numbers"),
        (model(BASE, let={"a": "range(1e9)"}), "let/a", "VARIATE_MAX_ROW_VALUES"),
        (
            model(BASE, let={f"a{i}": "u*range(1e7)" for i in range(5)}),
            "let/a",
            "VARIATE_MAX_ROW_VALUES",
        ),
        (model(BASE, types={"v": "int64"}), "types/v", "v.a"),
        (model(BASE, types={"u": "integer"}), "types/u", "int64"),
        (model(BASE, types={"r": "bool"}), "types/r", "labels"),
        (model(BASE, types={"u": "int64"}), "types/u", "(in row 0)"),
        (model(BASE, columns=["u"]), "columns", "each of"),
        (model(BASE, given="w > 0"), "given", "all("),
        (model(BASE, given="row > 0"), "given", "row"),
        (having(same("row"), given="x > u"), "given", "as x does"),
        (
            having(model({"z": NORMAL}, given="z < id"), let={"id": "row"}),
            "variables/x/given",
            "as id does",
        ),
        (having(of("normal", mean="w")), "variables/x/mean", "repeat"),
        (having(of("normal", mean="r")), "variables/x/mean", "label"),
        (having(of("normal", mean="a"), let={"a": [1, 2]}), "variables/x/mean", "a list of 2"),
        (having(of("categorical", weights="v")), "variables/x/weights", "each entry"),
        (having(WALK | {"steps": "k"}), "variables/x/steps", "cannot vary"),
        (having(WALK | {"steps": "m"}, let={"m": 2.5}), "variables/x/steps", "whole"),
        (having(of("brownian_moton")), "variables/x/type", "brownian_motion"),
        (having(repeat(NORMAL)), "variables/x/count", "missing"),
        (having(repeat(NORMAL, "u")), "variables/x/count", "whole"),
        (having(repeat(NORMAL, NORMAL)), "variables/x/count", "discrete"),
        (having(repeat(NORMAL, 10**8)), "variables/x/count", "VARIATE_MAX_ROW_VALUES"),
        (having(repeat(NORMAL, "if(row == 700, 1e12, 1)")), "variables/x/count", "(in row 700)"),
        (having(repeat(same("w"), 4)), "variables/x/count", "w has 5"),
        (having(repeat(same("w"), COUNT)), "variables/x/count", "leave it out"),
        (having(repeat(of("normal", mean="w", sd="abs(v)"))), "variables/x/distribution", "has 2"),
        (
            having(repeat(of("normal", sd="[1, 700 - row]"))),
            "variables/x/distribution/sd",
            "(in row 701)",
        ),
        (having(repeat(repeat(NORMAL, 2), 2)), "variables/x/distribution", "do not nest"),
        (
            having(of("maximum", components=[repeat(NORMAL, "k")])),
            "variables/x/components/0",
            "scalar",
        ),
        (having(lookup(same("u"), 1)), "variables/x/distribution/value", "sees no names"),
        (having(lookup(NORMAL, "5 - row")), "variables/x/row", "(in row 6)"),
        (having(lookup(model({"z": same("u")}), 1)), "variables/x/distribution", "sees no names"),
        (
            having(lookup(model({"z": NORMAL}, "sqrt(row - 1)"), "9 - row % 10")),
            "variables/x/distribution/outputs/y",
            "row 0 is looked up (in row 9)",
        ),
    ],
)
def test_mistakes(law, at, says):
    refused(at=f"/distribution/{at}", says=says, distribution=law, n=800)
