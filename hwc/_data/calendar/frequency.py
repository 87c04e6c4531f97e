"""A frequency that the user or an index states, as a calendar."""

from __future__ import annotations

import datetime
import json
import re
from typing import cast

import numpy as np

from hwc._base.arrays import distinct, is_pandas
from hwc._base.checks import show
from hwc._base.errors import InputError, MissingExtraError, optional
from hwc._base.foreign import Offset
from hwc._data.calendar import months, offsets
from hwc._data.calendar.rule import ELAPSED, OFFSET, WALL, Calendar
from hwc._data.calendar.times import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, unit_of
from hwc._data.calendar.weeks import WEEKDAYS, spans_of

ALIAS = re.compile(r"(?P<count>\d*)(?P<name>[A-Za-z]+)(-(?P<anchor>[A-Z]{3}))?")
# These aliases of pandas and Polars need neither of them.
ALIASES = {
    r"Y|A|YS|AS|YE|y": (months.MONTH, 12),
    r"Q|QS|QE|q": (months.MONTH, 3),
    r"M|MS|ME|mo": (months.MONTH, 1),
    r"BY|BA|BYE": (months.BUSINESS_END, 12),
    r"BQ|BQE": (months.BUSINESS_END, 3),
    r"BM|BME": (months.BUSINESS_END, 1),
    r"BYS|BAS": (months.BUSINESS_START, 12),
    r"BQS": (months.BUSINESS_START, 3),
    r"BMS": (months.BUSINESS_START, 1),
    r"W|w": (WALL, 7 * DAY_NS),
    r"D|d": (WALL, DAY_NS),
    r"H|h": (ELAPSED, HOUR_NS),
    r"T|min|m": (ELAPSED, MINUTE_NS),
    r"S|s": (ELAPSED, SECOND_NS),
    r"L|ms": (ELAPSED, 10**6),
    r"U|us": (ELAPSED, 10**3),
    r"N|ns": (ELAPSED, 1),
}
# These keywords of a DateOffset are a fixed step too.
SPANS = {
    "years": (months.MONTH, 12),
    "months": (months.MONTH, 1),
    "weeks": (WALL, 7 * DAY_NS),
    "days": (WALL, DAY_NS),
}
WEEKLY = ("CustomBusinessDay", "BusinessHour", "CustomBusinessHour")
ROUND_STEPS = ("W", "D", "6h", "h", "30min", "15min", "10min", "5min", "min", "s")


def _from_alias(alias: str) -> Calendar | None:
    if alias in ("B", "1B"):
        return Calendar(WALL, DAY_NS, 1, closed=(WEEKDAYS, 7))
    match = ALIAS.fullmatch(alias)
    for names, (unit, step) in ALIASES.items():
        if match and re.fullmatch(names, match["name"]):
            return Calendar(unit, step * int(match["count"] or 1), 1)
    return None


def from_offset(offset: Offset) -> Calendar:
    if type(offset).__name__ == "DateOffset" and offset.kwds and set(offset.kwds) <= set(SPANS):
        parts = [(*SPANS[key], count) for key, count in offset.kwds.items()]
        if len(units := {unit for unit, _, _ in parts}) == 1:
            step = sum(size * count for _, size, count in parts)
            return Calendar(units.pop(), step * offset.n, 1)
    elif not offset.kwds.get("offset") and (known := _from_alias(offset.freqstr)):
        return known
    return Calendar(OFFSET, int(offset.n > 0), 1, offset=offsets.describe(offset))


def _from_text(alias: str) -> Calendar | None:
    try:
        return _from_alias(alias) or from_offset(offsets.from_alias(alias))
    except MissingExtraError as error:
        raise MissingExtraError(f"freq={alias!r} is no fixed step or month, so {error}") from None
    except (ValueError, OverflowError):
        return None


