"""Reads times of any type as integers, and remembers how to write them."""

from __future__ import annotations

import datetime
import numbers
from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.errors import InputError, optional
from hwc._base.names import require, saved
from hwc._data.calendar import zones
from hwc._data.calendar.placing import SERIAL_DATES, SERIAL_REMEDY, lay_out
from hwc._data.calendar.survey import settle, survey
from hwc._data.calendar.times import NANOSECONDS, OffGridError, Runs, Times, later
from hwc._data.text import UnreadableError, parse_times

INTEGER, DURATION, DATETIME, DATE, PERIOD = KINDS = (
    "integer",
    "timedelta",
    "datetime",
    "date",
    "period",
)
NOT_A_TIME = np.iinfo(np.int64).min


@saved
class TimeType(NamedTuple):
    kind: str = INTEGER
    unit: str = ""
    zone: str | None = None
    period: str | None = None  # the frequency of pandas periods
    forms: tuple[str, ...] = ()  # that read them, if they came as text

    def _validate(self) -> None:
        require(self.kind in KINDS and (self.unit in NANOSECONDS or not self.unit))

    @property
    def tick(self) -> int:
        return 0 if self.kind == DURATION else NANOSECONDS.get(self.unit, 0)

    def times(self, ticks: Ints) -> Times:
        return zones.on_clock(ticks, self.tick, self.zone)

    def informed_by(self, later: TimeType) -> TimeType:
        """With what later texts of the same column have settled about its form."""
        shared = tuple(form for form in self.forms if form in later.forms)
        return self._replace(forms=shared or self.forms or later.forms)

    def _words(self) -> str:
        if self.tick:
            return f"times in the zone {self.zone}" if self.zone else "times without a zone"
        return "durations" if self.kind == DURATION else "integers"

    def adopt(self, ticks: Ints, other: TimeType, name: str) -> Times:
        """Times of another type as this one counts them."""
        kinds = [(bool(x.tick), bool(x.zone), x.kind == DURATION) for x in (self, other)]
        if kinds[0] != kinds[1]:
            remedy = (
                "give both a time zone, or neither" if self.tick and other.tick else "convert them"
            )
            raise InputError(
                f"{name} has {other._words()}, but the series has {self._words()}; {remedy}"
            )
        if self.unit != other.unit:
            own, given = NANOSECONDS[self.unit], NANOSECONDS[other.unit]
            scaled = (ticks + own // given // 2) // (own // given) if own > given else None
            ticks = later(0, ticks, given // own) if scaled is None else scaled
        return self.times(ticks)

    def to_pandas(self, ticks: Ints) -> Any:
        pd = optional("pandas", "pandas")
        if self.kind == INTEGER:
            return pd.Index(ticks)
        if self.kind == DURATION:
            return pd.TimedeltaIndex(ticks.view(f"m8[{self.unit}]"))
        if self.kind == PERIOD:
            dtype = pd.PeriodDtype(self.unit or self.period)
            periods = pd.PeriodIndex(pd.arrays.PeriodArray(ticks, dtype=dtype))
            return periods.asfreq(self.period) if self.unit else periods
        index = pd.DatetimeIndex(ticks.view(f"M8[{self.unit}]"))
        return index.tz_localize("UTC").tz_convert(zones.native(self.zone)) if self.zone else index


def from_pandas(index: Any) -> tuple[Ints, TimeType]:
    """Of an index of datetimes, periods or timedeltas. A period counts as its first moment."""
    if hasattr(index, "asfreq"):
        # By class, since the codes of these offsets differ between releases of pandas.
        unit = {"Milli": "ms", "Micro": "us", "Nano": "ns"}.get(type(index.freq).__name__, "s")
        return index.asfreq(unit, how="start").asi8, TimeType(PERIOD, unit, period=index.freqstr)
    if index.dtype.kind == "m":
        return index.asi8, TimeType(DURATION, index.unit)
    return index.asi8, TimeType(DATETIME, index.unit, zones.name_of(index.tz))


def in_one_zone(values: list[Any]) -> list[Any]:
    """Datetimes with offsets from UTC. Dates keep their local day; clock times become absolute."""
    aware = [getattr(value, "tzinfo", None) is not None for value in values]
    if not any(aware):
        return values
    if not all(aware):
        problem = "has no UTC offset, while others do"
        raise UnreadableError(aware.index(False), problem, "give all of them one, or none")
    days, clock = {value.date() for value in values}, {value.time() for value in values}
    # Where midnight is skipped, a day starts an hour late.
    if len(clock - {datetime.time(1)} if datetime.time() in clock else clock) == 1 and (
        len(clock) == 1 or len(days) == len(set(values))
    ):
        return [datetime.datetime.combine(value.date(), min(clock)) for value in values]
    return [value.astimezone(datetime.UTC) for value in values]


def _ticks(values: list[Any]) -> Ints:
    naive = [x.replace(tzinfo=None) if getattr(x, "tzinfo", None) else x for x in values]
    return np.array(naive, "M8[us]").view(np.int64)


def _is_regular(values: list[Any]) -> bool:
    """Whether these times fill most of some calendar."""
    ticks = np.unique(_ticks(values))
    times, runs = Times(ticks, ticks, NANOSECONDS["us"]), Runs.one(len(ticks))
    try:
        layout = lay_out(times, runs, settle(survey(times, runs, None), None))
    except OffGridError:
        return False
    return bool(layout.length[0] < 2 * len(ticks))


def read_texts(texts: list[str], forms: tuple[str, ...] = ()) -> tuple[list[Any], tuple[str, ...]]:
    return parse_times(texts, forms, _is_regular)


def from_values(values: list[Any], like: TimeType | None = None) -> tuple[Ints, TimeType]:
    """Of Python objects or text. `like` is how the same series' times were read before."""
    forms: tuple[str, ...] = ()
    if all(isinstance(value, numbers.Real) for value in values):
        whole = [float(value).is_integer() and abs(value) < 2**63 for value in values]
        if all(whole):
            return np.array([int(value) for value in values], np.int64), TimeType()
        if all(SERIAL_DATES.start <= value < SERIAL_DATES.stop for value in values):
            raise UnreadableError(whole.index(False), "is no whole number", SERIAL_REMEDY)
    if not all(isinstance(value, datetime.date) for value in values):
        values, forms = read_texts([str(value) for value in values], like.forms if like else ())
        if isinstance(values[0], int):
            return np.array(values, np.int64), TimeType()
    if like and like.zone and all(getattr(value, "tzinfo", None) for value in values):
        values = [value.astimezone(datetime.UTC) for value in values]
    else:
        values = in_one_zone(values)
    zone = "UTC" if getattr(values[0], "tzinfo", None) else None
    return _ticks(values), TimeType(DATETIME, "us", zone, forms=forms)
