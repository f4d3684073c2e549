"""A caller's density in several variables, evaluated through its logarithm on a finite box."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core import work_units
from core.arrays import FloatArray
from core.distributions.vector import require_box
from core.errors import InvalidLawError, PrecisionError, RefusedError
from core.expressions import Expression, parse
from core.expressions.format_point import format_variables
from core.expressions.precision_loss import (
    MAX_LOST_SHARE,
    are_near_overflow,
    are_precise,
    max_checked_points,
)
from core.expressions.squares import completed_squares
from core.intervals.bounds import bounds_of
from core.intervals.boxes import as_box, find_negative, values_at
from core.intervals.log_formula import LOG_ROUNDING
from core.intervals.trimming import trimmed
from core.lazy import cached_property
from core.maths.exponentials import exp

_MAX_ASINH = 709.0  # sinh of it is near the largest double


class InvalidPointError(InvalidLawError):
    """A point was found at which the density is negative or undefined."""


class FarOverflowError(PrecisionError):
    """The density's logarithm overflows far out on an open side, as that of 1 + x^2 does."""


@dataclass(frozen=True, eq=False)
class BoxedDensity:
    """Points of the box have shape (dimension, count), and `values` turns them into the caller's.

    An open side becomes a finite one by x = end + sinh(t). A side of no length becomes [0, 1].
    """

    formula: Expression
    names: Sequence[str]
    bounds: Sequence[tuple[float, float]]
    logarithmic: bool = False

    def __post_init__(self) -> None:
        require_box(self.bounds)

    @cached_property
    def box(self) -> list[tuple[float, float]]:
        def side(low: float, high: float) -> tuple[float, float]:
            if math.isinf(low) or math.isinf(high):
                return -_MAX_ASINH * math.isinf(low), _MAX_ASINH * math.isinf(high)
            return (low, high) if low < high else (0.0, 1.0)

        return trimmed(self.log_abs, self.names, [side(*ends) for ends in self.bounds], self._open)

    @cached_property
    def log_abs(self) -> Expression:
        """log |f| on the box, with the Jacobian of its open sides."""
        jacobian = "".join(f" + log(cosh(t{i}))" for i in self._open)
        parts: dict[str, float | Expression] = {f"t{i}": self._variable(i) for i in self._open}
        parts["size"] = self._log_formula.substitute(self._changes)
        return parse(f"size{jacobian}", parts).substitute(parts)

    @property
    def open_variables(self) -> list[str]:
        """The variables that have an open bound."""
        return [self.names[i] for i in self._open]

    @property
    def may_be_negative(self) -> bool:
        return self._sign is not None

    @property
    def work(self) -> float:
        """The work units that a call takes for each point."""
        return self.log_abs.work + (self._sign.work if self._sign else 0.0) + 2.0

    def __call__(self, points: FloatArray) -> FloatArray:
        """The log density, and -inf wherever the formula is negative or undefined."""
        heights = np.fmax(values_at(self.log_abs, self.names, points), -np.inf)
        if self._sign:
            heights[~(values_at(self._sign, self.names, points) >= 0.0)] = -np.inf
        return heights

    def anywhere(self, points: FloatArray) -> FloatArray:
        """The same for points that may have left the box."""
        lows, highs = as_box(self.box)
        return np.where(((lows <= points) & (points <= highs)).all(axis=0), self(points), -np.inf)

    def at_values(self, x: FloatArray) -> FloatArray:
        """log |f| at the caller's own points."""
        return np.fmax(values_at(self._log_formula, self.names, x), -np.inf)

    def values(self, points: Sequence[FloatArray] | FloatArray) -> list[FloatArray]:
        return [
            self._changes[name].evaluate({name: t}) if name in self._changes else t
            for name, t in zip(self.names, points, strict=True)
        ]

    def require_precision(self, points: FloatArray) -> None:
        """Refuse if draws from the law show mass where overflow or rounding swamps the formula."""
        if not points.size:
            return
        size, x = self._log_formula, dict(zip(self.names, self.values(points), strict=True))
        if self.open_variables and are_near_overflow(size, x, self.open_variables).any():
            raise InvalidLawError("the mass is infinite, or too far out; give finite bounds")
        count = max_checked_points(work_units.PRECISION_CHECK, size)
        precise = are_precise(
            size, {name: at[:count] for name, at in x.items()}, self.open_variables
        )
        if np.count_nonzero(~precise) > max(MAX_LOST_SHARE * precise.size, 2):
            raise PrecisionError(
                f"the mass near {self.format_point(points[:, precise.argmin()])} is infinite, or "
                "rounding hides it; leave that place out of the bounds, or shift it to 0"
            )

    def require_valid(self, points: FloatArray, log_peak: float) -> None:
        """Refuse if the formula is undefined at one of the points, or negative beyond rounding."""
        size = values_at(self.log_abs, self.names, points)
        sign = values_at(self._sign, self.names, points) if self._sign else np.zeros(len(size))
        undefined = points[:, np.isnan(size) | np.isnan(sign)]
        overflows = (
            self.log_abs.largest_intermediate(dict(zip(self.names, undefined, strict=True)))
            == np.inf
        )
        if not overflows.all():
            raise self._refusal(
                "undefined", undefined[:, overflows.argmin()], "if(condition, …, 0)"
            )
        if (negative := (sign < 0.0) & (size > log_peak + LOG_ROUNDING)).any():
            raise self._refusal("negative", points[:, negative.argmax()], "max(0, …)")

    def require_nonnegative(self, log_peak: float) -> None:
        """Search by interval bounds for a negative part too narrow for pilot points to meet."""
        if self._sign:
            formula = self.formula.substitute(self._changes)
            tolerance = exp(log_peak + LOG_ROUNDING)
            if (point := find_negative(formula, self.names, self.box, tolerance)) is not None:
                raise self._refusal("negative", point, "max(0, …)")

    def format_point(self, point: FloatArray) -> str:
        """A point of the box, in the caller's terms."""
        return format_variables(
            dict(zip(self.names, np.ravel(self.values(point[:, None])), strict=True))
        )

    def _refusal(self, fault: str, point: FloatArray, remedy: str) -> RefusedError:
        return InvalidPointError(
            f"the density is {fault} at {self.format_point(point)}; "
            f"leave that place out of the bounds, or write {remedy}"
        )

    def _variable(self, position: int) -> Expression:
        return parse("t", (), aliases={"t": self.names[position]})

    @cached_property
    def _log_formula(self) -> Expression:
        if self.logarithmic:
            return completed_squares(self.formula)
        return completed_squares(self.formula.log_magnitude(self._nonnegative))

    @cached_property
    def _open(self) -> list[int]:
        return [i for i, ends in enumerate(self.bounds) if any(map(math.isinf, ends))]

    @cached_property
    def _changes(self) -> dict[str, Expression]:
        """The caller's variables in terms of the box's, where they differ."""
        changes = {}
        for name, (low, high) in zip(self.names, self.bounds, strict=True):
            if low == high or math.isinf(low) or math.isinf(high):
                end = next(filter(math.isfinite, (low, high)), 0.0)
                text = repr(end) if low == high else f"{end!r} + sinh(t)"
                changes[name] = parse(text, (), aliases={"t": name})
        return changes

    @cached_property
    def _nonnegative(self) -> list[str]:
        return [name for name, (low, _) in zip(self.names, self.bounds, strict=True) if low >= 0.0]

    @cached_property
    def _sign(self) -> Expression | None:
        """None if the formula cannot be negative."""
        if self.logarithmic:
            return None
        sign = self.formula.sign(self._nonnegative).substitute(self._changes)
        whole = bounds_of(sign, dict(zip(self.names, self.box, strict=True)))
        return None if whole.low >= 0.0 and not whole.undefined else sign
