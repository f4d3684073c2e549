"""Long computations reach checkpoints, and one that is stopped there leaves nothing broken."""

import itertools

import numpy as np
import pytest

from core.checkpoints import checkpoint, on_checkpoint
from core.plan import Plan
from schemas.drawing import build
from schemas.limits import Limits
from schemas.requests import SampleRequest
from service.pipeline import parse
from service.problems import HungUpError


def test_handlers_nest_and_end_with_their_block():
    seen = []
    with on_checkpoint(seen.append), on_checkpoint(lambda nbytes: seen.append(-nbytes)):
        checkpoint(5)
    checkpoint(7)
    assert seen == [5, -5]


def plan_of(distribution):
    request = parse(SampleRequest, {"distribution": distribution, "seed": 1}, "", Limits())
    return Plan(build(request.subject, Limits()), request.source.build(1, "", 0), range(50))


@pytest.mark.parametrize(
    "distribution",
    [
        {"type": "density", "pdf": "exp(-x^2)*(1.1+sin(5*x))"},
        {"type": "gamma", "shape": 2.5, "method": "inverse"},
    ],
)
def test_a_sampler_that_was_stopped_draws_the_same_rows(distribution):
    expected = plan_of(distribution).draw(range(50))[0]
    plan = plan_of(distribution)
    for allowed in (2**k for k in itertools.count()):
        passed = itertools.count(1)

        def stop(_nbytes, passed=passed, allowed=allowed):
            if next(passed) >= allowed:
                raise HungUpError

        try:
            with on_checkpoint(stop):
                drawn = plan.draw(range(50))[0]
            break
        except HungUpError:
            continue
    assert allowed > 1
    np.testing.assert_array_equal(drawn, expected)
