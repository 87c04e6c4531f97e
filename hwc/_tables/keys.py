"""Writes results as a table of the kind that came in."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from importlib.util import find_spec
from types import ModuleType
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from hwc._base.arrays import Array, Ints
from hwc._base.errors import InputError, optional
from hwc._base.foreign import Column
from hwc._base.names import require, saved
from hwc._data.calendar import frequency, types
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.types import TimeType
from hwc._data.timeline import Timeline
from hwc._native.status import OK
from hwc._results.batch_core import Failures
from hwc._tables.columns import is_typed, nw, take_native
from hwc._tables.ids import Ids
from hwc._tables.names import Names
from hwc._tables.rows import Rows


class Time(NamedTuple):
    ticks: Ints


class Texts(NamedTuple):
    """A column of few different texts."""

    texts: list[str]
    codes: Ints

    @classmethod
    def of(cls, items: Collection[str]) -> Texts:
        texts = {text: code for code, text in enumerate(dict.fromkeys(items))}
        return cls(list(texts), np.fromiter(map(texts.__getitem__, items), np.int64, len(items)))

    @classmethod
    def of_failures(cls, size: int, failures: Failures) -> Texts:
        texts, own = cls.of([OK, *map(str, failures.values())])
        codes = np.zeros(size, np.int64)
        codes[list(failures)] = own[1:]
        return cls(texts, codes)

    def take(self, rows: Ints) -> Texts:
        return Texts(self.texts, self.codes[rows])


Content: TypeAlias = Time | Texts | Array


def _unshared(columns: list[Content]) -> Iterator[Content]:
    """A bound and a quantile may be one array, and an edit of one must spare the other."""
    addresses: set[int] = set()
    for values in columns:
        if not isinstance(values, np.ndarray):
            yield values
            continue
        yield values.copy() if values.ctypes.data in addresses else values
        addresses.add(values.ctypes.data)


@saved
class Keys(NamedTuple):
    """The id and time columns of a table."""

    names: Names
    ids: Ids
    time_type: TimeType
    time_dtype: str | None = None  # Only a pandas column that Arrow backs has one.

    @classmethod
    def of(cls, rows: Rows) -> Keys:
        columns = list(rows.id_columns.values())
        ids = Ids.of(rows.ids, rows.series, rows.frame, columns, rows.source)
        time = rows.frame.get_column(rows.names.time)
        dtype = str(time.to_native().dtype) if time.implementation.is_pandas_like() else ""
        backed = is_typed(time) and dtype.endswith("[pyarrow]")
        return cls(rows.names, ids, rows.time_type, dtype if backed else None)

    def validate(self) -> None:
        require((type(self.names), type(self.ids), type(self.time_type)) == (Names, Ids, TimeType))
        require(len(self.names.ids) == len(self.ids.types))

    def timeline(self, grid: Grid, series: int) -> Timeline:
        """For the results of one series, which are arrays if there is no pandas."""
        line = Timeline.of(grid, series, None, None, self.names.time, self.names.target)
        if not find_spec("pandas"):
            return line
        dated = self.time_type.kind in (types.DATETIME, types.DATE)
        freq = frequency.as_offset(line.calendar, line.anchor) if dated else None
        return line._replace(time_type=self.time_type, freq=freq)

    def _pandas_column(self, values: Content, pd: ModuleType) -> object:
        if isinstance(values, Texts):
            return take_native(pd.Series(values.texts), values.codes)
        if not isinstance(values, Time):
            return values
        times = self.time_type.to_pandas(values.ticks)
        return pd.Series(times).astype(self.time_dtype) if self.time_dtype else times

    def _other_column(self, values: Content, library: ModuleType) -> Column:
        if isinstance(values, Texts):
            return nw.new_series("text", values.texts, backend=library)[values.codes]
        if not isinstance(values, Time):
            return nw.new_series("values", values, backend=library)
        kind, ticks = self.time_type, values.ticks
        if kind.kind == types.INTEGER:
            return nw.new_series("time", ticks, backend=library)
        if kind.kind == types.DURATION:
            return nw.new_series("time", ticks.view(f"m8[{kind.unit}]"), backend=library)
        column = nw.new_series("time", ticks.view(f"M8[{kind.unit}]"), backend=library)
        if kind.kind == types.DATE:
            return column.cast(nw.Date)
        return column.cast(nw.Datetime(kind.unit, kind.zone))  # type: ignore[arg-type]

    def write(self, series: Ints, *named: tuple[str, Content]) -> object:
        """A row for each item of `series`. A column is a `Time`, `Texts` or an array."""
        names = [*self.names.ids, *(name for name, _ in named)]
        if clash := [name for name in names if names.count(name) > 1]:
            raise InputError(f"the result needs the column name {clash[0]!r}; rename that column")
        library, keys = optional(self.ids.backend, "frames"), self.ids.columns
        columns, ranks = _unshared([values for _, values in named]), self.ids.rank[series]
        if nw.Implementation.from_string(self.ids.backend).is_pandas_like():
            # This is several times quicker on a small table than narwhals' way of adding columns.
            made: list[object] = [take_native(key, ranks) for key in keys]
            made += [self._pandas_column(values, library) for values in columns]
            return library.DataFrame(dict(zip(names, made, strict=True)), copy=False)
        typed = [cast(Column, key)[ranks] for key in keys]
        typed += [self._other_column(values, library) for values in columns]
        first, *rest = (x.alias(k) for k, x in zip(names, typed, strict=True))
        return first.to_frame().with_columns(rest).to_native()
