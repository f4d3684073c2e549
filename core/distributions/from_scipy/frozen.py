"""`FrozenScipy`: a scipy.stats distribution with its shapes fixed, and guarded calls to it."""

import math
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from core.arrays import FloatArray
from core.checkpoints import checkpoint
from core.distributions.from_scipy import limits
from core.distributions.from_scipy.densities import LOG_DENSITIES, SPARE_LOG_DENSITIES
from core.domains import require
from core.errors import (
    FieldError,
    LimitError,
    MissingFieldError,
    PrecisionError,
    RefusedError,
    UnknownFieldError,
    UnknownNameError,
)
from core.hints import did_you_mean
from core.lazy import cached_property
from core.maths.exponentials import log

# Their cdf is an integral or a series internally, so only their density is used.
_DENSITY_ONLY = {
    "genhyperbolic",
    "geninvgauss",
    "norminvgauss",
    "skewnorm",
    "irwinhall",
    "vonmises",
    "vonmises_line",
}

# A backstop for what `limits` misses, in one thread's processor time, so that waiting for a core
# does not count. The slowest shapes known within the limits take about a tenth of it.
_SET_UP_SECONDS = 10.0
# An error inside Boost reaches Python as a SystemError.
_FAILURES = (ArithmeticError, ValueError, RuntimeError, TypeError, IndexError, SystemError)


@cache
def families() -> dict[str, Any]:
    """SciPy's distributions, by name."""
    from scipy import stats

    # A spare density takes over where this happens.
    warnings.filterwarnings("ignore", "Infinite values encountered in scipy.special.kve")
    kinds = stats.rv_continuous | stats.rv_discrete
    return {name: found for name, found in vars(stats).items() if isinstance(found, kinds)}


class FrozenScipy:
    """A distribution at location 0 and scale 1. Refusals point at `name` or into `parameters`."""

    def __init__(self, name: str, parameters: Mapping[str, Any]) -> None:
        known = families()
        if name not in known:
            hint = did_you_mean(name, known) or "'fisk' and 'skellam' are"
            detail = f"{name[:60]!r} is not a univariate distribution of scipy.stats; {hint}"
            raise UnknownNameError(detail, "name")
        limits.require_quick(name)
        self.name, self._family = name, known[name]
        self.discrete = hasattr(self._family, "pmf")
        self.shapes = self._shapes_among(parameters)
        self._seconds_left = math.inf
        self._log_density = LOG_DENSITIES.get(name)

    def use_spare_density(self) -> None:
        """Change to another formula: ours if there is one, or else SciPy's plain `pdf`."""

        def log_of_pdf(x: FloatArray, *_shapes: float) -> FloatArray:
            return log(np.asarray(self._run("pdf", x), np.float64))

        self._log_density = self._log_density or SPARE_LOG_DENSITIES.get(self.name, log_of_pdf)

    def has(self, function: str) -> bool:
        """Whether SciPy has a real formula for a function such as "cdf", and not a fallback."""
        owner = next(base for base in type(self._family).__mro__ if f"_{function}" in vars(base))
        density_only = self.name in _DENSITY_ONLY or self.name in LOG_DENSITIES
        slow = limits.has_slow_cdf(self.name, self.shapes)
        return not (density_only or slow or owner.__name__.startswith("rv_"))

    def require_valid(self) -> None:
        low, _ = self._run("support")
        ranges = ", ".join(map(_described, self._family._shape_info()))
        detail = f"these are not valid shapes for {self.name}, which takes {ranges}"
        require(~np.isnan(np.asarray(low, float)), f"{detail}; see scipy.stats", at="parameters")

    @cached_property
    def support(self) -> tuple[Any, Any]:
        low, high = (-math.pi, math.pi) if self.name == "vonmises" else self._run("support")
        return low, high

    def __call__(self, function: str, points: Any) -> FloatArray:
        """One of SciPy's functions at some points. It may give NaN."""
        if self._seconds_left == math.inf:
            return np.asarray(self._run(function, points), np.float64)
        values = np.empty(len(points))
        # Small batches first, in case each point is slow. Their sizes do not depend on the clock.
        start, size = 0, 64
        while start < len(points):
            before = time.thread_time()
            values[start : start + size] = self._run(function, points[start : start + size])
            self._seconds_left -= time.thread_time() - before
            if self._seconds_left < 0.0:
                raise self.failure("is too slow to tabulate", LimitError)
            start, size = start + size, 2 * size
        return values

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        """Bound the time spent in SciPy. This can cause a refusal, and never changes a value.

        Once the time is up every call fails, so no other method can replace a slow one.
        """
        self._seconds_left = _SET_UP_SECONDS
        try:
            yield
        finally:
            self._seconds_left = math.inf

    def failure(self, what: str, error: type[RefusedError] = PrecisionError) -> RefusedError:
        detail = f"at these parameters SciPy's {self.name} {what}; use less extreme ones"
        return error(detail, "parameters")

    def _run(self, function: str, *points: Any) -> Any:
        checkpoint()
        shapes = {shape: np.asarray(value, float) for shape, value in self.shapes.items()}
        try:
            with np.errstate(all="ignore"):
                if function == "logpdf" and self._log_density:
                    return self._log_density(*points, *map(float, shapes.values()))
                return getattr(self._family, function)(*points, **shapes)
        except _FAILURES as error:
            raise self.failure(f"cannot compute its {function}") from error

    def _shapes_among(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        shapes = (self._family.shapes or "").replace(",", " ").split()
        names = [*shapes, "loc", *([] if self.discrete else ["scale"])]
        takes = f"{self.name} takes {', '.join(names)}"
        for given, value in parameters.items():
            if given not in names:
                hint = did_you_mean(given, names)
                detail = f"unknown parameter {given[:60]!r}{hint and f' ({hint})'}; {takes}"
                raise UnknownFieldError(detail, "parameters", given)
            listed = (self.name, given) == ("poisson_binom", "p")
            if listed != isinstance(value, Sequence) or (
                listed and len(value) > limits.MAX_LIST_LENGTH
            ):
                wanted = (
                    f"a list of up to {limits.MAX_LIST_LENGTH} numbers" if listed else "a number"
                )
                raise FieldError(f"must be {wanted}", "parameters", given)
        for shape in shapes:
            if shape not in parameters:
                raise MissingFieldError(f"{shape} is required; {takes}", "parameters", shape)
        return {shape: parameters[shape] for shape in shapes}


def _described(shape: Any) -> str:
    """SciPy's own record of a shape's range, in words."""
    low, high = shape.endpoints
    opening, closing = "(["[int(shape.inclusive[0])], ")]"[int(shape.inclusive[1])]
    return f"{'a whole ' * shape.integrality}{shape.name} in {opening}{low:g}, {high:g}{closing}"
