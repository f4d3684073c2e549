"""The five formats of rows, and the choice between them by an Accept header."""

import functools
import re

from core.errors import UnsupportedError
from core.sampler import Sampler
from schemas.requests import RowsRequest
from service.formats.arrow import ArrowEncoder
from service.formats.encoder import Encoder
from service.formats.npy import NpyEncoder
from service.formats.text import CsvEncoder, JsonEncoder, NdjsonEncoder, UnescapedCsvEncoder

ENCODERS: dict[str, type[Encoder]] = {
    "json": JsonEncoder,
    "ndjson": NdjsonEncoder,
    "arrow": ArrowEncoder,
    "csv": CsvEncoder,
    "npy": NpyEncoder,
}
MEDIA_TYPES = {name: encoder.media_type.partition(";")[0] for name, encoder in ENCODERS.items()}

_QUALITY = re.compile(r";\s*q\s*=\s*(\d*\.?\d+)", re.ASCII)


def encoder_type(request: RowsRequest) -> type[Encoder]:
    if request.format == "csv" and not request.csv_escape:
        return UnescapedCsvEncoder
    return ENCODERS[request.format]


def make_encoder(request: RowsRequest, sampler: Sampler) -> Encoder:
    """CSV and npy have a layout for a process's lists, and none for a distribution's."""
    if request.format in ("csv", "npy") and request.subject.section != "process":
        for field in sampler.fields:
            if field.shape != "scalar":
                raise UnsupportedError(
                    f"{request.format} cannot hold the column {field.name!r}, which is a list; "
                    "use arrow, json or ndjson, or output numbers taken from it",
                    "format",
                )
    return encoder_type(request)(sampler, request.dtype)


@functools.lru_cache(maxsize=64)
def acceptable(accept: str) -> tuple[str, ...]:
    """The formats that an Accept header allows, best first (RFC 9110, 12.5.1)."""
    ranges: dict[str, tuple[float, int]] = {}
    for position, entry in enumerate((accept.strip() or "*/*").lower().split(",")):
        quality = _QUALITY.search(entry)
        name = entry.partition(";")[0].strip()
        ranges.setdefault(name, (float(quality[1]) if quality else 1.0, position))
    ranks = {}
    for name, media_type in MEDIA_TYPES.items():
        patterns = (media_type, media_type.partition("/")[0] + "/*", "*/*", "*")
        for vagueness, pattern in enumerate(patterns):
            if pattern in ranges:
                weight, position = ranges[pattern]
                if weight > 0:
                    ranks[name] = (-weight, vagueness, position)
                break
    return tuple(sorted(ranks, key=ranks.__getitem__))
