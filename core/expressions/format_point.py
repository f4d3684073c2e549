"""Formats points for error messages."""

from collections.abc import Mapping

from core.arrays import FloatArray

_MAX_SHOWN = 6


def format_variables(values: Mapping[str, float]) -> str:
    """As in "x = 1, y = 2"."""
    return _join([f"{name[:40]} = {value:.8g}" for name, value in values.items()])


def format_point(point: FloatArray) -> str:
    """As in "1" or "(1, 2)"."""
    text = _join([f"{value:.8g}" for value in point])
    return text if len(point) == 1 else f"({text})"


def _join(parts: list[str]) -> str:
    return ", ".join(parts[:_MAX_SHOWN]) + (", …" if len(parts) > _MAX_SHOWN else "")
