"""HTTP for as long as a replica is alive: its `/healthz` tells a silent one from a busy one."""

import contextlib
import errno
import json
import socket
import threading
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from weakref import WeakSet

import httpx

_CONNECT_SECONDS = 5.0
# After so long with no data, a replica is asked whether it is alive, and has so long to answer.
_QUIET_SECONDS = 2.0
_PROBE_SECONDS = 10.0
_UNREACHABLE = (errno.EHOSTUNREACH, errno.ENETUNREACH)


class SilentError(httpx.TransportError):
    """A replica answers neither a request nor its health probe."""


class Connections:
    def __init__(self, api_key: str | None) -> None:
        self._key = (api_key or "").strip()  # one read from a file ends with a newline
        if not (self._key.isascii() and self._key.isprintable()):
            raise ValueError("api_key must be printable ASCII, but has another character")
        headers = {"authorization": f"Bearer {self._key}"} if self._key else {}
        self._http = httpx.Client(headers=headers)
        self._streams = defaultdict[str, WeakSet[Any]](WeakSet)
        self._lock = threading.Lock()

    def close(self) -> None:
        self._http.close()

    def redacted(self, text: str) -> str:
        """The text without the API key, which a proxy's error page may repeat."""
        for spelling in {self._key, json.dumps(self._key)[1:-1]} - {""}:
            text = text.replace(spelling, "***")
        return text

    @contextlib.contextmanager
    def request(
        self, url: str, route: str, body: dict[str, Any] | None, timeout: float | None
    ) -> Iterator[httpx.Response]:
        """A response whose body is still unread. With no `body`, the request is a GET."""
        done, silent = threading.Event(), threading.Event()
        response: httpx.Response | None = None

        def received() -> int:
            return -1 if response is None else response.num_bytes_downloaded

        def watch() -> None:
            before = received()
            while not done.wait(_QUIET_SECONDS) and not self._http.is_closed:
                quiet = received() == before
                if quiet and self._is_silent(url) and received() == before and not done.is_set():
                    silent.set()
                    self._cut(url)
                before = received()

        threading.Thread(target=watch, daemon=True).start()
        try:
            with self._http.stream(
                "GET" if body is None else "POST",
                f"{url}/v1/{route}",
                json=body,
                timeout=httpx.Timeout(timeout, connect=_CONNECT_SECONDS),
                extensions=self._tracing(url),
            ) as response:
                yield response
        except httpx.TransportError:
            if silent.is_set():
                raise SilentError("it does not answer, even at /healthz") from None
            raise
        finally:
            done.set()

    def _is_silent(self, url: str) -> bool:
        """Any answer shows life. So does a refusal: a stopping replica finishes its work."""
        try:
            self._http.get(f"{url}/healthz", timeout=_PROBE_SECONDS, extensions=self._tracing(url))
        except (httpx.ConnectTimeout, httpx.ReadTimeout):
            return True
        except (httpx.RequestError, RuntimeError) as error:  # the latter once the client is closed
            cause: BaseException | None = error
            while cause and not isinstance(cause, OSError):
                cause = cause.__cause__ or cause.__context__
            return isinstance(cause, OSError) and cause.errno in _UNREACHABLE
        return False

    def _tracing(self, url: str) -> dict[str, Any]:
        """The extension by which httpcore reports each connection that it makes."""

        def trace(event: str, details: dict[str, Any]) -> None:
            if event.endswith(("connect_tcp.complete", "start_tls.complete")):
                with self._lock:
                    self._streams[url].add(details["return_value"])

        return {"trace": trace}

    def _cut(self, url: str) -> None:
        """Wake every thread that waits for this replica. Closing a socket would not."""
        with self._lock:
            streams = list(self._streams[url])
        for stream in streams:
            with contextlib.suppress(OSError):
                stream.get_extra_info("socket").shutdown(socket.SHUT_RDWR)
