"""The steps of a week at which a series is closed. Slots count steps from a Monday's midnight."""

from __future__ import annotations

import functools
import math

import numpy as np

from hwc._base.arrays import Bools, Ints
from hwc._data.calendar.times import Runs

Closed = tuple[int, ...]  # Closed spans start and end at these slots, in turn.

# A slot counts as closed once absences at the others' rate would leave any slot so empty with less
# than this probability. A weekend is expected to be closed, and needs less evidence.
BY_CHANCE, WEEKEND_BY_CHANCE = 0.02, 0.1
WEEKDAYS = 5


def spans_of(is_open: Bools) -> Closed:
    return tuple(np.flatnonzero(np.diff(is_open, prepend=True, append=True)).tolist())


class Week:
    """Positions count every open time of day on every open day, so that days are equally long.

    A slot that is closed on some of those days only is a gap without a label.
    """

    def __init__(self, closed: Closed, per_day: int) -> None:
        self.per_day, self.size = per_day, 7 * per_day
        self.is_open = np.searchsorted(closed, np.arange(self.size), side="right") % 2 == 0
        by_day = self.is_open.reshape(7, per_day)
        counted = np.outer(by_day.any(axis=1), by_day.any(axis=0)).ravel()
        self.day_length = int(by_day.any(axis=0).sum())
        self.open_days = int(by_day.any(axis=1) @ 2 ** np.arange(7))  # Each weekday has a bit.
        self.length, self.open_length = int(counted.sum()), int(self.is_open.sum())
        self._slots, self._before = np.flatnonzero(counted), np.cumsum(counted) - counted

    def number(self, slot: Ints) -> Ints:
        """A slot that is not counted gets the number of the next that is."""
        weeks = slot // self.size
        return weeks * self.length + self._before[slot - weeks * self.size]

    def slot(self, number: Ints) -> Ints:
        weeks = number // self.length
        return weeks * self.size + self._slots[number - weeks * self.length]

    def attendance(self, slot: Ints, runs: Runs) -> tuple[Ints, Ints]:
        """By series and slot of the week: how often it occurs, and how often it could have."""
        cell = runs.spread(np.arange(len(runs)) * self.size) + slot % self.size
        seen = np.bincount(cell, minlength=len(runs) * self.size).reshape(len(runs), -1)
        first, last = slot[runs.start, None], slot[runs.last, None]
        own = np.arange(self.size)
        chances = (last - own) // self.size - (first - 1 - own) // self.size
        return seen, chances * self.is_open

    def find_open(self, slot: Ints, runs: Runs, series: int = 1) -> Bools:
        """For each series the open slots, less those that it avoids too well for chance.

        `series` is how many are put to this test in all.
        """
        seen, chances = (x.reshape(len(runs), 7, -1) for x in self.attendance(slot, runs))
        shut = np.zeros(seen.shape, bool)
        shut[:, WEEKDAYS:] = _lacks_weekends(seen, chances, WEEKEND_BY_CHANCE / series)
        seen_daily, daily = (x.sum(axis=1, keepdims=True) for x in (seen, chances * ~shut))
        shut |= _is_avoided(seen_daily, daily, BY_CHANCE / series)
        shut |= _is_avoided(seen, chances * ~shut, BY_CHANCE / series)
        return self.is_open & ~shut.reshape(len(runs), -1)


@functools.lru_cache(maxsize=64)
def week_of(closed: Closed, per_day: int) -> Week:
    return Week(closed, per_day)


def _total(values: Ints | Bools) -> Ints:
    return values.sum(axis=(1, 2), keepdims=True)


def _lacks_weekends(seen: Ints, chances: Ints, level: float) -> Bools:
    tries = _total(chances[:, :WEEKDAYS] * seen.any(axis=1, keepdims=True))
    absence = (np.maximum(tries - _total(seen), 0) + 0.5) / (tries + 1)
    days = 2 * chances[:, WEEKDAYS:].max(axis=2, keepdims=True).min(axis=1, keepdims=True)
    return (_total(seen[:, WEEKDAYS:]) == 0) & (days * np.log(absence) < math.log(level))


def _is_avoided(seen: Ints, chances: Ints, level: float) -> Bools:
    """The first row of a slot is what makes it count as open, so it says nothing of the rate."""
    occurs = seen > 0
    absence = (_total(np.maximum(chances - seen, 0) * occurs) + 0.5) / (
        _total(np.maximum(chances - 1, 0) * occurs) + 1
    )
    telling = chances * np.log(absence) < math.log(level / seen[0].size)
    return ~occurs & (chances >= 2) & telling
