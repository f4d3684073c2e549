"""A composite's time estimate follows those of its parts."""

import pytest

from core.distributions.continuous.noncentral import NoncentralChiSquared
from core.errors import LimitError
from schemas.limits import Limits
from service.analysis import analyse
from tests.direct import built, of

SLOW = of("noncentral_chi_squared", df="3 + u", noncentrality=5)
PAIR = [SLOW, of("exponential")]
GAMMAS = of("mixture", components=[of("gamma", shape=1 + k) for k in range(60)])


@pytest.mark.parametrize(
    "law",
    [
        of("order_statistic", distribution=SLOW, size=9, rank=3),
        of("truncated", distribution=SLOW, low=1, high=9),
        of("mixture", components=PAIR, method="inverse"),
        of("maximum", components=PAIR, method="inverse"),
    ],
    ids=lambda law: law["type"],
)
def test_a_varying_composite_costs_about_a_quantile_of_its_slow_part(law):
    model = built(of("model", variables={"u": of("uniform"), "x": law}))
    assert 1 <= model.cost / NoncentralChiSquared.quantile_cost < 5


def test_a_margin_costs_its_inversion_whatever_its_method():
    margin = of("maximum", components=[of("gamma", shape=1 + k) for k in range(60)])
    joint = built(of("joint", marginals=[margin], copula=of("independence")))
    assert joint.cost > built(margin).quantile_cost > 100 * built(margin).cost


def test_evaluate_is_refused_by_its_estimate():
    body = {"distribution": GAMMAS, "function": "quantile", "points": [0.5] * 100_000}
    with pytest.raises(LimitError, match="MAX_WORK_SECONDS") as caught:
        analyse("evaluate", body, Limits(max_work_seconds=5.0))
    assert caught.value.path == ("points",)
