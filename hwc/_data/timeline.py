"""A pandas index as a rule that can be continued and saved."""

from __future__ import annotations

import datetime
import warnings
import zoneinfo
from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.checks import show
from hwc._base.errors import InputError, optional
from hwc._base.names import saved
from hwc._data import grid as _grid
from hwc._data.grid import Frequency, OffGridError, Times, find_grid, parse_frequency
from hwc._data.seasons import Seasons
from hwc._data.text import UnreadableError, parse_times

# Gaps may stretch a series to this many points, or to this many times its observations.
MOST_POINTS, MOST_STRETCH = 1_000_000, 100

ZONEINFO = "zoneinfo/"  # marks a zone of the standard library, as pandas marks dateutil's
UNDATED = "or pass {name}.to_numpy() to treat the values as evenly spaced"


def stretches_too_far(points: Any, observations: Any) -> Any:
    return (points > MOST_POINTS) & (points > MOST_STRETCH * observations)


@saved
class Timeline(NamedTuple):
    """Plain data only, so that a saved fit does not depend on the version of pandas."""

    kind: str  # "integer", "timedelta", "period" or "datetime"
    origin: int
    step: Any  # an int; for datetimes the class, count and keywords of a pandas offset
    unit: str = ""  # of datetimes and timedeltas; the frequency of periods
    zone: str | None = None
    on_wall_clock: bool = False
    period: int | None = None
    phase: tuple[int, int] | None = None
    index_name: Any = None
    names: Any = None  # a Series' name, or a list of a DataFrame's columns
    year: float = 0.0

    @property
    def seasons(self) -> Seasons | None:
        return Seasons.of(self.period, self.year)

    def labels(self, first: int, count: int) -> Any:
        pd = optional("pandas", "pandas")
        try:
            index = (
                self._dates(pd, first, count)
                if self.kind == "datetime"
                else self._steps(pd, first, count)
            )
        except (OverflowError, ValueError, NotImplementedError) as error:
            raise InputError(
                f"the index cannot be continued for {count} steps ({error}); use a smaller h"
            ) from None
        return index.rename(self.index_name)

    def _steps(self, pd: Any, first: int, count: int) -> Any:
        start = self.origin + first * self.step
        index = pd.RangeIndex(start, start + count * self.step, self.step)
        if self.kind == "timedelta":
            return pd.TimedeltaIndex(index.to_numpy().view(f"m8[{self.unit}]"))
        if self.kind == "period":
            return pd.PeriodIndex(
                pd.arrays.PeriodArray(index.to_numpy(), dtype=pd.PeriodDtype(self.unit))
            )
        return index

    def _dates(self, pd: Any, first: int, count: int) -> Any:
        offset = _build_offset(pd, *self.step)
        start = pd.Timestamp(np.datetime64(self.origin, self.unit))  # type: ignore[call-overload]
        start = start + offset * first if first else start
        index = pd.date_range(start, periods=count, freq=offset, unit=self.unit)
        if self.zone is None:
            return index
        zone: Any = self.zone
        zone = zoneinfo.ZoneInfo(zone.removeprefix(ZONEINFO)) if zone.startswith(ZONEINFO) else zone
        return (
            localize(index, zone)
            if self.on_wall_clock
            else index.tz_localize("UTC").tz_convert(zone)
        )

    def attach(self, values: Floats, first: int) -> Any:
        pd, index = optional("pandas", "pandas"), self.labels(first, len(values))
        if values.ndim == 2:
            return pd.DataFrame(values, index=index, columns=self.names)
        return pd.Series(
            values, index=index, name=None if isinstance(self.names, list) else self.names
        )

    def require_labels(self, name: str, index: Any, first: int) -> None:
        if self.kind not in ("datetime", "period"):
            return
        expected = self.labels(first, len(index))
        if type(index) is not type(expected) or not np.all(index == expected):
            raise InputError(
                f"{name} must be indexed by the forecast's dates, {expected[0]} to {expected[-1]}; "
                f"got {index[0]} to {index[-1]}"
            )

    def locate(self, index: Any, length: int) -> Ints | None:
        """Where new labels fall, counted from the end of a series of `length` points."""
        pd, index = optional("pandas", "pandas"), _typed(index, "y_new")
        reach = len(index)
        while True:
            expected = self.labels(length, reach)
            try:
                covered = expected[-1] >= index.max()
                positions = expected.get_indexer(index)
            except TypeError:
                covered, positions = True, np.full(len(index), -1)
            if covered or stretches_too_far(reach, len(index)):
                break
            reach *= 4
        if (positions >= 0).all() and index.is_unique:
            return np.asarray(positions, np.int64)
        if self.kind == "integer" and index.equals(pd.RangeIndex(len(index))):
            return None
        raise InputError(
            f"y_new must continue the series from {expected[0]} on, each label once; got "
            f"{index[int(positions.argmin())]}. Pass only new points, "
            + UNDATED.format(name="y_new")
        )


