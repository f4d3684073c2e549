"""`variate serve`: the application under Uvicorn, in one process or several."""

import contextlib
import gc
import logging
import math
import os
import signal
import sys
import tempfile
from typing import TYPE_CHECKING

import uvicorn
from uvicorn.supervisors import Multiprocess

from service.allocator import keep_freed_memory
from service.settings import Settings
from service.tracebacks import redact_standard_error

if TYPE_CHECKING:
    from fastapi import FastAPI

# How long a busy thread keeps the GIL from the event loop. Python's default is 5 ms.
_SWITCH_SECONDS = 2e-4
# After the grace period, for the end of each cut answer to reach its reader.
_FLUSH_SECONDS = 2


def serve(settings: Settings) -> None:
    """Workers are new processes, which read their settings from the environment again."""
    with contextlib.ExitStack() as stack:
        if settings.workers > 1:
            # prometheus_client reads this when it is imported.
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="variate-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        _start_metrics(settings)
        # Uvicorn raises SIGTERM again once it has shut down. That is no failure, and a set-up
        # that is still running on some thread is not waited for.
        signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
        config = uvicorn.Config(
            "service.server.process:worker_app",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            http="service.server.protocol:WatchedProtocol",
            ws="none",
            lifespan="on",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=math.ceil(settings.stall_seconds),
            timeout_graceful_shutdown=math.ceil(settings.grace_seconds) + _FLUSH_SECONDS,
            timeout_worker_healthcheck=30,
        )
        if settings.workers > 1:
            _Supervisor(config, [config.bind_socket()]).run()
        else:
            with contextlib.suppress(KeyboardInterrupt):
                uvicorn.Server(config).run()


class _Supervisor(Multiprocess):
    def terminate_all(self) -> None:
        """Close our copy of the socket, or it would listen on after the workers close theirs."""
        for listener in self.sockets:
            listener.close()
        super().terminate_all()


def _start_metrics(settings: Settings) -> None:
    from service import metrics  # also counts this process's memory

    if settings.metrics_port:
        try:
            metrics.serve(settings.host, settings.metrics_port)
        except OSError as error:
            sys.exit(f"variate: VARIATE_METRICS_PORT: {error.strerror}")


def worker_app() -> "FastAPI":
    """The application, in a process tuned for it. The supervising process never imports it."""
    from service.web.app import create_app

    keep_freed_memory()
    sys.setswitchinterval(_SWITCH_SECONDS)
    # Breaking off an answer is deliberate, and the request's own line says why.
    logging.getLogger("uvicorn.error").addFilter(
        lambda record: not str(record.msg).startswith("ASGI callable returned without")
    )
    redact_standard_error()
    app = create_app(Settings())
    gc.freeze()  # a full collection would otherwise stop the loop to visit every module
    gc.set_threshold(20_000)  # requests in flight alone pass the default of 700
    return app
