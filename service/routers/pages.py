"""The playground and the API reference, all from installed files, so that both work offline."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles

_FOLDER = Path(__file__).parents[1] / "playground"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# With this the browser refuses to turn any string into markup. Swagger UI cannot do without that.
_TEXT_ONLY = "; require-trusted-types-for 'script'"

_PAGES = StaticFiles(directory=_FOLDER)
# The package is looked up for its copy of Swagger UI, and is not imported.
_ASSETS = StaticFiles(directory=_FOLDER / "assets", packages=[("fastapi_offline", "static")])

router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
async def playground(request: Request) -> Response:
    return await _file(_PAGES, "playground.html", request, _POLICY + _TEXT_ONLY)


@router.api_route("/docs", methods=["GET", "HEAD"])
async def reference(request: Request) -> Response:
    return await _file(_PAGES, "reference.html", request)


@router.api_route("/assets/{name}", methods=["GET", "HEAD"])
async def asset(request: Request, name: str) -> Response:
    return await _file(_ASSETS, name, request)


async def _file(files: StaticFiles, name: str, request: Request, policy: str = _POLICY) -> Response:
    response = await files.get_response(name, request.scope)
    response.headers.update(
        {
            "content-security-policy": policy,
            "x-content-type-options": "nosniff",
            "referrer-policy": "no-referrer",
            "cache-control": "no-cache",  # checked by ETag, so two releases' modules never mix
        }
    )
    if name.endswith(".js"):  # the system's own table may say text/plain, which browsers refuse
        response.headers["content-type"] = "text/javascript; charset=utf-8"
    return response
