"""The determinant of a transformation's Jacobian, derived from its formulas."""

from collections.abc import Mapping, Sequence

import numpy as np

from core.arrays import FloatArray
from core.errors import InvalidLawError, LimitError
from core.expressions import Expression
from core.jit import kernel
from core.maths.exponentials import log

_MAX_COUPLED = 100
_MAX_STEPS = 500_000  # to differentiate: a few seconds


class Jacobian:
    """Its triangular part is a product of single derivatives. Only the rest needs elimination."""

    def __init__(self, transform: Sequence[Expression], variables: Sequence[str]) -> None:
        pattern = np.array([[name in g.variables for name in variables] for g in transform])
        if not pattern.any(axis=1).all():
            raise InvalidLawError(
                "each formula must use a variable, or the roots are not isolated",
                int(pattern.any(axis=1).argmin()),
            )
        if not pattern.any(axis=0).all():
            missing = variables[int(pattern.any(axis=0).argmin())]
            raise InvalidLawError(f"no formula uses {missing}, so the roots are not isolated")
        pivots = _peel(pattern)
        rows, columns = (np.flatnonzero(pattern.any(axis=axis)).tolist() for axis in (1, 0))
        self.coupled = len(variables) - len(pivots)
        if not len(rows) == len(columns) == self.coupled:
            raise InvalidLawError("the formulas are not independent, so the roots are not isolated")
        steps = sum(len(transform[row].program) * int(pattern[row].sum()) for row in rows)
        if self.coupled > _MAX_COUPLED or steps > _MAX_STEPS:
            raise LimitError(
                f"this couples {self.coupled} variables, in formulas too many or too long to "
                f"differentiate; couple fewer (at most {_MAX_COUPLED}), or shorten them"
            )
        self._pivots = [transform[i].derivative(variables[j]).log_magnitude() for i, j in pivots]
        self._entries = {
            (i, j): transform[row].derivative(variables[column])
            for i, row in enumerate(rows)
            for j, column in enumerate(columns)
            if pattern[row, column]
        }

    @property
    def work(self) -> float:
        """The work units a point takes."""
        formulas = sum(formula.work for formula in (*self._pivots, *self._entries.values()))
        return formulas + self.coupled * (10.0 + self.coupled * (3.0 + 0.3 * self.coupled))

    def log_determinant(self, points: Mapping[str, FloatArray], count: int) -> FloatArray:
        """log |det J| at each of `count` points."""
        total = np.zeros(count)
        for pivot in self._pivots:
            total += evaluated(pivot, points)
        if self.coupled:
            matrices = np.zeros((count, self.coupled, self.coupled))
            for (i, j), entry in self._entries.items():
                matrices[:, i, j] = evaluated(entry, points)
            _add_log_determinants(total, matrices)
        return total


def evaluated(formula: Expression, values: Mapping[str, FloatArray]) -> FloatArray:
    """The formula's value, without the work of broadcasting the variables that it does not use."""
    return formula.evaluate({name: values[name] for name in formula.variables})


def _peel(pattern: np.ndarray) -> list[tuple[int, int]]:
    """Find each entry that is alone in its row or its column, and clear both from the pattern."""
    pivots: list[tuple[int, int]] = []
    in_row, in_column = pattern.sum(axis=1), pattern.sum(axis=0)
    while True:
        if (in_row == 1).any():
            row = int((in_row == 1).argmax())
            column = int(pattern[row].argmax())
        elif (in_column == 1).any():
            column = int((in_column == 1).argmax())
            row = int(pattern[:, column].argmax())
        else:
            return pivots
        pivots.append((row, column))
        in_row -= pattern[:, column]
        in_column -= pattern[row]
        in_row[row] = in_column[column] = 0
        pattern[row] = pattern[:, column] = False


@kernel
def _add_log_determinants(totals: FloatArray, matrices: FloatArray) -> None:
    """Gaussian elimination with partial pivoting, in place."""
    size = matrices.shape[1]
    for point in range(totals.size):
        matrix = matrices[point]
        for step in range(size):
            best = step
            for row in range(step + 1, size):
                best = row if abs(matrix[row, step]) > abs(matrix[best, step]) else best
            for j in range(step, size):
                matrix[step, j], matrix[best, j] = matrix[best, j], matrix[step, j]
            totals[point] += log(abs(matrix[step, step]))
            if matrix[step, step] == 0.0:
                break
            for row in range(step + 1, size):
                ratio = matrix[row, step] / matrix[step, step]
                for j in range(step + 1, size):
                    matrix[row, j] -= ratio * matrix[step, j]
