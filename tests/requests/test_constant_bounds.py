import math

import numpy as np
import pytest

from service.parsing.query import read_query
from tests.direct import ask, of, prepare, refused, sample


def laws(low, high):
    return [
        of("density", pdf="sin(x)", support=[low, high]),
        of("cdf", cdf="x/pi", support=[low, high]),
        of("pmf", pmf="k", support=[low, high]),
        of("joint_density", pdf="x1 + x2", bounds=[[low, high], [0, 1]]),
        of("region", condition="x1 < x2", bounds=[[low, high], [0, 1]]),
        of("truncated", distribution="normal", low=low, high=high),
    ]


@pytest.mark.parametrize(
    ("written", "plain"), list(zip(laws("1/2", "np.pi"), laws(0.5, math.pi), strict=True))
)
def test_a_constant_formula_is_its_number(written, plain):
    echo = prepare(distribution=written)[0].subject.echo()
    assert echo == prepare(distribution=plain)[0].subject.echo()
    if "bounds" not in written:
        inside = [sample(of("model", variables={"y": law}), 5) for law in (written, plain)]
        assert np.array_equal(*inside)
    assert np.array_equal(sample(written, 5), sample(echo, 5))


def test_the_bounds_of_an_integral():
    answer = ask("integrate", integrand="sin(x)^2", bounds=[[0, "2*pi"]], n=4096, seed=1)
    assert answer == ask("integrate", integrand="sin(x)^2", bounds=[[0, math.tau]], n=4096, seed=1)


@pytest.mark.parametrize(
    ("text", "support"),
    [("0,2*pi", (0, math.tau)), ("min(0,1),hypot(3,4)", (0, 5)), ("-pi,", (-math.pi, math.inf))],
)
def test_in_a_query(text, support):
    document = read_query("density", f"pdf=exp(-x)&support={text}".encode())
    assert prepare(**document)[0].subject.support == support


@pytest.mark.parametrize(
    ("end", "says"), [("2*x", "unknown name 'x'"), ("sqrt(-1)", "undefined"), ("2 pi", "write *")]
)
def test_refusals(end, says):
    law = of("density", pdf="1", support=[0, end])
    refused(distribution=law, at="/distribution/support/1", says=says)
