"""The application in process, over ASGI: its routes, its OpenAPI document and its error codes."""

import json
import re

import pytest
from jsonschema import Draft202012Validator

from schemas.catalog import SECTIONS, catalog
from service.analysis import ANALYSES
from service.settings import Settings
from service.web.app import create_app
from tests.asgi import in_process
from tests.direct import ask, of, sample
from tests.service.harness import problem

pytestmark = pytest.mark.quick


@pytest.fixture(scope="module")
def http():
    with in_process() as client:
        yield client


@pytest.fixture(scope="module")
def document(http):
    return http.get("/openapi.json").json()


def conforms(value, content, document):
    (media,) = content.values() if len(content) == 1 else [content["application/json"]]
    Draft202012Validator({**media["schema"], "components": document["components"]}).validate(value)


@pytest.mark.parametrize("kind", ["application/json", "text/plain", None])
def test_a_body_is_read_whatever_its_content_type(http, kind):
    body = json.dumps({"distribution": of("gamma", shape=2), "n": 5, "seed": 1})
    response = http.post("/v1/sample", content=body, headers=kind and {"content-type": kind})
    assert response.json()["data"] == sample(of("gamma", shape=2), 5).tolist()
    assert "empty" in problem(http.post("/v1/sample", content=b""), 400)["detail"]


def test_a_long_response_is_streamed_whole(http):
    response = http.get("/v1/sample/uniform?n=300001&seed=1")
    assert response.json()["data"] == sample("uniform", 300_001).tolist()


@pytest.mark.parametrize("path", ["/healthz", "/metrics", "/v1/catalog", "/v1/sample/normal", "/"])
def test_what_takes_get_takes_head(http, path):
    assert http.head(path).status_code == http.get(path).status_code == 200
    assert set(http.put(path).headers["allow"].split(", ")) == {"GET", "HEAD"}


@pytest.mark.parametrize("route", ANALYSES)
def test_an_analysis_answers_its_example_as_declared(http, document, route):
    example, operation = ANALYSES[route].request.example, document["paths"][f"/v1/{route}"]["post"]
    answer = http.post(f"/v1/{route}", json=example).json()
    assert answer == ask(route, **example)
    conforms(example, operation["requestBody"]["content"], document)
    assert ANALYSES[route].result.model_validate(answer).model_fields_set == set(answer)


@pytest.mark.parametrize(
    ("path", "tag"), [("/v1/sample", "mixture"), ("/v1/sample", "joint"), ("/v1/paths", "cox")]
)
def test_rows_are_as_declared(http, document, path, tag):
    operation = document["paths"][path]["post"]
    content = operation["requestBody"]["content"]
    example = content["application/json"]["examples"][tag]["value"]
    conforms(example, content, document)
    conforms(
        http.post(path, json=example).json(), operation["responses"]["200"]["content"], document
    )
    refusal = problem(http.post(path, json={**example, "n": -1}), 422)
    conforms(refusal, operation["responses"]["422"]["content"], document)


def test_the_document_is_whole(document):
    text, schemas = json.dumps(document), document["components"]["schemas"]
    assert "x-section" not in text
    assert set(re.findall(r'"#/components/schemas/([\w.-]+)"', text)) <= schemas.keys()
    for section, plural in SECTIONS.items():
        listed = {entry["type"] for entry in catalog()[plural]}
        assert schemas[section.title()]["discriminator"]["mapping"].keys() == listed


def test_the_document_has_exact_bounds_and_summaries(document):
    seed = document["components"]["schemas"]["SampleRequest"]["properties"]["seed"]
    assert seed["anyOf"][0]["maximum"] == 2**64 - 1
    assert document["paths"]["/v1/paths"]["post"]["summary"] == "n paths of a process."


def test_accept_is_checked_before_the_body(http):
    headers = {"accept": "text/csv", "content-encoding": "gzip"}
    problem(http.post("/v1/summary", content=b"{}", headers=headers), 406)


@pytest.mark.parametrize(
    ("path", "body", "detail"),
    [
        (
            "/v1/sample",
            {"distribution": of("joint", copula="independence", marginals=0)},
            "marginals must be a list",
        ),
        ("/v1/paths", {"process": of("poisson", horizon=1, rate=[])}, "rate must be a number"),
    ],
)
def test_a_refusal_names_its_field(http, path, body, detail):
    assert problem(http.post(path, json=body), 422)["detail"].startswith(detail)


def test_operations_keep_the_names_that_generated_clients_use(document):
    names = {op["operationId"] for methods in document["paths"].values() for op in methods.values()}
    released = "sample sample_by_query paths catalog healthz readyz metrics"
    assert names >= {
        *released.split(),
        "estimate",
        "evaluate",
        "integrate",
        "summary",
        "uniformity",
    }


def test_the_document_asks_for_a_key_only_if_the_server_does(document):
    assert document["security"] == []
    assert create_app(Settings(api_keys="k")).openapi()["security"] == [{"apiKey": []}]


def model(x, **more):
    return of("model", variables={"u": of("uniform"), "x": x}, **more)


@pytest.mark.parametrize(
    ("code", "distribution", "more"),
    [
        ("missing_field", of("gamma"), {}),
        ("missing_field", {"shape": 2}, {}),
        ("invalid_law", of("multinomial", trials=1, weights=[0, 0]), {}),
        ("unknown_field", of("normal", sigma=1), {}),
        ("unknown_name", of("nromal"), {}),
        ("invalid_value", of("normal", sd=-1), {}),
        ("conflict", of("gamma", shape=1, rate=1, scale=1), {}),
        ("invalid_formula", of("density", pdf="exp(", support=[0, 1]), {}),
        ("invalid_law", of("density", pdf="x", support=[-1, 1]), {}),
        ("unsupported", of("categorical", weights=[1], values=["a"]), {"format": "npy"}),
        ("low_acceptance", model(of("normal"), given="u > 2"), {}),
        ("precision_loss", of("normal", mean="1e999"), {}),
        ("undefined_value", model(of("normal"), outputs={"y": "log(-u)"}), {}),
        ("over_limit", of("normal"), {"n": 10**10}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_has_its_code(http, code, distribution, more):
    response = http.post("/v1/sample", json={"distribution": distribution, **more})
    assert [fault["code"] for fault in problem(response, 422)["errors"]] == [code]


def test_a_refusal_names_its_variable_and_row(http):
    u = sample(model(of("normal"), outputs={"u": "u"}), 1000)
    body = {"distribution": model(of("normal", sd="u - 0.01")), "n": 1000, "seed": 1}
    (fault,) = problem(http.post("/v1/sample", json=body), 422)["errors"]
    assert fault["pointer"] == "/distribution/variables/x/sd"
    assert fault["detail"].startswith("in variable x, sd must be")
    assert fault["detail"].endswith(f"(in row {(u < 0.01).argmax()})")
