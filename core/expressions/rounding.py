"""Running error analysis of a formula, to tell rounding error from a caller's mistake."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from core.arrays import FloatArray, Real
from core.expressions import Expression
from core.expressions.graph import last_uses
from core.expressions.operations import OPERATIONS

EPSILON = 2.0**-52

# The operations that may be off by more than an ulp or two: by so many EPSILON of the result, and
# by so many more of 1.
_ERRORS = {
    **dict.fromkeys(("beta", "choose", "besselj"), (1024.0, 0.0)),
    **dict.fromkeys(("lbeta", "log_besseli", "log_besselj", "log_besselk"), (16.0, 16.0)),
    **dict.fromkeys(("psi", "trigamma"), (64.0, 0.0)),
}

# A value, and a bound on its error.
Rounded: TypeAlias = tuple[Real, Real]


def with_error(formula: Expression, values: Mapping[str, Rounded]) -> tuple[FloatArray, FloatArray]:
    """The formula's value and its running error bound.

    Each step adds its own rounding to the error propagated from its operands. Each operand is
    perturbed in both directions, so that a jump or a pole within its error counts too.
    """
    results: list[Any] = [None] * len(formula.program)
    freed = last_uses([step.operands for step in formula.program])
    with np.errstate(all="ignore"):
        for index, (operation, operands, label) in enumerate(formula.program):
            if operation == "number":
                results[index] = (
                    float(label),
                    EPSILON * abs(float(label)) * _fractional(float(label)),
                )
            elif operation == "variable":
                results[index] = values[label]
            else:
                results[index] = _apply(operation, [results[i] for i in operands])
            for operand in freed[index]:
                results[operand] = None
    value, error = results[-1]
    return np.asarray(value), np.nan_to_num(error, nan=0.0)


def own_error(operation: str, size: Any) -> Any:
    """The rounding error of an operation whose result has this absolute value."""
    relative, absolute = _ERRORS.get(operation, (1.0, 0.0))
    return EPSILON * relative * size + EPSILON * absolute


def _apply(operation: str, operands: list[Rounded]) -> Rounded:
    apply, centres = OPERATIONS[operation], [value for value, _ in operands]
    value = apply(*centres)
    inexact = _fractional(value)
    for centre in centres:
        inexact = inexact | _fractional(centre)
    error = own_error(operation, np.abs(value)) * inexact
    for i, (centre, radius) in enumerate(operands):
        if np.any(radius):
            perturbed = [centre - radius, centre + radius]
            if np.any(np.abs(centre) < radius):
                perturbed.append(
                    np.clip(0.0, perturbed[0], perturbed[1])
                )  # where poles usually are
            worst: Real = 0.0
            for moved in perturbed:
                worst = np.fmax(
                    worst, np.abs(apply(*centres[:i], moved, *centres[i + 1 :]) - value)
                )
            error = error + worst
    return value, error


def _fractional(value: Real) -> Any:
    """False for the whole numbers, among which arithmetic is exact."""
    return (value != np.floor(value)) | (np.abs(value) >= 2.0**53)
