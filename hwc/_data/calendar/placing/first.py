"""Places the first rows of series."""

from __future__ import annotations

import numpy as np

from hwc._data.calendar.grid import Grid
from hwc._data.calendar.placing.checks import (
    closed_problem,
    require_bounded,
    require_distinct,
    require_on_grid,
    require_one_frequency,
)
from hwc._data.calendar.placing.layout import Layout
from hwc._data.calendar.times import Runs, Times, refuse


def lay_out(
    grid: Grid, times: Times, runs: Runs, near: str | None, compares_series: bool
) -> Layout:
    """`near` is a frequency to suggest for times that are off the grid."""
    layout = _lay_rows(grid, times, runs, near)
    require_bounded(layout.length, runs)
    assert layout.position is not None
    if compares_series and grid.kind.any():
        # A series of a lower frequency looks complete on a calendar that is closed in between.
        shared = grid.calendar
        require_one_frequency(shared.week.number(shared.slot(times.wall)), runs)
    elif compares_series and (layout.length > runs.length).any():
        require_one_frequency(layout.position, runs)
    is_complete = layout.label is None and np.array_equal(layout.length, runs.length)
    return layout._replace(position=None) if is_complete else layout


def _lay_rows(grid: Grid, times: Times, runs: Runs, near: str | None) -> Layout:
    placed = grid.repeated(runs).place(times)
    require_on_grid(placed.miss, grid.calendar, times, near)
    refuse(~np.asarray(placed.is_open).reshape(-1), closed_problem(grid.calendar))
    label = None if grid.is_even else times.absolute - placed.miss
    require_distinct(placed.position if label is None else label, runs)
    if label is None:
        return Layout(grid, placed.position[runs.last] + 1, placed.position)
    # A series may start within the hour that the clock then repeats.
    position = np.maximum(placed.position, 0)
    length = np.maximum.reduceat(position, runs.start) + 1
    return Layout(grid._replace(last=label[runs.last]), length, position, label)
