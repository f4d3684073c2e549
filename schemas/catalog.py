"""The catalog, and the JSON Schemas in it. All of it follows from the specifications."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from schemas.fields import JsonSchema
from schemas.model import as_json
from schemas.spec import Spec, specs_in

SECTIONS = {
    "distribution": "distributions",
    "process": "processes",
    "copula": "copulas",
    "source": "sources",
}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def encode_default(self, dft: Any) -> Any:
        return as_json(dft)


@functools.cache
def catalog() -> dict[str, list[dict[str, Any]]]:
    return {
        plural: [_entry(spec) for spec in specs_in(section).values()]
        for section, plural in SECTIONS.items()
    }


def json_schema(model: type[BaseModel]) -> JsonSchema:
    """A schema with no references. `x-section` marks where any type of that section may stand."""
    schema = model.model_json_schema(schema_generator=_Generator)
    definitions = schema.pop("$defs", {})

    def inlined(node: JsonSchema) -> JsonSchema:
        if "$ref" not in node:
            return node
        target = definitions[node.pop("$ref").rpartition("/")[2]]
        return {**map_schema(target, inlined), **node}

    whole: JsonSchema = map_schema(schema, inlined)
    if issubclass(model, Spec):
        whole["title"] = model.tag
        whole["properties"] = {"type": {"const": model.tag}, **whole.get("properties", {})}
        whole["required"] = ["type", *whole.get("required", [])]
    return whole


def names_alone(section: str) -> list[str]:
    """The types that need no parameters, and so can be given by name alone."""
    specs = specs_in(section).items()
    return [tag for tag, spec in specs if json_schema(spec)["required"] == ["type"]]


def map_schema(schema: Any, change: Callable[[JsonSchema], JsonSchema]) -> Any:
    """A copy of a schema, with `change` applied to each object in it, innermost first."""
    if isinstance(schema, list):
        return [map_schema(member, change) for member in schema]
    if isinstance(schema, dict):
        return change({name: map_schema(member, change) for name, member in schema.items()})
    return schema


def _entry(spec: type[Spec]) -> dict[str, Any]:
    summary, _, description = (inspect.getdoc(spec) or "").partition("\n\n")
    return {
        "type": spec.tag,
        "summary": " ".join(summary.split()),
        "description": description,
        "parameters": json_schema(spec),
        "methods": list(spec.choices("method")),
        "method_notes": spec.method_notes,
        "equivalents": spec.equivalents,
        "example": {"type": spec.tag, **spec.example},
    }
