"""A linear change of variables that turns a density's quadratic form into a sum of squares.

The new variables that appear only in that sum are spherically symmetric, so one radius can stand
for them all (Devroye 1986, section V.4). That leaves one variable of a normal or a t in any
dimension, and one more for each linear form that the formula uses elsewhere, as a skew normal does.
"""

import decimal
import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from core.arrays import FloatArray
from core.distributions.vectors.boxed_density import BoxedDensity
from core.errors import PrecisionError, UnsupportedError
from core.expressions import Expression, parse
from core.expressions.format_point import format_variables
from core.expressions.quadratics import (
    ONE,
    PRECISE,
    ZERO,
    Polynomial,
    plus,
    polynomials_in,
    rebuilt,
    rounded,
    squared_variables,
    substituted,
    variable_terms,
    vertex,
)

_MAX_DIMENSION = 100
_MAX_LEFT = 8  # variables, beyond which boxes would not bound the new density either
# A variance over that given the other variables. Beyond it, the form may be a singular one whose
# coefficients were rounded, and so have infinite mass.
_MAX_VARIANCE_INFLATION = 10**13


@dataclass(frozen=True, kw_only=True, eq=False)
class WhitenedDensity(BoxedDensity):
    """The caller's point is shift + matrix @ y, where y is a point of this density.

    If `sphere` is not 0, the last variable is a radius, and stands for so many entries of y.
    """

    matrix: FloatArray
    shift: FloatArray
    sphere: int
    original: BoxedDensity

    def format_point(self, point: FloatArray) -> str:
        y = np.ravel(self.values(point[:, None]))
        with np.errstate(all="ignore"):
            x = self.shift + (self.matrix[:, : len(y)] * y).sum(axis=1)
        return format_variables(dict(zip(self.original.names, x, strict=True)))


def whitened(density: BoxedDensity, held: Collection[int]) -> WhitenedDensity:
    """The variables `held` stay as they are. Any that change lose their bounds."""
    names, size = density.names, len(density.names)
    if size > _MAX_DIMENSION:
        raise UnsupportedError(f"the method 'polar' takes at most {_MAX_DIMENSION} variables")
    program = _with_factors_merged(density).program
    with decimal.localcontext(PRECISE):
        change = _Change(polynomials_in(program, names), size, held)
        sphere = change.whiten()
        order = [i for i in range(size) if i not in sphere] + sphere
        left = order[: size - max(len(sphere) - 1, 0)]
        _require_few(left)
        formula = Expression(rebuilt(program, change.parts(sphere[1:]), names), "")
    table = np.zeros((size, size + 1))
    for row, form in zip(table, change.originals, strict=True):
        for term, value in form.items():
            row[term or size] = rounded(value)
    bounds = [density.bounds[i] if change.keeps(i) else (-math.inf, math.inf) for i in left]
    if sphere:
        bounds[-1] = (0.0, math.inf)
        area = "f + k*log(r)" if density.logarithmic else "f * r^k"
        formula = parse(area, "fk", aliases={"r": "radius"}).substitute(
            {"f": formula, "k": len(sphere) - 1, "radius": _variable(names[sphere[0]])}
        )
    return WhitenedDensity(
        formula,
        [names[i] for i in left],
        bounds,
        density.logarithmic,
        matrix=table[:, order],
        shift=table[:, size].copy(),
        sphere=len(sphere),
        original=density,
    )


def _variable(name: str) -> Expression:
    return parse("x", (), aliases={"x": name})


def _with_factors_merged(density: BoxedDensity) -> Expression:
    """The same formula, in which a product such as exp(a) exp(b) has one exponent."""
    formula = density.formula
    if density.logarithmic:
        return formula.with_stable_logs()
    parts = {"s": formula.sign(), "m": formula.log_magnitude()}
    return parse("sign(s) * exp(m)", parts).substitute(parts)


def _require_few(variables: Collection[int]) -> None:
    if len(variables) > _MAX_LEFT:
        raise UnsupportedError(
            f"the method 'polar' needs all but {_MAX_LEFT - 1} of the variables to appear only in "
            "one quadratic form, with most of the mass within their bounds"
        )


class _Change:
    """Holds each polynomial of a formula as a multiple of the widest quadratic form, plus a rest.

    `originals` are the caller's variables in terms of the new ones, which reuse their numbers.
    """

    def __init__(self, parts: dict[int, Polynomial], size: int, held: Collection[int]) -> None:
        self._form = variable_terms(max(parts.values(), key=lambda p: len(squared_variables(p))))
        if not (squared := squared_variables(self._form)):
            raise UnsupportedError("the method 'polar' needs a quadratic form in the formula")
        self._diagonal = {i: self._form[i, i] for i in squared}
        self._free = [i for i in squared if i not in held]
        self._multiples, self._rests = {}, {}
        for index, part in parts.items():
            multiple = part.get((squared[0],) * 2, 0) / self._diagonal[squared[0]]
            rest = plus(part, -multiple, self._form) if multiple else part
            if any(len(term) == 2 for term in rest):
                multiple, rest = ZERO, part
            self._multiples[index], self._rests[index] = multiple, rest
        self.originals: list[Polynomial] = [{(i,): ONE} for i in range(size)]

    def whiten(self) -> list[int]:
        """Complete the squares, and give the variables that then appear only in their sum."""
        used = self._isolate_other_uses()
        positive, done = next(iter(self._diagonal.values())) > 0, []
        # Each square takes in only later variables, so the used ones must come last.
        for i in sorted(self._free, key=used.__contains__):
            if (weight := self._form.get((i, i))) and (weight > 0) == positive:
                self._replace(i, {**vertex(self._form, i), (i,): 1 / abs(weight).sqrt()})
                done.append(i)
        for i, weight in self._diagonal.items():
            variance = sum(self.originals[i].get((j,), 0) ** 2 for j in done)
            if variance * abs(weight) > _MAX_VARIANCE_INFLATION:
                raise PrecisionError("the quadratic form is singular, to within rounding")
        sphere = [i for i in done if i not in used]
        return sphere if len(sphere) > 1 else []

    def parts(self, dropped: Collection[int]) -> dict[int, Polynomial]:
        """The polynomials in the new variables, less the squares of those `dropped`."""
        form = {term: c for term, c in self._form.items() if not term or term[0] not in dropped}
        return {i: plus(rest, self._multiples[i], form) for i, rest in self._rests.items()}

    def keeps(self, variable: int) -> bool:
        return self.originals[variable] == {(variable,): ONE}

    def _isolate_other_uses(self) -> set[int]:
        """Make each linear form among the rests a variable, so that they use as few as can be."""
        used = {i for rest in self._rests.values() for term in rest if len(term) > 1 for i in term}
        for index in self._rests:
            _require_few(used)
            linear = variable_terms(self._rests[index])
            linear = {term: value for term, value in linear.items() if len(term) == 1}
            if unused := [i for i in self._free if i not in used and (i,) in linear]:
                i = max(unused, key=lambda j: linear[j,] ** 2 / abs(self._diagonal[j]))
                self._replace(i, {**plus({}, -1 / linear[i,], linear), (i,): ONE})
                used.add(i)
        return used

    def _replace(self, variable: int, form: Polynomial) -> None:
        self._form = substituted(self._form, variable, form)
        self._rests = {i: substituted(rest, variable, form) for i, rest in self._rests.items()}
        self.originals = [substituted(original, variable, form) for original in self.originals]
