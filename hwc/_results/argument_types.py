"""Holds the arguments that a file gives a class to the types that the class declares."""

from __future__ import annotations

import functools
import inspect
import sys
import types
import typing
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from hwc._base.names import is_saved

Test = Callable[[Any], bool]

# A value of another type passes if it means the same.
_PLAIN: dict[Any, Test] = {
    bool: lambda value: isinstance(value, int) and value in (0, 1),
    int: lambda value: isinstance(value, int) or (isinstance(value, float) and value.is_integer()),
    float: lambda value: isinstance(value, int | float),
    str: lambda value: isinstance(value, str),
    type(None): lambda value: value is None,
    Hashable: lambda value: isinstance(value, Hashable),
    np.ndarray: lambda value: isinstance(value, np.ndarray),
}


def _test_of_items(items: tuple[Any, ...], is_record: bool) -> Test:
    tests = [_test_of(item) for item in items if item is not ...]

    def test(value: Any) -> bool:
        if not isinstance(value, tuple | list):
            return False
        if not is_record:
            return all(map(tests[0], value))
        return len(value) == len(tests) and all(x(y) for x, y in zip(tests, value, strict=True))

    return test


def _test_of(hint: Any) -> Test:
    kind, items = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind in (typing.Union, types.UnionType):
        tests = [_test_of(item) for item in items]
        return lambda value: any(test(value) for test in tests)
    if kind in (tuple, list) and items:
        return _test_of_items(items, kind is tuple and items[-1] is not ...)
    if kind is dict and items:
        of_item = _test_of(items[1])
        return lambda value: isinstance(value, dict) and all(map(of_item, value.values()))
    if hint is Any or not isinstance(kind, type):
        return lambda value: True
    if is_saved(kind):
        return lambda value: isinstance(value, kind)
    return _PLAIN.get(kind, lambda value: not isinstance(value, str | int | float | list | None))


class _Unimported(dict[str, Any]):
    """Names that a module imports only for its type checker stand for any object."""

    def __init__(self, known: Mapping[str, Any]) -> None:
        super().__init__({**vars(sys.modules["builtins"]), **known})

    def __missing__(self, name: str) -> Any:
        return object


@functools.cache
def _tests_of(kind: type, home: str) -> dict[str, Test]:
    names, tests = _Unimported(vars(sys.modules[home])), {}
    for name, parameter in inspect.signature(getattr(kind, "_restored", kind)).parameters.items():
        hint = getattr(parameter.annotation, "__forward_arg__", parameter.annotation)
        if hint is not parameter.empty:
            tests[name] = _test_of(eval(hint, {}, names) if isinstance(hint, str) else hint)
    return tests


def require_types(kind: type, home: str, arguments: dict[str, Any]) -> None:
    """`home` is the module that defines the class."""
    tests = _tests_of(kind, home)
    for name, value in arguments.items():
        if name in tests and not tests[name](value):
            raise ValueError(f"the {name} of a {kind.__name__} cannot be {value!r:.40}")
