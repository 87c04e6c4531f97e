"""The ids of a table's series."""

from __future__ import annotations

import contextlib
import datetime
import decimal
import functools
import itertools
import uuid
from typing import Any

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.checks import show
from hwc._base.errors import InputError, InputTypeError, optional
from hwc._base.names import public, require, saved
from hwc._tables.columns import in_order, nw, take
from hwc._tables.rows import Rows, require_trimmed

BACKENDS = ("pandas", "polars", "pyarrow")
# Ids that JSON lacks are saved as text: the type, and the ways there and back.
AS_TEXT: dict[str, tuple[type, Any, Any]] = {
    "datetime": (datetime.datetime, str, datetime.datetime.fromisoformat),
    "date": (datetime.date, str, datetime.date.fromisoformat),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "uuid": (uuid.UUID, str, uuid.UUID),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
}


def _to_plain(value: Any) -> Any:
    if isinstance(value, str | int | float | tuple):
        return value
    for name, (kind, write, _) in AS_TEXT.items():
        if isinstance(value, kind):
            return [name, write(value)]
    raise InputTypeError(f"the id {show(value)} cannot be saved; convert the ids to text")


def _from_plain(value: Any) -> Any:
    return AS_TEXT[value[0]][2](value[1]) if isinstance(value, list) else value


def _describe(column: Any) -> tuple[str, list[Any] | None]:
    """The name of a column's type, and any categories that are part of that."""
    if column.implementation.is_pandas_like():
        dtype = column.to_native().dtype
        categories = getattr(dtype, "categories", None)
        name = "ordered" if getattr(dtype, "ordered", False) else str(dtype)
        return name, None if categories is None else categories.tolist()
    categories = getattr(column.dtype, "categories", None)
    return type(column.dtype).__name__, None if categories is None else list(categories)


@public
@saved
class Ids:
    """`values` are sorted. `rank` says which of them each series has, and `order` the reverse."""

    def __init__(
        self,
        values: list[Any],
        rank: Ints,
        backend: str,
        dtype: str,
        categories: list[Any] | None = None,
    ) -> None:
        self.values, self.rank, self.backend = values, rank, backend
        self.dtype, self.categories = dtype, categories

    @classmethod
    def of(cls, values: list[Any], rank: Ints, column: Any, rows: Ints) -> Ids:
        """`rows` are where `column` has the id of each series."""
        ids = cls(values, rank, column.implementation.value, *_describe(column))
        ids.column = take(column, rows[ids.order])
        return ids

    def _arguments(self) -> dict[str, Any]:
        values, categories = (x and list(map(_to_plain, x)) for x in (self.values, self.categories))
        typed = {"backend": self.backend, "dtype": self.dtype, "categories": categories}
        return {"values": values, "rank": self.rank, **typed}

    @classmethod
    def _restored(cls, values: list[Any], categories: list[Any] | None, **others: Any) -> Ids:
        categories = categories and list(map(_from_plain, categories))
        ids = cls(list(map(_from_plain, values)), categories=categories, **others)
        require(ids.backend in BACKENDS and isinstance(ids.dtype, str))
        require(ids.rank.dtype == np.int64 and ids.rank.shape == (len(set(ids.values)),))
        require(np.array_equal(ids.rank[ids.order], np.arange(len(values))))
        return ids

    def __reduce__(self) -> tuple[Any, ...]:
        return Ids, (self.values, self.rank, self.backend, self.dtype, self.categories)

    def __len__(self) -> int:
        return len(self.rank)

    @functools.cached_property
    def order(self) -> Ints:
        return np.argsort(self.rank, kind="stable")

    @functools.cached_property
    def series(self) -> dict[Any, int]:
        return dict(zip(self.values, self.order.tolist(), strict=True))

    @functools.cached_property
    def column(self) -> Any:
        """The values in the table's own type, if that can hold them."""
        library = optional(self.backend, "frames")
        with contextlib.suppress(TypeError, ValueError, ArithmeticError, NotImplementedError):
            if (typed := self._typed(library)).to_list() == self.values:
                return typed
        return nw.new_series("id", self.values, backend=library)

    def _typed(self, library: Any) -> Any:
        categories = self.categories and list(dict.fromkeys(self.categories + self.values))
        if self.backend != "pandas":
            kind = getattr(nw, self.dtype) if self.dtype in dir(nw.dtypes) else None
            if self.backend == "pyarrow" and kind == nw.Categorical:
                encoded = library.chunked_array([library.array(self.values).dictionary_encode()])
                return nw.from_native(encoded, series_only=True)
            kind = nw.Enum(categories) if categories else kind
            return nw.new_series("id", self.values, kind, backend=library)
        dtype = self.dtype
        dtype = library.CategoricalDtype(categories, dtype == "ordered") if categories else dtype
        return nw.from_native(library.Series(self.values, dtype=dtype), series_only=True)

    def shown(self, series: Any) -> str:
        return show(self.values[self.rank[series]])

    @functools.cached_property
    def _index(self) -> Any:
        return optional("pandas", "pandas").Index(self.values, dtype=object, tupleize_cols=False)

    def ranks(self, column: Any) -> Ints:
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

    def extended(self, rows: Rows) -> Ids:
        """With the runs of `rows` as further series."""
        new = [rows.ids[index] for index in rows.series.tolist()]
        texts = {isinstance(name, str) for name in self.values}
        if odd := [name for name in new if isinstance(name, str) not in texts]:
            raise InputError(
                f"column {rows.names.id!r} of {rows.name} has the id {odd[0]!r}, but those fitted "
                f"are like {self.values[0]!r}; convert it to the same type"
            )
        values = self.values + new
        require_trimmed(rows.names.id, values)
        order = in_order(values, range(len(values)))
        rank = np.argsort(order)[np.append(self.rank, np.arange(len(self), len(values)))]
        return Ids([values[i] for i in order], rank, self.backend, self.dtype, self.categories)
