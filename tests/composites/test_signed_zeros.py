"""The sign of a zero does not depend on the CPU, nor on the order of an extreme's components."""

import itertools

import numpy as np
import pytest

from core.maths.zeros import maximum, minimum
from tests.direct import of, sample


@pytest.mark.parametrize("kind", ["maximum", "minimum"])
@pytest.mark.parametrize("zeros", list(itertools.product(["0*u", "-(0*u)"], repeat=2)))
def test_an_extreme_of_zeros(kind, zeros):
    extreme = of(kind, components=[of("constant", value=zero) for zero in zeros])
    model = of("model", variables={"u": of("uniform"), "y": extreme}, outputs={"y": "y"})
    negative = (all if kind == "maximum" else any)(zero[0] == "-" for zero in zeros)
    assert np.signbit(sample(model, 37)).tolist() == [negative] * 37


def test_all_else_is_as_in_numpy():
    values = np.array([-np.inf, -1.5, 0.0, 5e-324, 2.0, np.inf, np.nan])
    counts = np.array([2**62 + 1, -3])
    for a, b in [np.meshgrid(values, values), (counts, 2**62), (counts, 0.5)]:
        np.testing.assert_array_equal(maximum(a, b), np.maximum(a, b), strict=True)
        np.testing.assert_array_equal(minimum(a, b), np.minimum(a, b), strict=True)
