"""`PausingDecoder`: JSON of many megabytes, read so that other threads run meanwhile.

The standard library's C scanner keeps the GIL for a whole list, which can be a second of labels.
Here Python walks the lists and objects, and the scanner reads their members a run at a time.
"""

import functools
import json
import re
from typing import Any

_SPACE = re.compile(r"[ \t\n\r]*+")
_NO_KEY = "Expecting property name enclosed in double quotes"
_MEMBER = r'\s*+(?:"(?:[^"\\]++|\\.)*+"|[\w.+-]{1,64}+)\s*+'
# Never a list's last member, so that what is left of the list cannot pass for an empty one.
_RUN = re.compile(rf"(?:{_MEMBER},(?!\s*+\])){{1,4096}}+", re.ASCII | re.DOTALL)


class PausingDecoder(json.JSONDecoder):
    """It gives the same values and errors as its base class. Make one for each text."""

    def __init__(self, **hooks: Any) -> None:
        super().__init__(**hooks)
        self._make_object = hooks.get("object_pairs_hook", dict)
        # Short values must repeat, and take ten times their text unless equal ones are one object.
        shared = functools.lru_cache(maxsize=1 << 14)
        self._shared_text = shared(str)
        # A run's numbers are short, so `int` can read them all, with no call into Python.
        self._runs = json.JSONDecoder(
            parse_float=shared(hooks.get("parse_float", float)), parse_int=shared(int)
        )

    def raw_decode(self, s: str, idx: int = 0) -> tuple[Any, int]:
        if not s.startswith(("[", "{"), idx):
            return super().raw_decode(s, idx)
        is_list, closer = s[idx] == "[", "]" if s[idx] == "[" else "}"
        members: list[Any] = []
        idx = _skip(s, idx + 1)
        while members or not s.startswith(closer, idx):
            idx = self._add_runs(members, s, idx) if is_list else self._add_key(members, s, idx)
            value, idx = self.raw_decode(s, _skip(s, idx))
            members.append(value if is_list else (members.pop(), value))
            if s.startswith(closer, idx := _skip(s, idx)):
                break
            idx = _skip(s, _expect(",", s, idx))
        return members if is_list else self._make_object(members), idx + 1

    def _add_runs(self, members: list[Any], text: str, start: int) -> int:
        while run := _RUN.match(text, start):
            try:
                values = self._runs.decode(f"[{run[0][:-1]}]")
            except json.JSONDecodeError as error:
                raise json.JSONDecodeError(error.msg, text, start + error.pos - 1) from None
            members += map(self._shared_text, values) if set(map(type, values)) == {str} else values
            start = run.end()
        return start

    def _add_key(self, members: list[Any], text: str, start: int) -> int:
        if not text.startswith('"', start):
            raise json.JSONDecodeError(_NO_KEY, text, start)
        key, end = super().raw_decode(text, start)
        members.append(key)
        return _expect(":", text, _skip(text, end))


def _skip(text: str, start: int) -> int:
    space = _SPACE.match(text, start)
    return space.end() if space else start


def _expect(delimiter: str, text: str, start: int) -> int:
    if not text.startswith(delimiter, start):
        raise json.JSONDecodeError(f"Expecting '{delimiter}' delimiter", text, start)
    return start + 1
