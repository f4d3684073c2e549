"""The suite that every type joins by being in the catalog."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from core.columns import Ragged
from core.distributions.scalar import Scalar
from core.warnings import collecting
from schemas.catalog import catalog
from schemas.responses import head_of
from service.analysis import ANALYSES
from tests import golden
from tests.cases import all_cases
from tests.direct import built, head, joined, paths, prepare, sample, table
from tests.golden.pins import REFUSED, all_pins
from tests.laws import follows, follows_counts

CASES, PINS = all_cases(), all_pins()
NEVER_VARY = ("density", "cdf", "quantile", "pmf", "multiple_roots", "permutation")
each_case = pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c.module}-{c.name[:120]}")
each_example = pytest.mark.parametrize(
    "body",
    [
        pytest.param({section: entry["example"]}, id=f"example-{entry['type']}")
        for section, plural in [("distribution", "distributions"), ("process", "processes")]
        for entry in catalog()[plural]
    ],
)


def bits(columns):
    return [array.tobytes() for array in golden.arrays_of(columns)]


def types_and_methods(echo):
    """Every (type, method) in an echoed request, however deep."""
    if isinstance(echo, dict):
        if isinstance(echo.get("type"), str):
            yield from ((echo["type"], echo.get("method")), (echo["type"], None))
        echo = list(echo.values())
    for member in echo if isinstance(echo, list) else ():
        yield from types_and_methods(member)


def check_the_promise(body, n):
    with collecting() as warnings:
        request, plan = prepare(**body, n=n, seed=1)
    whole = plan.draw(plan.rows)
    for field, column in zip(plan.sampler.fields, whole, strict=True):
        values = column.values if isinstance(column, Ragged) else column
        assert len(column) == n
        assert values.dtype == (np.float64 if field.kind == "float" else np.int64)
        assert values.flags.c_contiguous
        assert not np.isnan(values).any()

    cuts = [0, 0, 1, 2, n // 3 | 1, n - 1, n]
    chunks = [plan.draw(range(*ends)) for ends in itertools.pairwise(cuts)]
    assert bits(map(joined, zip(*chunks, strict=True))) == bits(whole)

    echo = json.loads(json.dumps(request.echo(), allow_nan=False))
    assert bits(table(**echo).values()) == bits(whole)
    assert head(**echo) == head_of(request, plan.sampler, tuple(warnings))
    assert bits(table(**{**echo, "offset": n - 1, "n": 1}).values()) == bits(chunks[-1])


@each_case
def test_law(case):
    draw = sample if case.section == "distribution" else paths
    x = draw(case.spec, case.n, source=case.source)
    if case.check:
        case.check(x)
    else:
        (follows if x.dtype.kind == "f" else follows_counts)(x, case.law.cdf)


@each_case
def test_rows_do_not_depend_on_chunks_and_the_echo_replays_them(case):
    check_the_promise(case.body, min(case.n, 300))


@pytest.mark.parametrize("pin", PINS, ids=lambda pin: f"{pin.group}-{pin.name[:160]}")
def test_golden_digest(pin):
    expected, found = golden.recorded(pin.group).get(pin.name), pin.digest()
    assert expected, f"run: python -m tests.golden {pin.group}"
    if isinstance(expected, list):
        np.testing.assert_allclose(np.array(found, float), np.array(expected, float), rtol=1e-9)
    else:
        assert found == expected


@each_example
def test_example_keeps_the_promise(body):
    check_the_promise(body, 300)


@each_example
def test_the_last_rows_can_be_drawn_alone(body):
    _, plan = prepare(**body, n=4, offset=2**63 - 4, seed=1)
    chunks = [plan.draw(plan.rows[:3]), plan.draw(plan.rows[3:])]
    assert bits(map(joined, zip(*chunks, strict=True))) == bits(plan.draw(plan.rows))


@each_example
def test_listed_rows_are_those_of_a_run(body):
    rows = [5, 2**63 - 1, 0, 5, 4]
    alone = [table(**body, offset=row).values() for row in rows]
    assert bits(table(**body, rows=rows).values()) == bits(map(joined, zip(*alone, strict=True)))


def methods_in(entries):
    return {(entry["type"], method) for entry in entries for method in entry["methods"] or [None]}


def test_every_type_method_and_source_has_a_case_and_so_a_digest():
    echoes = [prepare(**case.body, n=8)[0].echo() for case in CASES]
    wanted = methods_in(itertools.chain(*catalog().values()))
    assert not wanted - set(types_and_methods(echoes))


def test_every_method_of_a_family_has_a_digest_with_parameters_that_vary_by_row():
    digests = golden.recorded("varying")
    drawn = [case for case in CASES if digests.get(case.name, REFUSED) != REFUSED]
    echoes = [prepare(**case.body, n=8)[0].echo() for case in drawn]
    families = [
        entry
        for entry in catalog()["distributions"]
        if isinstance(built(entry["example"]), Scalar) and entry["type"] not in NEVER_VARY
    ]
    assert not methods_in(families) - set(types_and_methods(echoes))


def test_every_route_has_a_digest():
    assert {pin.route for pin in PINS} == {None, *ANALYSES}


def test_no_digest_has_lost_its_request():
    files = Path(golden.__file__).parent.glob("*.json")
    kept = {(file.stem, name) for file in files for name in golden.recorded(file.stem)}
    assert kept == {(pin.group, pin.name) for pin in PINS}


def test_every_method_is_explained():
    for entries in catalog().values():
        for entry in entries:
            assert entry["summary"]
            assert set(entry["method_notes"]) == set(entry["methods"]), entry["type"]
