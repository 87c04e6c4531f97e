"""Reads and writes the columns of a data frame, whichever library made it."""

from __future__ import annotations

import datetime
import itertools
import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints, as_floats
from hwc._base.errors import optional
from hwc._data.grid import NANOSECONDS, Times
from hwc._data.text import UnreadableError, is_blank, parse_numbers, parse_times
from hwc._data.timeline import localize

nw = optional("narwhals", "frames")

NOT_A_TIME = np.iinfo(np.int64).min


def _is_pandas(column: Any) -> bool:
    return bool(column.implementation.is_pandas_like())


def factorize(column: Any) -> tuple[Ints, list[Any]]:
    """Each row's place among the distinct values, or -1 where it is null or blank."""
    if _is_pandas(column):
        codes, found = column.to_native().factorize()
        values = found.tolist()
    elif column.null_count() == len(column):
        codes, values = np.full(len(column), -1), []
    else:
        column = column.cast(nw.String) if column.dtype in (nw.Categorical, nw.Enum) else column
        values = column.drop_nulls().unique(maintain_order=True).to_list()
        places = column.replace_strict(
            values, range(len(values)), default=-1, return_dtype=nw.Int64
        )
        codes = places.fill_null(-1).to_numpy()
    return np.asarray(codes, np.int64), values


def _read_distinct(column: Any, read: Callable[[list[Any]], Any], extra: Sequence[Any] = ()) -> Any:
    """Reads each distinct value once. Returns the rows' places (-1 for none) and the reading."""
    codes, values = factorize(column)
    kept = [index for index, value in enumerate(values) if not is_blank(value)]
    places = np.full(len(values) + 1, -1)
    places[kept] = np.arange(len(kept))
    codes = places[codes]
    try:
        return codes, read(
            [values[index] for index in kept] + [x for x in extra if not is_blank(x)]
        )
    except UnreadableError as error:
        error.index = int((codes == error.index).argmax())
        raise


def _numbers_of(values: list[Any]) -> Floats:
    texts = [index for index, value in enumerate(values) if not isinstance(value, numbers.Number)]
    try:
        parsed = parse_numbers([str(values[index]) for index in texts])
    except UnreadableError as error:
        error.index = texts[error.index]
        raise
    for index, number in zip(texts, parsed, strict=True):
        values[index] = number
    return as_floats("the column", np.array([*values, None], object))


def read_numbers(column: Any) -> Floats:
    if column.dtype.is_numeric() or column.dtype == nw.Boolean:
        if _is_pandas(column):
            return as_floats("the column", column.to_native().to_numpy(np.float64, na_value=np.nan))
        if not column.dtype.is_decimal():
            return as_floats("the column", column.cast(nw.Float64).to_numpy())
    codes, values = _read_distinct(column, _numbers_of)
    found: Floats = values[codes]
    return found


class TimeType(NamedTuple):
    """How to write times like those that were read."""

    dtype: Any
    unit: str = ""
    zone: Any = None
    period: Any = None  # the frequency of pandas periods

    def write(self, name: str, ticks: Ints, on_wall_clock: bool, backend: Any) -> Any:
        if not self.unit:
            return nw.new_series(name, ticks, backend=backend)
        if self.zone is not None and on_wall_clock:
            ticks = _to_utc(ticks, self.unit, self.zone, backend)
        column = nw.new_series(name, ticks.view(f"M8[{self.unit}]"), backend=backend)
        if _is_pandas(column):
            native = column.to_native()
            if self.zone is not None:
                native = native.dt.tz_localize("UTC").dt.tz_convert(self.zone)
            native = native if self.period is None else native.dt.to_period(self.period)
            return nw.from_native(
                native if self.dtype is None else native.astype(self.dtype), series_only=True
            )
        return column.cast(self.dtype)


def _to_utc(wall: Ints, unit: str, zone: Any, backend: Any) -> Ints:
    distinct, places = np.unique(wall, return_inverse=True)
    if backend.is_pandas_like():
        index = optional("pandas", "pandas").DatetimeIndex(distinct.view(f"M8[{unit}]"))
        absolute: Ints = localize(index, zone).asi8
        return absolute[places]
    import zoneinfo

    fixed = zone[0] in "+-"
    rules = datetime.datetime.strptime(zone, "%z").tzinfo if fixed else zoneinfo.ZoneInfo(zone)
    clock = distinct.view(f"M8[{unit}]").astype("M8[s]").tolist()
    offsets = np.array([rules.utcoffset(time) for time in clock], f"m8[{unit}]")  # type: ignore[union-attr]
    return (distinct - offsets.view(np.int64))[places]


