"""Sending a request to whichever replica will take it."""

import contextlib
import email.utils
import threading
import time
from collections.abc import Sequence
from typing import Any

import httpx

from variate_client.errors import UnavailableError, VariateError

_RETRY_STATUSES = {408, 429, 502, 503, 504}
_MIN_BACKOFF, _MAX_BACKOFF = 0.05, 4.0


class Replicas:
    """Takes replicas in turn, and backs off from one after a failure or for its `Retry-After`."""

    def __init__(self, urls: Sequence[str], api_key: str | None, timeout: float) -> None:
        headers = {"authorization": f"Bearer {api_key}"} if api_key else {}
        self.http = httpx.Client(headers=headers, timeout=httpx.Timeout(timeout, connect=5))
        self._available_at = {url.rstrip("/"): 0.0 for url in urls}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._available_at)

    def next_free(self) -> tuple[str, float]:
        """The replica whose turn it is, and the seconds until it may be called."""
        with self._lock:
            now = time.monotonic()
            url = min(self._available_at, key=self._available_at.__getitem__)
            free = self._available_at[url] = max(self._available_at[url], now)
        return url, free - now

    def back_off(self, url: str, seconds: float) -> None:
        with self._lock:
            self._available_at[url] = time.monotonic() + seconds


class Attempts:
    """One job's retries. It gives up after `patience` seconds of failures with no progress."""

    def __init__(self, replicas: Replicas, patience: float) -> None:
        self._replicas, self._patience = replicas, patience
        self._url = self._cause = ""
        self.progressed()

    def progressed(self) -> None:
        self._failures = 0
        self._failing_since = 0.0

    def failed(self, cause: object, retry_after: float = 0.0) -> None:
        """Note that the replica last opened has failed."""
        if not self._failures:
            self._failing_since = time.monotonic()
        pause = min(_MIN_BACKOFF * 2.0 ** min(self._failures, 10), _MAX_BACKOFF)
        self._replicas.back_off(self._url, max(pause, retry_after))
        self._failures += 1
        self._cause = f"{self._url}: {cause}"

    def open(self, route: str, body: dict[str, Any] | None) -> httpx.Response:
        """A 200 whose body is still unread; close it. With no `body`, the request is a GET."""
        http = self._replicas.http
        while True:
            self._url = self._wait_for_replica()
            method = "GET" if body is None else "POST"
            request = http.build_request(method, f"{self._url}/v1/{route}", json=body)
            try:
                response = http.send(request, stream=True)
                if response.status_code == 200:
                    return response
                with contextlib.closing(response):
                    error = VariateError(_problem_in(response))
            except httpx.UnsupportedProtocol:
                raise
            except httpx.TransportError as broken:
                self.failed(repr(broken))
                continue
            if response.status_code not in _RETRY_STATUSES:
                raise error
            self.failed(error, _seconds(response.headers.get("retry-after", "0")))

    def _wait_for_replica(self) -> str:
        url, wait = self._replicas.next_free()
        spent = time.monotonic() - self._failing_since
        if self._failures >= len(self._replicas) and spent + wait > self._patience:
            detail = f"no replica answered in {self._failures} tries; the last was {self._cause}"
            raise UnavailableError({"title": "Unavailable", "status": 503, "detail": detail})
        time.sleep(min(wait, self._patience))
        return url


def _problem_in(response: httpx.Response) -> dict[str, Any]:
    response.read()
    problem = {"title": response.reason_phrase, "detail": response.text[:200]}
    with contextlib.suppress(ValueError, TypeError):  # a proxy's page, say
        problem = {**problem, **response.json()}
    return {**problem, "status": response.status_code}


def _seconds(retry_after: str) -> float:
    """The header is a number of seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return email.utils.parsedate_to_datetime(retry_after).timestamp() - time.time()
    except ValueError:
        return 0.0
