"""Taking a request away as code, a link or a file; and text that must stay text."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.servers import running_server

CLIPBOARD = {"permissions": ["clipboard-read", "clipboard-write"]}
MARKUP = "<img src=x onerror=\"document.title='run'\">"
AWKWARD = 'it\'s "$HOME" `true` \\ ! 100% a+b&c#d é 🎲\n'
REQUEST = {
    "distribution": {"type": "categorical", "weights": [1, 1], "values": [AWKWARD, MARKUP]},
    "n": 20,
    "seed": 2**64 - 1,
    "offset": 2**62 + 1,
    "stream": AWKWARD,
}


def copied(tab, button):
    tab.press(button)
    tab.page.wait_for_selector("#notice:has-text('Copied')")
    return tab.page.evaluate("navigator.clipboard.readText()")


def run_in_shell(code, **variables):
    if not shutil.which("curl"):
        pytest.skip("needs curl")
    environment = {"PATH": os.environ["PATH"], **variables}
    return json.loads(subprocess.check_output(["sh", "-c", code], env=environment, timeout=60))


def test_copied_code_gives_the_same_rows(visit, server):
    rows = server.http.post("/v1/sample", json=REQUEST).json()["data"]
    tab = visit(REQUEST, **CLIPBOARD)
    assert run_in_shell(copied(tab, "Copy code"))["data"] == rows

    tab.press("Python")
    names = {}
    exec(copied(tab, "Copy code"), names)
    names["client"].close()
    assert names["table"]["x"].to_pylist() == rows


def test_python_has_its_own_words_for_constants(visit):
    law = {"type": "empirical", "values": [1, 2], "interpolate": True}
    tab = visit({"distribution": {"type": "truncated", "distribution": law, "high": None}})
    tab.press("Python")
    names = {}
    exec(tab.text("#code"), names)
    names["client"].close()
    assert names["table"]["x"].to_pylist() == [float(tab.text("#figures td"))]  # by the drawn seed


def test_a_link_brings_back_the_request(visit):
    tab = visit(REQUEST, **CLIPBOARD)
    tab.page.evaluate("navigator.clipboard.writeText = undefined")  # as over plain HTTP
    link = copied(tab, "Copy link")
    other = visit(path=None)
    other.page.goto(link)
    other.settle()
    assert other.request == REQUEST
    assert f"seed {2**64 - 1}" in other.text("#facts")


def test_a_download_is_the_service_s_own_answer(visit, server):
    tab = visit(REQUEST)
    for name in ("csv", "arrow"):
        tab.page.select_option("#format", name)
        with tab.page.expect_download() as download:
            tab.press("Download")
        assert download.value.suggested_filename == f"variate.{name}"
        expected = server.http.post("/v1/sample", json={**REQUEST, "format": name}).content
        assert Path(download.value.path()).read_bytes() == expected

    tab.refusals.add(("sample", 422))
    tab.page.select_option("#format", "npy")
    tab.press("Download")
    tab.page.wait_for_selector("#notice:has-text('Not downloaded')")


def test_counts_above_2_to_the_53_keep_every_digit(visit, server):
    law = {"type": "discrete_uniform", "low": 2**60 + 1, "high": 2**60 + 2}
    tab = visit({"distribution": law, "n": 100, "seed": 1})
    tab.type("/distribution/high", str(2**60 + 3))
    assert tab.request["distribution"] == {**law, "high": 2**60 + 3}
    first = server.http.post("/v1/sample", json=tab.request).json()["data"][0]
    assert tab.text("#figures td") == str(first)
    assert "exact probability" in tab.text("#caption")


def test_a_caller_s_text_stays_text(visit):
    tab = visit({"distribution": {"type": "categorical", "weights": [1], "values": [MARKUP]}})
    assert tab.text("#figures td") == MARKUP
    assert tab.control("/distribution/values/0").input_value() == MARKUP

    tab.refusals.add(("sample", 422))
    tab.open({"distribution": {"type": MARKUP}, MARKUP: MARKUP})
    assert "<img" in tab.text("#trouble")
    assert tab.page.locator("main img").count() == 0
    tab.press("Python")
    assert f"**{{\n        {json.dumps(MARKUP)}: " in tab.text("#code")


def test_a_key_opens_the_service_and_is_written_nowhere(visit):
    with running_server(ready="/healthz", api_keys="sesame") as guarded:
        tab = visit(at=guarded, path=None, **CLIPBOARD)
        tab.refusals.add(("catalog", 401))
        tab.open(REQUEST)
        assert "API key" in tab.text("#trouble")
        tab.page.keyboard.type("sesame\n")
        tab.page.wait_for_selector("#plot[data-kind=histogram]")
        code = copied(tab, "Copy code")
        assert len(run_in_shell(code, API_KEY="sesame")["data"]) == 20
        tab.press("Python")
        written = [code, tab.page.url, tab.page.content(), copied(tab, "Copy link")]
        assert "sesame" not in "".join(written)
        tab.page.reload()
        tab.settle()
        assert tab.plot == "histogram"
