"""The OpenAPI document: FastAPI derives it from the routes, and the catalog's types are added.

A field that takes any distribution is not a Pydantic union, which would take exponential time on
nested requests. So FastAPI sees only a marker there, and the marker is linked to a union here.
"""

from typing import Any

from fastapi import FastAPI

from schemas.catalog import SECTIONS, json_schema, map_schema, names_alone
from schemas.fields import JsonSchema
from schemas.numbers import SAFE_INTEGER
from schemas.responses import Problem
from schemas.spec import specs_in


class Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = map_schema(map_schema(super().openapi(), _link), _whole_bounds)
        for operation in (each for path in document["paths"].values() for each in path.values()):
            summary, _, operation["description"] = operation.get("description", "").partition(
                "\n\n"
            )
            operation["summary"] = summary.replace("`", "")  # FastAPI's is the function's name
        components = document["components"]
        derived = {
            name: s for name, s in components["schemas"].items() if not name.endswith("Spec")
        }
        components["schemas"] = derived | map_schema(_specifications(), _link)
        components["schemas"]["Problem"] = json_schema(Problem)
        components["securitySchemes"] = {"apiKey": {"type": "http", "scheme": "bearer"}}
        return {**document, "security": [{"apiKey": []}] if self.state.settings.api_keys else []}


def _specifications() -> dict[str, JsonSchema]:
    """A schema for each type, and a tagged union for each section of the catalog."""
    schemas = {}
    for section in SECTIONS:
        mapping = {}
        for tag, spec in specs_in(section).items():
            name = f"{section}.{tag}"
            schemas[name] = {**json_schema(spec), "examples": [{"type": tag, **spec.example}]}
            mapping[tag] = _reference(name)
        schemas[section.title()] = {
            "oneOf": [{"$ref": reference} for reference in mapping.values()],
            "discriminator": {"propertyName": "type", "mapping": mapping},
        }
    return schemas


def _link(node: JsonSchema) -> JsonSchema:
    if not isinstance(section := node.get("x-section"), str):
        return node
    union: JsonSchema = {"$ref": _reference(section.title())}
    if section == "source":
        union = {"anyOf": [{"enum": names_alone(section)}, union]}
    return union | {key: node[key] for key in ("description", "default") if key in node}


def _whole_bounds(node: JsonSchema) -> JsonSchema:
    """FastAPI makes bounds floats, which rounds a maximum such as 2^64 - 1 up, out of range."""
    if node.get("type") == "integer" and isinstance(maximum := node.get("maximum"), float):
        node["maximum"] = int(maximum) - (maximum > SAFE_INTEGER)
    return node


def _reference(name: str) -> str:
    return f"#/components/schemas/{name}"
