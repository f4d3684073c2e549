import numpy as np
import pytest

from tests.direct import of, paths, refused


@pytest.mark.parametrize("method", ["euler", "milstein"])
def test_each_step_follows_the_scheme(method):
    times = np.array([0, 0.1, 0.15, 0.7, 1])
    noise = np.diff(paths(of("brownian_motion", times=times.tolist()), 300))
    process = of("sde", start=1, drift="sin(t) - x", diffusion="sqrt(1 + x^2)", method=method)
    x = paths({**process, "times": times.tolist()}, 300)
    before, dt = x[:, :-1], np.diff(times)
    after = before + (np.sin(times[:-1]) - before) * dt + np.hypot(1, before) * noise
    after += (method == "milstein") * before * (noise**2 - dt) / 2
    np.testing.assert_allclose(x[:, 1:], after, atol=1e-13)


@pytest.mark.parametrize(("rows", "substeps"), [(300, 7), (200, 333), (1, 30_001)])
def test_substeps_are_the_steps_of_a_finer_grid(rows, substeps):
    process = of("sde", start=1, drift="t - x", diffusion="0.5*x", horizon=1)
    coarse = paths({**process, "steps": 5, "substeps": substeps}, rows)
    fine = paths({**process, "steps": 5 * substeps}, rows)
    np.testing.assert_allclose(coarse, fine[:, ::substeps], rtol=1e-9)


def test_milstein_copes_with_a_diffusion_that_is_steep_where_it_vanishes():
    process = of("sde", start=0, drift="0.1 - x", diffusion="sqrt(max(x, 0))", method="milstein")
    assert np.isfinite(paths({**process, "horizon": 5, "steps": 100}, 1000)).all()


@pytest.mark.parametrize(
    ("changes", "at", "says"),
    [
        ({"diffusion": "3*sqrt(x)"}, "/diffusion", "reached x = -"),
        ({"drift": "log(t - 1)"}, "/drift", "reached x = 1 at t = 0,"),
        ({"drift": "log(t - 1)"}, "/drift", "(in row 70)"),
        ({"drift": "-x^3", "start": 100}, "", "more substeps"),
        ({"drift": "1/sqrt(t)"}, "/drift", "t = 0, where the drift is infinite"),
        ({"drift": "-x^3", "start": 10, "horizon": 1.5, "steps": 6}, "/drift", "blew up"),
        ({"drift": "1e308", "diffusion": "0"}, "", "not finite"),
        ({"drift": "y"}, "/drift", ""),
        ({"substeps": 0}, "/substeps", ""),
        ({"substeps": 10**18}, "", "MAX_ROW_SECONDS"),
    ],
)
def test_refusals(changes, at, says):
    process = of("sde", start=1, drift="0", diffusion="1", horizon=10, steps=20) | changes
    refused(process=process, n=100, offset=70, at=f"/process{at}", says=says)
