"""Months, which need no pandas. Days and months count from 1970."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np

from hwc._base.arrays import Ints
from hwc._data.calendar.times import Runs

# A monthly series keeps to one day of the month, or to the last or the first business day.
MONTH = "month"
BUSINESS_END = "business month end"
BUSINESS_START = "business month start"
UNITS: tuple[str, ...] = (MONTH, BUSINESS_END, BUSINESS_START)
LAST_DAY = 31


def _by_table(function: Callable[[Ints], Ints], values: Ints) -> Ints:
    """Calendar arithmetic is slow, and long tables repeat few dates."""
    if (
        values.size > 1000
        and (high := int(values.max())) - (low := int(values.min())) < values.size
    ):
        return function(np.arange(low, high + 1)).take(values - low)
    return function(values)


def month_of(day: Ints) -> Ints:
    return _by_table(lambda x: x.astype("M8[D]").astype("M8[M]").astype(np.int64), day)


def _first_day(month: Ints) -> Ints:
    return _by_table(lambda x: x.astype("M8[M]").astype("M8[D]").astype(np.int64), month)


def day_in(unit: str, month: Ints, anchor: Ints) -> Ints:
    first = _first_day(month)
    if unit == MONTH and (anchor == 1).all():
        return first
    last = _first_day(month + 1) - 1
    if unit == MONTH:
        return np.minimum(first + (anchor - 1), last)
    roll: Literal["forward", "backward"] = "forward" if unit == BUSINESS_START else "backward"
    edge = first if unit == BUSINESS_START else last
    return np.busday_offset(edge.astype("M8[D]"), 0, roll).astype(np.int64)


def anchors(runs: Runs, wall: Ints, per_day: int, strays: bool = False) -> Ints:
    """The day of the month that each series keeps to, as far as its months have it.

    Unless dates may be `strays`, a first day that every month has says it all.
    """
    day = wall[runs.start] // per_day
    first = day - _first_day(month_of(day)) + 1
    if not strays and (first < 28).all():
        return first
    day = wall // per_day
    month = month_of(day)
    latest = np.maximum.reduceat(day - _first_day(month), runs.start) + 1
    at_end = np.logical_and.reduceat(day + 1 == _first_day(month + 1), runs.start)
    return np.where(at_end, LAST_DAY, latest)
