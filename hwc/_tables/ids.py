"""The ids of a table's series."""

from __future__ import annotations

import contextlib
import datetime
import decimal
import functools
import itertools
import uuid
from collections.abc import Callable, Hashable
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from hwc._base.arrays import Bools, Ints
from hwc._base.checks import show
from hwc._base.errors import InputError, InputTypeError, optional
from hwc._base.foreign import Column, Frame, Index, Series
from hwc._base.names import public, require, saved
from hwc._tables.columns import nw, take_native
from hwc._tables.id_columns import in_order, require_distinct_looks, warn_of_twins
from hwc._tables.rows import Rows

BACKENDS = ("pandas", "polars", "pyarrow")
# Ids that JSON lacks are saved as text, under the name of their type.
AS_TEXT = {
    "datetime": datetime.datetime,
    "date": datetime.date,
    "decimal": decimal.Decimal,
    "uuid": uuid.UUID,
    "bytes": bytes,
}
FROM_TEXT: dict[str, Callable[[str], Hashable]] = {
    "datetime": datetime.datetime.fromisoformat,
    "date": datetime.date.fromisoformat,
    "decimal": decimal.Decimal,
    "uuid": uuid.UUID,
    "bytes": bytes.fromhex,
}

Categories: TypeAlias = list[Hashable] | None


def _to_plain(value: object) -> object:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple):
        return tuple(map(_to_plain, value))
    for name, kind in AS_TEXT.items():
        if isinstance(value, kind):
            return [name, value.hex() if isinstance(value, bytes) else str(value)]
    raise InputTypeError(f"the id {show(value)} cannot be saved; convert the ids to text")


def _from_plain(value: object) -> Hashable:
    if isinstance(value, tuple):
        return tuple(map(_from_plain, value))
    if isinstance(value, list):
        kind, text = value
        return FROM_TEXT[kind](text)
    return value


class KeyType(NamedTuple):
    """The name of a column's type, and any categories that are part of that."""

    dtype: str
    categories: Categories

    @classmethod
    def of(cls, column: Column) -> KeyType:
        if column.implementation.is_pandas_like():
            dtype = column.to_native().dtype
            categories = getattr(dtype, "categories", None)
            name = "ordered" if getattr(dtype, "ordered", False) else str(dtype)
            return cls(name, None if categories is None else categories.tolist())
        categories = getattr(column.dtype, "categories", None)
        return cls(type(column.dtype).__name__, None if categories is None else list(categories))

    def column(self, values: list[Hashable], backend: str) -> Column:
        """The values in this type, if that can hold them."""
        library = optional(backend, "frames")
        with contextlib.suppress(TypeError, ValueError, ArithmeticError, NotImplementedError):
            if (typed := self._typed(values, backend, library)).to_list() == values:
                return typed
        return nw.new_series("id", values, backend=library)

    def _typed(self, values: list[Hashable], backend: str, library: ModuleType) -> Column:
        categories = self.categories and list(dict.fromkeys(self.categories + values))
        if backend != "pandas":
            kind = getattr(nw, self.dtype) if self.dtype in dir(nw.dtypes) else None
            if backend == "pyarrow" and kind == nw.Categorical:
                encoded = library.chunked_array([library.array(values).dictionary_encode()])
                return nw.from_native(encoded, series_only=True)
            kind = nw.Enum(cast("list[str]", categories)) if categories else kind
            return nw.new_series("id", values, kind, backend=library)
        dtype = self.dtype
        dtype = library.CategoricalDtype(categories, dtype == "ordered") if categories else dtype
        return nw.from_native(library.Series(values, dtype=dtype), series_only=True)


def _for_writing(column: Column, rows: Ints) -> Series | Column:
    """Those rows. A result of pandas is written without narwhals, which is slow to wrap it."""
    is_pandas = column.implementation.is_pandas_like()
    return take_native(column.to_native(), rows) if is_pandas else column[rows]


def _mapped(convert: Callable[[object], object], categories: Any) -> Any:  # noqa: ANN401
    """The categories of one key, or those of each of several."""
    if isinstance(categories, tuple):
        return tuple(_mapped(convert, own) for own in categories)
    return categories and list(map(convert, categories))


