"""The generated reference page, the large check of the named families, and the quick tier."""

import pytest
from scipy import stats

from schemas.catalog import catalog
from scripts import check_laws, write_reference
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
