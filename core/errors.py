"""Every way in which a request can be refused. Callers branch on the codes, so none may change."""

from typing import ClassVar


class RefusedError(ValueError):
    """A request that cannot be answered rightly. `detail` says what is wrong and what would do.

    The other fields are filled in as the error passes outwards, and `schemas.reading` words them.

    - `path` leads from what refused to the parameter at fault: `("components", 2, "sd")`.
    - `position` is the index of the faulty value in the block being drawn, if there is one.
      `naming_rows` converts it to `row`, the caller's row number.
    - `in_pilot` says that the row is a pilot row, and so none of the caller's.
    - `variable` is the innermost variable of a model that was being drawn.
    """

    code: ClassVar[str] = "invalid_value"

    def __init__(
        self, detail: str, *path: str | int, position: int | None = None, row: int | None = None
    ) -> None:
        super().__init__(detail)
        self.detail, self.path, self.position, self.row = detail, path, position, row
        self.in_pilot = False
        self.variable: str | None = None


class FieldError(RefusedError):
    """Its detail lacks a subject, as in "must be a list". The field's name is put in front."""


class MissingFieldError(RefusedError):
    code = "missing_field"


class UnknownFieldError(RefusedError):
    code = "unknown_field"


class UnknownNameError(RefusedError):
    code = "unknown_name"  # of a type, method, choice, function or variable


class ConflictError(RefusedError):
    code = "conflict"  # fields that do not go together, or one that is given twice


class FormulaError(RefusedError):
    code = "invalid_formula"  # it cannot be parsed


class InvalidLawError(RefusedError):
    code = "invalid_law"  # such as a negative density, infinite mass, or an indefinite matrix


class UnsupportedError(RefusedError):
    code = "unsupported"  # valid, but not with this method, source, format or route


class UnprovedError(RefusedError):
    code = "unproved"  # it may be valid, but a check could not show that


class LowAcceptanceError(RefusedError):
    code = "low_acceptance"  # rejection would accept too little


class PrecisionError(RefusedError):
    code = "precision_loss"  # float64 or int64 lacks the digits or the range


class UndefinedError(RefusedError):
    code = "undefined_value"  # a value would be NaN


class LimitError(RefusedError):
    code = "over_limit"  # too large, or too much work


class inside:  # noqa: N801 (it is used as a function; a generator would be slower)
    """Prefix the path of any refusal raised in the block."""

    def __init__(self, *path: str | int) -> None:
        self._path = path

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, RefusedError):
            error.path = (*self._path, *error.path)
