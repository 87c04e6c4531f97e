"""What each series has of its own under a table's rule: its origin, and further closed times."""

from __future__ import annotations

import numpy as np

from hwc._base.arrays import Ints
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.inferring.settling import Rule
from hwc._data.calendar.times import OffGridError, Runs, Times
from hwc._data.calendar.weeks import spans_of

MOST_CELLS = 4_000_000  # So many series times slots are tested for closures at once.


def grid_of(times: Times, runs: Runs, rule: Rule) -> Grid:
    calendar = rule.calendar
    if calendar is None:
        raise OffGridError(0, "stands alone, so the frequency is unknown")
    origin, anchor = calendar.start(times, runs)
    grid = Grid((calendar,), np.zeros_like(origin), origin, anchor, times.absolute[runs.last])
    if rule.is_complete or not (rule.compares_series and calendar.can_close and calendar.is_local):
        return grid
    length = grid.place(times.take(runs.last)).position + 1
    return _own_closures(grid, times.wall, runs, length, rule.series)


def _own_closures(grid: Grid, wall: Ints, runs: Runs, length: Ints, series: int) -> Grid:
    """Gives each series that avoids further times of the week a calendar of its own."""
    week, kind, known = grid.calendar.week, grid.kind.copy(), {grid.calendar.closed: 0}
    suspects = np.flatnonzero((length - runs.length >= 2) & (length > 2 * week.day_length))
    size = max(MOST_CELLS // week.size, 1)
    for first in range(0, len(suspects), size):
        own = suspects[first : first + size]
        part = Runs.of_lengths(runs.length[own])
        slot = grid.calendar.slot(wall[part.spread(runs.start[own]) + part.ranks()])
        is_open = week.find_open(slot, part, series)
        differs = np.flatnonzero((is_open != week.is_open).any(axis=1))
        patterns, which = np.unique(is_open[differs], axis=0, return_inverse=True)
        kinds = [known.setdefault(spans_of(pattern), len(known)) for pattern in patterns]
        kind[own[differs]] = np.array(kinds, np.int64)[which.reshape(-1)]
    return grid._replace(
        calendars=tuple(grid.calendar._replace(closed=x) for x in known), kind=kind
    )


def with_closures_of_rows(grid: Grid, length: Ints, times: Times, runs: Runs, series: int) -> Grid:
    """Each series is closed at further times of the week that its rows avoid, as in a first fit.

    `series` is how many the table has.
    """
    kinds = grid.kind
    for kind in np.unique(kinds).tolist():
        is_own, calendar = kinds == kind, grid.calendars[kind]
        own = grid.take(is_own)
        own = own._replace(calendars=(calendar,), kind=np.zeros_like(own.kind))
        wall = times.wall[runs.spread(is_own)]
        own = _own_closures(own, wall, Runs.of_lengths(runs.length[is_own]), length[is_own], series)
        grid = grid.replaced(np.flatnonzero(is_own), own)
    return grid
