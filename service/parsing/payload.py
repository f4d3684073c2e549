"""`Payload`: what a caller sent, not yet parsed."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar, get_args

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from schemas.model import Model
from service.parsing.documents import PEAK_BYTES_PER_BYTE, read_document

Request_co = TypeVar("Request_co", bound=Model, covariant=True)


class Payload(Generic[Request_co]):
    """A route declares its body as `Payload[SampleRequest]`, and FastAPI documents that model.

    FastAPI would validate it on the event loop, where 32 MiB would hold up everyone for seconds.
    So the schedulers do, on a thread if need be: `document()` parses the `size` bytes as JSON.
    """

    # Not a dataclass, which Pydantic would validate by its fields.
    def __init__(self, model: type[Request_co], document: Callable[[], Any], size: int) -> None:
        self.model, self.document, self.size = model, document, size

    @property
    def memory(self) -> int:
        """The most that parsing it and echoing it take."""
        return PEAK_BYTES_PER_BYTE * self.size

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        (model,) = get_args(source)
        return core_schema.no_info_plain_validator_function(
            lambda body: cls(model, lambda: read_document(body), len(body)),
            json_schema_input_schema=handler.generate_schema(model),
        )
