"""Time estimates are free to tune, so no value may depend on one.

Each run is a new process, in which `tests.scaled_estimates` rewrites the engine as it is imported.
"""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.direct import of, prepare
from tests.scaled_estimates import compile_scaled

each_factor = pytest.mark.parametrize("factor", [0.5, 2])

CHANGED_PINS = """
from dataclasses import replace
from tests import golden
from tests.golden.pins import all_pins

def changed(pins):
    digests = {group: golden.recorded(group) for group in {pin.group for pin in pins}}
    found = ((pin, replace(pin, may_be_refused=True).digest()) for pin in pins)
    return [
        f"{pin.group}: {pin.name} gave {digest}"
        for pin, digest in found
        if not golden.agrees(digest, digests[pin.group][pin.name])
    ]
"""
# A module for `core`, in which an allowance follows a time estimate.
PLANTED_MODULE = """
from core import work_units

class Search:
    cost = 1.0

work_units.ENVELOPE /= Search().cost
"""


def run_scaled(factor, code, result):
    """The value of the expression `result`, after `code`, with the estimates scaled."""
    program = (
        f"import json, tests.scaled_estimates\ntests.scaled_estimates.install({factor})\n"
        f"{code}\nprint(json.dumps({result}))"
    )
    root = Path(__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", program], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@each_factor
def test_no_digest_depends_on_a_time_estimate(factor):
    assert run_scaled(factor, CHANGED_PINS, "changed(all_pins())") == []


@pytest.mark.parametrize(("factor", "expected"), [(1, False), (0.5, True), (2, True)])
def test_a_planted_dependence_is_found(factor, expected, tmp_path):
    (tmp_path / "planted.py").write_text(PLANTED_MODULE)
    code = f"import core\ncore.__path__.append({str(tmp_path)!r})\nimport core.planted\n"
    pins = "[pin for pin in all_pins() if pin.name == 'an envelope on open bounds']"
    assert bool(run_scaled(factor, code + CHANGED_PINS, f"changed({pins})")) == expected


@each_factor
def test_chunks_follow_the_scaled_estimates(factor):
    body = {"distribution": of("sum", distribution="uniform", count=500), "n": 10**6}
    usual = len(next(prepare(**body)[1].chunks()))
    size = f"len(next(prepare(**{body})[1].chunks()))"
    found = run_scaled(factor, "from tests.direct import prepare", size)
    assert found == pytest.approx(usual / factor**2, rel=0.02)


ESTIMATES = """
STEP_COST = 1.0
_CHUNK_NANOSECONDS, SET_UP_SECONDS = 1.0, 1.0

class Law:
    _draw_cost = STEP_COST
    work = costly = 1.0

    def __init__(self):
        self.table_cost: float = self._draw_cost

    @property
    def cost(self):
        return self.table_cost * STEP_COST

    def path_cost(self, steps):
        return steps * self.cost

law = Law()
cost = law.cost
"""


@pytest.mark.parametrize(
    ("read", "expected"),
    [
        *((read, 2) for read in ("STEP_COST", "Law._draw_cost", "law.table_cost", "law.cost")),
        ("law.path_cost(3)", 6),
        ("cost", 2),
        ("_CHUNK_NANOSECONDS", 0.5),
        ("SET_UP_SECONDS", 0.5),
        ("law.work", 1),
        ("law.costly", 1),
    ],
)
def test_each_kind_of_estimate_is_scaled_once(read, expected):
    names = {}
    exec(compile_scaled(f"{ESTIMATES}\nfound = {read}", "<estimates>", 2), names)
    assert names["found"] == expected
