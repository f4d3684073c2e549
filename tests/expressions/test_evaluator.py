"""The evaluator's loops and layouts, against each operation applied by itself."""

import inspect

import numpy as np
import pytest

from core.expressions import Expression, parse
from core.expressions.graph import Step
from core.expressions.operations import OPERATIONS

AWKWARD = [0.0, -0.0, 0.3, -0.7, 1.0, 2.5, -3.5, 40.0, 1e15, -1e300, np.inf, -np.inf, np.nan]


def assert_same_bits(found, expected):
    assert found.shape == expected.shape
    np.testing.assert_array_equal(found, expected)
    assert (np.signbit(found) == np.signbit(expected))[expected == 0].all()


@pytest.mark.parametrize("operation", OPERATIONS)
def test_each_loop_has_the_bits_of_its_operation(operation):
    apply = OPERATIONS[operation]
    count = apply.nin if isinstance(apply, np.ufunc) else len(inspect.signature(apply).parameters)
    ordinary = np.random.default_rng(1).normal(0, 3, 30)
    whole = operation == "whole_power"
    second = Step("number", label="11.0") if whole else Step("variable", label="b")
    program = (Step("variable", label="a"), second, Step(operation, (0, 1, 0)[:count]))
    for values in (AWKWARD, ordinary):
        a, b = np.array(np.meshgrid(values, values)).reshape(2, -1)
        with np.errstate(all="ignore"):
            expected = apply(*(a, 11.0 if whole else b, a)[:count])
        assert_same_bits(Expression(program, operation).evaluate({"a": a, "b": b}), expected)


def test_any_layout_broadcasts():
    cube = np.random.default_rng(2).normal(size=(3, 7, 301))
    matrix = cube[1]
    layouts = [
        *(
            2.0,
            np.array([3]),
            np.arange(-9, 292),
            2**60 + np.arange(7)[:, None] * 77,
            matrix[0, ::-1],
            matrix[:, 5:6],
            matrix,
        ),
        *(matrix[::-1], np.asfortranarray(matrix), np.tile(matrix, 2)[:, 1:302], cube[:, :1]),
    ]
    formula = parse("(a - b)*a + (a - b)/3", "ab")
    for a in layouts:
        for b in layouts:
            expected = np.asarray((1.0 * a - b) * a + (1.0 * a - b) / 3)
            assert_same_bits(formula.evaluate({"a": a, "b": b}), expected)
    assert formula.evaluate({"a": np.empty((0, 4)), "b": np.ones(4)}).shape == (0, 4)