def _times_of(values: list[Any]) -> tuple[Ints, str, str | None]:
    """Ticks, their unit ("" for integers), and "UTC" if they are absolute."""
    if all(isinstance(value, numbers.Real) and float(value).is_integer() for value in values):
        return np.array([int(value) for value in values], np.int64), "", None
    if not all(isinstance(value, datetime.date) for value in values):
        values = parse_times([str(value) for value in values])
        if isinstance(values[0], int):
            return np.array(values, np.int64), "", None
    aware = [getattr(value, "tzinfo", None) is not None for value in values]
    if any(aware) and not all(aware):
        problem = "has no UTC offset, while others do"
        raise UnreadableError(aware.index(False), problem, "give all of them one, or none")
    # Dates keep their local day; clock times have to be absolute to survive daylight saving.
    zone = "UTC" if any(aware) and len({value.time() for value in values}) > 1 else None
    if any(aware):
        values = [(x.astimezone(datetime.UTC) if zone else x).replace(tzinfo=None) for x in values]
    return np.array(values, "M8[us]").view(np.int64), "us", zone


def _read_datetimes(column: Any) -> tuple[Times, TimeType]:
    if _is_pandas(column):
        native = column.to_native()
        if str(native.dtype).startswith("period"):
            index, period, dtype = native.array.to_timestamp(), native.array.freq, None
        else:
            index = optional("pandas", "pandas").DatetimeIndex(native)
            period, dtype = None, None if isinstance(native.dtype, np.dtype) else native.dtype
        absolute = index.asi8
        wall = absolute if index.tz is None else index.tz_localize(None).asi8
        kind = TimeType(dtype, index.unit, index.tz, period)
        return Times(absolute, wall, NANOSECONDS[index.unit]), kind
    zone = getattr(column.dtype, "time_zone", None)
    unit = getattr(column.dtype, "time_unit", "s")
    unit = "ms" if unit == "s" else unit  # Polars has nothing coarser

    def ticks(naive: Any) -> Ints:
        found: Ints = naive.to_numpy().astype(f"M8[{unit}]", copy=False).view(np.int64)
        return found

    wall = ticks(column.dt.replace_time_zone(None) if zone else column)
    absolute = (
        ticks(column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)) if zone else wall
    )
    return Times(absolute, wall, NANOSECONDS[unit]), TimeType(column.dtype, unit, zone)


def read_times(column: Any, others: Sequence[Any] = ()) -> tuple[Times, Bools, TimeType]:
    """The times, where they are missing, and their type. `others` help to settle a text format."""
    is_period = _is_pandas(column) and str(column.to_native().dtype).startswith("period")
    if column.dtype in (nw.Datetime, nw.Date) or is_period:
        times, kind = _read_datetimes(column)
        return times, times.absolute == NOT_A_TIME, kind
    if column.dtype.is_integer() and not column.null_count():
        labels = np.asarray(column.to_numpy(), np.int64)
        return Times(labels, labels, 0), np.zeros(len(labels), bool), TimeType(None)
    codes, (ticks, unit, zone) = _read_distinct(column, _times_of, others)
    ticks = np.append(ticks, 0)[codes]
    dtype = None if _is_pandas(column) else nw.Datetime("us", zone)
    return Times(ticks, ticks, NANOSECONDS.get(unit, 0)), codes < 0, TimeType(dtype, unit, zone)


def _run_starts(column: Any) -> Ints:
    """Rows whose value may differ from the one before."""
    values = column.to_native() if _is_pandas(column) else column
    if _is_pandas(column):
        values = values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array
    try:
        changes = values[1:] != values[:-1]
        changes = np.asarray(changes if _is_pandas(column) else changes.fill_null(True), bool)
    except (TypeError, ValueError):  # a null that cannot be compared
        return np.arange(len(column))
    return np.append(0, np.flatnonzero(changes) + 1)


def read_ids(column: Any) -> tuple[Ints, Ints, list[Any]]:
    """Where each run of equal ids starts, its place among the sorted ids or -1, and those ids.

    Hashing is slow, so a table in runs has only the first id of each run hashed.
    """
    in_runs = len(column) > 1 and len(_run_starts(column[:2000])) < 1000
    heads = _run_starts(column) if in_runs else np.arange(len(column))
    codes, ids = factorize(column[heads] if in_runs else column)
    if set(map(type, ids)) == {str}:
        # Only a blank is no name: "NA" and "null" can be those of real series.
        named = list(itertools.compress(range(len(ids)), map(str.strip, ids)))
    else:
        named = [index for index, name in enumerate(ids) if name == name and name != ""]
    try:
        named.sort(key=ids.__getitem__)
    except TypeError:
        named.sort(key=lambda index: str(ids[index]))
    places = np.full(len(ids) + 1, -1, np.int64)
    places[named] = np.arange(len(named))
    return heads, places[codes], list(map(ids.__getitem__, named))
