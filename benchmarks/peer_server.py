"""The HTTP baselines: a plain FastAPI endpoint, and Uvicorn sending constant bytes."""

import numpy as np
import orjson
from fastapi import FastAPI, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

CHUNK = bytes(1 << 20)

app = FastAPI()


class Normal(BaseModel):
    mean: float = 0.0
    sd: float = 1.0
    n: int = 1
    seed: int | None = None


def draw(request):
    return np.random.default_rng(request.seed).normal(request.mean, request.sd, request.n)


@app.post("/plain")
async def plain(request: Normal):
    return {"data": draw(request).tolist()}


@app.post("/tuned")
async def tuned(request: Normal):
    """The same, with FastAPI's encoder bypassed."""
    body = orjson.dumps({"data": draw(request)}, option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(body, media_type="application/json")


@app.get("/constant")
async def constant(chunks: int = 1):
    async def body():
        for _ in range(chunks):
            yield CHUNK

    return StreamingResponse(body(), headers={"content-length": str(chunks * len(CHUNK))})
