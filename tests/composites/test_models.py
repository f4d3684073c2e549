"""Models: parameters that vary by row, conditions, nesting, and errors that name the row."""

import numpy as np
import pytest
from scipy import special, stats

from core.distributions.scalar import Scalar
from core.errors import RefusedError
from core.sources.pilot import pilot_draws
from core.sources.rejection import by_rejection
from schemas.catalog import catalog
from tests.direct import built, head, of, refused, sample, table
from tests.laws import averages, follows, follows_counts, happens

NORMAL, UNIFORM = of("normal"), of("uniform")
COIN = of("bernoulli", p=0.5)
# These hold a whole table or formula, or span many rows, and may refuse to vary by row.
MAY_REFUSE = {"density", "pmf", "scipy", "empirical", "multiple_roots", "permutation"}


def model(outputs=None, given=None, **variables):
    if isinstance(outputs, str):
        outputs = {"x": outputs}
    return of("model", variables=variables, outputs=outputs, given=given)


def with_formulas(part):
    """Every number, as a formula that varies by row but keeps its value."""
    if isinstance(part, dict):
        return {name: with_formulas(member) for name, member in part.items()}
    if isinstance(part, list):
        return [with_formulas(member) for member in part]
    return f"{part!r} + 0*u" if type(part) in (int, float) else part


@pytest.mark.parametrize("entry", catalog()["distributions"], ids=lambda entry: entry["type"])
def test_every_parameter_of_every_example_can_vary(entry):
    example = entry["example"]
    varying = model("x", u=UNIFORM, x=with_formulas(example))
    if not isinstance(built(example), Scalar):
        refused(at="/distribution", distribution=of("sum", components=[example]))
        return
    try:
        x = sample(varying, 3000)
    except RefusedError:
        assert entry["type"] in MAY_REFUSE
        return
    assert stats.ks_2samp(x, sample(example, 3000, seed=2), method="asymp").pvalue > 1e-6
    assert np.array_equal(sample(varying, 2, offset=1234), x[1234:1236])


def test_weights_bounds_ranks_and_counts_vary_by_row():
    either = of("mixture", components=[UNIFORM, of("constant", value=7)], weights=["1 - u", "u"])
    columns = table(
        distribution=model(
            u=UNIFORM,
            k=of("poisson", mean=3),
            pick=either,
            tail=of("truncated", distribution=NORMAL, low="60*u"),
            total=of("sum", distribution=of("normal", mean="u"), count="k"),
            top=of("order_statistic", distribution=UNIFORM, size="k + 1", rank="k + 1"),
            race=of("minimum", components=[of("exponential", rate="u")] * 2, method="inverse"),
        ),
        n=5000,
    )
    u, k, pick, tail, total, top, race = columns.values()
    assert k.dtype == np.int64
    follows(u[pick == 7], stats.beta(2, 1).cdf)
    follows(special.log_ndtr(-60 * u) - special.log_ndtr(-tail), "expon")
    follows((total - k * u)[k > 0] / np.sqrt(k[k > 0]), "norm")
    follows(top ** (k + 1), "uniform")
    follows(2 * u * race, "expon")


def test_a_count_is_passed_on_exactly():
    big = of("discrete_uniform", low=2**62, high=2**62 + 9)
    k, same = sample(model(k=big, same=of("binomial", trials="k", p=1)), 100).T
    assert np.array_equal(k, same)
    assert (k % 2).any()


def test_columns_come_as_written_and_other_variables_change_nothing():
    after = table(distribution=model(c=of("normal", mean="b"), b=NORMAL, a=COIN), n=50)
    assert list(after) == ["c", "b", "a"]
    assert np.array_equal(after["b"], sample(model(b=NORMAL), 50))
    alone = sample(model("b", "b > 0", b=NORMAL), 50)
    assert np.array_equal(alone, sample(model("b", "b > 0", a=UNIFORM, b=NORMAL), 50))


def test_labels_and_constants_are_outputs_too():
    colour = of("categorical", weights=[1, 1], values=["red", "blue"])
    law = model({"the colour": "c", "two": "1 + 1"}, c=colour)
    assert built(law).fields[0].labels == ("red", "blue")
    assert table(distribution=law, n=2)["two"].tolist() == [2, 2]


def test_a_condition_guards_later_parameters_and_sees_outputs():
    a, b = sample(model(given="a > 0", a=NORMAL, b=of("normal", sd="a")), 20_000).T
    follows(a, stats.halfnorm.cdf)
    follows(b / a, "norm")
    law = model({"r": "x^2 + y^2"}, "r < 1", x=UNIFORM, y=UNIFORM)
    follows(sample(law, 20_000), "uniform")
    rate = head(distribution=law)["diagnostics"]["acceptance_rate"]
    assert rate == pytest.approx(np.pi / 4, abs=0.01)


def test_slow_attempts_are_skipped_without_changing_a_row():
    asked = []

    def propose(attempts, _owners):
        u = attempts.uniform()
        asked.append(len(u))
        return [u], u < 0.3

    draws = pilot_draws(0, 40)
    spared = by_rejection(draws, propose, 0.3, 1e9)
    assert sum(asked) < 200
    assert np.array_equal(spared, by_rejection(draws, propose, 0.3))


