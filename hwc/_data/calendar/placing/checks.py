"""Refuses times that have no place, or whose place cannot have been meant."""

from __future__ import annotations

import numpy as np

from hwc._base.arrays import Bools, Ints
from hwc._data.calendar.rule import Calendar
from hwc._data.calendar.times import (
    SERIAL_DATES,
    SERIAL_REMEDY,
    OffGridError,
    Runs,
    Times,
    refuse,
    stretches_too_far,
)
from hwc._data.calendar.weeks import WEEKDAYS

# A series this long whose own step differs from the table's is no accident.
TELLING_LENGTH = 8


def require_on_grid(miss: Ints, calendar: Calendar, times: Times, near: str | None) -> None:
    off = np.abs(miss) > calendar.tolerance
    is_serial = not times.tick and off.any() and int(np.median(times.wall)) in SERIAL_DATES
    refuse(off, "is off the grid of the others", SERIAL_REMEDY if is_serial else "", near)


def require_distinct(label: Ints, runs: Runs, exempt: Bools | bool = False) -> None:
    repeats = (runs.steps(label) <= 0) & np.logical_not(exempt)
    repeats[runs.start] = False
    refuse(repeats, "falls in the same step as the time before it")


def require_one_frequency(position: Ints, runs: Runs) -> None:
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


def closed_problem(calendar: Calendar) -> str:
    business = calendar.closed == (WEEKDAYS, 7) and calendar.week.per_day == 1
    return "is no business day" if business else "is a time at which the series is closed"
