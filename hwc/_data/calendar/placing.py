"""Gives the rows of series their places, in a first fit and in updates."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints, ratio
from hwc._base.errors import warn
from hwc._data.calendar import zones
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.rule import Calendar
from hwc._data.calendar.survey import Settled, Survey, with_closures
from hwc._data.calendar.times import OffGridError, Runs, Times, refuse, stretches_too_far
from hwc._data.calendar.weeks import WEEKDAYS, spans_of

# A series this long whose own step differs from the table's is no accident.
TELLING_LENGTH = 8
# More absent times than this share of all, and than this many, suggest that zeros were left out.
MANY_ABSENT, FEW_ABSENT = 0.2, 10
MOST_CELLS = 4_000_000  # series times slots, that are tested for closures at once
SERIAL_DATES = range(20_000, 80_000)  # 1954 to 2119, as spreadsheets count days
SERIAL_REMEDY = (
    "these look like a spreadsheet's serial dates, so convert them, as with "
    "to_datetime(x, unit='D', origin='1899-12-30')"
)


class Layout(NamedTuple):
    """Where rows go among the next `length` points of their series."""

    grid: Grid
    length: Ints
    position: Ints | None  # None if they are 0, 1, 2, ...; negative for a row that has no place
    label: Ints | None = None  # of each row, on an uneven calendar

    def places(self, runs: Runs, start: Ints) -> Ints:
        """The same in one buffer, in which the series start there."""
        position = runs.ranks() if self.position is None else self.position
        return np.where(position < 0, -1, runs.spread(start) + position)


def spread(values: Floats, places: Ints | None, size: int, shared: bool = False) -> Floats:
    """A copy with rows at their places and NaN between. Rows that are `shared` get their mean."""
    if places is None:
        return values.copy()
    out = np.full((size + 1, *values.shape[1:]), np.nan)
    out[places] = values
    if shared and len(rows := sharing(places)):
        own, which = np.unique(places[rows], return_inverse=True)
        sums, counts = np.zeros((2, len(own), *values.shape[1:]))
        np.add.at(sums, which, np.where(np.isnan(values[rows]), 0, values[rows]))
        np.add.at(counts, which, ~np.isnan(values[rows]))
        out[own] = ratio(sums, counts)
    return out[:-1]


def sharing(places: Ints) -> Ints:
    """The rows that share a place, as those of a repeated hour do."""
    return np.flatnonzero((np.bincount(places + 1)[places + 1] > 1) & (places >= 0))


def _require_on_grid(miss: Ints, calendar: Calendar, times: Times, near: str | None) -> None:
    off = np.abs(miss) > calendar.tolerance
    serial = not times.tick and off.any() and int(np.median(times.wall)) in SERIAL_DATES
    refuse(off, "is off the grid of the others", SERIAL_REMEDY * bool(serial), near)


def _require_distinct(label: Ints, runs: Runs, exempt: Any = False) -> None:
    repeats = (runs.steps(label) <= 0) & np.logical_not(exempt)
    repeats[runs.start] = False
    refuse(repeats, "falls in the same step as the time before it")


def _require_one_frequency(position: Ints, runs: Runs) -> None:
    steps = runs.steps(position)
    own = np.gcd.reduceat(steps, runs.start)
    if (coarser := (own > 1) & (runs.length >= TELLING_LENGTH)).any():
        usual = np.add.reduceat(steps == runs.spread(own), runs.start, dtype=np.int64)
        if (coarser := coarser & (2 * usual > runs.length)).any():
            row = int(runs.start[coarser.argmax()])
            raise OffGridError(row, "starts a series with a lower frequency than the others")


def require_bounded(length: Ints, runs: Runs, *, at_end: bool = True) -> None:
    """`length` counts the points that the rows add to each series, at its end or its start."""
    if stretches_too_far(length.sum(dtype=float), runs.count):
        rows = runs.last if at_end else runs.start
        row = int(rows[length.argmax()]) if len(length) == len(runs) else runs.count - 1
        where = "on" if at_end else "back"
        raise OffGridError(row, f"is {length.max():,} steps {where}, so look for a stray time")


def _closed_problem(calendar: Calendar) -> str:
    business = calendar.closed == (WEEKDAYS, 7) and calendar.week.per_day == 1
    return "is no business day" if business else "is a time at which the series is closed"


def own_closures(grid: Grid, slot: Ints, runs: Runs, length: Ints, series: int) -> Grid:
    """Gives each series that avoids further times of the week a calendar of its own."""
    week, kind, known = grid.calendar.week, grid.kind.copy(), {grid.calendar.closed: 0}
    suspects = np.flatnonzero((length - runs.length >= 2) & (length > 2 * week.day_length))
    size = max(MOST_CELLS // week.size, 1)
    for first in range(0, len(suspects), size):
        own = suspects[first : first + size]
        part = Runs.of_lengths(runs.length[own])
        is_open = week.find_open(slot[part.spread(runs.start[own]) + part.ranks()], part, series)
        differs = np.flatnonzero((is_open != week.is_open).any(axis=1))
        patterns, which = np.unique(is_open[differs], axis=0, return_inverse=True)
        kinds = [known.setdefault(spans_of(pattern), len(known)) for pattern in patterns]
        kind[own[differs]] = np.array(kinds, np.int64)[which.reshape(-1)]
    return grid._replace(
        calendars=tuple(grid.calendar._replace(closed=x) for x in known), kind=kind
    )


def _lay_rows(grid: Grid, times: Times, runs: Runs, near: str | None) -> Layout:
    placed = grid.repeated(runs).place(times)
    _require_on_grid(placed.miss, grid.calendar, times, near)
    refuse(~np.asarray(placed.is_open).reshape(-1), _closed_problem(grid.calendar))
    label = None if grid.is_even else times.absolute - placed.miss
    _require_distinct(placed.position if label is None else label, runs)
    if label is None:
        return Layout(grid, placed.position[runs.last] + 1, placed.position)
    # A series may start within the hour that the clock then repeats.
    position = np.maximum(placed.position, 0)
    length = np.maximum.reduceat(position, runs.start) + 1
    return Layout(grid._replace(last=label[runs.last]), length, position, label)


def lay_out(times: Times, runs: Runs, settled: Settled, found: Survey | None = None) -> Layout:
    """Starts series on a table's calendar. `found` is their own survey, if that is at hand."""
    calendar = settled.calendar
    if calendar is None:
        raise OffGridError(0, "stands alone, so the frequency is unknown")
    if runs.repeat_first(times.absolute):
        length = int(runs.length[0])
        one = lay_out(times.take(slice(length)), Runs.one(length), settled, found)
        each = np.zeros(len(runs), np.int64)
        position, label = (x if x is None else np.tile(x, len(runs)) for x in one[2:])
        return Layout(one.grid.take(each), one.length[each], position, label)
    origin, anchor = calendar.start(times, runs)
    grid = Grid((calendar,), np.zeros_like(origin), origin, anchor, times.absolute[runs.last])
    steps = found.steps.get(calendar.unit) if found and settled.infers else None
    if steps and list(steps) == [calendar.step] and calendar.is_even and zones.is_fixed(times.zone):
        return Layout(grid, runs.length, None)
    layout = _lay_rows(grid, times, runs, settled.near)
    require_bounded(layout.length, runs)
    if settled.infers and settled.series > 1 and (layout.length > runs.length).any():
        assert layout.position is not None
        _require_one_frequency(layout.position, runs)
        if calendar.can_close and calendar.is_local:
            own = own_closures(grid, calendar.slot(times.wall), runs, layout.length, settled.series)
            layout = _lay_rows(own, times, runs, None) if own.kind.any() else layout
    complete = layout.label is None and np.array_equal(layout.length, runs.length)
    return layout._replace(position=None) if complete else layout


