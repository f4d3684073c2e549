"""The manual's requests run on a real server and give what it quotes. What it names exists.

Run elsewhere: client.md's programs in tests/client, architecture.md's family in test_new_family.py,
and the generated reference's examples in test_catalog.py.
"""

import json
import re
import shutil
import subprocess
from typing import get_args

import pytest

from core import errors
from core.warnings import Code
from service.settings import PREFIX, Settings
from tests.servers import ROOT, running_server

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)
ADDRESS = re.compile(r"(http://)?(localhost|127\.0\.0\.1):8000")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def sections(page):
    """Each heading's text, by the anchor that GitHub gives it."""
    found = {}
    for text in re.split(r"^#+ (?!\S+\.py$)", read(page), flags=re.M)[1:]:
        name = anchor = re.sub(r"[^\w -]", "", text.split("\n")[0].lower()).replace(" ", "-")
        repeats = 0
        while anchor in found:
            anchor = f"{name}-{(repeats := repeats + 1)}"
        found[anchor] = text
    return found


def blocks(text, language):
    return [match for match in FENCE.finditer(text) if match[1] == language]


def requests_in(text):
    """Routes and bodies. As for a reader, a body goes to the route last named in its section."""
    for block in blocks(text, "json"):
        body = json.loads(block[2])
        if "status" in body or "request" in body:  # a problem or a response
            continue
        if "type" in body:
            body = {"distribution": body, "n": 1000, "seed": 1}
        named = re.findall(r"(?:POST |[Pp]ost(?:ed)? to `)(/v1/\w+)", text[: block.start()])
        yield named[-1] if named else "/v1/paths" if "process" in body else "/v1/sample", body


def curls_in(text):
    lines = "".join(block[2] for block in blocks(text, "sh")).replace("\\\n", "").splitlines()
    return [line for line in lines if line.startswith("curl ")]


def everywhere(find):
    return [
        pytest.param(item, id=f"{page.stem}-{anchor}")
        for page in PAGES
        for anchor, text in sections(page).items()
        for item in find(text)
    ]


@pytest.fixture(scope="module")
def server():
    with running_server() as server:
        yield server


def post(server, route, body):
    response = server.http.post(route, json=body)
    assert response.status_code == 200, response.text
    return response.json()


def run_curl(server, command):
    if not shutil.which("curl"):
        pytest.skip("curl is not installed")
    command = ADDRESS.sub(server.url, command).replace("curl", "curl --fail --noproxy '*'", 1)
    return subprocess.check_output(command, shell=True, text=True)


def recipe(anchor):
    """A cookbook section's words, on one line, and its request."""
    text = sections("docs/cookbook.md")[anchor]
    [(route, body)] = requests_in(text)
    return " ".join(text.split()), route, body


@pytest.mark.parametrize("example", everywhere(requests_in))
def test_request_runs(server, example):
    route, body = example
    result = post(server, route, body)
    if route in ("/v1/sample", "/v1/paths"):
        assert len(result["data"]) == body.get("n", 1)


@pytest.mark.parametrize("command", everywhere(curls_in))
def test_curl_runs(server, command):
    assert run_curl(server, command)


def test_the_readme_shows_the_post_its_first_two_calls(server):
    [shown] = blocks(read("README.md"), "json")
    for command in curls_in(read("README.md"))[:2]:
        assert json.loads(run_curl(server, command)) == json.loads(shown[2])


def test_the_error_is_the_one_that_the_server_gives(server):
    [shown] = blocks(sections("docs/api.md")["errors"], "json")
    body = {"distribution": {"type": "normal", "meen": 1}}
    assert server.http.post("/v1/sample", json=body).json() == json.loads(shown[2])


