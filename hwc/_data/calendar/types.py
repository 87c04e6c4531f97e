"""The type that times came in, so that results and later rows can be given the same."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.errors import InputError, optional
from hwc._base.foreign import Index
from hwc._base.names import require, saved
from hwc._data.calendar import zones
from hwc._data.calendar.times import (
    NANOSECONDS,
    Times,
    later,
)

INTEGER = "integer"
DURATION = "timedelta"
DATETIME = "datetime"
DATE = "date"
PERIOD = "period"
KINDS = (INTEGER, DURATION, DATETIME, DATE, PERIOD)
NOT_A_TIME = np.iinfo(np.int64).min


@saved
class TimeType(NamedTuple):
    kind: str = INTEGER
    unit: str = ""
    zone: str | None = None
    period: str | None = None  # This is the frequency of pandas periods.
    forms: tuple[str, ...] = ()  # These read them, if they came as text.

    def validate(self) -> None:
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

    def words(self) -> str:
        if self.tick:
            return f"times in the zone {self.zone}" if self.zone else "times without a zone"
        return "durations" if self.kind == DURATION else "integers"

    def adopt(self, ticks: Ints, other: TimeType, name: str) -> Times:
        """Times of another type as this one counts them."""
        own_kind, its_kind = (
            (bool(x.tick), bool(x.zone), x.kind == DURATION) for x in (self, other)
        )
        if own_kind != its_kind:
            remedy = (
                "give both a time zone, or neither" if self.tick and other.tick else "convert them"
            )
            raise InputError(
                f"{name} has {other.words()}, but the series has {self.words()}; {remedy}"
            )
        if self.unit != other.unit:
            own, given = NANOSECONDS[self.unit], NANOSECONDS[other.unit]
            scaled = (ticks + own // given // 2) // (own // given) if own > given else None
            ticks = later(0, ticks, given // own) if scaled is None else scaled
        return self.times(ticks)

    def to_pandas(self, ticks: Ints) -> Index:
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
