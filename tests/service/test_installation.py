"""An installation that cannot be written to, and `variate warm`."""

import os
import shutil
import subprocess
import sys

from schemas.limits import Limits
from service.pipeline import response_parts
from tests.servers import ROOT, running_server

BODY = {"distribution": "uniform", "n": 100, "seed": 5, "format": "csv"}

# The whole catalog would take minutes to compile.
WARM_UNIFORM = """
from service.command import main, warm
entries = [entry for entry in warm.catalog()["distributions"] if entry["type"] == "uniform"]
warm.catalog = lambda: {"distributions": entries, "processes": [], "copulas": [], "sources": []}
warm.ANALYSES = warm.FORMULAS = {}
main.main(["warm"])
"""


def python(*arguments, cache, sent=None):
    environment = {**os.environ, "VARIATE_CACHE_DIR": str(cache)}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, input=sent, capture_output=True, cwd=ROOT, env=environment, timeout=120
    )


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_it_serves_with_no_writable_home_cache_or_package(tmp_path, monkeypatch):
    site, home = tmp_path / "site", tmp_path / "home"
    for package in ("core", "schemas", "service"):
        shutil.copytree(ROOT / package, site / package)
    home.touch()  # not even root can make a folder inside a file
    before, expected = files_in(tmp_path), b"".join(response_parts(BODY, Limits()))
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    command = (sys.executable, "-B", "-P", "-m", "service", "serve")
    with running_server(command, cache_dir="") as server:
        assert server.http.post("/v1/sample", json=BODY).content == expected
        assert "Traceback" not in server.errors()
    # Root ignores permissions, so we look for writes instead of forbidding them.
    assert files_in(tmp_path) == before


def test_warm_leaves_nothing_to_compile(tmp_path):
    cache = tmp_path / "new" / "cache"
    result = python("-c", WARM_UNIFORM, cache=cache)
    assert result.returncode == 0, result.stderr
    assert result.stdout.decode().strip().endswith(f"the kernels are in {cache}")
    warmed = files_in(cache)
    assert warmed
    sent = b'{"distribution": "uniform", "n": 100, "seed": 5, "format": "csv"}'
    answer = python("-m", "service", "sample", "-", cache=cache, sent=sent)
    assert answer.stdout == b"".join(response_parts(BODY, Limits()))
    assert files_in(cache) == warmed


def test_warm_says_when_it_has_nowhere_to_write(tmp_path):
    (tmp_path / "file").touch()
    result = python("-m", "service", "warm", cache=tmp_path / "file" / "cache")
    assert result.returncode == 1
    assert result.stderr.endswith(b"set VARIATE_CACHE_DIR to a writable folder\n")
