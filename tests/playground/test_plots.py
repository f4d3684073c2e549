"""What is drawn: every entry of the catalog, and laws that are hard to draw."""

import math

import pytest

from schemas.catalog import SECTIONS

# The share of the canvas in the colour of the sample (blue) and of the exact law (orange).
INKED = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let [sample, exact] = [0, 0];
  for (let i = 0; i < data.length; i += 4) {
    if (data[i + 3] > 20 && data[i + 2] - data[i] > 100) sample++;
    if (data[i + 3] > 20 && data[i] - data[i + 2] > 100) exact++;
  }
  return [sample, exact].map((count) => (4 * count) / data.length);
}"""
# At five places, how far the line is from the top of the bar. Each is probed in two columns of
# pixels, as one may fall between bars.
GAPS = """canvas => {
  const pen = canvas.getContext("2d");
  return [0.3, 0.4, 0.5, 0.6, 0.7].map((place) => Math.min(...[0, 3].map((aside) => {
    const { data } = pen.getImageData(place * canvas.width + aside, 0, 1, canvas.height);
    const rows = [...Array(canvas.height).keys()].filter((y) => data[4 * y + 3] > 150);
    const bar = rows.find((y) => data[4 * y + 2] - data[4 * y] > 100);
    const line = rows.find((y) => data[4 * y] - data[4 * y + 2] > 100);
    return bar && line ? Math.abs(bar - line) / canvas.height : 1;
  })));
}"""


def expected_plot(section, entry):
    properties = entry["parameters"]["properties"]
    if section == "process":
        return "fan" if "steps" in properties else "events"
    several = section != "distribution" or "names" in properties or entry["type"] == "model"
    return (
        "scatter" if several and entry["type"] not in ("multiple_roots", "mixture") else "histogram"
    )


@pytest.mark.parametrize("section", SECTIONS)
def test_every_example_is_drawn_and_has_a_field_for_each_parameter(visit, server, section):
    tab = visit()
    entries = server.http.get("/v1/catalog").json()[SECTIONS[section]]
    root = {"copula": "/distribution/copula"}.get(section, f"/{section}")
    assert entries
    for entry in entries:
        name = entry["type"]
        # By script: a real click waits for the dialog to be painted, which is most of the time.
        tab.page.evaluate(
            """entry => {
              document.getElementById("choose").click();
              document.querySelector(`[data-entry='${entry}']`).click();
            }""",
            f"{section}/{name}",
        )
        tab.settle()
        assert tab.text("#choose") == name + section
        assert tab.plot == expected_plot(section, entry), name
        sample, exact = tab.page.eval_on_selector("#plot", INKED)
        assert sample > 0.003, name
        assert (exact > 0) == any(word in tab.text("#caption") for word in ("the exact", "median"))
        places = tab.page.eval_on_selector_all(
            "#form [data-pointer]", "places => places.map((place) => place.dataset.pointer)"
        )
        parameters = entry["parameters"]["properties"].keys() - {"method"}
        assert {f"{root}/{parameter}" for parameter in parameters} <= set(places), name


@pytest.mark.parametrize(
    "law",
    [
        {"type": "normal", "mean": 1e-300, "sd": 1e-301},
        {"type": "uniform", "low": -1.7e308, "high": 1.7e308},
        {"type": "cauchy"},
        {"type": "lognormal", "sigma": 20},
    ],
)
def test_the_exact_density_runs_along_the_tops_of_the_bars(visit, law):
    tab = visit({"distribution": law, "n": 20_000, "seed": 1, "source": "sobol"})
    assert "exact density" in tab.text("#caption")
    gaps = tab.page.eval_on_selector("#plot", GAPS)
    assert max(gaps) < 0.06


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_the_exact_probability_of_an_atom_is_found(visit, dtype):
    tab = visit(path=None)
    law = {"type": "categorical", "weights": [1, 3], "values": [-0.1, 0.7]}
    with tab.page.expect_response("**/v1/evaluate") as evaluated:
        tab.open({"distribution": law, "n": 100, "seed": 1, "dtype": dtype})
    asked = evaluated.value.request.post_data_json["points"]
    assert asked[0] < -0.1 <= asked[1] < asked[2] < 0.7 <= asked[3]


def test_lists_types_and_listed_rows_are_drawn(visit):
    outputs = {"flag": "u < 0.5", "day": "1e6*u", "two": "[u, 1 - u]", "some": "range(floor(3*u))"}
    types = {"flag": "bool", "day": "date"}
    model = {"type": "model", "variables": {"u": "uniform"}, "outputs": outputs, "types": types}
    tab = visit({"distribution": model, "rows": list(range(90, 0, -1)), "seed": 1})
    assert tab.plot == "scatter"
    assert "90 rows" in tab.text("#facts")
    assert all(text in tab.text("#figures") for text in ("last(two)", "count(some)", "1970-01"))


def test_what_is_not_drawn_is_declared(visit):
    tab = visit({"distribution": {"type": "pareto", "shape": 0.001}, "n": 10_000, "seed": 1})
    infinite = math.exp(-0.001 * math.log(1.797e308))
    said = tab.text("#caption").partition("% of the values are infinite")[0].split()[-1]
    assert float(said) == pytest.approx(100 * infinite, abs=2)

    tab.open({"distribution": {"type": "cauchy"}, "n": 10_000, "seed": 1})
    assert "out of view" in tab.text("#caption")
    tab.open({"distribution": {"type": "gamma", "shape": 0.001}, "n": 1000, "seed": 1})
    assert "of the values are 0" in tab.text("#caption")  # which a logarithmic axis cannot show
    tab.open({"distribution": {"type": "sum", "components": ["normal"]}, "n": 1000, "seed": 1})
    assert "no exact form" in tab.text("#caption")


def test_awkward_samples_are_drawn(visit):
    tab = visit(path=None)
    never = {"start": [0, 0], "barrier": [1, 1], "drift": [-1e3, -1e3], "volatility": [1, 1]}
    labels = {"type": "categorical", "weights": [1, 2], "values": ["a", "b"]}
    for subject, n, plot in [
        ({"type": "normal"}, 0, "nothing"),
        ({"type": "normal"}, 1, "histogram"),
        ({"type": "constant", "value": 1.7e308}, 10, "histogram"),
        ({"type": "gamma", "shape": 1e-5}, 1000, "histogram"),
        ({"type": "poisson", "mean": 1e17}, 1000, "histogram"),
        ({"type": "first_exit_times", **never}, 100, "scatter"),
        ({"type": "model", "variables": {"kind": labels, "size": "normal"}}, 100, "scatter"),
        ({"type": "brownian_motion", "times": [1]}, 10, "fan"),
        ({"type": "geometric_brownian_motion", "drift": 900, "horizon": 1, "steps": 9}, 9, "fan"),
        ({"type": "poisson", "rate": 1e-9, "horizon": 1}, 10, "events"),
    ]:
        section = "process" if plot in ("fan", "events") else "distribution"
        tab.open({section: subject, "n": n, "seed": 1})
        assert tab.plot == plot
        assert "NaN" not in tab.text("#result")


def test_a_large_request_is_drawn_from_its_first_rows(visit, server):
    request = {"distribution": "normal", "n": 10**8, "seed": 3, "source": "latin_hypercube"}
    tab = visit(request)
    assert "first 50,000 of 100,000,000 rows" in tab.text("#facts")
    first = {**request, "n": 1, "source": {"type": "latin_hypercube", "strata": 10**8}}
    assert [float(tab.text("#figures td"))] == server.http.post("/v1/sample", json=first).json()[
        "data"
    ]

    tab.open({"process": {"type": "brownian_motion", "horizon": 1, "steps": 10**4}, "n": 80})
    assert tab.plot == "fan"
    assert "first 10 of 80 rows" in tab.text("#facts")


def test_any_two_columns_can_be_plotted(visit):
    tab = visit({"distribution": {"type": "dirichlet", "alpha": [1, 2, 9]}, "n": 500, "seed": 1})
    before = tab.page.eval_on_selector("#plot", "canvas => canvas.toDataURL()")
    tab.page.get_by_label("up").select_option("x3")
    assert tab.page.eval_on_selector("#plot", "canvas => canvas.toDataURL()") != before
