"""The names by which pickles and saved files know hwc's classes.

Neither may depend on where a class is defined. The package fills `HOMES`, so that this layer can
find a class without knowing of it.
"""

import importlib
from collections.abc import Callable
from typing import Any, TypeVar

Named = TypeVar("Named")

HOMES: dict[str, str] = {}
_SAVED: dict[str, type] = {}


def find(name: str) -> Any:
    return getattr(importlib.import_module(HOMES[name]), name)


def public_in(module: str) -> Callable[[Named], Named]:
    """Makes a class or function report `module` in pickles, tracebacks and help."""

    def report(named: Named) -> Named:
        named.__module__ = module
        return named

    return report


public = public_in("hwc")


def saved(kind: type[Named]) -> type[Named]:
    """Lets files hold a class, as its name and its named arguments.

    The arguments are those of `_arguments()`, or else the fields of a dataclass or named tuple.
    `_restored(**arguments)`, or else the constructor, turns them back.
    """
    _SAVED[kind.__name__] = kind
    return kind


def is_saved(kind: type) -> bool:
    return _SAVED.get(kind.__name__) is kind


def find_saved(name: str) -> Any:
    """None if files may hold no such class."""
    if name in HOMES:
        find(name)
    return _SAVED.get(name)


def require(condition: object) -> None:
    """For checking what was loaded."""
    if not condition:
        raise ValueError("its parts do not fit together")
