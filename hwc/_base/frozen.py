"""Pieces for immutable values."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from hwc._base.names import public

Key = TypeVar("Key")
Value = TypeVar("Value", covariant=True)


@public
class FrozenMap(Mapping[Key, Value]):
    """A read-only mapping that prints like a dict, and can be hashed and pickled."""

    __slots__ = ("_items",)

    def __init__(self, items: Mapping[Key, Value] | Iterable[tuple[Key, Value]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Key) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._items,)


def settle(instance: object, **values: object) -> None:
    """Stores checked fields on a frozen dataclass, from its `__post_init__`."""
    vars(instance).update(values)


def describe(instance: object) -> str:
    """The call that makes a dataclass, without the arguments left at their defaults."""
    values = ((field, getattr(instance, field.name)) for field in dataclasses.fields(instance))  # type: ignore[arg-type]
    given = (f"{field.name}={value!r}" for field, value in values if value != field.default)
    return f"{type(instance).__name__}({', '.join(given)})"
