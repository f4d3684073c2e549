"""What a specification alone shows to be over a limit is refused before any set-up."""

import pytest

from core.errors import LimitError
from schemas.limits import Limits
from schemas.spec import specs_in
from service.analysis import analyse
from service.pipeline import response_parts
from tests.direct import of, prepare

# Only its set-up finds that it is not a law.
INVALID = of("density", pdf="x", support=[-1, 1])
PAIR = of("norta", marginals=[INVALID] * 2, correlation=0.5)
MODEL = of("model", variables={"a": INVALID, "b": INVALID})
PATH = of("sde", drift="log(x)", diffusion="1", start=-1, horizon=1, steps=1000)


def total(count):
    return of("sum", components=[of("sum", distribution=INVALID, count=count)])


@pytest.mark.parametrize(
    ("route", "body", "limit"),
    [
        (None, {"distribution": INVALID, "n": 10**9 + 1}, "MAX_VALUES"),
        (None, {"distribution": PAIR, "n": 10**9}, "MAX_VALUES"),
        (None, {"distribution": MODEL, "n": 10**9}, "MAX_VALUES"),
        (None, {"process": PATH, "n": 10**6}, "MAX_VALUES"),
        (None, {"distribution": total(10**12)}, "MAX_ROW_SECONDS"),
        (None, {"distribution": total(10**6), "n": 10**8}, "MAX_WORK_SECONDS"),
        ("estimate", {"distribution": PAIR, "n": 10**9, "expression": "x1"}, "MAX_VALUES"),
        ("summary", {"distribution": PAIR, "n": 10**9}, "MAX_VALUES"),
        ("summary", {"distribution": INVALID, "probabilities": [0.5] * 2000}, "at most 1,001"),
    ],
)
def test_the_limit_is_found_first(route, body, limit):
    with pytest.raises(LimitError, match=limit):
        analyse(route, body, Limits()) if route else next(response_parts(body, Limits()))


@pytest.mark.parametrize("section", ["distribution", "process"])
def test_the_bounds_hold_for_every_example(section):
    for tag, spec in specs_in(section).items():
        request, plan = prepare(**{section: of(tag, **spec.example)})
        assert request.subject.min_values_per_row <= max(plan.sampler.values_per_row, 1), tag
        assert request.subject.min_cost <= plan.sampler.cost, tag
