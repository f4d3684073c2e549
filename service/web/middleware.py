"""What surrounds every route. It is plain ASGI, so an error in mid-stream stays an error."""

import asyncio
import functools
import hashlib
import hmac
import time
from datetime import UTC, datetime

from prometheus_client import Counter, Histogram
from starlette.types import ASGIApp, Receive, Scope, Send

from service import metrics
from service.admission import check_connections
from service.connection import Connection
from service.problems import HungUpError, ProblemError, problem_of
from service.settings import Settings
from service.web.log import AccessLog

_PROTECTED = ("/v1/", "/metrics")
_STOPPED = "the server stopped before it had finished (VARIATE_GRACE_SECONDS); try again"
_HUNG_UP = 499  # nginx's status for a caller that left before the answer began


class AccessLogMiddleware:
    """Outermost: opens the `Connection`, and counts and logs it when it ends."""

    def __init__(self, app: ASGIApp, log: AccessLog | None) -> None:
        self._app = app
        self._log = log

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        connection = scope["connection"] = Connection(scope, receive, send)
        try:
            await self._app(scope, receive, connection.send)
        except asyncio.CancelledError:
            pass  # its caller has not even read why the request was ended
        finally:
            self._record(scope, connection)
            del scope["connection"]  # a cycle would leave every request to the garbage collector
            await connection.release()

    def _record(self, scope: Scope, connection: Connection) -> None:
        seconds = time.perf_counter() - connection.started
        route = getattr(scope.get("route"), "path", "other")
        status = connection.status or _HUNG_UP
        outcome = (
            "hung_up" if connection.hung_up else "complete" if connection.complete else "broken"
        )
        requests, durations, sent = _series(route, status, outcome)
        requests.inc()
        durations.observe(seconds)
        sent.inc(connection.sent_bytes)
        if connection.sent_rows:
            _rows(connection.log_fields["format"]).inc(connection.sent_rows)
        if self._log:
            self._log.write(
                {
                    "time": datetime.now(UTC),
                    "id": connection.id.decode(),
                    "client": (scope.get("client") or [None])[0],
                    "method": scope["method"],
                    "route": route,
                    "status": status,
                    "outcome": outcome,
                    "seconds": round(seconds, 6),
                    "bytes": connection.sent_bytes,
                    **connection.log_fields,
                }
            )


@functools.cache
def _series(route: str, status: int, outcome: str) -> tuple[Counter, Histogram, Counter]:
    requests = metrics.REQUESTS.labels(route, status, outcome)
    return requests, metrics.SECONDS.labels(route), metrics.SENT_BYTES.labels(route)


_rows = functools.cache(metrics.ROWS.labels)


class ErrorMiddleware:
    """Turns any error into a problem response."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self._app(scope, receive, send)
        except HungUpError:
            pass
        except (Exception, asyncio.CancelledError) as raised:
            if scope["type"] != "http":
                raise
            # The server cancels what outlasts the grace period.
            error = raised if isinstance(raised, Exception) else ProblemError(503, _STOPPED)
            connection: Connection = scope["connection"]
            connection.log_error(error)
            # Once a response has begun, returning without its end breaks the connection.
            if not connection.status:
                await problem_of(error).response()(scope, receive, send)


class AuthMiddleware:
    """Requires an API key, before the body is read."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._keys = [_digest(key.get_secret_value().encode()) for key in settings.api_keys]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"].startswith(_PROTECTED):
            self._check_key(scope["connection"].headers.get(b"authorization", b""))
        await self._app(scope, receive, send)

    def _check_key(self, authorization: bytes) -> None:
        scheme, _, key = authorization.strip().partition(b" ")
        given = _digest(key.strip())
        # Digests have one length, and all are compared, so the time tells nothing of any key.
        matches = sum(hmac.compare_digest(given, known) for known in self._keys)
        if not matches or scheme.lower() != b"bearer":
            raise ProblemError(
                401,
                "this server needs a valid API key, sent as Authorization: Bearer KEY",
                headers={"www-authenticate": "Bearer"},
            )


class ConnectionLimitMiddleware:
    """Applies the limit on connections to the API, and lets probes through."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if "open_connections" in scope and scope["path"].startswith("/v1/"):
            check_connections(scope["open_connections"], self._settings)
        await self._app(scope, receive, send)


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()
