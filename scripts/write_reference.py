"""Write docs/distributions.md from the catalog: `python -m scripts.write_reference`."""

import json
import re
from pathlib import Path

from schemas.catalog import SECTIONS, catalog
from schemas.spec import specs_in

PAGE = Path(__file__).parents[1] / "docs" / "distributions.md"

INTRODUCTION = """\
# Distributions, processes, copulas and sources

Each is an object with a `type` and the parameters below. `GET /v1/catalog` gives the same facts as
JSON, and `python -m scripts.write_reference` writes this page from it.

A type's default method never changes. With `"method": "inverse"`, row *i* of a scalar distribution
is its quantile at row *i* of `uniform` under the same seed and stream. In the equivalent calls,
`np` is NumPy, `rng` is its `Generator`, SciPy's names are those of `scipy.stats`, and R needs no
package. Given the parameters that it names, each call has the same law, but not the same numbers.
"""

# Distributions are grouped by their module under schemas/distributions.
GROUPS = {
    "continuous": "Continuous",
    "discrete": "Discrete",
    "from_scipy": "From SciPy",
    "formulas": "Written as a formula",
    "composites": "Built from others",
    "models": "Models",
    "vectors": "Vectors",
    "roots": "By a transformation with multiple roots",
}
TYPES = {"integer": "whole number", "string": "text", "boolean": "true or false"}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def prose(text):
    """A docstring as one line of Markdown, with its formulas' signs taken literally."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.split()))
    parts[::2] = [re.sub(r"([*$]|<(?=\w)|(?<!\w)_)", r"\\\1", part) for part in parts[::2]]
    return "".join(parts)


def table(header, rows):
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in [header, *rows]]
    return "\n".join(
        [f"| {lines[0]} |", "|" + "---|" * len(header), *(f"| {x} |" for x in lines[1:])]
    )


def accepted(schema):
    """What a JSON Schema accepts, in words. Null, and text that spells a number, go unsaid."""
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(dict.fromkeys(filter(None, map(accepted, options))))
    if "x-section" in schema:
        return schema["x-section"]
    if choices := schema.get("enum") or ([schema["const"]] if "const" in schema else []):
        return "" if "Infinity" in choices else ", ".join(f"`{choice}`" for choice in choices)
    kind = schema.get("type", "any value")
    if isinstance(kind, list):
        return accepted({"anyOf": [{"type": one} for one in kind]})
    if kind == "null" or "pattern" in schema:
        return ""
    if kind == "array":
        return f"[{accepted(schema.get('items', {}))}, …]"
    if kind == "object":
        if isinstance(member := schema.get("additionalProperties"), dict):
            return f"{{name: {accepted(member)}, …}}"
        fields = (
            f"`{name}`: {accepted(one)}" for name, one in schema.get("properties", {}).items()
        )
        return f"{{{', '.join(fields)}}}"
    limits = [
        f"{sign} {schema[name]:g}"
        for name, sign in BOUNDS.items()
        if abs(schema.get(name, 2**62)) < 2**62
    ]
    return f"{schema.get('format') or TYPES.get(kind, kind)} {' and '.join(limits)}".strip()


def default_of(name, parameters):
    if name in parameters["required"]:
        return "required"
    default = parameters["properties"][name].get("default")
    return "" if default is None else f"`{json.dumps(default)}`"


def blocks_of(entry):
    yield f"### {entry['type']}"
    yield from filter(None, map(prose, [entry["summary"], *entry["description"].split("\n\n")]))
    parameters = entry["parameters"]
    if rows := [
        [
            f"`{name}`",
            accepted(one),
            default_of(name, parameters),
            prose(one.get("description", "")),
        ]
        for name, one in parameters["properties"].items()
        if name not in ("type", "method")
    ]:
        yield table(["Parameter", "Takes", "Default", "Meaning"], rows)
    if rows := [
        [f"`{name}`" + " (default)" * (index == 0), prose(entry["method_notes"][name])]
        for index, name in enumerate(entry["methods"])
    ]:
        yield table(["Method", "Algorithm"], rows)
    if rows := [[library, f"`{call}`"] for library, call in entry["equivalents"].items()]:
        yield table(["In", "The same law"], rows)
    yield f"Example: `{json.dumps(entry['example'], ensure_ascii=False)}`"


def groups():
    """The catalog's entries under their headings, each list in alphabetical order."""
    found = {heading: [] for heading in GROUPS.values()}
    for section, plural in SECTIONS.items():
        for entry in sorted(catalog()[plural], key=lambda entry: entry["type"]):
            module = specs_in(section)[entry["type"]].__module__.split(".")
            heading = GROUPS[module[2]] if section == "distribution" else plural.capitalize()
            found.setdefault(heading, []).append(entry)
    return found


def page():
    seen, contents, blocks = set(), [], []

    def link(heading):
        # GitHub numbers the anchor of a heading that it has met before.
        anchor = heading.lower().replace(" ", "-")
        anchor += "-1" * (anchor in seen)
        seen.add(anchor)
        return f"[{heading}](#{anchor})"

    for heading, entries in groups().items():
        contents.append([link(heading), ", ".join(link(entry["type"]) for entry in entries)])
        blocks += [f"## {heading}", *(block for entry in entries for block in blocks_of(entry))]
    return "\n\n".join([INTRODUCTION.rstrip(), table(["Group", "Types"], contents), *blocks]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
