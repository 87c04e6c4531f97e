"""Keeps another library's warnings from the user, in one thread only.

`warnings.catch_warnings` swaps the filters of the whole process and puts back a copy, so two
threads in it lose each other's warnings, and can leave its filter behind for good.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import cast

_IS_QUIET = ContextVar("is_quiet", default=False)


class _MatchesWhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _IS_QUIET.get()


class _Unwanted(Warning, metaclass=_MatchesWhileQuiet):
    """As the category of a filter, it matches any warning of a quiet thread and none of another."""


_FILTER = ("ignore", None, _Unwanted, None, 0)


@contextmanager
def quietly() -> Iterator[None]:
    if getattr(sys.flags, "context_aware_warnings", False):
        with warnings.catch_warnings(action="ignore"):
            yield
        return
    filters = cast("list[object]", warnings.filters)
    filters.insert(0, _FILTER)
    token = _IS_QUIET.set(True)
    try:
        yield
    finally:
        _IS_QUIET.reset(token)
        # Someone may have reset the filters meanwhile.
        with suppress(ValueError):
            filters.remove(_FILTER)
