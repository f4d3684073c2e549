"""What routes get by `Depends`. `create_app` makes the shared objects, in `app.state`.

These are coroutines, since FastAPI would call a plain function on another thread.
"""

from typing import Annotated, Any

from fastapi import Depends, Request

from service.connection import Connection
from service.lifecycle import Lifecycle
from service.scheduling.analysis import AnalysisScheduler
from service.scheduling.rows import RowsScheduler


def _shared(name: str) -> Any:
    async def dependency(request: Request) -> Any:
        return getattr(request.app.state, name)

    return Depends(dependency)


async def _connection(request: Request) -> Any:
    return request.scope["connection"]


ConnectionDep = Annotated[Connection, Depends(_connection)]
RowsDep = Annotated[RowsScheduler, _shared("rows")]
AnalysisDep = Annotated[AnalysisScheduler, _shared("analysis")]
LifecycleDep = Annotated[Lifecycle, _shared("lifecycle")]
