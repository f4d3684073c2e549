"""The `variate` command in a project that has a `core`, `schemas` and `service` of its own."""

import json
import os
import subprocess
import sys
import tomllib

import pytest

from tests.direct import sample
from tests.servers import ROOT, eventually, running_server

BODY = {"distribution": "uniform", "n": 3, "seed": 1}


@pytest.fixture
def project(tmp_path, monkeypatch):
    """The caller's folder. It is on PYTHONPATH, ahead of the installation."""
    folder = tmp_path / "project"
    for module in ("core/__init__.py", "schemas.py", "service/__init__.py"):
        (folder / module).parent.mkdir(parents=True, exist_ok=True)
        (folder / module).write_text(f"raise SystemExit('{module} of the project was imported')")
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    return folder


@pytest.fixture
def variate(tmp_path):
    """The command, as the script that an installer writes for our entry point."""
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    module, function = scripts["variate"].split(":")
    script = tmp_path / "variate"
    script.write_text(f"from {module} import {function}\nif __name__ == '__main__': {function}()")
    return [sys.executable, str(script)]


@pytest.mark.quick
def test_the_command_imports_its_own_packages(project, variate):
    command = [*variate, "sample", "-"]
    output = subprocess.check_output(command, input=json.dumps(BODY), text=True, cwd=project)
    assert json.loads(output)["data"] == sample("uniform", 3).tolist()


def test_each_worker_imports_its_own_packages(project, variate):
    in_project = ["sh", "-c", 'cd "$0" && exec "$@"', str(project)]
    with running_server([*in_project, *variate, "serve"], workers=2) as server:
        eventually(lambda: server.errors().count("startup complete") == 2, 120)
        response = server.http.post("/v1/sample", json=BODY)
    assert response.json()["data"] == sample("uniform", 3).tolist()


@pytest.mark.quick
def test_pythonpath_still_overrides_the_other_packages_of_the_installation(project):
    assert (ROOT / "benchmarks" / "__init__.py").exists()
    (project / "benchmarks.py").write_text("print('overridden')")
    command = [sys.executable, "-P", "-c", "import variate_launcher, benchmarks"]
    assert subprocess.check_output(command, text=True) == "overridden\n"
