"""The application in this process, with no server or socket."""

import asyncio
import contextlib

import httpx

from service.settings import Settings
from service.web.app import create_app

ROOMY = 1 << 40  # the account measures this whole process, with all that other tests left in it


class _Transport(httpx.BaseTransport):
    """HTTPX's own transport for ASGI, which is asynchronous, behind a plain client."""

    def __init__(self, app, runner):
        self._asgi, self._runner = httpx.ASGITransport(app), runner

    def handle_request(self, request):
        return self._runner.run(self._exchange(request))

    async def _exchange(self, request):
        response = await self._asgi.handle_async_request(request)
        content = await response.aread()
        return httpx.Response(response.status_code, headers=response.headers, content=content)


@contextlib.contextmanager
def in_process(**settings):
    """An `httpx.Client` of a new application."""
    app = create_app(Settings(request_log=False, **{"memory_bytes": ROOMY, **settings}))
    with asyncio.Runner() as runner:
        yield httpx.Client(transport=_Transport(app, runner), base_url="http://variate")
