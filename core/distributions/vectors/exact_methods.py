"""Chooses how a joint density is drawn exactly. The order of the choices decides values.

`subject` is the field that holds the formula, and `names` are the caller's, if any.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from core import work_units
from core.distributions.vector import VectorSampler
from core.distributions.vectors.boxed_density import (
    BoxedDensity,
    FarOverflowError,
    InvalidPointError,
)
from core.distributions.vectors.factors import Factors, factors_of
from core.distributions.vectors.joint_density import JointDensity
from core.distributions.vectors.polar import Polar, bounded_variables
from core.distributions.vectors.whitening import whitened
from core.errors import (
    InvalidLawError,
    LowAcceptanceError,
    PrecisionError,
    RefusedError,
    UnprovedError,
    UnsupportedError,
    inside,
)
from core.expressions.overflow import logarithm_of_terms
from core.intervals.budget import spend

Names: TypeAlias = Sequence[str] | None
Method: TypeAlias = Callable[[BoxedDensity, str, Names], VectorSampler]

# Not LimitError: a server's limits must not choose the method.
_CANNOT_DRAW = InvalidLawError, LowAcceptanceError, PrecisionError, UnprovedError, UnsupportedError
_GOOD_ACCEPTANCE = 0.2


def by_any_exact_method(density: BoxedDensity, subject: str, names: Names) -> VectorSampler:
    """Boxes serve wherever they can, however slowly, because their rows are released."""
    try:
        return _by_boxes(density, subject, names)
    except InvalidPointError:  # another method could only overlook it
        raise
    except _CANNOT_DRAW as refusal:
        refusals = [refusal]
    choices: list[tuple[list[Method], BoxedDensity]] = [([by_polar, _by_factors], density)]
    overflowed = isinstance(refusals[0], FarOverflowError)
    if overflowed and not (density.logarithmic or density.may_be_negative):
        logs = BoxedDensity(
            logarithm_of_terms(density.formula), density.names, density.bounds, True
        )
        choices.append(([by_polar, _by_boxes], logs))
    for methods, form in choices:
        try:
            return _best_of(methods, form, subject, names)
        except _CANNOT_DRAW as refusal:
            refusals.append(refusal)
    raise _clearest(refusals)


def by_polar(density: BoxedDensity, subject: str, names: Names) -> VectorSampler:
    """Whitens every variable, or only the unbounded ones if the bounds hold little of the mass."""
    if bounded_variables(density):
        return _best_of([_whiten_all, _whiten_unbounded], density, subject, names)
    return _whiten_unbounded(density, subject, names)


def _by_boxes(density: BoxedDensity, subject: str, names: Names) -> JointDensity:
    return JointDensity(density=density, subject=subject, names=names)


def _by_factors(density: BoxedDensity, subject: str, names: Names) -> Factors:
    parts = []
    for factor in factors_of(density):
        single = len(factor.names) == 1
        spend(work_units.ENVELOPE * (0.1 if single else 1.0))
        methods: list[Method] = [_by_boxes] if single else [by_polar, _by_boxes]
        parts.append(_best_of(methods, factor, subject, factor.names))
    return Factors(density=density, factors=parts, names=names)


def _whiten_all(density: BoxedDensity, subject: str, names: Names) -> Polar:
    try:
        polar = _polar(density, subject, names, held=[])
        if polar.share_in_bounds:
            return polar
    except InvalidLawError:  # the fault may lie outside the bounds
        pass
    raise LowAcceptanceError("too little of the mass is within the bounds; widen them", subject)


def _whiten_unbounded(density: BoxedDensity, subject: str, names: Names) -> Polar:
    return _polar(density, subject, names, held=bounded_variables(density))


def _polar(density: BoxedDensity, subject: str, names: Names, held: Sequence[int]) -> Polar:
    with inside(subject):
        changed = whitened(density, held)
    return Polar(density=changed, boxes=_by_boxes(changed, subject, None), names=names)


def _best_of(
    methods: Sequence[Method], density: BoxedDensity, subject: str, names: Names
) -> VectorSampler:
    """The first that accepts often enough, or else the one that accepts most often."""
    samplers, refusals = [], []
    for method in methods:
        try:
            samplers.append(method(density, subject, names))
        except _CANNOT_DRAW as refusal:
            refusals.append(refusal)
        else:
            if _acceptance(samplers[-1]) >= _GOOD_ACCEPTANCE:
                break
    if not samplers:
        raise _clearest(refusals)
    return max(samplers, key=_acceptance)


def _acceptance(sampler: VectorSampler) -> float:
    return float(sampler.diagnostics["acceptance_rate"])


def _clearest(refusals: Sequence[RefusedError]) -> RefusedError:
    """The first to find a fault in the formula, such as infinite mass; or else the first of all."""
    return max(refusals, key=lambda error: isinstance(error, InvalidLawError | PrecisionError))
