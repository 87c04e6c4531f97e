"""The one way from a time column to positions: parse, infer the rule, place.

Each step has a folder, and knows nothing of the other two.
"""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import cast

import numpy as np

from hwc._base.arrays import Ints
from hwc._data.calendar.inferring.series import grid_of
from hwc._data.calendar.inferring.settling import Rule, leaves_no_gap, settle
from hwc._data.calendar.inferring.survey import survey
from hwc._data.calendar.parsing import values as parsing
from hwc._data.calendar.placing.first import lay_out
from hwc._data.calendar.placing.layout import Layout
from hwc._data.calendar.rule import Calendar
from hwc._data.calendar.times import NANOSECONDS, OffGridError, Runs, Times
from hwc._data.calendar.types import TimeType
from hwc._data.text import TextTimes, agreed_dates, read_dates, read_plain_times


def parse(values: Sequence[object], like: TimeType | None = None) -> tuple[Ints, TimeType]:
    """Of Python objects or text. `like` is how the same series' times were read before."""
    if (numbers := parsing.whole_numbers(values)) is not None:
        return numbers, TimeType()
    if all(isinstance(value, datetime.date) for value in values):
        return parsing.from_dates(cast("list[datetime.date]", values), (), like)
    read, forms = parse_texts([str(value) for value in values], like.forms if like else ())
    if isinstance(read[0], int):
        return np.array(read, np.int64), TimeType()
    return parsing.from_dates(cast("list[datetime.date]", read), forms, like)


def parse_texts(texts: list[str], forms: tuple[str, ...]) -> tuple[TextTimes, tuple[str, ...]]:
    """Also returns the forms that still fit the column."""
    if (plain := read_plain_times(texts)) is not None:
        return plain, forms
    readings = read_dates(texts, forms)
    # Only the calendar can tell day from month in 01/02/2024, so each reading is tried on it.
    if len(set(map(tuple, readings.values()))) > 1:
        readings = {form: x for form, x in readings.items() if _fill_a_calendar(x)} or readings
    return agreed_dates(readings), tuple(readings)


def _fill_a_calendar(dates: Sequence[datetime.date]) -> bool:
    ticks = np.unique(parsing.microseconds_of(dates))
    times, runs = Times(ticks, ticks, NANOSECONDS["us"]), Runs.one(len(ticks))
    try:
        layout = place(times, runs, infer(times, runs, None))
    except OffGridError:
        return False
    return bool(layout.length.item() < 2 * len(ticks))


def infer(times: Times, runs: Runs, given: Calendar | None, fills: bool = False) -> Rule:
    """The rule of a whole table. That of a distributed one comes from the surveys of its parts."""
    found = survey(times, runs, given, fills)
    rule = settle(found, given, fills)
    return rule._replace(is_complete=True) if leaves_no_gap(found, rule) else rule


def place(times: Times, runs: Runs, rule: Rule) -> Layout:
    """Starts series under the rule of their table."""
    if runs.repeat_first(times.absolute):
        length = int(runs.length[0])
        return place(times.take(slice(length)), Runs.one(length), rule).repeated(len(runs))
    grid = grid_of(times, runs, rule)
    if rule.is_complete:
        return Layout(grid, runs.length, None)
    return lay_out(grid, times, runs, rule.near, rule.compares_series)
