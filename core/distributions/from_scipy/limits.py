"""Families and shapes for which SciPy is too slow or inaccurate, on any machine."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.errors import LimitError, UnsupportedError

MAX_LIST_LENGTH = 300

_TOO_SLOW = {
    "levy_stable": "use the type stable",
    "studentized_range": "write it as a model of normal and chi_squared variables",
    "kstwo": "use its limit, kstwobign",
}

# Beyond these sizes of shape, SciPy's functions grow slow or lose their accuracy.
_MAX_SHAPE = 1e8
_MAX_SHAPES = {
    ("irwinhall", "n"): 100,
    ("ksone", "n"): 50,
    ("ncf", "nc"): 300,
    ("nchypergeom_fisher", "M"): 1e6,
    ("nchypergeom_wallenius", "N"): 1e4,
    ("nct", "nc"): 1e4,
    ("ncx2", "df"): 1e5,
    ("skellam", "mu1"): 1e6,
    ("skellam", "mu2"): 1e6,
    ("tukeylambda", "lam"): 50,
}
# These shapes are only ends of the support, so they may be larger.
_ENDS = {
    ("loguniform", "a"),
    ("loguniform", "b"),
    ("reciprocal", "a"),
    ("reciprocal", "b"),
    ("truncexpon", "b"),
    ("truncnorm", "a"),
    ("truncnorm", "b"),
    ("truncpareto", "c"),
    ("truncweibull_min", "b"),
}
_MAX_SHAPES |= dict.fromkeys(_ENDS, 1e300)
# Beyond these the cdf is a long series, but the density is a scaled Bessel function.
_SLOW_CDF = {("rice", "b"): 100, ("ncx2", "nc"): 1e4}
_MAY_BE_INFINITE = {"t", "truncnorm"}


def has_slow_cdf(name: str, shapes: Mapping[str, Any]) -> bool:
    """Whether only the density is quick enough at these shapes."""
    return any(name == slow and shapes[shape] > most for (slow, shape), most in _SLOW_CDF.items())


def require_quick(name: str) -> None:
    if name in _TOO_SLOW:
        detail = f"SciPy's {name} is too slow to invert; {_TOO_SLOW[name]}"
        raise UnsupportedError(detail, "name")


def require_moderate(name: str, shape: str, value: object) -> None:
    largest = _MAX_SHAPES.get((name, shape), _MAX_SHAPE)
    size = np.abs(np.asarray(value, float))
    if not np.all((size <= largest) | (np.isinf(size) & (name in _MAY_BE_INFINITE))):
        reason = f"beyond that, SciPy's {name} is too slow or too rough"
        detail = f"{shape} must be at most {largest:g} in size: {reason}"
        raise LimitError(detail, "parameters", shape)
