"""The calendars that the `freq` of a pandas index stands for."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hwc._base.foreign import Index, Offset
from hwc._data.calendar import frequency, months, offsets, types
from hwc._data.calendar.inferring.survey import SHORTEST_MONTH
from hwc._data.calendar.rule import OFFSET, Calendar
from hwc._data.calendar.types import TimeType


def calendars_to_try(index: Index, kind: TimeType) -> Iterator[Calendar | None]:
    """The calendars to try, each of which has to reproduce the index. None is the inferred one."""
    offset = getattr(index, "freq", None)
    if kind.kind == types.DATETIME and offset and offset.n > 0:
        yield frequency.from_offset(offset)
        yield Calendar(OFFSET, tick=1, offset=offsets.describe(offset))
    yield None
    if kind.period and offset:
        yield frequency.from_offset(offset)


class ExactRule(NamedTuple):
    calendar: Calendar
    anchor: int
    freq: str | None


# The cache has to go by the type too, because a day of pandas equals 24 hours.
@functools.lru_cache(maxsize=64, typed=True)
def _exact_rule(offset: Offset, tick: int, is_period: bool) -> ExactRule | None:
    """That of every index with this `freq`, if the offset says so much."""
    given, name = frequency.from_offset(offset), type(offset).__name__
    if offset.n <= 0 or getattr(offset, "normalize", False) or name == "DateOffset" or given.offset:
        return None
    if given.is_clock and given.step % tick:
        return None
    calendar, anchor = frequency.for_times(given, tick, None, 0), 0
    if calendar.unit == months.MONTH:
        anchor = months.LAST_DAY if "End" in name and not is_period else 1
    return ExactRule(calendar, anchor, None if is_period else offsets.describe(offset))


def _is_plain(calendar: Calendar) -> bool:
    """Whether a survey of an index with that rule could come to no other."""
    if calendar.is_clock:
        return not calendar.closed and calendar.step < SHORTEST_MONTH * calendar.day
    return calendar.unit == months.MONTH


def exact_rule(index: Any, kind: TimeType) -> ExactRule | None:  # noqa: ANN401
    """An index that keeps to a plain frequency needs no survey."""
    if not kind.tick or kind.zone:
        return None
    is_period, stated = kind.kind == types.PERIOD, index.freq
    offset = offsets.inferred(index) if stated is None else stated
    rule = None if offset is None else _exact_rule(offset, kind.tick, is_period)
    if not rule or (stated is None and not _is_plain(rule.calendar)):
        return None
    # Periods may skip some, whatever their frequency.
    if is_period and np.any(np.diff(index.asi8) != stated.n):
        return None
    return rule
