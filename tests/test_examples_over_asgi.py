"""Each example of the catalog, drawn through the whole application with no server."""

import httpx
import numpy as np
import pyarrow as pa
import pytest

from core.columns import Ragged
from schemas.catalog import catalog
from service.settings import Settings
from service.web.app import create_app
from tests.asgi import ROOMY
from tests.direct import prepare

pytestmark = [pytest.mark.quick, pytest.mark.anyio]

EXAMPLES = [
    pytest.param(route, {section: entry["example"]}, id=f"{section}-{entry['type']}")
    for route, section, plural in [
        ("/v1/sample", "distribution", "distributions"),
        ("/v1/paths", "process", "processes"),
    ]
    for entry in catalog()[plural]
]


@pytest.fixture(scope="module")
def anyio_backend():
    return "asyncio"


@pytest.fixture(scope="module")
async def http():
    app = create_app(Settings(request_log=False, memory_bytes=ROOMY))
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://variate")
    async with app.router.lifespan_context(app), client:
        yield client


def as_lists(field, column):
    if isinstance(column, Ragged):
        return [row.tolist() for row in np.split(column.values, column.offsets[1:-1])]
    return [field.labels[i] for i in column] if field.labels else column.tolist()


@pytest.mark.parametrize(("route", "example"), EXAMPLES)
async def test_the_application_sends_the_rows_that_the_engine_draws(http, route, example):
    body = {**example, "n": 20, "seed": 1, "format": "arrow"}
    response = await http.post(route, json=body)
    assert response.status_code == 200, response.text
    _, plan = prepare(**body)
    columns = zip(plan.sampler.fields, plan.draw(plan.rows), strict=True)
    expected = {field.name: as_lists(field, column) for field, column in columns}
    assert pa.ipc.open_stream(response.content).read_all().to_pydict() == expected
