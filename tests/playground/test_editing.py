"""Changing a request: in the form, as JSON, by keyboard and on a phone."""

import json

NORMAL = {"distribution": {"type": "normal"}, "n": 100, "seed": 1}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


def request_of(subject, section="distribution"):
    return {section: subject, "n": 100, "seed": 1}


def test_the_form_and_the_json_are_one_request(visit):
    tab = visit(NORMAL)
    tab.type("/distribution/mean", "+.5e3")
    assert tab.request["distribution"] == {"type": "normal", "mean": 500}
    assert 499 < float(tab.text("#figures td:nth-of-type(2)")) < 501
    tab.press("JSON")
    assert json.loads(tab.page.input_value("#text")) == tab.request

    tab.page.fill(
        "#text", '{"distribution": {"type": "Student-T", "df": 3}, "source": "latin-hypercube"}'
    )
    tab.press("Form")
    assert tab.control("/distribution/df").input_value() == "3"
    tab.type("/source/strata", "8")
    assert tab.request["source"] == {"type": "latin_hypercube", "strata": 8}
    assert tab.plot == "histogram"


def test_a_bare_specification_is_put_inside_a_request(visit):
    tab = visit(NORMAL)
    tab.press("JSON")
    for section, bare in {
        "distribution": {"type": "gamma", "shape": 3},
        "process": {"type": "brownian_motion", "horizon": 1, "steps": 4},
    }.items():
        tab.page.fill("#text", json.dumps(bare))
        tab.settle()
        assert tab.request[section] == bare
        assert tab.plot


def test_lists_of_nested_distributions(visit):
    tab = visit(request_of({"type": "mixture", "components": [{"type": "normal"}]}))
    tab.press("Add to components")
    tab.press("Add to components")
    tab.choose("/distribution/components/1", "density")
    tab.type("/distribution/components/1/pdf", "exp(-x)")
    tab.type("/distribution/components/1/support/1", "")
    tab.press("Remove components 1")
    tab.type("/distribution/weights", "1, 3")
    assert tab.request["distribution"] == {
        "type": "mixture",
        "components": [
            {"type": "density", "pdf": "exp(-x)", "support": [0, None]},
            {"type": "normal"},
        ],
        "weights": [1, 3],
    }
    assert tab.plot == "histogram"


def test_maps_and_formulas_for_numbers(visit):
    tab = visit(request_of({"type": "model", "variables": {"a": {"type": "uniform"}}}))
    tab.press("Add to variables")
    tab.type("/distribution/variables", "noise", part="name1")
    tab.choose("/distribution/variables/noise", "hyperexponential")
    tab.type("/distribution/variables/noise/rates", "max(a, sqrt(a)), 2")
    assert list(tab.request["distribution"]["variables"]) == ["a", "noise"]
    assert tab.request["distribution"]["variables"]["noise"]["rates"] == ["max(a, sqrt(a))", 2]
    assert tab.plot == "scatter"


def test_a_field_may_change_its_shape(visit):
    vector = {"type": "multivariate_normal", "mean": [0, 0], "sd": 1, "correlation": 0.5}
    tab = visit(request_of(vector))
    tab.refusals |= {("sample", 422), ("paths", 422)}  # while an edit is half done
    tab.choose("/distribution/correlation", "matrix", part="shape")
    tab.type("/distribution/correlation/0", "1, -0.9")
    tab.type("/distribution/correlation/1", "-0.9, 1")
    assert tab.request["distribution"]["correlation"] == [[1, -0.9], [-0.9, 1]]
    assert tab.plot == "scatter"

    tab.open(request_of({"type": "poisson", "rate": "1 + t", "horizon": 2}, "process"))
    tab.choose("/process/rate", "fields", part="shape")
    tab.type("/process/rate/times", "0, 1")
    assert tab.request["process"]["rate"] == {"times": [0, 1], "values": [1, 1]}
    assert tab.plot == "events"

    tab.open(request_of({"type": "categorical", "weights": [1, 1], "values": ["a", "b"]}))
    tab.type("/distribution/values/0", "007")
    tab.type("/distribution/values/1", "x, y")
    assert tab.request["distribution"]["values"] == ["007", "x, y"]
    tab.press("Remove values 1")
    assert tab.request["distribution"]["values"] == ["x, y"]


