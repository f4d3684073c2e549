"""A caller's own transformation: its weights and families give the right law."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from core.distributions.roots.general.jacobian import Jacobian
from core.errors import RefusedError
from core.expressions import parse
from core.expressions.rounding import with_error
from tests.direct import built, of, refused, sample, table
from tests.laws import follows, follows_counts, happens
from tests.roots.requests import (
    CHI_SQUARED,
    NORMAL,
    SQUARE,
    independent,
    inverse_gaussian,
    shifted_normal,
    wrapped,
    wrapped_exponential,
)

N = 20_000


@settings(max_examples=8)
@given(st.floats(-30, 30).map(lambda mean: round(mean, 3)))
def test_unequal_weights(mean):
    follows(sample(shifted_normal(mean), N), stats.norm(mean).cdf)


@pytest.mark.parametrize("shape", [1e-6, 1e-4, 1e-2, 1e6, 1e14])
def test_roots_that_lose_some_digits_are_accepted(shape):
    x = sample(inverse_gaussian(shape), N)
    follows(
        x, stats.invgauss(1 / shape, scale=shape).cdf if shape < 1e9 else stats.norm(1, 1e-7).cdf
    )


@pytest.mark.parametrize("shape", [1e-7, 1e-9, 1e-13])
def test_roots_that_lose_most_digits_are_refused(shape):
    refused(at="/distribution/roots/0", says="cancellation", distribution=inverse_gaussian(shape))


@pytest.mark.parametrize(("mean", "sd"), [(1e12, 1), (0, 1e-150), (0, 1e150), (-5, 1e-9)])
def test_any_location_and_scale(mean, sd):
    z = f"((x - {mean})/{sd})"
    roots = [[f"{mean} {sign} {sd}*sqrt(v)"] for sign in "+-"]
    x = sample({**NORMAL, "pdf": f"exp(-{z}^2/2)", "transform": [f"{z}^2"], "roots": roots}, N)
    follows((x - mean) / sd, "norm")


@pytest.mark.parametrize(
    "pdf", ["exp(-2000 - x^2/2)", "exp(2000)*exp(-x^2/2)", "1e-320*e^(-x^2/2)"]
)
def test_a_density_beyond_float64(pdf):
    follows(sample({**NORMAL, "pdf": pdf}, N), "norm")


def test_roots_crowded_at_a_pole_are_not_taken_for_a_wrong_image():
    crowded = of(
        "multiple_roots",
        pdf="abs(x - 1)^-0.98 * exp(-(x - 1)^2)",
        transform=["(x - 1)^2"],
        image=of("gamma", shape=0.01),
        roots=[["1 + sqrt(v)"], ["1 - sqrt(v)"]],
    )
    happens(sample(crowded, N) > 1.001, stats.gamma(0.01).sf(1e-6) / 2)


def test_the_weight_is_the_determinant_and_not_the_diagonal():
    small, large = (f"1 + v2/2 {sign} sqrt(v2 + v2^2/4)" for sign in "-+")
    swapped = of(
        "multiple_roots",
        pdf="x1^-1.5 * exp(-(x1 - 1)^2/(2*x1) - x2)",
        transform=["x2", "(x1 - 1)^2/x1"],
        image=independent("exponential", CHI_SQUARED),
        roots=[[small, "v1"], [large, "v1"]],
    )
    assert built(swapped).diagnostics["image_checked"]
    follows(sample(swapped, N)[:, 0], stats.invgauss(1).cdf)


def test_a_full_jacobian_with_names():
    """a + b is inverse Gaussian and a - b is normal."""
    sums = [f"(1 + v1/2 {sign} sqrt(v1 + v1^2/4))" for sign in "-+"]
    rotated = of(
        "multiple_roots",
        names=["a", "b"],
        pdf="(a + b)^-1.5 * exp(-(a + b - 1)^2/(2*(a + b)) - (a - b)^2/2)",
        transform=["(a + b - 1)^2/(a + b)", "x1 - x2"],
        image=independent(CHI_SQUARED, "normal"),
        roots=[[f"({total} + v2)/2", f"({total} - v2)/2"] for total in sums],
    )
    columns = table(distribution=rotated, n=N)
    follows(columns["a"] + columns["b"], stats.invgauss(1).cdf)


@given(st.integers(1, 6), st.integers(0, 2**32))
def test_the_determinant_of_any_pattern(d, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(d, d)) * (rng.random((d, d)) < 0.5)
    names = [f"x{i}" for i in range(d)]
    terms = [[f"{a}*{x}^2" for a, x in zip(row, names, strict=True) if a] for row in matrix]
    x = rng.normal(size=(d, 3))
    try:
        jacobian = Jacobian([parse(" + ".join(row) or "0", names) for row in terms], names)
    except RefusedError:
        assert np.linalg.matrix_rank(matrix) < d
        return
    found = np.exp(jacobian.log_determinant(dict(zip(names, x, strict=True)), 3))
    expected = np.abs(np.linalg.det(matrix) * (2 * x).prod(axis=0))
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)


@given(st.floats(-8, 12))
def test_rounding_errors_are_bounded_but_not_loosely(exponent):
    v = 10.0**exponent
    value, error = with_error(parse("1 + v/2 - sqrt(v + v^2/4)", "v"), {"v": (np.array([v]), 0.0)})
    exact = 1 / (1 + v / 2 + np.sqrt(v + v * v / 4))
    assert abs(value[0] - exact) <= error[0] + 3e-16 * exact <= 2e-15 * (1 + v)


@pytest.mark.parametrize(
    "again", ["sqrt(v)", "exp(log(v)/2)", "(sqrt(v) + 1000) - 1000", "if(v > 1, sqrt(v), 0/0)"]
)
def test_a_root_listed_twice_counts_once(again):
    follows(sample({**NORMAL, "roots": [*NORMAL["roots"], [again]]}, N), "norm")


def test_roots_that_are_undefined_or_have_no_density_have_no_weight():
    roots = [["sqrt(-v)"], ["1/(v - v)"], ["-v"], ["sqrt(v)"]]
    x = sample({**NORMAL, "pdf": "exp(-x^2/2)*(x > 0)", "roots": roots}, N)
    follows(x, "halfnorm")


def test_roots_that_exist_for_some_values_only():
    """X is uniform on (-1, 2)."""
    image = of("mixture", components=["uniform", of("uniform", high=2)], weights=[1, 2])
    folded = {"transform": ["abs(x)"], "roots": [["v"], ["-v"]], "image": image}
    follows(sample(of("multiple_roots", pdf="-1 < x < 2", **folded), N), stats.uniform(-1, 3).cdf)


def test_roots_with_no_slope_share_all_the_weight():
    flat = of(
        "multiple_roots",
        pdf="1",
        transform=["x^2*(x - 1)^2*(x - 3)"],
        image=of("constant", value=0),
        roots=[["3"], ["0"], ["1"]],
    )
    x = sample(flat, N)
    assert set(x) == {0, 1}
    happens(x == 0, 0.5)


def test_discrete_roots_that_rounding_moves_off_the_whole_numbers():
    """A cube root is often a hair beyond the support."""
    cubes = of(
        "multiple_roots",
        pmf="(x == floor(x)) * (11 + x)",
        transform=["abs(x)^3"],
        image=of("categorical", values=[k**3 for k in range(11)], weights=[1] + [2] * 10),
        roots=[["v^(1/3)"], ["-v^(1/3)"]],
    )
    follows_counts(sample(cubes, N), lambda k: (k + 11) * (k + 12) / 462)


def test_large_whole_roots_stay_distinct():
    far = of(
        "multiple_roots",
        pmf="1",
        transform=["abs(x - 1e15)"],
        image=of("discrete_uniform", low=0, high=0),
        roots=[["1e15 + v"], ["1e15 - v"]],
    )
    assert set(sample(far, 100)) == {1e15}
    x = sample({**far, "image": of("discrete_uniform", low=1, high=3)}, N)
    happens(x == 1e15 - 1, 1 / 6)


def test_a_discrete_family():
    mass = stats.poisson(40).pmf(np.arange(300)).reshape(-1, 3).sum(axis=0)
    poisson = of(
        "multiple_roots",
        pmf="40^x/gamma(x + 1)",
        transform=["x % 3"],
        image=of("categorical", weights=mass.tolist()),
        roots=[["v + 3*k"]],
        indices={"k": [0, None]},
    )
    follows_counts(sample(poisson, N), stats.poisson(40).cdf)
    refused(at="/distribution/roots/0", distribution={**poisson, "roots": [["v + 2*k"]]})


@pytest.mark.parametrize("rate", [0.01, 0.1, 50])
def test_a_family_is_summed_until_the_rest_is_negligible(rate):
    assert np.exp(-rate * built(wrapped_exponential(rate)).diagnostics["roots_weighed"]) < 1e-12
    follows(sample(wrapped_exponential(rate), 3000), stats.expon(scale=1 / rate).cdf)


@pytest.mark.parametrize(
    ("distribution", "cdf"),
    [
        (wrapped("exp(-(x + 700)^2/18)"), stats.norm(-700, 3).cdf),
        (wrapped("exp(-(x - 1e9)^2/18)", 10**9 - 50), stats.norm(1e9, 3).cdf),
        (wrapped("exp(-x^2/18)", -(10**12), 10**12), stats.norm(0, 3).cdf),
        (wrapped("900 <= x < 903"), stats.uniform(900, 3).cdf),
        (wrapped("1", -1500, -1), stats.uniform(-1500, 1500).cdf),
        (wrapped("(1 + x^2/63)^-4"), stats.t(7, scale=3).cdf),
        (
            wrapped("exp(-x^2/18) + exp(-(x - 777)^2/18)"),
            lambda x: (stats.norm(0, 3).cdf(x) + stats.norm(777, 3).cdf(x)) / 2,
        ),
    ],
    ids=lambda value: value["pdf"] if isinstance(value, dict) else "",
)
def test_a_family_with_its_weight_anywhere(distribution, cdf):
    follows(sample(distribution, 1500), cdf)


def test_two_indices_and_families_that_overlap():
    plane = of(
        "multiple_roots",
        pdf="exp(-(x1^2 + (x2 - x1)^2)/8)",
        transform=["x1 % 1", "x2 % 1"],
        image=independent("uniform", "uniform"),
        roots=[["v1 + j", "v2 + k"], ["v1 + k", "v2"]],
        indices={"j": [None, None], "k": [None, None]},
    )
    x1, x2 = sample(plane, 1000).T
    follows(x1 / 2, "norm")
    follows((x2 - x1) / 2, "norm")
    happens(np.floor(x2) == 0, stats.norm(0, np.sqrt(8)).cdf(1) - 0.5)


def test_a_row_whose_weight_lies_further_out_than_set_up_saw():
    far = of(
        "multiple_roots",
        pdf="exp(-x1 - (x2 - 4*x1^2)^2/8)",
        transform=["x1", "x2 % 1"],
        image=independent("exponential", "uniform"),
        roots=[["v1", "v2 + k"]],
        indices={"k": [None, None]},
    )
    sampler = built(far)
    v = np.array([[20.0], [0.5]])
    x, found = sampler.roots_of(v, np.array([0.5]))
    assert sampler.diagnostics["roots_weighed"] < 3200
    assert found[0]
    assert abs(x[1, 0] - 1600) == 0.5


def test_one_component_serves_as_a_scalar():
    follows(sample(of("sum", components=[NORMAL, NORMAL]), N), stats.norm(0, np.sqrt(2)).cdf)
    modelled = of("model", variables={"z": NORMAL, "y": of("normal", mean="z")}, outputs={"x": "y"})
    follows(sample(modelled, N), stats.norm(0, np.sqrt(2)).cdf)
    nested = of(
        "multiple_roots",
        pdf="exp(-x^4/2)*abs(x)",
        image={**NORMAL, "roots": [["sqrt(v)"]]},
        **SQUARE,
    )
    follows(sample(nested, N) ** 2, "halfnorm")


def test_what_set_up_depends_on_cannot_vary_by_row():
    varying = {**NORMAL, "image": of("gamma", shape=0.5, scale="s")}
    modelled = of("model", variables={"s": of("uniform", low=1, high=2), "x": varying})
    refused(at="/distribution/variables/x", says="numbers", distribution=modelled)


RARE_REPEAT = {
    **NORMAL,
    "roots": [*NORMAL["roots"], ["if(v > 6, (sqrt(v) + 1e6) - 1e6, sqrt(v))"]],
}
RARE_DISTANT_WEIGHT = wrapped(
    "exp(-x^2/2) + 100*(1000 < x < 1000.002)",
    image=of("model", variables={"u": of("uniform")}, outputs={"v": "u"}),
)


@pytest.mark.parametrize(("law", "cost"), [(RARE_REPEAT, 1e7), (RARE_DISTANT_WEIGHT, 9e5)])
def test_rows_do_not_depend_on_the_cost_of_the_image(law, cost, monkeypatch):
    """At these costs, too few pilot values are checked to meet the rare case."""
    rows = sample(law, 2000)
    monkeypatch.setattr(type(built(law).vector.image.sampler), "cost", cost)
    monkeypatch.setattr(type(built(law).vector), "cost", 1.0)  # so that the rows are admitted
    assert np.array_equal(sample(law, 2000), rows)
