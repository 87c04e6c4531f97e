"""The rule that gives times their positions, and positions their times."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Ints, distinct
from hwc._base.names import require, saved
from hwc._data.calendar import months, offsets, zones
from hwc._data.calendar.clock import DAYS_A_YEAR, WEEKLY, Clock
from hwc._data.calendar.times import (
    DAY_NS,
    HOUR_NS,
    MINUTE_NS,
    MONDAY,
    NANOSECONDS,
    SECOND_NS,
    Runs,
    Times,
    later,
    nearest,
)
from hwc._data.calendar.weeks import Closed, Week, spans_of, week_of
from hwc._data.seasons import Seasons

# Beside months, steps can follow elapsed time (or integer labels), the local clock, or pandas.
ELAPSED, WALL, OFFSET = "elapsed", "wall", "offset"
SNAPPING = 4  # A time may miss its label by the step over this.


class Placed(NamedTuple):
    position: Ints
    miss: Ints  # Each time is so much later than its label.
    is_open: Bools | bool = True


class Labels(NamedTuple):
    """The absolute times of positions. They differ only where the clock repeats an hour."""

    first: Ints
    second: Ints
    exists: Bools | bool = True


@saved
class Calendar(NamedTuple):
    """Beside this, a series has an origin and an anchor.

    The origin is the local time of position 0. The anchor is the offset from UTC at that time for
    ELAPSED, the day for MONTH, and for WALL whether only a time's date counts.

    `step` counts months or ticks, and `tick` nanoseconds; it is 0 for integer labels. `holidays`
    are days since 1970, which are gaps without a label.
    """

    unit: str
    step: int = 1
    tick: int = 0
    zone: str | None = None
    closed: Closed = ()
    holidays: tuple[int, ...] = ()
    offset: str | None = None
    snaps: bool = False

    def validate(self) -> None:
        require(self.unit in (ELAPSED, WALL, OFFSET, *months.UNITS))
        require(type(self.step) is int and 0 < self.step < 2**63)
        require(self.tick in NANOSECONDS.values() or (self.unit, self.tick) == (ELAPSED, 0))
        require(self.zone is None or (isinstance(self.zone, str) and self.tick))
        require(isinstance(self.offset, str) == (self.unit == OFFSET))
        require(all(type(x) is int for x in (*self.closed, *self.holidays)))
        require(not (self.closed or self.holidays) or (self.can_close and self.week.length))

    @property
    def day(self) -> int:
        return DAY_NS // self.tick

    @property
    def is_clock(self) -> bool:
        return self.unit in (ELAPSED, WALL)

    @property
    def is_daily(self) -> bool:
        return self.unit == WALL and not self.step % self.day

    @property
    def can_close(self) -> bool:
        return self.is_clock and self.step * self.tick >= SECOND_NS and not self.day % self.step

    @property
    def is_local(self) -> bool:
        """Whether labels keep their local times, which long steps of elapsed time do not."""
        fits_hour = not HOUR_NS % (self.step * self.tick)
        return self.unit != ELAPSED or fits_hour or zones.is_fixed(self.zone)

    @property
    def week(self) -> Week:
        return week_of(self.closed, self.day // self.step)

    @property
    def shifts(self) -> bool:
        """Whether a change of the clock moves positions, so that seasons keep to the local time."""
        step = self.step * self.tick
        has_day = step >= MINUTE_NS or bool(self.closed)
        return (
            self.unit == ELAPSED
            and has_day
            and step < 2 * HOUR_NS
            and not zones.is_fixed(self.zone)
        )

    @property
    def is_even(self) -> bool:
        """Whether each position has one label."""
        if self.holidays or (self.zone and self.shifts):
            return False
        return not self.closed or self.week.length == self.week.open_length

    @property
    def mean_step(self) -> int:
        """In ticks."""
        if self.unit in months.UNITS:
            return round(self.step * self.day * DAYS_A_YEAR / 12)
        return self.step if self.is_clock else _pace(self.offset) // self.tick

    @property
    def tolerance(self) -> int:
        if not self.snaps or not self.tick:
            return 0
        if self.unit in months.UNITS:
            return 31 * self.day
        return self.mean_step // SNAPPING

    def slot(self, wall: Ints) -> Ints:
        return (wall - MONDAY * self.day) // self.step

    def closed_outside(self, walls: Ints) -> Calendar:
        """This calendar without the times of the week that those local times avoid."""
        if not self.can_close:
            return self
        slots = distinct(self.slot(walls))
        (is_open,) = self.week.find_open(slots, Runs.one(len(slots)))
        return self._replace(closed=spans_of(is_open))

    # ---- From times to positions ----

    def start(self, times: Times, runs: Runs) -> tuple[Ints, Ints]:
        """The origin and the anchor of each series."""
        first = times.take(runs.start)
        origin, anchor = first.wall.copy(), np.zeros(len(runs), np.int64)
        if self.unit == ELAPSED:
            anchor = first.wall - first.absolute
        elif not zones.is_fixed(self.zone) and self.unit != OFFSET:
            origin -= self._moved(times, runs, zones.may_have_moved(first) & (runs.length > 1))
        if self.unit == months.MONTH:
            anchor = months.anchors(runs, times.wall, self.day, self.snaps)
        if self.is_clock and self.tolerance:
            own = times.absolute + runs.spread(anchor) if self.unit == ELAPSED else times.wall
            _, miss = nearest(own - runs.spread(origin), self.step)
            return self._centred(miss, runs, origin, anchor)
        return origin, anchor

    def _moved(self, times: Times, runs: Runs, doubtful: Bools) -> Ints:
        """By how much a first time was put off because the clock skipped it; the second tells."""
        assert self.zone
        first, second = times.wall[runs.start], times.wall[runs.start + doubtful]
        moved = (first - second) % (self.step if self.is_clock else self.day)
        return moved * zones.is_skipped(self.zone, first - moved, self.tick)

    def _centred(self, miss: Ints, runs: Runs, origin: Ints, anchor: Ints) -> tuple[Ints, Ints]:
        """Moves the origin of a series with jitter to the roundest time that is about as good."""
        if not miss.any():
            return origin, anchor
        low, high = (f.reduceat(miss, runs.start) for f in (np.minimum, np.maximum))
        mean = np.add.reduceat(miss, runs.start, dtype=float) / runs.length
        jitter = np.add.reduceat(np.abs(miss - runs.spread(mean)), runs.start) / runs.length
        best = middle = origin + mean.astype(np.int64)
        slack = np.clip(2 * jitter, self.step // 100, self.tolerance)
        sizes = (SECOND_NS, MINUTE_NS, 5 * MINUTE_NS, HOUR_NS, min(self.step * self.tick, DAY_NS))
        for size in (x // self.tick for x in sizes if x <= self.step * self.tick):
            _, off = nearest(middle, size)
            best = np.where(np.abs(off) <= slack, middle - off, best)
        by_date = (high - low > 2 * min(self.tolerance, self.day // SNAPPING)) & self.is_daily
        return np.where((low == high) | by_date, origin, best), anchor + by_date

    def place(self, times: Times, origin: Ints, anchor: Ints, since: int = 0) -> Placed:
        """The nearest position of each time. Most are expected from position `since` on."""
        if self.unit == ELAPSED:
            steps, miss = nearest(times.absolute - (origin - anchor), self.step)
            if self.zone and self.shifts:
                steps += self._shift(times.absolute - miss, anchor)
        elif self.unit == WALL:
            wall = times.wall
            if anchor.any():
                wall = wall + anchor * (origin % self.day - wall % self.day)
            steps, miss = nearest(wall - origin, self.step)
        elif self.offset:
            steps, miss = np.empty((2, len(origin)), np.int64)
            for start, rows in _groups(origin):
                found = offsets.find(self.offset, start, self.tick, since, times.wall[rows])
                steps[rows], miss[rows] = found
        else:
            elapsed = months.month_of(times.wall // self.day) - months.month_of(origin // self.day)
            steps = elapsed // self.step
            miss = times.wall - self.wall(steps, origin, anchor)
            miss[steps * self.step != elapsed] = np.iinfo(np.int64).max
        if self.zone and self.unit != ELAPSED:
            late = np.flatnonzero((miss > 0) & (miss <= 2 * HOUR_NS // self.tick))
            miss[late[zones.is_skipped(self.zone, times.wall[late] - miss[late], self.tick)]] = 0
        if not (self.closed or self.holidays):
            return Placed(steps, miss)
        base = self.slot(origin)
        position = self.week.number(base + steps) - self.week.number(base)
        return Placed(position, miss, self._is_open(base + steps))

    def _shift(self, absolute: Ints, anchor: Ints) -> Ints:
        """The whole steps by which the clock has changed since the origin."""
        assert self.zone
        change = zones.offsets(self.zone, absolute, self.tick) - anchor
        steps, _ = nearest(np.abs(change), self.step)
        return np.sign(change) * steps

    def _is_open(self, slot: Ints) -> Bools:
        is_open = self.week.is_open[slot % self.week.size]
        if self.holidays:
            is_open &= ~np.isin(slot // self.week.per_day + MONDAY, _as_array(self.holidays))
        return is_open

    # ---- From positions to times ----

    def wall(self, position: Ints, origin: Ints, anchor: Ints) -> Ints:
        """The local time that each position stands for. The arguments are broadcast."""
        if self.is_clock:
            if self.closed:
                base = self.slot(origin)
                position = self.week.slot(self.week.number(base) + position) - base
            return later(origin, position, self.step)
        if self.offset:
            position, origin = np.broadcast_arrays(position, origin)
            wall = np.empty(position.size, np.int64)
            for start, rows in _groups(origin.ravel()):
                own = position.ravel()[rows]
                first, count = int(own.min()), int(np.ptp(own)) + 1
                wall[rows] = offsets.walk(self.offset, start, self.tick, first, count)[own - first]
            return wall.reshape(position.shape)
        day, time_of_day = np.divmod(origin, self.day)
        day = months.day_in(self.unit, months.month_of(day) + position * self.step, anchor)
        return later(time_of_day, day, self.day)

    def labels(self, position: Ints, origin: Ints, anchor: Ints) -> Labels:
        wall = self.wall(position, origin, anchor)
        exists = True if self.is_even or not self.can_close else self._is_open(self.slot(wall))
        if self.unit != ELAPSED:
            absolute = zones.to_absolute(self.zone, wall, self.tick)
            return Labels(absolute, absolute, exists)
        absolute = wall - anchor if self.zone else wall
        if not (self.zone and self.shifts):
            return Labels(absolute, absolute, exists)
        # A position's time is as it would be under yesterday's clock or tomorrow's, or under both.
        shifts = [self._shift(absolute + side * self.day, anchor) for side in (-1, 1)]
        old, new = (absolute - shift * self.step for shift in shifts)
        is_old, is_new = (
            self._shift(x, anchor) == shift for x, shift in zip((old, new), shifts, strict=True)
        )
        first = np.where(is_new & ~is_old, new, old)
        return Labels(first, np.where(is_new, new, first), exists & (is_old | is_new))

    # ---- What the times say of seasons ----

    def phases(self, origin: Ints) -> Ints:
        """For each series, steps from the start of its week or year, and the steps in one; or 0."""
        into, cycle = origin, 0
        if self.closed:
            into, cycle = self.week.number(self.slot(origin)), self.week.length
        elif self.unit in months.UNITS and not 12 % self.step:
            into, cycle = months.month_of(origin // self.day) // self.step, 12 // self.step
        elif self.is_clock and self.tick and not 7 * self.day % self.step:
            into, cycle = self.slot(origin), 7 * self.day // self.step
        phases = np.full((len(origin), 2), cycle)
        phases[:, 0] = into % max(cycle, 1)
        return phases

    def ticks(self, origin: Ints) -> Ints:
        """Where each series begins on the clock of its seasons; 0 if they have none.

        A Monday stands for the week that it begins, and any other day for the one that it ends.
        """
        clock = self.seasons and self.seasons.clock
        if not clock:
            return np.zeros_like(origin)
        if clock == WEEKLY:
            day = origin // self.day - MONDAY
            return np.where(day % 7, day - 6, day)
        return self.week.number(self.slot(origin)) if self.closed else self.slot(origin)

    @property
    def seasons(self) -> Seasons | None:
        return _seasons(self) if self.tick else None


def _groups(values: Ints) -> list[tuple[int, Ints]]:
    """Each distinct value, with where it stands."""
    order = np.argsort(values, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(values[order])) + 1)
    return [(int(values[rows[0]]), rows) for rows in parts if len(rows)]


@functools.lru_cache(maxsize=16)
def _as_array(days: tuple[int, ...]) -> Ints:
    return np.array(days, np.int64)


@functools.lru_cache(maxsize=64)
def _pace(offset: str) -> int:
    """The mean step in nanoseconds."""
    times = offsets.walk(offset, 0, NANOSECONDS["us"], 0, 49)
    return (int(times[-1]) - int(times[0])) * NANOSECONDS["us"] // 48


@functools.lru_cache(maxsize=256)
def _seasons(calendar: Calendar) -> Seasons | None:
    if calendar.unit in months.UNITS:
        return Seasons.of(1 if 12 % calendar.step else 12 // calendar.step)
    if calendar.offset:
        a_year = DAYS_A_YEAR * DAY_NS / _pace(calendar.offset)
        fills_year = a_year < 30 and abs(a_year - round(a_year)) < 0.01 * a_year
        return Seasons.of(round(a_year)) if fills_year else None
    step = calendar.step * calendar.tick
    if step < MINUTE_NS:
        return Seasons.of(MINUTE_NS // step) if step >= SECOND_NS and not MINUTE_NS % step else None
    if not calendar.can_close:
        period = {7 * DAY_NS: 52, 14 * DAY_NS: 26, 28 * DAY_NS: 13}.get(step)
        clock = WEEKLY if period == 52 else None
        return Seasons((period,), DAYS_A_YEAR * DAY_NS / step, clock=clock) if period else None
    week = calendar.week
    seasons = Seasons.of_week(week.per_day, week.day_length, week.length, week.open_length)
    return seasons._replace(clock=Clock(week.day_length, 1, week.open_days))
