import pytest

from core.processes import coarse_steps
from tests.direct import ask, codes, head, of, paths

REVERTING = of("sde", drift="5*(1 - x)", diffusion="0.5", start=0, times=[1])
STOCK = of("sde", drift="0.05*x", diffusion="0.2*x", start=100, horizon=1)
DECAY = of("sde", drift="-x", diffusion="0", start=1, horizon=1)
LONG = of("sde", drift="-x", diffusion="1", start=0, horizon=1e5, steps=10**5)


@pytest.mark.parametrize(
    ("process", "enough"),
    [
        (REVERTING, 200),
        ({**REVERTING, "method": "milstein"}, 10**7),
        ({**STOCK, "steps": 1}, 12),
        ({**STOCK, "steps": 1, "start": 1e-200}, 12),
        ({**STOCK, "steps": 1, "start": 1e200}, 12),
        ({**DECAY, "steps": 4}, 50),
        (LONG, 50),
        ({**REVERTING, "times": [0, 0.001, 0.002, 1]}, 200),
        (of("sde", drift="x - x^3", diffusion="0.5", start=0, horizon=10, steps=20), 10),
    ],
)
def test_coarse_steps_warn_and_enough_substeps_do_not(process, enough):
    assert codes(head(process=process)) == ["coarse_steps"]
    assert not codes(head(process={**process, "substeps": enough}))


@pytest.mark.parametrize(
    "process",
    [
        of("sde", drift="1", diffusion="2", start=0, times=[100]),
        of("sde", drift="0", diffusion="0", start=0, times=[1]),
        of("sde", drift="0.1", diffusion="0", start=1e15, times=[1]),
        {**REVERTING, "times": [0]},
    ],
)
def test_steps_that_are_exact_do_not_warn(process):
    assert not codes(head(process=process))


def test_the_warning_is_the_same_for_any_rows_route_or_holder():
    warnings = head(process=REVERTING)["warnings"]
    assert head(process=REVERTING, n=5000, seed=9, source="sobol")["warnings"] == warnings
    assert ask("estimate", process=REVERTING, expression="last(path)", n=99)["warnings"] == warnings
    rate = of("sde", drift="1.5*(1 - x)", diffusion="0.01", start=0.1, times=[0, 1])
    assert codes(head(process=of("cox", intensity=rate))) == ["coarse_steps"]


def test_there_is_no_check_if_nobody_listens(monkeypatch):
    monkeypatch.delattr(coarse_steps, "pilot_draws")
    assert paths(REVERTING, n=2).shape == (2, 1)
