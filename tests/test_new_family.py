"""The family that docs/architecture.md adds, in a copy of the tree."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.servers import ROOT


def as_in_version_1_0(text):
    """That manual had the dataclass decorator, and a `build` method."""
    decorator = (
        "from dataclasses import dataclass\n@dataclass(frozen=True, kw_only=True, eq=False)\n"
    )
    build = "    def build(self):\n        return Power(shape=self.shape)\n"
    return text.replace("class Power(", decorator + "class Power(").replace(
        "    sampler = Power\n", build
    )


@pytest.mark.parametrize("written", [str, as_in_version_1_0])
def test_three_files_add_a_family(tmp_path, written):
    for package in ("core", "schemas", "service", "tests"):
        shutil.copytree(ROOT / package, tmp_path / package)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    page = (ROOT / "docs" / "architecture.md").read_text()
    files = re.findall(r"```python\n# (\S+)\n(.*?)```", page, re.S)
    assert len(files) == 3
    for path, text in files:
        (tmp_path / path).write_text(written(text))
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "tests/test_catalog.py::test_law", "-k", "power-"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": ""},
        capture_output=True,
        text=True,
    )
    assert "1 passed" in result.stdout, result.stdout + result.stderr
