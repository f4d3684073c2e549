"""What OpenAPI says of a route beyond its models: examples, headers, formats and errors."""

from typing import Any

from fastapi import Body

from service.formats import ENCODERS, MEDIA_TYPES
from service.problems import MEDIA_TYPE

Responses = dict[int | str, dict[str, Any]]

_TEXT = {"type": "string"}
_PROBLEMS = {
    400: "The body is not JSON. The detail gives the line and column.",
    401: "The server has API keys, and none of them was sent.",
    404: "There is no such route.",
    406: "The Accept header allows none of this route's formats.",
    408: "The body stalled, or came too slowly.",
    413: "The body is over the limit.",
    415: "The body is compressed.",
    422: "The request is wrong, ambiguous or over a limit. `errors` points to the place.",
    431: "The URL and headers are too long.",
    503: "The server is overloaded or not ready. Try again after Retry-After seconds.",
}
_HEADERS = {
    "Variate-Seed": ("The seed, which the server drew if the request had none.", _TEXT),
    "Variate-Rows": ("How many rows a whole response has.", {"type": "integer", "minimum": 0}),
    "Variate-Reproducibility": (
        "`bitwise`: the same bits on every machine. `numerical`: equal to about 1e-9.",
        {"enum": ["bitwise", "numerical"]},
    ),
}
_WARNINGS_HEADER = {
    "description": "The codes of the answer's warnings, separated by commas, if it has any.",
    "required": False,
    "schema": {"type": "string"},
}


def examples(**named: dict[str, Any]) -> Any:
    """Marks a parameter as the body, with these examples."""
    return Body(openapi_examples={name: {"value": value} for name, value in named.items()})


def problems(*statuses: int) -> Responses:
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    found: Responses = {s: {"description": _PROBLEMS[s], "content": content} for s in statuses}
    if 503 in found:
        found[503]["headers"] = {"Retry-After": {"required": True, "schema": {"type": "integer"}}}
    return found


def _headers(*, required: bool) -> dict[str, Any]:
    headers = {
        name: {"description": description, "required": required, "schema": schema}
        for name, (description, schema) in _HEADERS.items()
    }
    return headers | {"Variate-Warnings": _WARNINGS_HEADER}


POST_PROBLEMS = problems(400, 401, 406, 408, 413, 415, 422, 503)
RESULT: Responses = {
    200: {"description": "One object, with the request.", "headers": _headers(required=False)}
}
ROWS: Responses = {
    200: {
        "description": "The rows, streamed. A failure after the first chunk breaks the connection.",
        "headers": _headers(required=True),
        "content": {
            MEDIA_TYPES[name]: {"schema": {"description": encoder.__doc__}}
            for name, encoder in ENCODERS.items()
            if name != "json"
        },
    }
}
