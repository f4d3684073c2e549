"""Text that parses as arithmetic but was probably meant as a label: dates, ranges and codes."""

import re

_NUMBER = r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf)"
_RANGE = re.compile(rf"({_NUMBER})\s*-\s*({_NUMBER})", re.ASCII | re.IGNORECASE)
_GROUPS = re.compile(r"\+?\d+(?:[-/]\d+)+", re.ASCII)

_DAY, _MONTH, _YEAR = r"(?:0?[1-9]|[12]\d|3[01])", r"(?:0?[1-9]|1[0-2])", r"(?:1[6-9]|2[01])\d\d"
_DAY_AND_MONTH = rf"(?:{_DAY}-{_MONTH}|{_MONTH}-{_DAY})"
_FULL_DATE = re.compile(rf"{_YEAR}-{_MONTH}-{_DAY}|{_DAY_AND_MONTH}-{_YEAR}", re.ASCII)
_SHORT_DATE = re.compile(rf"{_YEAR}-1[0-2]|{_DAY_AND_MONTH}-\d\d", re.ASCII)
_TWO_YEARS = re.compile(rf"({_YEAR})-(\d\d|{_YEAR})", re.ASCII)


def is_full_date(text: str) -> bool:
    """Whether it has a day, a month and a year of four digits, as 2024-01-31 and 1/31/2024 do."""
    return bool(_FULL_DATE.fullmatch(_with_hyphens(text.strip())))


def resembles(text: str) -> str | None:
    """What else than a formula the text could well be, if anything. `1/2` and `1-0.3` are not."""
    text = text.strip()
    if is_full_date(text) or _SHORT_DATE.fullmatch(_with_hyphens(text)):
        return "a date"
    years = _TWO_YEARS.fullmatch(_with_hyphens(text))
    if years and str(int(years[1]) + 1).endswith(years[2]):
        return "a span of years"
    if (ends := _RANGE.fullmatch(text)) and float(ends[1]) < float(ends[2]):
        return "a range"
    if _GROUPS.fullmatch(text):
        groups = re.split("[-/]", text)
        padded = any(len(group) > 1 and group[0] == "0" for group in groups)
        if padded or ("/" not in text and float(groups[0]) < float(groups[-1])):
            return "a date or a code"
    return None


def _with_hyphens(text: str) -> str:
    """Slashes as hyphens, unless it has both, as only arithmetic does."""
    return text if "-" in text else text.replace("/", "-")