def test_an_error_stands_beside_its_field_until_it_is_mended(visit):
    tab = visit(request_of({"type": "maximum", "components": ["normal", "normal"]}))
    tab.refusals.add(("sample", 422))
    pointer = "/distribution/components/1/sd"
    tab.type(pointer, "-1")
    assert "-1" in tab.text(f"[data-pointer='{pointer}'] > .error")
    assert tab.page.locator(".error").count() == 1
    assert tab.control(pointer).get_attribute("aria-invalid") == "true"
    tab.press("JSON")
    assert pointer in tab.text("#json .error")
    tab.press("Form")
    tab.type(pointer, "2")
    assert tab.page.locator(".error, [aria-invalid]").count() == 0

    tab.open(request_of({"type": "normal", "meen": 1}))
    assert "did you mean" in tab.text("[data-pointer='/distribution/meen'] > .error")
    tab.press("Remove meen")
    assert tab.plot == "histogram"


def test_any_link_opens_and_says_what_is_wrong_with_it(visit):
    tab = visit(path=None)
    tab.refusals |= {("sample", 422), ("paths", 422)}
    for link in [
        '{"distribution": {"type": "nor',
        '{"n": 1, "n": 2}',
        "[" * 5000 + "]" * 5000,
        "7",
        "{}",
        '{"process": null, "n": {"toString": 1}}',
        '{"distribution": {"type": ["x"]}, "seed": [], "__proto__": {"n": 1}}',
        '{"distribution": {"type": "normal", "method": {"toString": 1}, "sd": [{}]}}',
        '{"distribution": {"type": "model", "variables": {"a/b~\\ud800": 5}}}',
        '{"distribution": {"type": "region", "bounds": [[1], 2], "names": [{}]}}',
        '{"distribution": "normal", "n": 1e9, "offset": [{}], "source": "latin_hypercube"}',
    ]:
        tab.open(link)
        assert tab.page.is_visible("#trouble"), link
        assert tab.page.locator(".error").first.is_visible(), link


def test_a_slow_answer_never_replaces_a_newer_one(visit):
    tab = visit(NORMAL)
    held = []
    tab.page.route("**/v1/sample", lambda route: held.append(route), times=1)
    with tab.page.expect_request("**/v1/sample"):
        tab.control("/seed").fill("2")
    with tab.page.expect_event("requestfailed"):
        tab.type("/seed", "3")
    held[0].continue_()
    assert "seed 3" in tab.text("#facts")
    assert tab.plot == "histogram"


def test_the_keyboard_is_enough(visit):
    tab = visit(NORMAL)
    keys = tab.page.keyboard
    keys.press("/")
    keys.type("student t")
    keys.press("Enter")
    tab.settle()
    assert tab.request["distribution"]["type"] == "student_t"
    for _ in range(4):  # from the heading, past the two editors and the new seed
        keys.press("Tab")
    keys.type("9")
    tab.settle()
    assert tab.request["distribution"]["df"] == 9

    tab.page.go_back()
    tab.page.get_by_role("heading", name="normal").wait_for()
    tab.control("/distribution/method").focus()
    keys.press("ArrowDown")  # the form is made anew, and the focus must outlive that
    assert tab.page.evaluate("document.activeElement.id") == "value:/distribution/method"


def test_on_a_phone_all_fits_and_every_control_has_a_name(visit):
    tab = visit(**PHONE)
    for name in ("model", "multiple_roots", "generalized_extreme_value"):
        tab.pick("distribution", name)
        assert tab.page.evaluate("document.documentElement.scrollWidth") == 360
        unnamed = """controls => controls.filter((control) =>
          !control.ariaLabel && !control.labels.length && !control.matches("button:not(:empty)"))"""
        assert tab.page.eval_on_selector_all("input, select, textarea, button", unnamed) == []


def test_a_warning_is_shown_for_as_long_as_it_holds(visit):
    tab = visit(request_of({"type": "normal", "method": "clt12"}))
    assert "approximate: the method 'clt12'" in tab.text("#warnings")
    assert tab.page.is_visible("#warnings p")
    tab.choose("/distribution/method", "inverse")
    assert not tab.text("#warnings")
