"""The steps of a request for rows: parse, build, plan, draw, encode. No threads or sockets.

`response_parts` takes them in order. `service.scheduling.rows` takes the same steps for the server,
with caches and threads, and `service.streaming.response` sends the result.
"""

from collections.abc import Iterator
from typing import Any, TypeVar

from core.errors import UnsupportedError, inside
from core.plan import Plan
from core.sampler import Sampler
from core.sources.origin import Origin
from core.warnings import collecting
from schemas.drawing import DrawRequest, build
from schemas.limits import Limits
from schemas.reading import read
from schemas.requests import PathsRequest, RowsRequest, SampleRequest
from schemas.sources import PhiloxSpec
from service.formats import MEDIA_TYPES, acceptable, make_encoder
from service.formats.encoder import Part
from service.problems import ProblemError
from service.streaming.row_stream import RowStream

Rows = TypeVar("Rows", bound=RowsRequest)

_JUMP_COST = 100.0  # the nanoseconds a uniform for a source of points to reach a far row


def response_parts(document: Any, limits: Limits) -> Iterator[Part]:
    """The body that `/v1/sample` would send, or `/v1/paths` if the document has a `process`."""
    paths = isinstance(document, dict) and "process" in document
    with collecting():
        request = parse(PathsRequest if paths else SampleRequest, document, "", limits)
        check_before_set_up(request, limits)
        del document  # a long one is many times the size of the request
        sampler = build(request.subject, limits)
        plan = make_plan(request, sampler, limits, request.subject.section)
        encoder = make_encoder(request, sampler)
        stream = RowStream(request, plan, encoder, limits)
    yield from stream.parts()  # draws and encodes


def parse(model: type[Rows], document: Any, accept: str, limits: Limits) -> Rows:
    """The request, with its format settled: the `format` field wins over the Accept header."""
    request = read(model, document, limits)
    if "format" not in request.model_fields_set:
        if not (formats := acceptable(accept)):
            raise ProblemError(406, f"Accept must allow one of {', '.join(MEDIA_TYPES.values())}")
        vars(request)["format"] = formats[0]
    return request


def check_before_set_up(request: DrawRequest, limits: Limits) -> None:
    """Refuse what the specification alone shows that `make_plan` would."""
    spec = request.subject
    # `build` refuses a row that is too large by itself, which fewer rows would not mend.
    if (values := spec.min_values_per_row) <= limits.max_row_values:
        limits.check("max_values", request.n * values, request.count_field)
    if (seconds := spec.min_cost * 1e-9) <= limits.max_row_seconds:
        limits.check("max_work_seconds", request.n * seconds, request.count_field)


def make_plan(
    request: DrawRequest,
    sampler: Sampler,
    limits: Limits,
    field: str = "distribution",
    extra_cost: float = 0.0,
) -> Plan:
    """Check the whole job against the limits, and seed its source.

    Refusals point to `field`. `extra_cost` is the nanoseconds spent on a row once it is drawn.
    """
    limits.check(
        "max_values", request.n * max(round(sampler.values_per_row), 1), request.count_field
    )
    coordinates = 0 if isinstance(request.source, PhiloxSpec) else sampler.coordinates
    if coordinates is None:
        raise UnsupportedError(
            f"the {request.source.tag} source needs a {field} drawn by inversion from a fixed "
            "number of uniforms, and this one is not; use philox",
            "source",
        )
    listed = request.listed
    uniform_cost = request.source.cost + (0.0 if listed is None else _JUMP_COST)
    cost = sampler.cost + extra_cost + coordinates * uniform_cost
    limits.check("max_work_seconds", request.n * cost * 1e-9, request.count_field)
    with inside("source"):
        source = request.source.build(request.seed, request.stream, coordinates)
    return Plan(sampler, source, request.span, field, Origin(request.seed), listed)