@pytest.mark.parametrize(
    ("shown", "rest"),
    [
        ("weights=1,3", "categorical?"),
        ("support=0,null", "density?pdf=exp(-x)&"),
        ("values=red,green", "categorical?weights=1,3&"),
        ("values=007,8", "categorical?weights=1,3&"),
        ("pdf=1%2Bx", "density?support=0,1&"),
        ("covariance=[[1,0],[0,1]]", "multivariate_normal?mean=0,0&"),
    ],
)
def test_a_piece_of_a_query_runs(server, shown, rest):
    assert f"`{shown}`" in sections("docs/api.md")["queries"]
    assert server.http.get(f"/v1/sample/{rest}{shown}").status_code == 200


def test_the_table_of_formula_types_runs(server):
    pattern = r"^\| `(\w+)` \| `(\w+)`.* \| `([^`]+)`(?: on `([^`]+)`)? \|$"
    rows = re.findall(pattern, sections("docs/formulas.md")["the-four-types"], re.M)
    assert len(rows) == 4
    for kind, field, formula, support in rows:
        law = {"type": kind, field: formula} | ({"support": json.loads(support)} if support else {})
        post(server, "/v1/sample", {"distribution": law})


@pytest.mark.parametrize("anchor", ["acceptance-rejection-with-a-squeeze", "ratio-of-uniforms"])
def test_a_quoted_acceptance_rate(server, anchor):
    words, route, body = recipe(anchor)
    rate = post(server, route, body)["diagnostics"]["acceptance_rate"]
    assert f"`diagnostics.acceptance_rate` is {rate:.3f}" in words


@pytest.mark.parametrize("source", ["philox", "antithetic", "sobol"])
def test_the_quoted_price_of_the_asian_option(server, source):
    words, route, body = recipe("an-asian-option-with-and-without-sobol-points")
    result = post(server, route, {**body, "source": source})
    assert f"| `{source}` | {result['estimate']:.4f} | {result['standard_error']:.4f} |" in words


def test_the_quoted_chance_of_default(server):
    words, route, body = recipe("a-default-time")
    result = post(server, route, body)
    quote = f"{result['estimate']:.4f}, with a standard error of {result['standard_error']:.4f}"
    assert quote in words


@pytest.mark.quick
@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in sections(target)


@pytest.mark.quick
@each_page
def test_what_it_names_exists(page):
    text = read(page)
    settings = {PREFIX + name.upper() for name in Settings.model_fields} | {"VARIATE_CACHE_DIR"}
    settings |= set(re.findall(r"VARIATE_\w+", read("docker-compose.yml")))
    assert set(re.findall(r"VARIATE_\w+", text)) <= settings
    targets = re.findall(r"^(\w+):", read("Makefile"), re.M)
    assert set(re.findall(r"(?:`|^)make (\w+)(?=`|$| [A-Z]| +#)", text, re.M)) <= set(targets)
    paths = re.findall(r"`((?:core|schemas|service|tests|scripts|deploy|\.ci)/[\w/.]+)`", text)
    paths += [f"scripts/{name}.py" for name in re.findall(r"-m scripts\.(\w+)", text)]
    assert [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.quick
def test_every_setting_is_explained():
    text = read("docs/operations.md")
    assert [name for name in Settings.model_fields if f"`{PREFIX}{name.upper()}`" not in text] == []


@pytest.mark.quick
def test_the_error_codes_are_those_of_the_classes():
    table = sections("docs/api.md")["error-codes"]
    listed = re.findall(r"^\| `(\w+)` \|", table.partition("|---|")[2], re.M)
    classes = [value for value in vars(errors).values() if isinstance(value, type)]
    codes = {error.code for error in classes if issubclass(error, errors.RefusedError)}
    assert sorted(listed) == sorted(codes)


@pytest.mark.quick
def test_the_warning_codes_are_those_of_the_engine():
    table = sections("docs/api.md")["warning-codes"]
    listed = re.findall(r"^\| `(\w+)` \|", table.partition("|---|")[2], re.M)
    assert sorted(listed) == sorted(get_args(Code))


@pytest.mark.quick
def test_make_help_explains_every_target():
    targets = re.findall(r"^(\w+):", read("Makefile"), re.M)
    shown = subprocess.check_output(["make", "-s", "help"], cwd=ROOT, text=True)
    assert [line.split()[0] for line in shown.splitlines()] == targets
