"""The family that docs/architecture.md adds, in a copy of the tree."""

import os
import re
import shutil
import subprocess
import sys

from tests.servers import ROOT


def test_three_files_add_a_family(tmp_path):
    for package in ("core", "schemas", "service", "tests"):
        shutil.copytree(ROOT / package, tmp_path / package)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    page = (ROOT / "docs" / "architecture.md").read_text()
    files = re.findall(r"```python\n# (\S+)\n(.*?)```", page, re.S)
    assert len(files) == 3
    for path, text in files:
        (tmp_path / path).write_text(text)
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "tests/test_catalog.py::test_law", "-k", "power-"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": ""},
        capture_output=True,
        text=True,
    )
    assert "1 passed" in result.stdout, result.stdout + result.stderr
