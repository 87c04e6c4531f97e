"""Finds the regular grid that the times of sorted series lie on, and continues it."""

from __future__ import annotations

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Ints
from hwc._base.checks import show
from hwc._base.errors import InputError
from hwc._data.seasons import DAYS_A_YEAR

# Units of a grid. TICK counts integer labels or elapsed time; WALL follows a local clock.
TICK, WALL, DAY, BUSINESS, MONTH = "tick", "wall", "day", "business", "month"
BUSINESS_START, BUSINESS_END, LAST_DAY = -1, -2, 31  # anchors of a month, besides its days

NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
DAY_NS = 86_400 * 10**9
MONDAY = 4  # the first one, in days since 1970

# A series this long whose own step differs from the table's is no accident.
TELLING_LENGTH = 8


class Frequency(NamedTuple):
    unit: str
    step: int  # for TICK and WALL: nanoseconds, or the difference of integer labels
    dated: bool = True

    @property
    def period(self) -> int | None:
        """The season that this frequency suggests; 1 for yearly data."""
        if self.unit == MONTH:
            return 12 // self.step if 12 % self.step == 0 else 1
        if self.unit == BUSINESS:
            return 5 if self.step == 1 else None
        if not self.dated:
            return None
        if self.unit == DAY or self.step % DAY_NS == 0:
            days = self.step if self.unit == DAY else self.step // DAY_NS
            return {1: 7, 7: 52, 14: 26, 28: 13}.get(days)
        minute = 60 * 10**9
        cycle = DAY_NS if self.step >= minute else minute if self.step >= 10**9 else 0
        return cycle // self.step if cycle and cycle % self.step == 0 else None

    @property
    def year(self) -> float:
        """The steps in a year; 0 for months, which fill one exactly, and for under a minute."""
        if self.unit in (DAY, BUSINESS):
            return DAYS_A_YEAR * (5 / 7 if self.unit == BUSINESS else 1) / self.step
        on_clock = self.dated and self.unit != MONTH and self.step >= 60 * 10**9
        return DAYS_A_YEAR * DAY_NS / self.step if on_clock else 0.0


class Times(NamedTuple):
    """Times as integers. `tick` is their unit in nanoseconds, or 0 for plain integer labels."""

    absolute: Ints
    wall: Ints
    tick: int

    def take(self, rows: Any) -> Times:
        absolute = self.absolute[rows]
        return Times(
            absolute, absolute if self.wall is self.absolute else self.wall[rows], self.tick
        )

    def text(self, row: int) -> str:
        if not self.tick:
            return str(self.wall[row])
        unit = next(name for name, size in NANOSECONDS.items() if size == self.tick)
        return str(np.datetime_as_string(np.datetime64(int(self.wall[row]), unit), unit="auto"))  # type: ignore[call-overload]


class OffGridError(Exception):
    """The time in `row` does not fit. The caller knows which column and series that is."""

    def __init__(self, row: int, problem: str) -> None:
        self.row, self.problem = row, problem


class NoFrequencyError(OffGridError):
    """No series has two times."""