class Located(NamedTuple):
    """Where rows lie on the grid of series that have points already."""

    position: Ints  # counted from the end of those points
    label: Ints
    miss: Ints
    is_closed: Bools  # such a time has the position of the next open one
    is_seen: Bools  # whether it is not after the series' last time

    def take(self, rows: Bools) -> Located:
        return self if rows.all() else Located(*(x[rows] for x in self))  # type: ignore[arg-type]


def locate(grid: Grid, known: Ints, times: Times, runs: Runs) -> Located:
    own = grid.repeated(runs)
    placed = own.place(times, int(known.min()))
    position, label = placed.position - runs.spread(known), times.absolute - placed.miss
    is_closed = ~np.broadcast_to(placed.is_open, position.shape)
    is_seen = position < 0 if grid.is_even else label <= own.last
    return Located(position, label, placed.miss, is_closed, is_seen)


def require_placed(
    located: Located, grid: Grid, times: Times, runs: Runs, may_be_closed: Bools
) -> None:
    _require_on_grid(located.miss, grid.calendar, times, None)
    closed = located.is_closed
    if (wrong := closed & ~may_be_closed).any():
        row = int(wrong.argmax())
        calendar = grid.calendars[runs.spread(grid.kind)[row]]
        raise OffGridError(row, _closed_problem(calendar), closed=True)
    order = located.position if grid.is_even else located.label
    _require_distinct(order, runs, closed | np.roll(closed, 1))


