"""Reads numbers, dates and pandas' indexes as integers, and notes their type."""

from __future__ import annotations

import datetime
import numbers
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from hwc._base.arrays import Ints
from hwc._data.calendar import zones
from hwc._data.calendar.times import SERIAL_DATES, SERIAL_REMEDY
from hwc._data.calendar.types import DATETIME, DURATION, PERIOD, TimeType
from hwc._data.text import UnreadableError


def _has_zone(value: object) -> bool:
    return getattr(value, "tzinfo", None) is not None


def from_pandas(index: Any) -> tuple[Ints, TimeType]:  # noqa: ANN401
    """Of an index of datetimes, periods or timedeltas. A period counts as its first moment."""
    if hasattr(index, "asfreq"):
        # By class, since the codes of these offsets differ between releases of pandas.
        unit = {"Milli": "ms", "Micro": "us", "Nano": "ns"}.get(type(index.freq).__name__, "s")
        return index.asfreq(unit, how="start").asi8, TimeType(PERIOD, unit, period=index.freqstr)
    if index.dtype.kind == "m":
        return index.asi8, TimeType(DURATION, index.unit)
    return index.asi8, TimeType(DATETIME, index.unit, zones.name_of(index.tz))


def in_one_zone(dates: Sequence[datetime.date]) -> Sequence[datetime.date]:
    """Datetimes with offsets from UTC. Dates keep their local day; clock times become absolute."""
    aware = list(map(_has_zone, dates))
    if not any(aware):
        return dates
    if not all(aware):
        problem = "has no UTC offset, while others do"
        raise UnreadableError(aware.index(False), problem, "give all of them one, or none")
    values = cast("Sequence[datetime.datetime]", dates)
    days, clock = {value.date() for value in values}, {value.time() for value in values}
    # Where midnight is skipped, a day starts an hour late.
    if len(clock - {datetime.time(1)} if datetime.time() in clock else clock) == 1 and (
        len(clock) == 1 or len(days) == len(set(values))
    ):
        return [datetime.datetime.combine(value.date(), min(clock)) for value in values]
    return [value.astimezone(datetime.UTC) for value in values]


def microseconds_of(dates: Sequence[datetime.date]) -> Ints:
    naive = [
        x.replace(tzinfo=None) if isinstance(x, datetime.datetime) and x.tzinfo else x
        for x in dates
    ]
    return np.array(naive, "M8[us]").view(np.int64)


def whole_numbers(values: Sequence[object]) -> Ints | None:
    """None unless all values are such."""
    if not all(isinstance(value, numbers.Real) for value in values):
        return None
    reals = cast("Sequence[float]", values)
    is_whole = [float(value).is_integer() and abs(value) < 2**63 for value in reals]
    if all(is_whole):
        return np.array([int(value) for value in reals], np.int64)
    if all(SERIAL_DATES.start <= value < SERIAL_DATES.stop for value in reals):
        raise UnreadableError(is_whole.index(False), "is no whole number", SERIAL_REMEDY)
    return None


def from_dates(
    dates: Sequence[datetime.date], forms: tuple[str, ...], like: TimeType | None
) -> tuple[Ints, TimeType]:
    """`forms` are those that read them, if they came as text."""
    if like and like.zone and all(map(_has_zone, dates)):
        dates = [x.astimezone(datetime.UTC) for x in cast("Sequence[datetime.datetime]", dates)]
    else:
        dates = in_one_zone(dates)
    zone = "UTC" if _has_zone(dates[0]) else None
    return microseconds_of(dates), TimeType(DATETIME, "us", zone, forms=forms)
