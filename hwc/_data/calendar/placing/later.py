"""Places rows among and after the points that their series have already."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Ints
from hwc._base.errors import warn
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.placing.checks import (
    closed_problem,
    require_bounded,
    require_distinct,
    require_on_grid,
)
from hwc._data.calendar.placing.layout import Layout
from hwc._data.calendar.times import OffGridError, Runs, Times, refuse


class Located(NamedTuple):
    """Where rows lie on the grid of series that have points already.

    `position` counts from the end of those points; a time that `is_closed` has that of the next
    open one. A row `is_seen` unless it comes after the series' last time.
    """

    position: Ints
    label: Ints
    miss: Ints
    is_closed: Bools
    is_seen: Bools

    def take(self, rows: Bools) -> Located:
        return self if rows.all() else Located._make(x[rows] for x in self)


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
    require_on_grid(located.miss, grid.calendar, times, None)
    closed = located.is_closed
    if (wrong := closed & ~may_be_closed).any():
        row = int(wrong.argmax())
        calendar = grid.calendars[runs.spread(grid.kind)[row]]
        raise OffGridError(row, closed_problem(calendar), closed=True)
    order = located.position if grid.is_even else located.label
    require_distinct(order, runs, closed | np.roll(closed, 1))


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
