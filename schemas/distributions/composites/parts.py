"""Walking the parts of a specification, and bounding the work of setting them all up."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import model_validator

from core.errors import LimitError
from schemas.context import current
from schemas.model import Model
from schemas.spec import DistributionSpec, SamplerSpec

# Rough seconds of set-up: for any part, for one that builds a table, and for a condition's pilot.
_PLAIN, _TABLE, _PILOT = 5e-4, 0.02, 0.1
_MAX_REJECTION_DEPTH = 4
_WITH_TABLES = {"truncated", "order_statistic", "density", "cdf", "quantile", "pmf", "scipy"}


class CompositeSpec(DistributionSpec):
    """A distribution that holds others."""

    @model_validator(mode="after")
    def _can_be_set_up(self) -> Self:
        seconds, limit = _set_up_seconds(self), current().limits.max_row_seconds
        if seconds > limit:
            raise LimitError(
                f"setting up all these parts is about {seconds:.3g} seconds of work, over the "
                f"limit of {limit:g} for a first row (VARIATE_MAX_ROW_SECONDS); use fewer parts"
            )
        if _rejection_levels(self)[0] > _MAX_REJECTION_DEPTH:
            raise LimitError(
                f"at most {_MAX_REJECTION_DEPTH} conditions, or truncations of sums and models, "
                "may lie one inside another, since their attempts multiply; join them in one given"
            )
        return self


def members(part: Any) -> dict[Any, Any]:
    """What a model, an object or a list holds, by name or position."""
    if isinstance(part, list | tuple):
        return dict(enumerate(part))
    return vars(part) if isinstance(part, Model) else part


def _distributions_in(part: Any) -> Iterator[SamplerSpec]:
    """Those that `part` holds directly, or in a list or an object."""
    for member in members(part).values():
        if isinstance(member, SamplerSpec):
            yield member
        elif isinstance(member, dict) or (isinstance(member, list) and _holds_models(member)):
            yield from _distributions_in(member)


def _holds_models(values: list[Any]) -> bool:
    return bool(values) and isinstance(values[0], Model)


def _set_up_seconds(spec: SamplerSpec) -> float:
    inner = sum(map(_set_up_seconds, _distributions_in(spec)))
    if getattr(spec, "given", None):
        return inner + _PILOT
    inverted = isinstance(spec, CompositeSpec) and getattr(spec, "method", None) == "inverse"
    return inner + (_TABLE if inverted or spec.tag in _WITH_TABLES else _PLAIN)


def _rejection_levels(spec: SamplerSpec) -> tuple[int, bool]:
    """How deep rejection loops nest, and whether a sum or a model takes the cdf away."""
    inner = [_rejection_levels(part) for part in _distributions_in(spec)]
    no_cdf = spec.tag in ("sum", "model", "lookup") or any(lacks for _, lacks in inner)
    truncates = spec.tag == "truncated" and (no_cdf or getattr(spec, "method", "") == "rejection")
    rejects = truncates or bool(getattr(spec, "given", None))
    return rejects + max((levels for levels, _ in inner), default=0), no_cdf