@public
@saved
class Ids:
    """`values` are sorted. `rank` says which of them each series has, and `order` the reverse.

    With several keys, each value, `dtype` and `categories` are tuples with an item for each key.
    Without a key those two are empty, and the one value is None.
    """

    def __init__(
        self,
        values: list[Hashable],
        rank: Ints,
        backend: str,
        dtype: str | tuple[str, ...],
        categories: Categories | tuple[Categories, ...] = None,
    ) -> None:
        self.values = values
        self.rank = rank
        self.backend = backend
        self.dtype = dtype
        self.categories = categories

    @classmethod
    def of(
        cls, values: list[Hashable], rank: Ints, frame: Frame, columns: list[Column], rows: Ints
    ) -> Ids:
        """`rows` are where the `columns` have the keys of each series."""
        types = list(map(KeyType.of, columns))
        dtype, categories = tuple(x.dtype for x in types), tuple(x.categories for x in types)
        typed = types[0] if len(types) == 1 else (dtype, categories)
        ids = cls(values, rank, frame.implementation.value, *typed)
        ids.columns = [_for_writing(column, rows[ids.order]) for column in columns]
        return ids

    def saved_arguments(self) -> dict[str, object]:
        values, categories = _mapped(_to_plain, self.values), _mapped(_to_plain, self.categories)
        typed = {"backend": self.backend, "dtype": self.dtype, "categories": categories}
        return {"values": values, "rank": self.rank, **typed}

    @classmethod
    def restored(
        cls,
        values: list[object],
        rank: Ints,
        backend: str,
        dtype: str | tuple[str, ...],
        categories: list[object] | tuple[object, ...] | None,
    ) -> Ids:
        ids = cls(
            list(map(_from_plain, values)), rank, backend, dtype, _mapped(_from_plain, categories)
        )
        require(ids.backend in BACKENDS and all(isinstance(x.dtype, str) for x in ids.types))
        require(len(ids.by_key(ids.values)) == len(ids.types))
        require(ids.rank.dtype == np.int64 and ids.rank.shape == (len(set(ids.values)),))
        require(np.array_equal(ids.rank[ids.order], np.arange(len(values))))
        return ids

    def __reduce__(self) -> tuple[object, ...]:
        return Ids, (self.values, self.rank, self.backend, self.dtype, self.categories)

    def __len__(self) -> int:
        return len(self.rank)

    @functools.cached_property
    def order(self) -> Ints:
        return np.argsort(self.rank, kind="stable")

    @functools.cached_property
    def series(self) -> dict[Hashable, int]:
        return dict(zip(self.values, self.order.tolist(), strict=True))

    @property
    def types(self) -> list[KeyType]:
        if isinstance(self.dtype, tuple):
            each = cast("tuple[Categories, ...]", self.categories)
            return list(itertools.starmap(KeyType, zip(self.dtype, each, strict=True)))
        return [KeyType(self.dtype, cast(Categories, self.categories))]

    def by_key(self, values: list[Hashable]) -> list[list[Hashable]]:
        if not isinstance(self.dtype, tuple):
            return [values]
        return list(map(list, zip(*values, strict=True))) if self.dtype else []

    @functools.cached_property
    def columns(self) -> list[Series | Column]:
        """Those of the keys, with a row for each of `values`."""
        pairs = zip(self.types, self.by_key(self.values), strict=True)
        every = np.arange(len(self))
        return [_for_writing(kind.column(values, self.backend), every) for kind, values in pairs]

    def shown(self, series: int | np.integer) -> str:
        return show(self.values[self.rank[series]])

    @functools.cached_property
    def _index(self) -> Index:
        return optional("pandas", "pandas").Index(self.values, dtype=object, tupleize_cols=False)

    def ranks(self, column: Column) -> Ints:
        """The place in `values` of each id of a column, or -1."""
        if column.implementation.is_pandas() and column.to_native().dtype == object:
            return self._index.get_indexer(column.to_native())
        found = map(self.series.get, column.to_list(), itertools.repeat(-1))
        return np.append(self.rank, -1)[np.fromiter(found, np.int64, len(column))]

    def find(self, rows: Rows) -> Ints:
        """The series of each run of `rows`, or -1."""
        if rows.ids is self.values:
            return self.order[rows.series]
        found = np.array([self.series.get(name, -1) for name in rows.ids], np.int64)
        return found[rows.series]

    def extended(self, rows: Rows, runs: Bools) -> Ids:
        """With those runs of `rows` as further series."""
        new = [rows.ids[index] for index in rows.series[runs].tolist()]
        keys = zip(rows.names.ids, self.by_key(self.values), self.by_key(new), strict=True)
        for column, known, added in keys:
            texts = {isinstance(value, str) for value in known}
            if unlike := [value for value in added if isinstance(value, str) not in texts]:
                raise InputError(
                    f"column {column!r} of {rows.name} has the id {unlike[0]!r}, but those fitted "
                    f"are like {known[0]!r}; convert it to the same type"
                )
            require_distinct_looks(column, list(dict.fromkeys(known + added)))
            warn_of_twins(column, added, known)
        values = self.values + new
        order = in_order(values, range(len(values)))
        rank = np.argsort(order)[np.append(self.rank, np.arange(len(self), len(values)))]
        return Ids([values[i] for i in order], rank, self.backend, self.dtype, self.categories)

    def taken(self, series: Ints) -> Ids:
        """Only those series, in that order."""
        places, rank = np.unique(self.rank[series], return_inverse=True)
        values = [self.values[place] for place in places.tolist()]
        return Ids(values, rank, self.backend, self.dtype, self.categories)
