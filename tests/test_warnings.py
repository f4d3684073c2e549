"""A warning reaches the answer from any depth, by every route, cache and format."""

import json
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest

from core.warnings import collecting, wanted, warn
from schemas.catalog import catalog
from schemas.distributions.continuous.normal import NormalSpec
from schemas.spec import specs_in
from service.command.main import main
from service.formats import ENCODERS
from service.parsing import query
from service.routers import rows
from tests.asgi import in_process
from tests.direct import ask, codes, head, of

pytestmark = pytest.mark.quick

NORMAL, ROUGH = of("normal"), of("normal", method="clt12")
SECTIONS = {"distribution": "distributions", "process": "processes"}


@pytest.fixture
def http():
    with in_process(cors_origins="https://example.org") as client:
        yield client


@pytest.fixture
def checks(monkeypatch):
    """Makes a normal warn when it is built. Lists, for each build, whether anyone listened."""
    build, heard = NormalSpec.build, []

    def warning_build(spec):
        heard.append(wanted())
        warn("rounded_matrix", "from a build")
        return build(spec)

    monkeypatch.setattr(NormalSpec, "build", warning_build)
    return heard


@pytest.mark.parametrize("format", ENCODERS)
def test_every_format_has_the_header_only_if_there_is_a_warning(http, format):
    rough, exact = (
        http.post("/v1/sample", json={"distribution": law, "format": format})
        for law in (ROUGH, NORMAL)
    )
    assert rough.headers["variate-warnings"] == "approximate"
    assert "variate-warnings" not in exact.headers
    assert b"warnings" not in exact.content
    if format == "arrow":
        metadata = pa.ipc.open_stream(rough.content).schema.metadata
        assert codes(json.loads(metadata[b"variate"])) == ["approximate"]


def test_the_header_is_documented_and_open_to_browsers(http):
    response = http.get("/v1/sample/normal", headers={"origin": "https://example.org"})
    assert "Variate-Warnings" in response.headers["access-control-expose-headers"]
    for route in ("sample", "estimate"):
        operation = http.get("/openapi.json").json()["paths"][f"/v1/{route}"]["post"]
        assert not operation["responses"]["200"]["headers"]["Variate-Warnings"]["required"]


def test_the_caches_repeat_the_warnings_of_parsing_and_building(http, checks):
    requests = [*[("sample", 3)] * 20, ("sample", 300_000), ("summary", 100), ("sample", 0)]
    for route, n in requests:
        response = http.post(f"/v1/{route}", json={"distribution": ROUGH, "n": n})
        assert codes(response.json()) == ["approximate", "rounded_matrix"]
        assert response.headers["variate-warnings"] == "approximate, rounded_matrix"
    assert len(checks) < 3, "the sampler was not cached"


def test_queries_that_give_one_document_keep_their_own_warnings(http, monkeypatch):
    def read_query(tag, text):
        if text.endswith(b"&"):
            warn("read_as_numbers", "from a query")
        return query.read_query(tag, text)

    monkeypatch.setattr(rows, "read_query", read_query)
    for _ in range(20):
        assert codes(http.get("/v1/sample/uniform?n=3&").json()) == ["read_as_numbers"]
        assert not codes(http.get("/v1/sample/uniform?n=3").json())


def test_a_variable_that_is_built_for_every_chunk_warns_once(checks):
    model = of("model", variables={"m": of("uniform"), "y": of("normal", mean="m")}, given="y > 0")
    head(distribution=model)
    at_set_up = checks.copy()
    checks.clear()
    assert codes(ask("summary", distribution=model, n=200_000)) == ["rounded_matrix"]
    assert checks.count(True) == at_set_up.count(True)
    assert len(checks) > len(at_set_up)


def test_threads_do_not_hear_each_other():
    def job(number):
        with collecting() as warnings:
            warn("approximate", str(number))
            list(pool.map(lambda _: warn("heavy_tail", "on another thread"), [0]))
        return list(warnings)

    with ThreadPoolExecutor(2) as pool, ThreadPoolExecutor(2) as callers:
        assert list(callers.map(job, range(9))) == [[("approximate", str(k))] for k in range(9)]


def test_the_command_warns_on_standard_error(tmp_path, capfd):
    (file := tmp_path / "request.json").write_text(json.dumps({"distribution": ROUGH}))
    main(["sample", str(file)])
    out, error = capfd.readouterr()
    (warning,) = json.loads(out)["warnings"]
    assert error == f"variate: warning: approximate: {warning['detail']}\n"


@pytest.mark.parametrize(
    "subject",
    [
        {"distribution": of("sum", components=[ROUGH, NORMAL, ROUGH])},
        {"distribution": of("model", variables={"m": NORMAL, "y": {**ROUGH, "mean": "m"}})},
        {"process": of("compound_poisson", rate=1, horizon=1, marks=ROUGH)},
    ],
)
def test_an_approximate_method_warns_once_wherever_it_is(subject):
    assert codes(head(**subject)) == ["approximate"]


def test_evaluate_draws_nothing_so_no_method_is_approximate():
    assert ask("evaluate", distribution=ROUGH, function="cdf", points=[0])["warnings"] == []


@pytest.mark.parametrize("spec", specs_in("distribution").values())
def test_the_approximate_methods_are_those_that_the_catalog_calls_so(spec):
    noted = {name for name, note in spec.method_notes.items() if note.startswith("Approximate")}
    assert set(spec.approximate_methods) == noted


@pytest.mark.parametrize(
    ("section", "example"),
    [
        pytest.param(section, entry["example"], id=f"{section} {entry['type']}")
        for section, plural in SECTIONS.items()
        for entry in catalog()[plural]
    ],
)
def test_no_example_warns(section, example):
    assert not codes(head(**{section: example}))
