"""Machine code is reused, but never when a source that it depends on has changed."""

import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import pytest

STEP = "from core.jit import inlined\n@inlined\ndef step(x):\n    return x + {}\n"
OUTER = """
from core.jit import elementwise
from core.step import step
@elementwise
def outer(x):
    return step(x)
"""
PROBE = "from core.outer import outer; print(outer(1.0), len(outer.loop.stats.cache_hits))"


@pytest.fixture
def probe(tmp_path):
    core = tmp_path / "core"
    shutil.copytree(Path(__file__).parents[1] / "core", core)
    (core / "outer.py").write_text(OUTER)

    def run(added, cache=tmp_path / "cache"):
        (core / "step.py").write_text(STEP.format(added))
        settings = {**os.environ, "VARIATE_CACHE_DIR": str(cache), "PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-B", "-c", PROBE]
        return subprocess.check_output(command, cwd=tmp_path, env=settings, text=True).split()

    return run


def test_a_change_in_another_file_is_noticed(probe):
    assert [probe(1), probe(1), probe(2)] == [["2.0", "0"], ["2.0", "1"], ["3.0", "0"]]


def test_a_damaged_or_unwritable_cache_is_only_a_miss(probe, tmp_path):
    probe(1)
    [saved] = (tmp_path / "cache").iterdir()
    whole = saved.read_bytes()
    # Still a valid pickle, of a kernel that adds 2.
    one, two = struct.pack("d", 1), struct.pack("d", 2)
    assert one in whole
    saved.write_bytes(whole.replace(one, two))
    assert probe(1) == probe(1, cache=saved / "under a file") == ["2.0", "0"]
