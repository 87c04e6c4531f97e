"""The calendar of one series, and the pandas labels of its results."""

from __future__ import annotations

import contextlib
import functools
import sys
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Array, Floats, Ints
from hwc._base.errors import InputError, optional
from hwc._base.foreign import Index, Labelled
from hwc._base.names import require, saved
from hwc._data.ahead import Ahead
from hwc._data.calendar import offsets
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.rule import Calendar
from hwc._data.calendar.times import require_reach, time_text
from hwc._data.calendar.types import INTEGER, PERIOD, TimeType
from hwc._data.seasons import Seasons

MOST_REMEMBERED = 1000  # An index with more labels is not cached.


class _Start(NamedTuple):
    phase: tuple[int, int] | None
    tick: int


@functools.lru_cache(maxsize=256)
def _start_of(calendar: Calendar, origin: int) -> _Start:
    origins = np.array([origin])
    into, cycle = calendar.phases(origins)[0].tolist()
    return _Start((into, cycle) if cycle else None, calendar.ticks(origins).item())


def _index_of(time_type: TimeType, freq: str | None, ticks: Ints) -> Index:
    index = time_type.to_pandas(ticks)
    if freq:
        # Where the offset does not hold, pytz raises errors of its own.
        with contextlib.suppress(Exception):
            index.freq = offsets.build(freq)  # type: ignore[attr-defined]
    return index


@functools.lru_cache(maxsize=256)
def _remembered_index(time_type: TimeType, freq: str, ticks: bytes) -> Index:
    """pandas takes longer to check a `freq` than a fit takes, and series tend to end together."""
    return _index_of(time_type, freq, np.frombuffer(ticks, np.int64))


