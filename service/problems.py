"""Every error as an RFC 9457 problem."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus

from pydantic import ValidationError
from starlette.responses import Response

from core.errors import LimitError, PrecisionError, RefusedError
from schemas.reading import faults_of
from schemas.responses import Fault
from service.formats.json_writer import json_bytes
from service.settings import PREFIX, Settings

MEDIA_TYPE = "application/problem+json"
RETRY_SECONDS = 1


class ProblemError(Exception):
    """`detail` says what is wrong and what would be right."""

    def __init__(
        self,
        status: int,
        detail: str,
        *,
        faults: Sequence[Fault] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail
        self.faults = faults
        self.headers = dict(headers or {})
        if status == HTTPStatus.SERVICE_UNAVAILABLE:
            self.headers["retry-after"] = str(RETRY_SECONDS)

    def body(self) -> bytes:
        title = HTTPStatus(self.status).phrase
        problem = {"title": title, "status": self.status, "detail": self.detail}
        if self.faults:
            problem["errors"] = [fault.model_dump() for fault in self.faults]
        return json_bytes(problem, b"\n")

    def response(self) -> Response:
        return Response(self.body(), self.status, self.headers, MEDIA_TYPE)


class HungUpError(BaseException):
    """The caller has gone, so there is no one to answer. No `except Exception` can swallow it."""


def is_expected(error: Exception) -> bool:
    """Whether an error is the request's or the load's doing, and so needs no traceback."""
    return isinstance(error, ProblemError | RefusedError | ValidationError)


def problem_of(error: Exception) -> ProblemError:
    if isinstance(error, ProblemError):
        return error
    if isinstance(error, RecursionError):
        error = LimitError("this is nested too deeply; use fewer levels")
    elif isinstance(error, ArithmeticError):
        error = PrecisionError("these parameters are beyond float64; use less extreme ones")
    if isinstance(error, RefusedError | ValidationError):
        faults = faults_of(error)
        return ProblemError(422, "; ".join(fault.detail for fault in faults), faults=faults)
    if isinstance(error, MemoryError):
        return ProblemError(503, "the server is short of memory; try again, or ask for less")
    return ProblemError(500, "the server failed; its log has the cause, under this X-Request-Id")


def logged_detail(error: Exception) -> str:
    """Why a request failed. What is wrong with a request may quote it, so that gives only codes."""
    problem = problem_of(error)
    if problem.status not in (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY):
        return problem.detail
    words = sorted({fault.code for fault in problem.faults}) or ["invalid_request"]
    if PREFIX in problem.detail:
        settings = (PREFIX + name.upper() for name in Settings.model_fields)
        words += [name for name in settings if name in problem.detail]
    if isinstance(error, RefusedError) and error.row is not None and not error.in_pilot:
        words.append(f"in row {error.row}")
    return ", ".join(words)
