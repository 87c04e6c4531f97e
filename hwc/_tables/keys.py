"""Writes results as a table of the kind that came in."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.errors import InputError, optional
from hwc._base.names import require, saved
from hwc._data.calendar import frequency, types
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.types import TimeType
from hwc._data.timeline import Timeline
from hwc._native.status import OK
from hwc._results.batch import Failures
from hwc._tables.columns import is_typed, nw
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
    def of(cls, items: Any) -> Texts:
        texts = {text: code for code, text in enumerate(dict.fromkeys(items))}
        return cls(list(texts), np.fromiter(map(texts.__getitem__, items), np.int64, len(items)))

    @classmethod
    def of_failures(cls, size: int, failures: Failures) -> Texts:
        texts, own = cls.of([OK, *map(str, failures.values())])
        codes = np.zeros(size, np.int64)
        codes[list(failures)] = own[1:]
        return cls(texts, codes)

    def take(self, rows: Any) -> Texts:
        return Texts(self.texts, self.codes[rows])


@saved
class Keys(NamedTuple):
    """The id and time columns of a table."""

    names: Names
    ids: Ids
    time_type: TimeType
    time_dtype: str | None = None  # of a pandas column that Arrow backs

    @classmethod
    def of(cls, rows: Rows) -> Keys:
        ids = Ids.of(rows.ids, rows.series, rows.id_column, rows.source)
        time = rows.frame.get_column(rows.names.time)
        dtype = str(time.to_native().dtype) if time.implementation.is_pandas_like() else ""
        backed = is_typed(time) and dtype.endswith("[pyarrow]")
        return cls(rows.names, ids, rows.time_type, dtype if backed else None)

    def _validate(self) -> None:
        require(tuple(map(type, self[:3])) == (Names, Ids, TimeType))

    def timeline(self, grid: Grid, series: int) -> Timeline:
        """For the results of one series, which are arrays if there is no pandas."""
        line = Timeline.of(grid, series, None, None, self.names.time, self.names.target)
        if not find_spec("pandas"):
            return line
        dated = self.time_type.kind in (types.DATETIME, types.DATE)
        freq = frequency.as_offset(line.calendar, line.anchor) if dated else None
        return line._replace(time_type=self.time_type, freq=freq)

    def _times(self, ticks: Ints, library: Any) -> Any:
        kind = self.time_type
        if kind.kind == types.INTEGER:
            return nw.new_series("time", ticks, backend=library)
        if self.ids.column.implementation.is_pandas_like():
            native = library.Series(kind.to_pandas(ticks), copy=False)
            native = native.astype(self.time_dtype) if self.time_dtype else native
            return nw.from_native(native, series_only=True)
        if kind.kind == types.DURATION:
            return nw.new_series("time", ticks.view(f"m8[{kind.unit}]"), backend=library)
        column = nw.new_series("time", ticks.view(f"M8[{kind.unit}]"), backend=library)
        return column.cast(
            nw.Date if kind.kind == types.DATE else nw.Datetime(kind.unit, kind.zone)
        )

    def write(self, series: Ints, *named: tuple[Any, Any]) -> Any:
        """A row for each item of `series`. A column is a `Time`, `Texts` or an array."""
        names = [self.names.id, *(name for name, _ in named)]
        if clash := [name for name in names if names.count(name) > 1]:
            raise InputError(f"the result needs the column name {clash[0]!r}; rename that column")
        library = optional(self.ids.backend, "frames")
        made: list[Any] = [self.ids.column[self.ids.rank[series]]]
        addresses: set[int] = set()
        for _, values in named:
            if isinstance(values, Time):
                made.append(self._times(values.ticks, library))
            elif isinstance(values, Texts):
                made.append(nw.new_series("text", values.texts, backend=library)[values.codes])
            else:
                # A bound and a quantile may be one array, and an edit of one must spare the other.
                is_shared = values.ctypes.data in addresses
                addresses.add(values.ctypes.data)
                made.append(values.copy() if is_shared else values)
        if self.ids.column.implementation.is_pandas_like():
            # Several times quicker on a small table than narwhals' way of adding columns.
            own = (
                nw.maybe_reset_index(x).to_native() if isinstance(x, nw.Series) else x for x in made
            )
            return library.DataFrame(dict(zip(names, own, strict=True)), copy=False)
        columns = (
            x if isinstance(x, nw.Series) else nw.new_series("values", x, backend=library)
            for x in made
        )
        first, *rest = (x.alias(k) for k, x in zip(names, columns, strict=True))
        return first.to_frame().with_columns(rest).to_native()
