"""Holds the arguments that a file gives a class to the types that the class declares."""

from __future__ import annotations

import functools
import inspect
import sys
import types
import typing
from collections.abc import Callable, Hashable, Mapping

import numpy as np

from hwc._base.names import SAVED_BY_CLASS, SavedType

Test = Callable[[object], bool]

# A value of another type passes if it means the same.
_PLAIN: dict[object, Test] = {
    bool: lambda value: isinstance(value, int) and value in (0, 1),
    int: lambda value: isinstance(value, int) or (isinstance(value, float) and value.is_integer()),
    float: lambda value: isinstance(value, int | float),
    str: lambda value: isinstance(value, str),
    type(None): lambda value: value is None,
    Hashable: lambda value: isinstance(value, Hashable),
    np.ndarray: lambda value: isinstance(value, np.ndarray),
}


def _test_of_items(items: tuple[object, ...], is_record: bool) -> Test:
    tests = [_test_of(item) for item in items if item is not ...]

    def test(value: object) -> bool:
        if not isinstance(value, tuple | list):
            return False
        if not is_record:
            return all(map(tests[0], value))
        return len(value) == len(tests) and all(x(y) for x, y in zip(tests, value, strict=True))

    return test


def _test_of(hint: object) -> Test:
    kind, items = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind in (typing.Union, types.UnionType):
        tests = [_test_of(item) for item in items]
        return lambda value: any(test(value) for test in tests)
    if kind in (tuple, list) and items:
        return _test_of_items(items, kind is tuple and items[-1] is not ...)
    if kind is dict and items:
        of_item = _test_of(items[1])
        return lambda value: isinstance(value, dict) and all(map(of_item, value.values()))
    if kind is typing.Literal:
        return lambda value: value in items
    if hint is object or not isinstance(kind, type):
        return lambda value: True
    if kind in SAVED_BY_CLASS:
        return lambda value: isinstance(value, kind)
    return _PLAIN.get(kind, lambda value: not isinstance(value, str | int | float | list | None))


class _Unimported(dict[str, object]):
    """Names that a module imports only for its type checker stand for any object."""

    def __init__(self, known: Mapping[str, object]) -> None:
        super().__init__({**vars(sys.modules["builtins"]), **known})

    def __missing__(self, name: str) -> object:
        return _SomeObject


class _SomeObject:
    """Its test passes whatever is not plain data."""


def _names_known_to(restore: Callable[..., object]) -> _Unimported:
    """A class may have its constructor from a base in another module."""
    constructor = inspect.getattr_static(restore, "__init__")
    home = (constructor if inspect.isfunction(constructor) else restore).__module__
    return _Unimported(vars(sys.modules[home]))


@functools.cache
def _tests_of(entry: SavedType) -> dict[str, Test]:
    names, tests = _names_known_to(entry.restore), {}
    for name, parameter in inspect.signature(entry.restore).parameters.items():
        hint = getattr(parameter.annotation, "__forward_arg__", parameter.annotation)
        if hint is not parameter.empty:
            tests[name] = _test_of(eval(hint, {}, names) if isinstance(hint, str) else hint)
    return tests


def require_types(entry: SavedType, arguments: dict[str, object]) -> None:
    tests = _tests_of(entry)
    for name, value in arguments.items():
        if name in tests and not tests[name](value):
            raise ValueError(f"the {name} of a {entry.name} cannot be {value!r:.40}")
