"""A caller's own words, inside an error message."""

from collections.abc import Collection
from decimal import Decimal

from core.hints import did_you_mean

_MAX_LENGTH = 60
_MAX_CHOICES = 16


def shown(value: object) -> str:
    """A value in JSON's terms: short, and with nothing unprintable."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    if isinstance(value, str):
        return repr(_cut(value))
    return _cut(str(Decimal(value) if isinstance(value, int) else value))


def other_route(section: str) -> str:
    """Advice for a distribution or a process that was sent in place of the other."""
    route = "/v1/paths" if section == "process" else "/v1/sample"
    return f"send a {section} to {route}, in the field {section!r}"


def unknown(what: str, name: object, choices: Collection[str], owner: str = "") -> str:
    """Say that a name is not known, with any hint and, if they are few, all the choices."""
    message = f"unknown {what} {shown(name)}"
    if isinstance(name, str) and (hint := did_you_mean(name, choices, owner)):
        message += f" ({hint})"
    if len(choices) > _MAX_CHOICES:
        return f"{message}; GET /v1/catalog lists the choices"
    return f"{message}; the choices are {', '.join(choices)}" if choices else message


def plain_name(name: object) -> object:
    """`student_t` for "Student-T"."""
    if not isinstance(name, str):
        return name
    return name.strip().lower().replace("-", "_").replace(" ", "_")


def _cut(text: str) -> str:
    return text if len(text) <= _MAX_LENGTH else text[:_MAX_LENGTH] + "…"
