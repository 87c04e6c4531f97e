"""The names by which pickles and saved files know hwc's classes.

Neither may depend on where a class is defined. The package fills the two tables of homes, so that
this layer can find a class without knowing of it.
"""

from __future__ import annotations

import copyreg
import importlib
from collections.abc import Callable
from typing import TypeAlias, TypeVar, cast

HOMES: dict[str, str] = {}
SAVED_HOMES: dict[str, str] = {}

Named = TypeVar("Named")
# A pickle holds what to call, its arguments, and any state.
Reduced: TypeAlias = "tuple[object, tuple[object, ...], *tuple[object, ...]]"


def find(name: str) -> object:
    return getattr(importlib.import_module(HOMES[name]), name)


def _rebuild(module: str, name: str, calls_init: bool, *arguments: object) -> object:
    kind = getattr(importlib.import_module(module), name)
    return kind(*arguments) if calls_init else kind.__new__(kind, *arguments)


_rebuild.__module__ = "hwc"


def _pickle_by_name(kind: type, module: str) -> None:
    def reduce(value: object) -> tuple[object, ...]:
        make, arguments, *state = cast("Reduced", value.__reduce_ex__(2))
        if make is kind:
            return _rebuild, (module, kind.__name__, True, *arguments), *state
        if make is vars(copyreg)["__newobj__"]:
            # This function takes the class first, and calls only its `__new__`.
            return _rebuild, (module, kind.__name__, False, *arguments[1:]), *state
        return make, arguments, *state

    copyreg.pickle(kind, reduce)  # type: ignore[arg-type]


def public_in(module: str) -> Callable[[Named], Named]:
    """Makes pickles look for a function, or for the class of an object, in `module`.

    A class keeps its own `__module__`, because `inspect` finds its source by that.
    """

    def mark(named: Named) -> Named:
        if isinstance(named, type):
            _pickle_by_name(named, module)
        else:
            named.__module__ = module
        return named

    return mark


public = public_in("hwc")


class SavedType:
    """How files hold the objects of a class: under a name, as their named arguments.

    The arguments are those of the method `saved_arguments`, or else the fields of a dataclass or
    a named tuple. `restore` turns them back, and then any method `validate` checks the result.
    `in_files` has the name in files of each argument that the code calls by another.
    """

    def __init__(
        self, name: str, kind: type, restore: Callable[..., object], in_files: dict[str, str]
    ) -> None:
        self.name = name
        self.kind = kind
        self.restore = restore
        self.in_files = in_files
        self.in_code = {in_file: own for own, in_file in in_files.items()}


def renamed(arguments: dict[str, object], names: dict[str, str]) -> dict[str, object]:
    return {names.get(key, key): x for key, x in arguments.items()} if names else arguments


SAVED_BY_NAME: dict[str, SavedType] = {}
SAVED_BY_CLASS: dict[type, SavedType] = {}


def saved_as(
    name: str, restore: Callable[..., object] | None = None, /, **in_files: str
) -> Callable[[type[Named]], type[Named]]:
    """By default the classmethod `restored`, or else the constructor, restores an object."""

    def register(kind: type[Named]) -> type[Named]:
        entry = SavedType(name, kind, restore or getattr(kind, "restored", kind), in_files)
        SAVED_BY_NAME[name] = entry
        SAVED_BY_CLASS[kind] = entry
        return kind

    return register


def saved(kind: type[Named]) -> type[Named]:
    """Lets files hold a class under its own name."""
    return saved_as(kind.__name__)(kind)


def find_saved(name: str) -> SavedType | None:
    """None if files may hold no such type."""
    if name in SAVED_HOMES:
        importlib.import_module(SAVED_HOMES[name])
    return SAVED_BY_NAME.get(name)


def require(condition: object) -> None:
    """For checking what was loaded."""
    if not condition:
        raise ValueError("its parts do not fit together")
