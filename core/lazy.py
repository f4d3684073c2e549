"""`cached_property` with no lock, which charges its tables to the request that makes them.

In Python 3.11 one lock serves every instance of a class, so one request's slow set-up would hold
up all others of its type. Without it two threads may both compute a value, which is the same
either way.
"""

from typing import TYPE_CHECKING

from core.checkpoints import charge

__all__ = ["cached_property"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:  # noqa: N801
        def __init__(self, compute):
            self._compute, self.__doc__ = compute, compute.__doc__

        def __set_name__(self, owner, name):
            self._name = name

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            known = vars(instance)
            if self._name not in known:  # `super()` comes here even when it is
                charge(value := self._compute(instance))
                return known.setdefault(self._name, value)
            return known[self._name]
