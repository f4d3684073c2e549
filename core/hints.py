"""What a caller may have meant by an unknown name: a synonym, a likely typo, or nothing."""

import functools
import re
from collections.abc import Collection

from core.synonyms import OTHER_NAMES, OWN_SYNONYMS, SYNONYMS

_MAX_LENGTH = 64


def did_you_mean(name: str, choices: Collection[str], owner: str = "") -> str:
    """A question that names one of the choices, or "". `owner` is the type that they belong to."""
    meant = _meant(_key(name), choices, owner) if len(name) <= _MAX_LENGTH else None
    return "" if meant is None else f"did you mean {meant!r}?"


def _meant(key: str, choices: Collection[str], owner: str) -> str | None:
    known = {_key(choice): choice for choice in choices}
    synonyms, real_names = _vocabulary()
    own = {_key(alias): field for alias, field in OWN_SYNONYMS.get(owner, {}).items()}
    for candidate in (key, _key(own.get(key, key)), *synonyms.get(key, ())):
        if candidate in known:
            return known[candidate]
    for plural in (key + "s", key.removesuffix("s")):
        if len(key) > 3 and plural in known:
            return known[plural]
    if key in real_names:
        return None
    for edits in (1, 2):
        if found := [choice for other, choice in known.items() if _is_typo(key, other, edits)]:
            return found[0] if len(found) == 1 else None
    return None


def _key(name: str) -> str:
    """The same for `student_t`, `Student-T` and `StudentT`."""
    return re.sub(r"[-_ .']", "", name.lower())


@functools.cache
def _vocabulary() -> tuple[dict[str, list[str]], set[str]]:
    """Each name's synonyms, and all the names that are known to be no typo."""
    synonyms: dict[str, list[str]] = {}
    for group in SYNONYMS:
        targets = [_key(name) for name in group.partition(":")[0].split()]
        for name in group.replace(":", "").split():
            synonyms.setdefault(_key(name), []).extend(targets)
    return synonyms, {*synonyms, *map(_key, OTHER_NAMES.split())}


def _is_typo(typed: str, name: str, edits: int) -> bool:
    """Another digit, or a letter in front, makes another name: `x3`, `acot`, `dgamma`."""
    if abs(len(typed) - len(name)) > 1 or re.sub(r"\D", "", typed) != re.sub(r"\D", "", name):
        return False
    if edits == 2:
        return len(name) >= 6 and typed[:3] == name[:3] and _is_within(typed, name, 2)
    swapped = len(name) >= 3 and sorted(typed) == sorted(name)
    same_start = typed[:1] == name[:1] or (len(name) >= 6 and typed == name[1:])
    long_enough = max(len(typed), len(name)) >= 4 and same_start
    return (swapped or long_enough) and _is_within(typed, name, 1)


def _is_within(a: str, b: str, edits: int) -> bool:
    """Whether so many insertions, deletions, changes or swaps of neighbours turn a into b."""
    while a and a[0] == b[:1]:
        a, b = a[1:], b[1:]
    if a == b or not edits:
        return a == b
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[:2] == b[1::-1]:
        rests.append((a[2:], b[2:]))
    return any(_is_within(*rest, edits - 1) for rest in rests)
