"""Sending a request to whichever replica will take it."""

import contextlib
import email.utils
import json
import math
import re
import threading
import time
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC
from typing import Any

import httpx

from variate_client.connections import Connections, SilentError
from variate_client.errors import UnavailableError, VariateError

_RETRY_STATUSES = {408, 429, 502, 503, 504}
_MIN_BACKOFF, _MAX_BACKOFF = 0.05, 4.0
# Finding a replica silent is slow, so for this long no job begins with it.
_SUSPECT_SECONDS = 60.0


class Replicas:
    """Takes replicas in turn, and backs off from one after a failure or for its `Retry-After`."""

    def __init__(self, urls: Sequence[str], api_key: str | None) -> None:
        self.connections = Connections(api_key)
        self._available_at = {url.rstrip("/"): 0.0 for url in urls}
        self._suspect_until = dict(self._available_at)
        self.urls = tuple(self._available_at)
        self._lock = threading.Lock()

    def available_at(self, url: str) -> float:
        return self._available_at[url]

    def next_free(self, urls: Collection[str]) -> tuple[str, float]:
        """Which of these has its turn, and the seconds until it may be called."""
        with self._lock:
            now = time.monotonic()
            url = min(urls, key=self.available_at)
            free = self._available_at[url] = max(self._available_at[url], now)
        return url, free - now

    def back_off(self, url: str, seconds: float) -> None:
        with self._lock:
            self._available_at[url] = time.monotonic() + seconds

    def suspect(self, url: str) -> None:
        self._suspect_until[url] = time.monotonic() + _SUSPECT_SECONDS

    def is_suspect(self, url: str) -> bool:
        return time.monotonic() < self._suspect_until[url]


class Attempts:
    """One job's retries. It gives up after `patience` seconds of failures with no progress."""

    def __init__(self, replicas: Replicas, patience: float, timeout: float | None) -> None:
        self._replicas, self._patience, self._timeout = replicas, patience, timeout
        self._cause = ""
        self.progressed()

    def progressed(self) -> None:
        self._failures, self._deadline = 0, math.inf
        self._failing: set[str] = set()
        self._down: set[str] = set()
        self._refusals: dict[str, VariateError] = {}

    def next_replica(self) -> str:
        """Waits until one may be called, or raises if none is worth another try."""
        urls = list(filter(self._is_worth_trying, self._replicas.urls))
        if not urls and self._refusals:  # a 422 is from the replica that got furthest
            raise min(self._refusals.values(), key=lambda e: (e.status != 422, e.status))
        if not urls:
            detail = f"no replica answered in {self._failures} tries; the last was {self._cause}"
            raise UnavailableError({"title": "Unavailable", "status": 503, "detail": detail})
        if not self._failures:
            urls = [url for url in urls if not self._replicas.is_suspect(url)] or urls
        url, wait = self._replicas.next_free(urls)
        time.sleep(min(wait, self._patience))
        return url

    @contextlib.contextmanager
    def attempt(self, url: str) -> Iterator[None]:
        """Notes an error that another try may avoid, and raises any other."""
        self._down.discard(url)
        try:
            yield
        except httpx.UnsupportedProtocol:
            raise
        except _BusyError as busy:
            self._failed(url, *busy.args)
        except VariateError as error:
            if not _may_differ_by_replica(error):
                raise
            self._refusals[url] = error
        except (httpx.RequestError, BrokenAnswerError) as broken:
            if isinstance(broken, SilentError | httpx.ConnectTimeout):
                self._replicas.suspect(url)
            if isinstance(broken, SilentError | httpx.ConnectTimeout | httpx.ConnectError):
                self._down.add(url)
            self._failed(url, repr(broken))

    @contextlib.contextmanager
    def open(self, url: str, route: str, body: dict[str, Any] | None) -> Iterator[httpx.Response]:
        """A 200 whose body is still unread, for use within `attempt`."""
        connections = self._replicas.connections
        with connections.request(url, route, body, self._timeout) as response:
            if response.status_code != 200:
                error = VariateError(_problem_in(response, connections))
                invited = error.status >= 500 and "retry-after" in response.headers
                if invited or error.status in _RETRY_STATUSES:
                    raise _BusyError(str(error), _retry_after(response.headers))
                raise error
            yield response

    def _failed(self, url: str, cause: str, retry_after: float = 0.0) -> None:
        self._failing.add(url)
        self._deadline = min(self._deadline, time.monotonic() + self._patience)
        pause = min(_MIN_BACKOFF * 2.0 ** min(self._failures, 10), _MAX_BACKOFF)
        self._replicas.back_off(url, max(pause, retry_after))
        self._failures += 1
        self._cause = self._replicas.connections.redacted(f"{url}: {cause}")

    def _is_worth_trying(self, url: str) -> bool:
        """A replica keeps a turn that came due in time, even if a slow one used that time up."""
        if url in self._refusals:
            return False
        # Replicas mostly share their limits, so one that is down is not worth a wait.
        if url in self._down and any(error.status < 500 for error in self._refusals.values()):
            return False
        return url not in self._failing or self._replicas.available_at(url) <= self._deadline


class BrokenAnswerError(Exception):
    """A 200 whose body is not whole."""


class _BusyError(Exception):
    """What a replica said, and the seconds until it may be called again."""


def _may_differ_by_replica(error: VariateError) -> bool:
    """A fault of the replica's own, or one of its limits. Version 1.0 names those with no code."""
    return (
        error.status >= 500
        or error.status == 413
        or any(f.get("code") == "over_limit" or "VARIATE_" in str(f) for f in error.errors)
    )


def _problem_in(response: httpx.Response, connections: Connections) -> dict[str, Any]:
    response.read()
    # A 422 quotes only the body, and its pointers must survive even a key such as "n".
    text = response.text if response.status_code == 422 else connections.redacted(response.text)
    problem = {"title": connections.redacted(response.reason_phrase), "detail": text[:200]}
    with contextlib.suppress(ValueError, TypeError):  # a proxy's page, say
        problem = {**problem, **json.loads(text)}
    return {**problem, "status": response.status_code}


def _retry_after(headers: httpx.Headers) -> float:
    """Seconds, or a date by the replica's clock (RFC 9110, 10.2.3). Anything else counts as 0."""
    now, waits = _timestamp(headers.get("date", "")) or time.time(), [0.0]
    for text in headers.get_list("retry-after"):
        seconds = re.fullmatch(r"\s*(\d+\.?\d*)\s*(,.*)?", text, re.ASCII)
        waits.append(float(seconds[1]) if seconds else _timestamp(text) - now)
    return max(waits)


def _timestamp(date: str) -> float:
    """An HTTP date in any of its three forms, or else 0. It is in GMT even if it names no zone."""
    try:
        moment = email.utils.parsedate_to_datetime(date)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return 0.0
