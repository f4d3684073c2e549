import math
import re
import string

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import special

from core.errors import RefusedError
from core.expressions.functions import FUNCTIONS
from core.hints import did_you_mean
from core.synonyms import OWN_SYNONYMS, SYNONYMS
from schemas.reading import faults_of, read
from schemas.requests import PathsRequest, SampleRequest
from schemas.spec import specs_in
from service.parsing.query import read_query
from tests.direct import LIMITS, of, prepare


def hint(**body):
    with pytest.raises((ValidationError, RefusedError)) as caught:
        prepare(**body)
    found = re.search(r"did you mean '(\w+)'", faults_of(caught.value)[0].detail)
    return found and found[1]


def formula(text):
    return of("density", pdf=text)


def scipy(name, **parameters):
    return of("scipy", name=name, parameters=parameters)


def model(output, *names):
    return of("model", variables=dict.fromkeys(names, "normal"), outputs={"out": output})


@pytest.mark.parametrize(
    ("distribution", "meant"),
    [
        *[("gaussian", "normal"), ("chi2", "chi_squared"), ("StudentT", "student_t")],
        *[("t", "student_t"), ("wald", "inverse_gaussian"), ("log-normal", "lognormal")],
        *[("poison", "poisson"), ("wiebull", "weibull"), ("exponentail", "exponential")],
        *[(name, None) for name in ("frechet", "inverse_gamma", "loglogistic", "logitnormal")],
        *[(name, None) for name in ("dgamma", "chi", "skew_normal", "hypoexponential", "")],
        (of("normal", sigma=1), "sd"),
        (of("normal", scale=1), "sd"),
        (of("normal", variance=1), None),
        (of("lognormal", scale=1), None),
        (of("lognormal", sdlog=1), "sigma"),
        (of("gumbel", mean=1), None),
        (of("gumbel", mu=1), "location"),
        (of("lognormal", loc=1), None),
        (of("bernoulli", weights=1), None),
        (of("categorical", p=1), "weights"),
        (of("binomial", n=1), "trials"),
        (of("poisson", lam=1), "mean"),
        (of("multivariate_normal", Sigma=1), "covariance"),
        (of("normal", method="inversion"), "inverse"),
        (of("normal", method="boxmueller"), "box_muller"),
        (of("normal", method="ziggurat"), None),
        *[(formula("arcsinh(x)"), "asinh"), (formula("GAMMALN(x)"), "lgamma")],
        *[(formula("pnorm(x)"), "normal_cdf"), (formula("sqtr(x)"), "sqrt")],
        *[(formula("epx(x)"), "exp"), (formula("np.cosine(x)"), "cos")],
        *[(formula(f"{name}(x)"), None) for name in ("gammainc", "cot", "coth", "erfi", "bessely")],
        *[(formula(f"{name}(x)"), None) for name in ("normal_pdf", "trigamma", "logit", "log3")],
        *[(model("cliams", "claims"), "claims"), (model("x3", "x1", "x2"), None)],
        *[(model("cost_c", "cost_a", "cost_b"), None), (model("b", "a"), None)],
        *[(scipy("gaussian"), "norm"), (scipy("frechet"), "invweibull"), (scipy("heston"), None)],
        *[(scipy("skelam"), "skellam"), (scipy("norm", location=1), "loc")],
    ],
)
def test_a_hint_is_a_synonym_or_a_typo(distribution, meant):
    assert hint(distribution=distribution) == meant


def test_hints_for_processes_and_queries():
    assert hint(process="heston") is None
    assert hint(process="gbm") == "geometric_brownian_motion"
    assert hint(process=of("geometric_brownian_motion", sigma=1)) == "volatility"
    for tag, meant in (("binomial", "trials"), ("normal", "n")):
        with pytest.raises(RefusedError, match=f"did you mean '{meant}'"):
            read_query(tag, b"size=3")


@pytest.mark.parametrize(
    ("model", "body", "route"),
    [
        (SampleRequest, {"process": "brownian_motion"}, "/v1/paths"),
        (SampleRequest, {"distribution": "brownian_motion"}, "/v1/paths"),
        (PathsRequest, {"distribution": "normal"}, "/v1/sample"),
        (PathsRequest, {"process": "normal"}, "/v1/sample"),
    ],
)
def test_a_request_on_the_wrong_route_is_told_the_right_one(model, body, route):
    with pytest.raises(ValidationError) as caught:
        read(model, body, LIMITS)
    assert route in faults_of(caught.value)[0].detail


def test_a_types_own_synonyms_name_its_fields():
    for tag, synonyms in OWN_SYNONYMS.items():
        spec = specs_in("distribution").get(tag) or specs_in("process")[tag]
        assert set(synonyms.values()) <= set(spec.model_fields), tag


def test_no_function_of_numpy_or_scipy_is_taken_for_a_typo():
    synonyms = " ".join(SYNONYMS).replace(":", "").split()
    others = {*dir(np), *dir(special), *dir(math)} - {*FUNCTIONS, *synonyms}
    assert not [name for name in others if name[0] != "_" and did_you_mean(name, FUNCTIONS)]


def test_no_type_is_taken_for_another():
    names = {*specs_in("distribution"), *specs_in("process")}
    assert not {name: found for name in names if (found := did_you_mean(name, names - {name}))}


@given(st.text(string.ascii_lowercase, min_size=5, max_size=60), st.data())
def test_a_doubled_letter_is_a_typo(name, data):
    place = data.draw(st.integers(0, len(name) - 1))
    assert did_you_mean(f"zq{name[: place + 1]}{name[place:]}", [f"zq{name}", "x"]).count("zq")
