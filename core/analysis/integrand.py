"""`Integrand`: a sampler whose mean is the integral of an expression over a box."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from core.arrays import FloatArray
from core.columns import Column, Field
from core.distributions.continuous.uniform import Uniform
from core.distributions.vector import require_box
from core.errors import PrecisionError, UndefinedError
from core.expressions import Expression
from core.expressions.format_point import format_variables
from core.expressions.overflow import expanded_sign_and_logarithm
from core.expressions.precision_loss import rounding_error
from core.intervals.bounds import bounds_of
from core.intervals.cancellation import accurate_density
from core.lazy import cached_property
from core.maths.exponentials import exp, log
from core.maths.sums import column_sums
from core.sampler import Sampler
from core.sources.draws import Draws

_OCTAVES = 400  # each way from 1, in which an open side's scale is sought
_ORDINARY_OCTAVES = 3
_LOG_TINY = -700.0
_MAX_ROUNDING_SHARE = 0.01  # the share of a fall that may be rounding error
_MAX_SCALED_AXES = 32  # each costs an evaluation of the whole expression


class Integrand(Sampler):
    """A row is the expression at a random point, divided by the point's density.

    The point is uniform between finite bounds. Beyond an open one its density falls as 1 / x^2,
    so the variance is finite for any integrand that falls faster than x^-1.5.
    """

    expression: Expression
    names: Sequence[str]
    bounds: Sequence[tuple[float, float]]
    expanded: bool = False  # whether to use `core.expressions.overflow` too

    def __post_init__(self) -> None:
        require_box(self.bounds)

    fields = (Field("x"),)

    @property
    def coordinates(self) -> int:
        return len(self.bounds)

    @property
    def values_per_row(self) -> float:
        return len(self.bounds)

    @property
    def work(self) -> float:
        return 3.0 * len(self.bounds) + self.expression.work

    @property
    def cost(self) -> float:
        return self.work

    @property
    def greatest_value(self) -> float:
        """A bound on the size of a row. It is NaN where 0 meets an open side."""
        whole = bounds_of(self.expression, dict(zip(self.names, self.bounds, strict=True)))
        volume = math.prod(high - low for low, high in self.bounds)
        return max(-float(whole.low), float(whole.high)) * volume

    def columns(self, draws: Draws) -> Sequence[Column]:
        return (self.values(draws),)

    def values(self, draws: Draws) -> FloatArray:
        point, weight = {}, np.ones(draws.size)
        with np.errstate(all="ignore"):
            uniforms = draws.uniforms(len(self.bounds))
            for name, (low, high), u in zip(self.names, self.bounds, uniforms, strict=True):
                point[name], jacobian = _from_uniform(u, low, high, self._scales[name])
                weight *= jacobian
            height = self.expression.evaluate(point)
            values = height * weight
            if not np.isfinite(values).all():
                height = self._by_logarithms(height, point)
                values = np.where(height == 0, 0.0, height * weight)
                _require_finite(values, height, point)
        return values

    def log_weights(self, x: FloatArray) -> FloatArray:
        """At points of shape (dimension, count), the log of what multiplies the expression."""
        axes = zip(self.names, x, self.bounds, strict=True)
        return column_sums(
            np.array([_log_jacobian(at, *ends, self._scales[name]) for name, at, ends in axes])
        )

    @cached_property
    def _scales(self) -> dict[str, float]:
        """For each open axis, the distance at which its mass lies, with the others held still."""
        axes = dict(zip(self.names, self.bounds, strict=True))
        scales = dict.fromkeys(axes, 1.0)
        # Off the centre, where many integrands are 0 by symmetry.
        held = {name: _from_uniform(np.array([0.6]), *ends, 1.0)[0] for name, ends in axes.items()}
        distances = np.ldexp(1.0, np.arange(-_OCTAVES, _OCTAVES + 1))
        open_axes = [name for name, ends in axes.items() if np.isinf(ends).any()]
        for name in open_axes[:_MAX_SCALED_AXES]:
            ends = np.array(axes[name])
            anchor = next(iter(ends[np.isfinite(ends)]), 0.0)
            grid = anchor + np.outer(np.sign(ends[np.isinf(ends)]), distances)
            heights = self._forms[0][1].evaluate({**held, name: grid})
            octave, fall = _nearest_peak(np.fmax.reduce(heights, initial=-np.inf) + log(distances))
            if octave:
                index = _OCTAVES + octave
                peak = grid[np.nanargmax(heights[:, index]), index : index + 1]
                error = rounding_error(self._forms[0][1], {**held, name: peak})
                # A divergent tail also falls, once its terms cancel to nothing.
                if error[0] < min(fall, 1.0) * _MAX_ROUNDING_SHARE:
                    scales[name] = math.ldexp(1.0, octave)
        return scales

    def _by_logarithms(self, height: FloatArray, point: dict[str, FloatArray]) -> FloatArray:
        """Mends heights where, as in x^100 exp(-x) far out, only the way to them overflows."""
        for signs, logs in self._forms:
            lost = np.flatnonzero(~np.isfinite(height))
            at = {name: x[lost] for name, x in point.items()}
            sign, size = signs.evaluate(at), exp(logs.evaluate(at))
            height[lost] = np.where(sign < 0, -size, np.where(sign >= 0, size, np.nan))
        return height

    def accurate(self) -> "Integrand":
        """Itself, unless its terms cancel too much: then it is rewritten, or refused."""
        bounds = dict(zip(self.names, self.bounds, strict=True))
        form = accurate_density(self.expression, bounds, "integrand", integrand=_log_size)
        return self if form is self.expression else replace(self, expression=form)

    @property
    def log_magnitude(self) -> Expression:
        return self._forms[-1][1]

    @property
    def sign(self) -> Expression:
        return self._forms[-1][0]

    @cached_property
    def _forms(self) -> list[tuple[Expression, Expression]]:
        """Formulas for the sign and the log of the size, in the order in which they are tried."""
        plain = self.expression.sign(), self.expression.log_magnitude()
        return [plain, expanded_sign_and_logarithm(self.expression)] if self.expanded else [plain]


def _log_size(expression: Expression, points: Mapping[str, FloatArray]) -> FloatArray:
    """As rows compute it, except that a value too small for a double keeps its logarithm."""
    size, logs = (
        log(np.abs(expression.evaluate(points))),
        expression.log_magnitude().evaluate(points),
    )
    logs = np.where(
        logs < np.inf, logs, expanded_sign_and_logarithm(expression)[1].evaluate(points)
    )
    return np.where((size < np.inf) & ((size > _LOG_TINY) | (logs > _LOG_TINY)), size, logs)


def _nearest_peak(masses: FloatArray) -> tuple[int, float]:
    """The octave reached by climbing from a distance of 1, and the fall beyond it.

    It is 0 if that is near, or there is no top. A higher peak further off may be only an
    oscillation or rounding error.
    """
    for direction in (1, -1):
        slope = masses[_OCTAVES::direction]
        falls = np.flatnonzero(slope[1:] < slope[:-1])
        if falls.size and falls[0] > _ORDINARY_OCTAVES and math.isfinite(slope[falls[0]]):
            return direction * int(falls[0]), slope[falls[0]] - slope[falls[0] + 1]
    return 0, 0.0


def _from_uniform(
    u: FloatArray, low: float, high: float, scale: float
) -> tuple[FloatArray, FloatArray | float]:
    """The point for each uniform, and the Jacobian of that map."""
    rest = 1.0 - u
    if math.isfinite(low) and math.isfinite(high):
        return Uniform(low=low, high=high).invert(u, rest), high - low
    if math.isfinite(low):
        return low + scale * u / rest, scale / (rest * rest)
    if math.isfinite(high):
        return high - scale * rest / u, scale / (u * u)
    return scale * (u - 0.5) / (u * rest), scale * (0.5 / (u * u) + 0.5 / (rest * rest))


def _log_jacobian(x: FloatArray, low: float, high: float, scale: float) -> FloatArray:
    """The log of the Jacobian in `_from_uniform`, from the point."""
    if math.isfinite(low) and math.isfinite(high):
        return np.full(x.size, log(high - low))
    if math.isfinite(low) or math.isfinite(high):
        return 2.0 * log(scale + np.minimum(x - low, high - x)) - log(scale)
    root = np.sqrt(1.0 + np.square(x / scale))
    return log(2.0 * scale * root * (1.0 + root))


def _require_finite(values: FloatArray, height: FloatArray, point: dict[str, FloatArray]) -> None:
    if (finite := np.isfinite(values)).all():
        return
    position = int(finite.argmin())
    where = format_variables({name: x[position] for name, x in point.items()})
    if math.isfinite(height[position]):
        raise PrecisionError(
            f"the integrand times the volume is beyond float64 at {where}; rescale it"
        )
    raise UndefinedError(
        f"the integrand is {height[position]} at {where}; narrow the bounds, or use if(...)"
    )
