"""What the client raises."""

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
