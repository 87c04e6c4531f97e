"""The step of a stated frequency that a time falls in, named as pandas' `resample` names it."""

from __future__ import annotations

import json
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.errors import InputError
from hwc._base.foreign import Freq
from hwc._base.names import require, saved
from hwc._data.calendar import frequency, months, offsets, zones
from hwc._data.calendar.rule import ELAPSED, Calendar
from hwc._data.calendar.times import DAY_NS, HOUR_NS, MONDAY, Times

MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
DAY_NAMES = tuple(name.upper() for name in offsets.DAY_NAMES)
# Under these aliases a step has the date of its last day.
ENDING = frozenset(
    ["W", "M", "ME", "BM", "BME", "Q", "QE", "BQ", "BQE", "A", "Y", "YE", "BA", "BY", "BYE"]
)


@saved
class Bins(NamedTuple):
    """`frequency` is as `parse_frequency` gives it. A step begins with the day or the month
    `first`, counted from 1970.
    """

    frequency: Calendar
    first: int = 0
    at_end: bool = False

    def validate(self) -> None:
        require(tuple(map(type, self)) == (Calendar, int, bool))

    @classmethod
    def of(cls, freq: Freq, given: Calendar) -> Bins:
        """A calendar takes its days from the rows, so `freq` has to say which they are to be."""
        alias = frequency.ALIAS.fullmatch(str(getattr(freq, "freqstr", freq)))
        name, anchor = (alias["name"], alias["anchor"]) if alias else ("", None)
        at_end = name in ENDING
        if given.unit in months.UNITS:
            first = MONTH_NAMES.index(anchor) + at_end if anchor in MONTH_NAMES else 0
            return cls(given, first, at_end)
        if given.is_clock and given.tick and not given.step % (7 * DAY_NS):
            weekday = DAY_NAMES.index(anchor) + at_end if anchor in DAY_NAMES else 0
            return cls(given, MONDAY + weekday, at_end)
        return cls(given)

    def labels(self, times: Times) -> Times:
        """The time of the step that each one falls in. The order of times is kept."""
        given, tick, zone = self.frequency, times.tick, times.zone
        calendar = frequency.for_times(given, tick, zone, int(times.wall[0]))
        if given.offset:
            wall = _on_offset(given.offset, times)
        elif given.unit in months.UNITS:
            wall = self._in_months(times.wall // calendar.day) * calendar.day
        elif given.unit != ELAPSED:
            wall = self._in_days(times.wall // calendar.day) * calendar.day
        elif tick and not HOUR_NS % given.step:
            # The hour that the clock repeats stays two hours.
            return zones.on_clock(times.absolute - times.wall % calendar.step, tick, zone)
        elif tick and not DAY_NS % given.step and not given.step % HOUR_NS:
            wall = times.wall - times.wall % calendar.step
        else:
            return zones.on_clock(times.absolute - times.absolute % calendar.step, tick, zone)
        return zones.on_clock(zones.to_absolute(zone, wall, tick), tick, zone)

    def _named(self, unit: Ints, length: int) -> Ints:
        start = unit - (unit - self.first) % length
        return start + length - 1 if self.at_end else start

    def _in_days(self, day: Ints) -> Ints:
        if self.frequency.closed:
            return np.busday_offset(day.astype("M8[D]"), 0, "backward").astype(np.int64)
        return self._named(day, self.frequency.step // DAY_NS)

    def _in_months(self, day: Ints) -> Ints:
        month = self._named(months.month_of(day), self.frequency.step)
        anchor = np.array([months.LAST_DAY if self.at_end else 1])
        return months.day_in(self.frequency.unit, month, anchor)


def _on_offset(offset: str, times: Times) -> Ints:
    name, count, _ = json.loads(offset)
    if count != 1 or name == "DateOffset":
        raise InputError(
            f"duplicates= needs a freq= whose steps begin on fixed dates, and those of this {name} "
            "depend on where a series starts; round the times to their steps first"
        )
    day = DAY_NS // times.tick
    midnight = times.wall - times.wall % day
    _, steps = offsets.covering(offset, int(midnight.min()), times.tick, 0, times.wall)
    if name.endswith("End") or name.startswith(("Last", "FY5253")):
        return steps[np.searchsorted(steps, midnight)]
    return steps[np.searchsorted(steps, times.wall, side="right") - 1]