def continued(grid: Grid, located: Located, runs: Runs, idle: Bools) -> Layout:
    """Of rows that were not seen yet. One that is `idle` says nothing, and needs no place."""
    closed, is_late = located.is_closed, located.position < 0
    warn_of_late(is_late & ~closed & ~idle)
    position = np.where(closed | is_late, -1, located.position)
    length = np.maximum.reduceat(position, runs.start) + 1
    require_bounded(length, runs)
    label = np.where(closed, runs.spread(grid.last), located.label)
    grid = grid._replace(last=np.maximum.reduceat(label, runs.start))
    return Layout(grid, length, position, None if grid.is_even else located.label)


def follow(grid: Grid, known: Ints, times: Times, runs: Runs, idle: Bools) -> Layout:
    """Continues series of `known` points."""
    located = locate(grid, known, times, runs)
    refuse(located.is_seen, "is not after the series' last time", "pass only new rows")
    require_placed(located, grid, times, runs, idle)
    return continued(grid, located, runs, idle)


def warn_of_late(late: Bools) -> None:
    if late.any():
        warn(
            f"{late.sum()} value(s) in the hour that the clock repeats are left out, since their "
            "local time was already seen; pass both in one update, or convert the times to UTC"
        )


def reach(grid: Grid, last: Times) -> tuple[Ints, Ints]:
    """Each series' length up to that time, and its label there."""
    tolerance = grid.calendar.tolerance if grid.calendar.is_clock else 0
    end = int(last.absolute[0]) + tolerance
    position = grid.place(last.take(np.zeros(len(grid.kind), np.int64))).position
    position -= grid.labels(position).first > end
    first, second, _ = grid.labels(position)
    return position + 1, np.where(second <= end, second, first)


def warn_of_absences(
    layout: Layout, runs: Runs, y: Floats, stated: bool, remedy: str | None
) -> None:
    """At most one warning: of times that a stated frequency has and the rows never do, or of zeros
    that seem to be left out.
    """
    absent = int(layout.length.sum()) - runs.count
    if absent <= 0 or layout.position is None:
        return
    grid, calendar = layout.grid, layout.grid.calendar
    if stated and calendar.can_close:
        origin, anchor = runs.spread(grid.origin), runs.spread(grid.anchor)
        weekly = with_closures(calendar, calendar.wall(layout.position, origin, anchor))
        if unseen := calendar.week.open_length - weekly.week.open_length:
            warn(
                f"{unseen} of the {calendar.week.open_length} times that freq= gives a week never "
                "have a row, so their forecasts rest on nothing; drop freq= to skip them, or pass "
                "absent='zero' if nothing is sold then"
            )
            return
    if remedy and not grid.is_even:
        absent = len(grid.so_far(layout.length)[0]) - runs.count
    if (
        remedy
        and absent > max(MANY_ABSENT * (absent + runs.count), FEW_ABSENT)
        and not np.any(y <= 0)
    ):
        warn(
            f"{absent / (absent + runs.count):.0%} of the times have no row and no value is zero. "
            f"They are taken as unknown, which forecasts too much if they had no sale; {remedy}"
        )


def labelled_places(grid: Grid, known: Ints, length: Ints) -> Any:
    """Which of the next `length` positions of each series, in one buffer, have a label."""
    if grid.is_even:
        return True
    runs = Runs.of_lengths(length)
    return grid.repeated(runs).labels(runs.spread(known) + runs.ranks()).exists