def localize(index: Any, zone: Any) -> Any:
    """A local time that occurs twice means the first; one that is skipped moves forward."""
    return index.tz_localize(zone, ambiguous=np.ones(len(index), bool), nonexistent="shift_forward")


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.time):
        return value.strftime("%H:%M")
    if isinstance(value, datetime.timedelta):
        return {"microseconds": value // datetime.timedelta(microseconds=1)}
    if isinstance(value, np.number | np.bool_):
        return value.item()
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _describe_offset(offset: Any) -> tuple[str, int, dict[str, Any]]:
    keywords = {key: _plain(value) for key, value in offset.kwds.items() if key != "calendar"}
    return type(offset).__name__, offset.n, keywords


def _build_offset(pd: Any, name: str, count: int, keywords: dict[str, Any]) -> Any:
    kind = getattr(pd.offsets, name, None)
    if not (isinstance(kind, type) and issubclass(kind, pd.offsets.BaseOffset)):
        raise ValueError(f"pandas has no offset named {name}")
    spans = {key: datetime.timedelta(**x) for key, x in keywords.items() if isinstance(x, dict)}
    return kind(count, **(keywords | spans))


def _zone_name(zone: Any) -> str | None:
    if zone is None:
        return None
    if hasattr(zone, "_filename"):
        return "dateutil/" + str(zone._filename).rpartition("zoneinfo/")[2]
    if getattr(zone, "key", None):
        return ZONEINFO + str(zone.key)
    name = getattr(zone, "zone", None)
    return name or str(datetime.timezone(zone.utcoffset(datetime.datetime(2000, 1, 1))))


def _offset_of(pd: Any, grid: _grid.Grid) -> Any:
    offsets, (unit, step, _) = pd.offsets, grid.frequency
    if grid.anchor is not None:
        anchor = int(grid.anchor[0])
        named = {
            1: offsets.MonthBegin,
            _grid.LAST_DAY: offsets.MonthEnd,
            _grid.BUSINESS_START: offsets.BusinessMonthBegin,
            _grid.BUSINESS_END: offsets.BusinessMonthEnd,
        }
        return named[anchor](step) if anchor in named else pd.DateOffset(months=step, day=anchor)
    if unit in (_grid.DAY, _grid.BUSINESS):
        return offsets.Day(step) if unit == _grid.DAY else offsets.BusinessDay(step)
    return pd.tseries.frequencies.to_offset(pd.Timedelta(step, "ns"))


def _frequency_of(offset: Any) -> Frequency | None:
    if type(offset).__name__ == "DateOffset":
        months = offset.kwds.get("months", 0) + 12 * offset.kwds.get("years", 0)
        days = offset.kwds.get("days", 0) + 7 * offset.kwds.get("weeks", 0)
        step = (months or days) * offset.n
        return Frequency(_grid.MONTH if months else _grid.DAY, step) if step > 0 else None
    try:
        return parse_frequency(offset)
    except InputError:
        return None


def _typed(index: Any, name: str) -> Any:
    """An index of integers, timedeltas, periods or datetimes, with no label missing."""
    pd = optional("pandas", "pandas")
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    if not isinstance(index, pd.MultiIndex) and not index.hasnans:
        if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
            return index
        if index.dtype.kind in "iu" or (index.dtype.kind == "f" and not np.any(index % 1)):
            return index.astype(np.int64)
        if index.inferred_type in ("date", "datetime", "datetime64") or index.dtype.kind == "M":
            return pd.DatetimeIndex(list(index), name=index.name)
        if index.inferred_type == "string":
            try:
                return _typed(pd.Index(parse_times(index.tolist()), name=index.name), name)
            except UnreadableError as error:
                raise InputError(
                    f"the index of {name} has {index[error.index]!r}, which {error.problem}; "
                    f"{error.remedy}, " + UNDATED.format(name=name)
                ) from None
    raise InputError(
        f"the index of {name} must hold dates, periods or integers, none missing; got "
        f"{show(index[:3].tolist())}... Set such an index, " + UNDATED.format(name=name)
    )


def _find(index: Any, times: Times, name: str, given: Frequency | None = None) -> _grid.Grid:
    try:
        grid = find_grid(times, np.zeros(1, np.int64), given)
    except OffGridError as error:
        raise InputError(
            f"the index of {name} is not regular: {index[error.row]} {error.problem}. Resample it "
            "or give it a frequency (asfreq), " + UNDATED.format(name=name)
        ) from None
    if stretches_too_far(grid.position[-1], len(index)):
        raise InputError(
            f"the index of {name} spreads {len(index)} labels over {grid.position[-1]:,} steps; "
            "check it for a stray label, " + UNDATED.format(name=name)
        )
    return grid


def _inferred_frequency(index: Any) -> Any:
    # pandas 3 warns that this will turn from an alias into an offset; either will do.
    with warnings.catch_warnings(action="ignore"):
        return index.inferred_freq if len(index) > 2 else None


def _read_dates(pd: Any, index: Any, name: str) -> tuple[Timeline, Ints | None]:
    wall = index.asi8 if index.tz is None else index.tz_localize(None).asi8
    times = Times(
        index.asi8, index.asi8 if index.tz is None else wall, _grid.NANOSECONDS[index.unit]
    )
    offset = index.freq or _inferred_frequency(index)
    if offset:
        offset, positions = pd.tseries.frequencies.to_offset(offset), None
        frequency = _frequency_of(offset)
        grid = frequency and _grid.Grid(frequency, np.zeros(1, np.int64), times.take([0]), None)
        ticks = isinstance(offset, pd.offsets.Tick)
        elapsed = ticks and np.all(np.diff(index.asi8) == offset.nanos // times.tick)
        on_wall_clock = not elapsed or (
            isinstance(offset, pd.offsets.Day) and not np.ptp(wall % (_grid.DAY_NS // times.tick))
        )
    else:
        grid = _find(index, times, name)
        offset, positions, frequency = _offset_of(pd, grid), grid.position, grid.frequency
        on_wall_clock = frequency.unit != _grid.TICK
    phases = grid.phases() if grid else None
    timeline = Timeline(
        "datetime",
        int((wall if on_wall_clock else index.asi8)[0]),
        _describe_offset(offset),
        index.unit,
        _zone_name(index.tz),
        bool(on_wall_clock),
        frequency.period if frequency else None,
        None if phases is None else (int(phases[0, 0]), int(phases[0, 1])),
        year=frequency.year if frequency else 0.0,
    )
    return timeline, positions


def _read_steps(pd: Any, index: Any, name: str) -> tuple[Timeline, Ints | None]:
    if isinstance(index, pd.PeriodIndex):
        values, given, frequency = index.asi8, index.freq.n, _frequency_of(index.freq)
        line = Timeline("period", 0, 0, index.freqstr)
        line = line._replace(period=frequency.period, year=frequency.year) if frequency else line
    elif isinstance(index, pd.TimedeltaIndex):
        values, given, line = index.asi8, 0, Timeline("timedelta", 0, 0, index.unit)
    else:
        values, given, line = index.to_numpy(), int(len(index) == 1), Timeline("integer", 0, 0)
    grid = _find(
        index,
        Times(values, values, 0),
        name,
        Frequency(_grid.TICK, given, False) if given else None,
    )
    return line._replace(origin=int(values[0]), step=grid.frequency.step), grid.position


def read_index(y: Any, name: str) -> tuple[Timeline, Ints | None]:
    """The rule behind the index of `y`, and its rows' positions unless those are 0, 1, 2, ..."""
    pd, index = optional("pandas", "pandas"), _typed(y.index, name)
    if not index.is_unique:
        raise InputError(
            f"the index of {name} repeats {index[index.duplicated()][0]}; aggregate the rows that "
            "share a label, " + UNDATED.format(name=name)
        )
    order = None if index.is_monotonic_increasing else index.argsort()
    if order is not None and index.dtype.kind in "iu":
        raise InputError(
            f"the integer index of {name} does not ascend, so it may not stand for time; "
            "sort by it, " + UNDATED.format(name=name)
        )
    read = _read_dates if isinstance(index, pd.DatetimeIndex) else _read_steps
    timeline, positions = read(pd, index if order is None else index[order], name)
    if order is not None:
        positions = (np.arange(len(index)) if positions is None else positions)[np.argsort(order)]
    names = [_plain(column) for column in y.columns] if y.ndim == 2 else y.name
    names = names if isinstance(names, list | tuple) else _plain(names)
    return timeline._replace(index_name=_plain(index.name), names=names), positions
