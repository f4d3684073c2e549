"""The code and the pointer with which scalar laws, composites and models are refused."""

import pytest
from pydantic import ValidationError

from core.errors import RefusedError
from schemas.reading import faults_of
from tests.direct import of, sample

NORMAL, NO_CDF = of("normal"), of("sum", components=["normal"])
HUGE_COUNT = of("constant", value=2**62)
HUGE_REAL = of("cauchy", scale=1e308)


def fisk(**parameters):
    return of("scipy", name="fisk", parameters=parameters)


def model(**variables):
    return of("model", variables=variables)


REFUSALS = [
    (of("poisson", mean=1e19), "precision_loss", "/mean"),
    (of("zipf", exponent=0.5), "invalid_law", "/exponent"),
    (of("truncated", distribution=of("exponential"), high=-1), "invalid_law", ""),
    (of("truncated", distribution=NO_CDF, low=0, method="inverse"), "unsupported", "/method"),
    (of("order_statistic", distribution=NO_CDF, size=10**7, rank=1), "over_limit", "/size"),
    (of("sum", components=[HUGE_COUNT] * 3), "precision_loss", "/components"),
    (of("sum", distribution=HUGE_COUNT, count=3), "precision_loss", ""),
    (of("sum", distribution=HUGE_REAL, count=100), "undefined_value", ""),
    (of("scipy", name="fisc"), "unknown_name", "/name"),
    (of("scipy", name="kstwo"), "unsupported", "/name"),
    (fisk(), "missing_field", "/parameters/c"),
    (fisk(c=3, d=1), "unknown_field", "/parameters/d"),
    (fisk(c=1e9), "over_limit", "/parameters/c"),
    (model(u=of("uniform"), x=fisk(c="1 + u")), "unsupported", "/variables/x/parameters/c"),
    (model(x=of("normal", mean="x")), "invalid_law", "/variables/x"),
    ({**model(z=NORMAL), "outputs": {"y": "log(z)"}}, "undefined_value", "/outputs/y"),
]


@pytest.mark.parametrize(("distribution", "code", "pointer"), REFUSALS)
def test_code_and_pointer(distribution, code, pointer):
    with pytest.raises((ValidationError, RefusedError)) as caught:
        sample(distribution, 100)
    [fault] = faults_of(caught.value)
    assert (fault.code, fault.pointer) == (code, f"/distribution{pointer}")