def test_a_posterior():
    law = model("p", "k == 7", p=UNIFORM, k=of("binomial", trials=10, p="p"))
    follows(sample(law, 10_000), stats.beta(8, 4).cdf)


def test_an_inner_model_sees_the_outer_variables():
    above = model("z", "z > u", z=UNIFORM)
    terms = of("sum", distribution=model("u*c", c=COIN), count=4)
    u, z, total = sample(model(u=of("uniform", high=0.9), z=above, total=terms), 5000).T
    follows((z - u) / (1 - u), "uniform")
    follows_counts(np.rint(total / u), stats.binom(4, 0.5).cdf)


def test_a_model_stands_inside_others():
    square = model("z^2", z=NORMAL)
    follows(sample(of("sum", distribution=square, count=3), 5000), stats.chi2(3).cdf)
    happens(sample(of("mixture", components=[square, of("constant", value=-1)])) < 0, 0.5)
    averages(sample(of("sum", distribution=UNIFORM, count=model("floor(4*u)", u=UNIFORM))), 0.75)


def test_sobol_points_drive_a_model():
    law = model("a*b", a=UNIFORM, b=of("sum", components=[UNIFORM, of("normal", mean="a")]))
    assert built(law).coordinates == 3
    assert sample(law, 1 << 14, source="sobol").mean() == pytest.approx(7 / 12, abs=3e-4)
    refused(at="/source", distribution=model(given="a > 0", a=NORMAL), source="sobol")


def test_conditions_nest_four_deep_and_no_deeper():
    law = NORMAL
    for level in range(4):
        law = model("z", f"z > {level / 2}", z=law)
    follows(sample(law, 2000), stats.truncnorm(1.5, np.inf).cdf)
    refused(at="/distribution", says="at most 4", distribution=model("z", "z > 2", z=law))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda law: law,
        lambda law: of("mixture", components=[law]),
        lambda law: of("sum", distribution=law, count=3),
    ],
)
def test_an_invalid_row_is_named_and_the_rows_before_it_are_fine(wrap):
    a = of("normal", mean=3)
    row = 1000 + int(np.argmax(sample(model(a=a), 20_000, offset=1000) < 0))
    law = model(a=a, b=wrap(of("normal", sd="a")))
    assert len(sample(law, row - 1000, offset=1000)) == row - 1000
    for says in ("in variable b", f"(in row {row})"):
        refused(at="/distribution/variables/b", says=says, distribution=law, n=20_000, offset=1000)


@pytest.mark.parametrize(
    ("distribution", "at", "says"),
    [
        (model(given="z > 9", z=NORMAL), "given", "none of"),
        (model(given="0", z=NORMAL), "given", "none of"),
        (model(given="z >", z=NORMAL), "given", ""),
        (model(a=of("normal", mean="b"), b=of("normal", mean="a")), "variables", "cycle"),
        (model(a=of("normal", mean="a")), "variables/a", "a needs a"),
        (model(a=of("normal", mean="c")), "variables/a/mean", "c"),
        (model(a=UNIFORM, b=of("normal", sd="-a")), "variables/b/sd", "trial rows"),
        (model(a=UNIFORM, b=of("binomial", trials="a", p=0.5)), "variables/b/trials", "whole"),
        (model("log(a)", a=NORMAL), "outputs/x", "(in row"),
        (model("c + 1", c=of("categorical", weights=[1], values=["a"])), "outputs/x", "label"),
        (model(**{"a b": NORMAL}), "variables/a b", "formula"),
        (
            model(a=of("maximum", components=[model(b=NORMAL, c=NORMAL)])),
            "variables/a/components/0",
            "one output",
        ),
        (model(a=of("sum", distribution=NORMAL, count=10**15)), "variables/a", "seconds of work"),
        (model(a=of("normal", sd=-1)), "variables/a/sd", "at least 0"),
        (model(), "variables", "at least one"),
    ],
)
def test_refusals(distribution, at, says):
    refused(at=f"/distribution/{at}", says=says, distribution=distribution, n=100)


def test_a_formula_type_is_told_how_to_depend_on_a_variable():
    def given_m(law):
        return of("model", variables={"m": of("uniform"), "x": law}, outputs={"y": "x/m"})

    at, ramp = "/distribution/variables/x", of("density", pdf="x", support=[0, 1])
    refused(at=f"{at}/pdf", says="in outputs", distribution=given_m({**ramp, "pdf": "x^m"}))
    narrowed = {**ramp, "support": [0, "m"]}
    refused(at=f"{at}/support", says="truncated", distribution=given_m(narrowed))
    follows(sample(given_m(of("truncated", distribution=ramp, high="m")), 3000), np.square)


def test_values_may_be_formulas_unless_all_are_text():
    for law in (
        of("categorical", weights=[1, 1], values=[0, "2*m"]),
        of("empirical", values=["0*m", "2*m"]),
    ):
        model = of("model", variables={"m": of("uniform"), "x": law}, outputs={"y": "x/m"})
        assert set(sample(model, 100)) == {0, 2}
