"""Receiving a POST's body, within the limits on one body and on all together."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute
from starlette.datastructures import QueryParams
from starlette.types import Scope

from core.errors import ConflictError
from service.connection import Connection
from service.formats import acceptable
from service.parsing.documents import read_document
from service.problems import ProblemError
from service.uploads import Uploads


class PayloadRoute(APIRoute):
    """Hands a `Payload` parameter the body's bytes, whatever the content type says."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def receive_and_handle(request: Request) -> Response:
            self.check(request.scope["connection"])
            if not (body := await _receive(request)):
                read_document(body)  # refuses it, where FastAPI would call it a missing field
            return await handle(_RawRequest(request.scope, body))

        return receive_and_handle if "POST" in (self.methods or ()) else handle

    def check(self, connection: Connection) -> None:
        """Refuse by the headers alone, before the body is read."""


class JsonRoute(PayloadRoute):
    """A route that answers only in JSON."""

    def check(self, connection: Connection) -> None:
        if "json" not in acceptable(connection.accept):
            raise ProblemError(406, "Accept must allow application/json, the only format here")


class _RawRequest(Request):
    """With no content type, FastAPI leaves the body as it is."""

    query_params = QueryParams()  # there are none, and finding that out takes time

    def __init__(self, scope: Scope, body: bytes) -> None:
        scope["headers"] = [pair for pair in scope["headers"] if pair[0] != b"content-type"]
        super().__init__(scope)
        self._received = body

    async def body(self) -> bytes:
        return self._received


async def _receive(request: Request) -> bytes:
    connection: Connection = request.scope["connection"]
    if request.scope["query_string"]:
        raise ConflictError("a POST takes no query; put every field in the body")
    if connection.headers.get(b"content-encoding", b"").lower() not in (b"", b"identity"):
        raise ProblemError(415, "a compressed body is not read; send it with no encoding")
    uploads: Uploads = request.app.state.uploads
    return await uploads.receive(connection)
