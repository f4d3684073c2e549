"""The generated reference page, the large check of the named families, and the quick tier."""

import json

import pytest
from scipy import stats

from schemas.catalog import catalog
from scripts import check_laws, extreme_requests, write_reference
from service.formats import ENCODERS
from service.web.app import create_app
from tests.cases import Case
from tests.conftest import QUICK
from tests.direct import of
from tests.laws import ALPHA
from tests.servers import ROOT


@pytest.mark.quick
def test_the_reference_page_is_current():
    written = write_reference.PAGE.read_text(encoding="utf-8")
    is_current = written == write_reference.page()
    assert is_current, "run: python -m scripts.write_reference"
    assert written.count("\n### ") == sum(map(len, catalog().values()))


def test_the_large_check_has_an_oracle_for_every_named_family():
    assert [tag for tag in check_laws.named_families() if not check_laws.cases_of(tag)] == []


def test_the_large_check_tells_a_right_law_from_a_wrong_body_or_tail():
    def p_values(law):
        return check_laws.p_values(Case(of("normal"), law), 500_000)

    assert min(p_values(stats.norm())) > ALPHA
    assert p_values(stats.norm(0.03))[0] < ALPHA
    body, lower, upper = p_values(stats.truncnorm(-9, 4))
    assert upper < ALPHA < min(body, lower)


@pytest.mark.quick
@pytest.mark.parametrize("prefix", QUICK)
def test_the_quick_tier_names_tests_that_exist(prefix):
    path, _, name = prefix.partition("::")
    assert (ROOT / path).exists()
    assert not name or f"\ndef {name}" in (ROOT / path).read_text(encoding="utf-8")


def test_the_soaks_requests_follow_their_seeds_and_reach_every_route_and_format():
    requests = [extreme_requests.request(seed, scale=1e-4) for seed in range(200)]
    assert requests[:20] == [extreme_requests.request(seed, scale=1e-4) for seed in range(20)]
    posts = [sent for sent in requests if sent.method == "POST"]
    routes = {
        path for path, methods in create_app().openapi()["paths"].items() if "post" in methods
    }
    assert {sent.path for sent in posts} == routes
    assert {json.loads(sent.body).get("format") for sent in posts} == {*ENCODERS, None}
