"""What routes get by `Depends`. `create_app` makes the shared objects, in `app.state`.

These are coroutines, since FastAPI would call a plain function on another thread. Each dependency
takes a tenth of a small request's time, so a route gets its scheduler and its connection as one.
"""

import functools
from collections.abc import Awaitable, Callable
from typing import Annotated, Any

from fastapi import Depends, Request, Response

from service.analysis.resources import Analysis
from service.lifecycle import Lifecycle
from service.parsing.payload import Payload


async def draw_rows(request: Request) -> Callable[[Payload[Any]], Awaitable[Response]]:
    return functools.partial(request.app.state.rows.respond, request.scope["connection"])


async def _analysis(request: Request) -> Any:
    return functools.partial(request.app.state.analysis.respond, request.scope["connection"])


async def _lifecycle(request: Request) -> Any:
    return request.app.state.lifecycle


# `RowsScheduler.respond` and `AnalysisScheduler.respond`, for this request's connection.
DrawRows = Annotated[Callable[[Payload[Any]], Awaitable[Response]], Depends(draw_rows)]
RunAnalysis = Annotated[
    Callable[[Payload[Any], Analysis[Any]], Awaitable[Response]], Depends(_analysis)
]
LifecycleDep = Annotated[Lifecycle, Depends(_lifecycle)]
