"""`cached_property` as Python 3.12 has it, with no lock.

In 3.11 one lock serves every instance of a class, so one request's slow set-up would hold up all
others of its type. Without it two threads may both compute a value, which is the same either way.
The undocumented `attrname` and `func` are used only on 3.11, where they can no longer change.
"""

import functools
import sys
from typing import TYPE_CHECKING, Any

__all__ = ["cached_property"]

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:

    class cached_property(functools.cached_property):  # noqa: N801
        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            known = vars(instance)
            if self.attrname not in known:  # `super()` comes here even when it is
                return known.setdefault(self.attrname, self.func(instance))
            return known[self.attrname]
