"""Work units decide values, so none may change. If a test here fails, undo the change."""

from dataclasses import replace

import pytest

from core import work_units
from tests import golden
from tests.golden.allowances import ALLOWANCES
from tests.golden.pins import all_pins

RELEASED = {
    "INTERVAL_STEP": 25,
    "CELL": 300,
    "CELLS_PER_CALL": 300,
    "LINE_SEARCH": 3e9,
    "SQUEEZE_PROOF": 2e8,
    "CDF_TABLE": 500,
    "RATE_BOUNDS": 3e8,
    "ENVELOPE": 6e8,
    "TRIMMING": 2e4,
    "ENVELOPE_TRIALS": 1e9,
    "PRECISION_CHECK": 2e7,
    "CANCELLATION_SEARCH": 1e8,
    "CHAIN_TRIALS": 1e10,
    "INTEGRAND_QUICK": 5e7,
    "INTEGRAND_FULL": 6e8,
    "SPIKE_SEARCH": 3e8,
    "ROOT_PROBES": 4e7,
    "ROOT_MASS_SEARCH": 3e7,
    "ROOT_INDEX_SEARCH": 4e9,
    "ROOTS_PER_ROW": 3e7,
}
RELEASED_OPERATIONS = {
    0.5: "add subtract multiply negate abs floor ceil round",
    1: "divide if min max less less_equal equal not_equal",
    1.5: "whole_power sign sqrt",
    2: "exp",
    2.5: "log",
    3: "expm1 log1p log2 log10 logistic",
    5: "sinh cosh tanh",
    6: "asin acos atan logaddexp",
    8: "sin cos atan2",
    10: "power tan erf erfc normal_cdf normal_quantile",
    15: "normal_logcdf",
    30: "remainder lgamma digamma log_beta",
    40: "gamma",
}
CONSTANTS = {
    name: value
    for name, value in vars(work_units).items()
    if name.isupper() and not name.startswith("_") and name != "OPERATION"
}
PINS = {pin.name: pin for pin in all_pins() if pin.group == "allowances"}


def test_no_constant_has_changed():
    assert CONSTANTS == RELEASED


def test_no_operation_has_changed_though_new_ones_may_join():
    released = {name: work for work, names in RELEASED_OPERATIONS.items() for name in names.split()}
    assert {name: work_units.OPERATION.get(name) for name in released} == released


def test_the_special_functions_keep_their_work():
    names = "asinh acosh atanh hypot sinpi cbrt erfcx psi trigamma beta lbeta log_besseli choose"
    names += " besselj log_besselj log_besselk"
    expected = [5, 5, 5, 5, 8, 8, 10, 30, 30, 150, 150, 150, 250, 400, 400, 1000]
    assert [work_units.OPERATION[name] for name in names.split()] == expected


def test_every_constant_has_a_pin_that_is_sensitive_to_it():
    assert {constant for case in ALLOWANCES for constant in case.factors} == set(CONSTANTS)


def digest_with(pin, constant, factor):
    """The digest, or that it is refused, with one constant scaled."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(work_units, constant, factor * CONSTANTS[constant])
        golden.forget_samplers()
        try:
            return replace(pin, may_be_refused=True).digest()
        finally:
            golden.forget_samplers()


@pytest.mark.parametrize(
    ("name", "constant", "same_at", "changed_at"),
    [
        pytest.param(case.name, constant, *factors, id=f"{constant}-{case.name}")
        for case in ALLOWANCES
        for constant, factors in case.factors.items()
    ],
)
def test_a_pin_changes_with_its_constant(name, constant, same_at, changed_at):
    recorded = golden.recorded("allowances")[name]
    assert digest_with(PINS[name], constant, same_at) == recorded
    assert digest_with(PINS[name], constant, changed_at) != recorded