def parse_frequency(freq: object) -> Calendar | None:
    """From an alias or offset of pandas, an alias of Polars, a timedelta, or an int for integers.

    The result counts nanoseconds, until `for_times` fits it to a column.
    """
    if freq is None:
        return None
    found = None
    if isinstance(freq, int | np.integer) and not isinstance(freq, bool | np.timedelta64):
        found = Calendar(ELAPSED, int(freq))
    elif isinstance(freq, datetime.timedelta):
        found = Calendar(ELAPSED, freq // datetime.timedelta(microseconds=1) * 1000, 1)
    elif isinstance(freq, str):
        found = _from_text(freq)
    elif is_pandas(freq, "offsets.BaseOffset"):
        found = from_offset(cast(Offset, freq))
    if not found or not 0 < found.step < 2**62:
        raise InputError(
            "freq must be such as 'MS', 'W', 'D', 'B', 'h' or '15min', another alias or offset of "
            f"pandas, a timedelta, or a positive int for integer times; got {show(freq)}"
        )
    whole_days = found.unit == ELAPSED and found.tick and not found.step % DAY_NS
    return found._replace(unit=WALL if whole_days else found.unit, snaps=True)


def for_times(given: Calendar, tick: int, zone: str | None, sample: int) -> Calendar:
    """In the ticks and the zone of some times, of which `sample` is a local one."""
    if bool(given.tick) != bool(tick):
        kind = "an alias such as 'D' for dates" if tick else "an int for integer times"
        raise InputError(f"freq must be {kind}")
    if not tick:
        return given
    if given.is_clock and given.step % tick:
        raise InputError("freq is finer than the times can express; use a coarser freq")
    step = given.step // tick if given.is_clock else given.step
    calendar = given._replace(step=step, tick=tick, zone=zone)
    return _as_weeks(calendar, sample) or calendar


def _as_weeks(calendar: Calendar, sample: int) -> Calendar | None:
    """An offset of business days or hours as a week with closed times, whose holidays are gaps."""
    name, count, _ = json.loads(calendar.offset or '["", 0, 0]')
    if name not in WEEKLY or count != 1 or not calendar.offset:
        return None
    usual, holidays = offsets.without_holidays(calendar.offset)
    day, by_hour = calendar.day, "Hour" in name
    step = day // 24 if by_hour else day
    times = offsets.walk(usual, sample, calendar.tick, 1, 15 * day // step)
    if (np.diff(times) % step).any():
        return None
    weekly = calendar._replace(unit=ELAPSED if by_hour else WALL, step=step, offset=None)
    is_open = np.zeros(weekly.week.size, bool)
    is_open[distinct(weekly.slot(times) % len(is_open))] = True
    return weekly._replace(closed=spans_of(is_open), holidays=holidays)


def round_step(nanoseconds: int) -> str | None:
    """The usual alias that a step is close to, if any."""
    steps = ((alias, _from_alias(alias)) for alias in ROUND_STEPS)
    return next((k for k, x in steps if x and abs(nanoseconds / x.step - 1) < 0.1), None)


def as_offset(calendar: Calendar, anchor: int) -> str | None:
    """The offset of pandas that has the same times, if there is a simple one."""
    pd = optional("pandas", "pandas")
    known, step = pd.offsets, calendar.step
    if calendar.unit in months.UNITS:
        kinds = {months.BUSINESS_END: known.BMonthEnd, months.BUSINESS_START: known.BMonthBegin}
        kinds[months.MONTH] = {1: known.MonthBegin, months.LAST_DAY: known.MonthEnd}.get(anchor)
        kind = kinds[calendar.unit]
        return offsets.describe(kind(step) if kind else known.DateOffset(months=step, day=anchor))
    if not calendar.is_clock:
        return calendar.offset
    if not calendar.closed:
        if calendar.is_daily:
            return offsets.describe(known.Day(step // calendar.day))
        return offsets.describe(offsets.from_alias(pd.Timedelta(step, unit_of(calendar.tick))))
    if step != calendar.day:
        return None
    business = calendar.closed == (WEEKDAYS, 7)
    # NumPy 2.3 refuses its own booleans in a week mask.
    weekmask = calendar.week.is_open.tolist()
    return offsets.describe(known.BDay() if business else known.CDay(weekmask=weekmask))