@saved
class Timeline(NamedTuple):
    """Plain data only, so that a saved fit does not depend on the version of pandas.

    Without a `time_type`, results go out as arrays. They carry the offset `freq` where it holds for
    them. `names` is a Series' name, or a list of a DataFrame's columns. `repeats` has the times and
    values of repeated hours.
    """

    calendar: Calendar
    origin: int
    anchor: int
    last: int
    time_type: TimeType | None
    freq: str | None = None
    index_name: Hashable = None
    names: Hashable | list[Hashable] = None
    repeats: tuple[tuple[int, float], ...] = ()

    def saved_arguments(self) -> dict[str, object]:
        """Columns are marked, so that no other list in a file can pass for them."""
        names = {"columns": self.names} if isinstance(self.names, list) else self.names
        return self._asdict() | {"names": names}

    @classmethod
    def restored(
        cls,
        calendar: Calendar,
        origin: int,
        anchor: int,
        last: int,
        time_type: TimeType | None,
        freq: str | None = None,
        index_name: Hashable = None,
        names: Hashable | dict[str, list[Hashable]] = None,
        repeats: tuple[tuple[int, float], ...] = (),
    ) -> Timeline:
        plain = list(names["columns"]) if isinstance(names, dict) else names
        return cls(calendar, origin, anchor, last, time_type, freq, index_name, plain, repeats)

    def validate(self) -> None:
        require(isinstance(self.calendar, Calendar) and isinstance(self.time_type, TimeType | None))
        require(
            all(type(x) is int and abs(x) < 2**63 for x in (self.origin, self.anchor, self.last))
        )

    @classmethod
    def of(
        cls,
        grid: Grid,
        series: int,
        time_type: TimeType | None,
        freq: str | None,
        index_name: Hashable,
        names: Hashable | list[Hashable],
    ) -> Timeline:
        kind, origin, anchor, last = (int(x[series]) for x in grid.arrays)
        return cls(grid.calendars[kind], origin, anchor, last, time_type, freq, index_name, names)

    @property
    def grid(self) -> Grid:
        numbers = np.array([[0], [self.origin], [self.anchor], [self.last]], np.int64)
        return Grid((self.calendar,), *numbers)

    @property
    def seasons(self) -> Seasons | None:
        return self.calendar.seasons

    @property
    def phase(self) -> tuple[int, int] | None:
        return _start_of(self.calendar, self.origin).phase

    def tick(self, position: int = 0) -> int | None:
        """Of that position on the clock of the seasons, if they have one."""
        clock = self.seasons and self.seasons.clock
        if not clock:
            return None
        return _start_of(self.calendar, self.origin).tick + position * clock.days_a_step

    @property
    def is_dated(self) -> bool:
        return bool(self.time_type and (self.time_type.tick or self.time_type.kind == PERIOD))

    def _index(self, ticks: Ints) -> Index:
        assert self.time_type
        if self.freq and len(ticks) <= MOST_REMEMBERED:
            known = _remembered_index(self.time_type, self.freq, ticks.tobytes())
            index = known.copy(deep=True)  # A view would share its `freq`.
        else:
            index = _index_of(self.time_type, self.freq, ticks)
        index.name = self.index_name
        return index

    def at(self, first: int, count: int) -> Index:
        """An index with the time of each position, whether or not that has a label."""
        if self.time_type and self.time_type.kind == INTEGER:
            step, pd = self.calendar.step, optional("pandas", "pandas")
            start = self.origin + first * step
            require_reach(start + (count - 1) * step)
            return pd.RangeIndex(start, start + count * step, step, name=self.index_name)
        positions = np.arange(first, first + count)
        origin, anchor = np.array([[self.origin], [self.anchor]], np.int64)
        return self._index(self.calendar.labels(positions, origin, anchor).first)

    def name_time(self, position: int) -> str:
        """For reports."""
        if self.time_type:
            text = str(self.at(position, 1).astype(str)[0])
            return text if self.is_dated else f"label {text}"
        wall = self.calendar.wall(np.array([position]), self.grid.origin, self.grid.anchor)
        return time_text(int(wall[0]), self.calendar.tick)

    def following(self, length: int, h: int) -> tuple[Index | None, Ahead]:
        """The next labels of a series of that length, if its results have labels."""
        if self.calendar.is_even:
            return self.at(length, h) if self.time_type else None, Ahead(h)
        (ticks,), steps = self.grid.following(np.array([length]), h)
        return self._index(ticks) if self.time_type else None, Ahead.of(h, steps)

    def next_index(self, length: int, h: int) -> Index:
        index, _ = self.following(length, h)
        assert index is not None
        return index

    def ahead(self, length: int, h: int) -> Ahead:
        if self.calendar.is_even:
            return Ahead(h)
        _, steps = self.grid.following(np.array([length]), h)
        return Ahead.of(h, steps)

    def dress(self, values: Array, index: Index | None) -> Labelled:
        if index is None:
            return values
        pd = sys.modules["pandas"]
        if values.ndim == 2:
            return pd.DataFrame(values, index=index, columns=self.names)
        return pd.Series(values, index, name=None if isinstance(self.names, list) else self.names)

    def attach(self, values: Array, minus: Floats | None = None) -> Labelled:
        """Labels a value per position. With `minus` they are the observations, less those."""
        if self.calendar.is_even:
            index = self.at(0, len(values)) if self.time_type else None
            return self.dress(values if minus is None else values - minus, index)
        _, position, ticks = self.grid.so_far(np.array([len(values)]))
        values, minus = values[position], None if minus is None else minus[position]
        if minus is not None and self.repeats:
            times, own = zip(*self.repeats, strict=True)
            values[np.searchsorted(ticks, times)] = own
        index = self._index(ticks) if self.time_type else None
        return self.dress(values if minus is None else values - minus, index)

    def refuse_shuffled(self, name: str, index: Index, length: int) -> None:
        """Numbers may be anything but the next labels in another order."""
        if not (self.time_type and self.time_type.kind == INTEGER and index.dtype.kind in "iu"):
            return
        expected, given = self.at(length, len(index)).to_numpy(), index.to_numpy()
        if np.array_equal(np.sort(given), expected) and not np.array_equal(given, expected):
            raise InputError(
                f"{name} has the forecast's labels in another order, from {given[0]} to "
                f"{given[-1]}; pass {name}.sort_index()"
            )

    def require_next(self, name: str, index: Index, length: int) -> None:
        expected = self.next_index(length, len(index))
        given_zone, own_zone = (getattr(x, "tz", None) for x in (index, expected))
        if (given_zone is None) != (own_zone is None):
            raise InputError(
                f"the index of {name} has the time zone {given_zone}, but the series has "
                f"{own_zone}; give both a time zone, or neither"
            )
        if type(index) is not type(expected) or not np.all(index == expected):
            raise InputError(
                f"{name} must be indexed by the forecast's dates, {expected[0]} to {expected[-1]}; "
                f"got {index[0]} to {index[-1]}"
            )
