"""What the client raises."""

import inspect
import warnings
from typing import Any


class VariateError(Exception):
    """The service refused. `problem` is its RFC 9457 document."""

    def __init__(self, problem: dict[str, Any]) -> None:
        super().__init__(problem)
        self.problem = problem

    @property
    def status(self) -> int:
        return int(self.problem["status"])

    @property
    def errors(self) -> list[dict[str, str]]:
        """For a 422, each fault's `pointer` into the request, stable `code` and `detail`."""
        return list(self.problem.get("errors", ()))

    def __str__(self) -> str:
        faults = "; ".join(f"{fault['pointer']}: {fault['detail']}" for fault in self.errors)
        return f"{self.status} {faults or self.problem.get('detail')}"


class UnavailableError(VariateError):
    """No replica answered, for as long as the client was told to try."""


class VariateWarning(UserWarning):
    """The answer is valid, and still likely to mislead. `detail` says what to change."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code, self.detail = code, detail

    def __str__(self) -> str:
        return f"{self.code}: {self.detail}"


def warn_of(answer: dict[str, Any]) -> None:
    """Issue the warnings of an answer or a head, as from the line that called the client."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for warning in answer.get("warnings", ()):
        warnings.warn(VariateWarning(warning["code"], warning["detail"]), stacklevel=level)
