"""Changes the grid of series that have points already."""

from __future__ import annotations

import numpy as np

from hwc._base.arrays import Bools, Ints
from hwc._data.calendar import zones
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.rule import ELAPSED, Calendar, Placed
from hwc._data.calendar.times import Runs, Times
from hwc._data.calendar.weeks import spans_of


def open_at(calendar: Calendar, wall: Ints) -> Calendar:
    """The calendar with the times of the week that those local times have."""
    if not calendar.closed:
        return calendar
    is_open = calendar.week.is_open.copy()
    is_open[calendar.slot(wall) % len(is_open)] = True
    return calendar._replace(closed=spans_of(is_open))


def opened(grid: Grid, times: Times, runs: Runs, opens: Bools) -> Grid:
    """Each series is open at the times of the week of its rows that are marked."""
    kinds, kind = {calendar: k for k, calendar in enumerate(grid.calendars)}, grid.kind.copy()
    for series in np.flatnonzero(np.logical_or.reduceat(opens, runs.start)).tolist():
        own = slice(runs.start[series], runs.last[series] + 1)
        calendar = open_at(grid.calendars[kind[series]], times.wall[own][opens[own]])
        kind[series] = kinds.setdefault(calendar, len(kinds))
    return grid._replace(calendars=tuple(kinds), kind=kind)


def begun_at(grid: Grid, times: Times) -> Grid:
    """Each series begins no later than at its item of `times`."""
    placed = grid.place(times)
    origin, anchor = grid.walls(np.minimum(placed.position, 0)), grid.anchor
    if grid.calendar.unit == ELAPSED:
        origin, anchor = times.wall - placed.miss, times.wall - times.absolute
    is_earlier = placed.position < 0
    return grid._replace(
        origin=np.where(is_earlier, origin, grid.origin),
        anchor=np.where(is_earlier, anchor, grid.anchor),
    )


def moved(position: Ints, old: Grid, new: Grid) -> Placed:
    """The place on the new grid of one position of each series on the old."""
    calendar = old.calendar
    times = zones.on_clock(old.labels(position).first, calendar.tick, calendar.zone)
    return new.place(times)
