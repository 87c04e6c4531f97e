"""Settles on the calendar that a survey shows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Ints, distinct
from hwc._data.calendar import frequency, months, offsets, zones
from hwc._data.calendar.inferring.strays import ALL_TIMES
from hwc._data.calendar.inferring.survey import Steps, Survey, month_units
from hwc._data.calendar.rule import ELAPSED, OFFSET, WALL, Calendar
from hwc._data.calendar.times import Runs, Times


class Rule(NamedTuple):
    """What all series of a table share.

    `calendar` is None if no series has two times. If the rule `infers`, a series may have closed
    times of its own, and if it `fills`, an absent time is a zero. `near` is a frequency that
    irregular times are close to. Any time outside the two `plausible` ones is a stray.
    `is_complete` says that every series is known to have every step.
    """

    calendar: Calendar | None
    series: int
    last: Times
    infers: bool
    fills: bool
    near: str | None = None
    plausible: tuple[int, int] = ALL_TIMES
    is_complete: bool = False

    @property
    def compares_series(self) -> bool:
        """Whether a series may differ from the others, in its closed times or its frequency."""
        return self.infers and self.series > 1


def _commonest(steps: Steps) -> int:
    return min(steps, key=lambda step: (-steps[step], step))


def _is_regular(steps: Steps) -> bool:
    return math.gcd(*steps) == _commonest(steps)


def _is_well_attended(calendar: Calendar, walls: Ints) -> bool:
    slots = distinct(calendar.slot(walls))
    seen, chances = calendar.week.attendance(slots, Runs.one(len(slots)))
    return bool(np.all((2 * seen > chances) | (chances == 0)))


def _by_offset(base: Calendar, walls: Ints) -> Calendar | None:
    walls = np.unique(walls)
    for offset in offsets.guesses(walls, base.tick):
        steps, miss = offsets.find(offset, int(walls[0]), base.tick, 0, walls)
        if not miss.any() and np.median(np.diff(steps)) == 1:
            return base._replace(unit=OFFSET, step=1, offset=offset)
    return None


def _finer(calendar: Calendar, steps: Steps, walls: Ints, fills: bool) -> Calendar | None:
    """The finest grid of the times, if they are a week's pattern or a sparse sample of it.

    Otherwise some of them have strayed from a coarser one.
    """
    finest = calendar._replace(step=math.gcd(*steps))
    if 2 * steps[finest.step] >= max(steps[calendar.step], 4):
        return finest
    strays = sum(count for step, count in steps.items() if step % calendar.step)
    if fills and finest.tick and finest.step == finest.day and 3 * strays > steps.total():
        return finest
    weekly = finest.closed_outside(walls)
    return finest if weekly.closed and _is_well_attended(weekly, walls) else None


def _infer(found: Survey, fills: bool) -> tuple[Calendar | None, bool]:
    """The calendar before any closed times, and whether all times are on it."""
    base = Calendar(ELAPSED, 1, found.last.tick, found.last.zone)
    steps = {unit: own for unit, own in found.steps.items() if own}
    if not steps:
        return None if base.tick else base, True
    daily = bool(base.tick) and WALL in steps and not math.gcd(*steps[WALL]) % base.day
    units = [x for x in months.UNITS if x in steps][:1]
    if daily and not units:
        units = [WALL]
    tries = [base._replace(unit=x, step=_commonest(steps[x])) for x in units or steps]
    for calendar in tries:
        if _is_regular(steps[calendar.unit]):
            return calendar, True
    if daily and tries[0].is_clock and (by_offset := _by_offset(base, found.walls)):
        return by_offset, True
    for calendar in reversed(tries):
        if finer := _finer(calendar, steps[calendar.unit], found.walls, fills):
            return finer, True
    return tries[0], False


def _stated(found: Survey, given: Calendar) -> Calendar:
    last, steps = found.last, found.steps
    calendar = frequency.for_times(given, last.tick, last.zone, int(last.wall[0]))
    if calendar.unit in months.UNITS:
        kept = (unit for unit in month_units(given) if unit in steps)
        return calendar._replace(unit=next(kept, months.MONTH))
    if WALL in steps and steps[WALL][0] > steps[ELAPSED][0]:
        return calendar._replace(unit=WALL)
    return calendar


def _closing(calendar: Calendar, found: Survey) -> Calendar:
    """Opening hours follow the local clock, which a long step of elapsed time does not."""
    if len(found.steps.get(calendar.unit, ())) < 2 or not calendar.can_close:
        return calendar
    weekly = calendar.closed_outside(found.walls)
    if not weekly.closed or calendar.is_local:
        return weekly
    on_wall = WALL in found.steps and not math.gcd(*found.steps[WALL]) % calendar.step
    return weekly._replace(unit=WALL) if on_wall else calendar


def settle(found: Survey, given: Calendar | None, fills: bool = False) -> Rule:
    calendar, fits = (_stated(found, given), True) if given else _infer(found, fills)
    infers, near = not (given or fills), None
    if calendar and not fits and calendar.is_clock:
        steps = found.steps[calendar.unit]
        middle = np.median(np.repeat(list(steps), list(steps.values())))
        near = frequency.round_step(int(middle) * calendar.tick)
    elif calendar and infers:
        calendar = _closing(calendar, found)
    plausible = found.traffic.plausible(calendar) if found.traffic and calendar else ALL_TIMES
    return Rule(calendar, found.series, found.last, infers, fills, near, plausible)


def leaves_no_gap(found: Survey, rule: Rule) -> bool:
    """Whether every step of the survey is one of the calendar, so that rows are positions."""
    calendar = rule.calendar
    if not (calendar and rule.infers and calendar.is_even and zones.is_fixed(found.last.zone)):
        return False
    return list(found.steps.get(calendar.unit, ())) == [calendar.step]
