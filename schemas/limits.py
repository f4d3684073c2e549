"""What one request may ask for. Each limit is inclusive."""

from dataclasses import dataclass

from core.errors import LimitError


@dataclass(frozen=True, slots=True, kw_only=True)
class Limits:
    """Each is the setting `VARIATE_<NAME>`. Seconds are estimates for one core."""

    max_values: int = 10**9
    max_row_values: int = 10**7
    max_dimension: int = 1000
    max_depth: int = 16
    max_parts: int = 100_000
    max_expression_length: int = 10_000
    max_work_seconds: float = 3600.0
    max_row_seconds: float = 10.0

    def check(self, name: str, amount: float, *path: str | int) -> None:
        """Refuse an amount over the named limit."""
        if not amount <= (limit := getattr(self, name)):
            what, advice = _WORDS[name]
            raise LimitError(
                f"{what.format(_shown(amount))}, over the limit of {_shown(limit)} "
                f"(VARIATE_{name.upper()}); {advice}",
                *path,
            )


_WORDS = {
    "max_values": ("this asks for {} values", "ask for fewer rows, and page with offset"),
    "max_row_values": ("one row would hold {} values", "ask for shorter rows"),
    "max_dimension": ("the dimension is {}", "use fewer dimensions"),
    "max_depth": ("the nesting depth reaches {}", "nest fewer distributions"),
    "max_parts": ("the number of distributions reaches {}", "use fewer components"),
    "max_expression_length": ("the expression has {} characters", "shorten it"),
    "max_work_seconds": (
        "this is about {} seconds of work",
        "ask for fewer rows and page with offset, or choose a cheaper method",
    ),
    "max_row_seconds": (
        "one row is about {} seconds of work",
        "ask for fewer terms or steps, or make acceptance more likely",
    ),
}


def _shown(amount: float) -> str:
    return f"{amount:,}" if isinstance(amount, int) else f"{amount:,.6g}"