class Grid(NamedTuple):
    frequency: Frequency
    position: Ints  # of each row, in steps from the start of its series
    first: Times  # of each series
    anchor: Ints | None  # of each series in its month

    def times(self, position: Ints) -> tuple[Ints, bool]:
        """Ticks at a row of positions per series, and whether they are on the local clock."""
        (unit, step, _), tick = self.frequency, self.first.tick
        if unit in (TICK, WALL):
            origin = self.first.absolute if unit == TICK else self.first.wall
            return _add(origin[:, None], position, step // (tick or 1)), unit == WALL
        day, time_of_day = np.divmod(self.first.wall[:, None], DAY_NS // tick)
        if unit == DAY:
            day = day + position * step
        elif unit == BUSINESS:
            day = np.busday_offset(day.astype("M8[D]"), position * step).astype(np.int64)
        else:
            assert self.anchor is not None
            day = _day_in_month(_month_of(day) + position * step, self.anchor[:, None])
        return _add(time_of_day, day, DAY_NS // tick), True

    def phases(self) -> Ints | None:
        """For each series, steps from the start of its week or year, and the steps in one."""
        (unit, step, dated), tick = self.frequency, self.first.tick
        if not dated or unit == BUSINESS:
            return None
        per_day = DAY_NS // tick
        if unit == MONTH:
            cycle, elapsed = 12, _month_of(self.first.wall // per_day)
        else:
            cycle, elapsed = 7 * per_day, self.first.wall - MONDAY * per_day
            step = step * per_day if unit == DAY else step // tick
        if cycle % step:
            return None
        return np.stack([elapsed % cycle // step, np.full(len(elapsed), cycle // step)], axis=1)


def _add(origin: Ints, count: Ints, size: int) -> Ints:
    if count.size and int(origin.max()) + int(count.max()) * size >= 2**63:
        raise InputError("h reaches past the last time that this type can hold; use a smaller h")
    return origin + count * size


def _by_table(function: Any, values: Ints) -> Ints:
    """Calendar arithmetic is slow, and long tables repeat few dates."""
    low, high = (int(values.min()), int(values.max())) if values.size else (0, 0)
    found: Ints = (
        function(np.arange(low, high + 1)).take(values - low)
        if high - low < values.size
        else function(values)
    )
    return found


def _month_of(day: Ints) -> Ints:
    return _by_table(lambda x: x.astype("M8[D]").astype("M8[M]").astype(np.int64), day)


def _first_day(month: Ints) -> Ints:
    return _by_table(lambda x: x.astype("M8[M]").astype("M8[D]").astype(np.int64), month)


def _day_in_month(month: Ints, anchor: Ints) -> Ints:
    first = _first_day(month)
    if (anchor == 1).all():
        return first
    last = _first_day(month + 1) - 1
    if (anchor > 0).all():
        return np.minimum(first + (anchor - 1), last)
    edge, roll = (first, "forward") if anchor.flat[0] == BUSINESS_START else (last, "backward")
    day: Ints = np.busday_offset(edge.astype("M8[D]"), 0, roll).astype(np.int64)  # type: ignore[call-overload]
    return day


_UNITS = {
    r"Y|A|YS|AS|YE|BYE|BYS|y": (MONTH, 12),
    r"Q|QS|QE|BQ|BQE|BQS|q": (MONTH, 3),
    r"M|MS|ME|BM|BME|BMS|mo": (MONTH, 1),
    r"W|w": (DAY, 7),
    r"D|d": (DAY, 1),
    r"B": (BUSINESS, 1),
    r"H|h": (TICK, 3600 * 10**9),
    r"T|min|m": (TICK, 60 * 10**9),
    r"S|s": (TICK, 10**9),
    r"L|ms": (TICK, 10**6),
    r"us": (TICK, 10**3),
}


def parse_frequency(freq: Any) -> Frequency | None:
    """From an alias of pandas or Polars, a timedelta, or an int for integer times."""
    if freq is None or isinstance(freq, Frequency):
        return freq
    unit, step = "", 0
    if isinstance(freq, int | np.integer) and not isinstance(freq, bool | np.timedelta64):
        unit, step = "label", int(freq)
    elif isinstance(freq, datetime.timedelta):
        unit, step = TICK, freq // datetime.timedelta(microseconds=1) * 1000
    elif match := re.fullmatch(
        r"(\d*)([A-Za-z]+)(-[A-Z]{3})?", str(getattr(freq, "freqstr", freq))
    ):
        unit, step = next(
            (x for names, x in _UNITS.items() if re.fullmatch(names, match[2])), ("", 0)
        )
        step *= int(match[1] or 1)
    if not 0 < step < 2**62:
        raise InputError(
            f"freq must be such as 'MS', 'W', 'D', 'B', 'h' or '15min', a timedelta, or a "
            f"positive int for integer times; got {show(freq)}"
        )
    if unit == TICK and step % DAY_NS == 0:
        unit, step = DAY, step // DAY_NS
    return Frequency(TICK, step, False) if unit == "label" else Frequency(unit, step)


class _Rows:
    """Sorted rows in series, and arithmetic that stays within each series."""

    def __init__(self, start: Ints, count: int) -> None:
        self.start, self.length = start, np.diff(start, append=count)

    def spread(self, per_series: Any) -> Any:
        return np.repeat(per_series, self.length)

    def steps(self, ordinal: Ints) -> Ints:
        """From the row before; 0 at the start of a series."""
        steps = np.empty_like(ordinal)
        np.subtract(ordinal[1:], ordinal[:-1], out=steps[1:])
        steps[self.start] = 0
        return steps

    def is_start(self) -> Bools:
        flags = np.zeros(self.length.sum(), bool)
        flags[self.start] = True
        return flags


def _positions(rows: _Rows, ordinal: Ints, step: int | None) -> tuple[Ints, int]:
    """Each row's position, and the step: the given one, or the commonest difference."""
    steps, pairs = rows.steps(ordinal), len(ordinal) - len(rows.start)
    if np.count_nonzero(steps > 0) < pairs:
        row = int(((steps <= 0) & ~rows.is_start()).argmax())
        raise OffGridError(row, "falls in the same step as the time before it")
    if not step and not pairs:
        raise NoFrequencyError(0, "stands alone, so the frequency is unknown")
    common = step or int(steps.max())
    if np.count_nonzero(steps == common) < pairs:
        values, counts = np.unique(steps[steps > 0], return_counts=True)
        common = step or int(values[counts.argmax()])
        if (values % common).any():
            raise OffGridError(int((steps % common != 0).argmax()), "is off the grid of the others")
        coarser = (np.gcd.reduceat(steps, rows.start) > common) & (rows.length >= TELLING_LENGTH)
        if not step and coarser.any():
            row = int(rows.start[coarser.argmax()])
            raise OffGridError(row, "starts a series with a lower frequency than the others")
    position = ordinal - rows.spread(ordinal[rows.start])
    return position if common == 1 else position // common, common


def _month_anchors(rows: _Rows, day: Ints, month: Ints) -> tuple[Ints, bool]:
    """Each series' place in the month, and whether all its dates keep to it."""
    latest = np.maximum.reduceat(day - _first_day(month), rows.start) + 1
    if (latest == 1).all():
        return latest, True
    at_end = np.logical_and.reduceat(day + 1 == _first_day(month + 1), rows.start)
    plain = np.where(at_end, LAST_DAY, latest)
    for anchor in (plain, np.full_like(plain, BUSINESS_END), np.full_like(plain, BUSINESS_START)):
        if np.array_equal(_day_in_month(month, rows.spread(anchor)), day):
            return anchor, True
    return plain, False


def _calendar_grid(rows: _Rows, times: Times, day: Ints, given: Frequency | None) -> Grid:
    first, step = times.take(rows.start), given.step if given else None
    steps = rows.steps(day)
    sparse = np.count_nonzero(steps >= 26) == len(day) - len(rows.start)
    if given.unit == MONTH if given else sparse:
        month = _month_of(day)
        anchor, kept = _month_anchors(rows, day, month)
        if given or kept:
            position, step = _positions(rows, month, step)
            return Grid(Frequency(MONTH, step), position, first, anchor)
    weekend = (day - MONDAY) % 7 >= 5
    skips_weekends = not weekend.any() and (steps == 1).any() and (steps == 3).any()
    if given.unit == BUSINESS if given else skips_weekends:
        if weekend.any():
            raise OffGridError(int(weekend.argmax()), "is no business day")
        weeks, weekday = np.divmod(day - MONDAY, 7)
        position, step = _positions(rows, 5 * weeks + weekday, step or 1)
        return Grid(Frequency(BUSINESS, step), position, first, None)
    position, step = _positions(rows, day, step)
    return Grid(Frequency(DAY, step), position, first, None)


def _clock_grid(rows: _Rows, times: Times, unit: str, given: Frequency | None) -> Grid:
    tick = times.tick or 1
    if given and given.step % tick:
        raise InputError("freq is finer than the times can express; use a coarser freq")
    ordinal = times.absolute if unit == TICK else times.wall
    position, step = _positions(rows, ordinal, given.step // tick if given else None)
    return Grid(
        Frequency(unit, step * tick, bool(times.tick)), position, times.take(rows.start), None
    )


def _repeated(one: Grid, count: int) -> Grid:
    """The grid of `count` series that all have the same times, as most long tables do."""
    each = np.zeros(count, np.int64)
    anchor = None if one.anchor is None else one.anchor[each]
    return Grid(one.frequency, np.tile(one.position, count), one.first.take(each), anchor)


def find_grid(times: Times, start: Ints, given: Frequency | None) -> Grid:
    """`times` ascend within each series; series begin at the rows `start`."""
    rows = _Rows(start, len(times.wall))
    count, length = len(start), int(rows.length[0])
    if count > 1 and (rows.length == length).all():
        by_series = times.absolute.reshape(count, length)
        if (by_series == by_series[0]).all():
            return _repeated(find_grid(times.take(slice(length)), start[:1], given), count)
    if given and given.dated != bool(times.tick):
        kind = "an alias such as 'D' for dates" if times.tick else "an int for integer times"
        raise InputError(f"freq must be {kind}")
    if not times.tick:
        return _clock_grid(rows, times, TICK, given)
    per_day = DAY_NS // times.tick
    day = times.wall // per_day
    if (
        given.unit not in (TICK, WALL)
        if given
        else not rows.steps(times.wall - day * per_day).any()
    ):
        return _calendar_grid(rows, times, day, given)
    try:
        return _clock_grid(rows, times, TICK, given)
    except OffGridError:
        if times.wall is times.absolute:
            raise
        return _clock_grid(rows, times, WALL, given)
