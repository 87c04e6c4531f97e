"""Which calendar some series keep to. A survey is small, and those of a table's parts add up."""

from __future__ import annotations

import functools
import math
import operator
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Ints
from hwc._data.calendar import frequency, months, offsets, zones
from hwc._data.calendar.rule import ELAPSED, OFFSET, WALL, Calendar
from hwc._data.calendar.strays import ALL_TIMES, Traffic
from hwc._data.calendar.times import DAY_NS, HOUR_NS, Runs, Times, distinct, nearest
from hwc._data.calendar.weeks import spans_of

Steps = Counter[int]  # how often each difference between a series' neighbouring times occurs
SHORTEST_MONTH = 26  # days, between business days
GRAIN = 32  # parts of a given step, in which differences are counted so that jitter leaves few


class Survey(NamedTuple):
    series: int
    last: Times  # the latest time alone
    steps: dict[str, Steps]  # for each unit that is not ruled out
    walls: Ints  # the local times that occur
    traffic: Traffic | None = None  # only where an absent time is a zero

    def compact(self, given: Calendar | None) -> Survey:
        return self._replace(walls=self.walls[:0] if given else np.unique(self.walls))


class Settled(NamedTuple):
    """What all series of a table share."""

    calendar: Calendar | None  # None if no series has two times
    series: int
    last: Times
    infers: bool  # whether a series may have closed times of its own
    fills: bool  # whether an absent time is a zero
    near: str | None = None  # a frequency that the times are close to
    plausible: tuple[int, int] = ALL_TIMES  # any time outside these is a stray


def _tally(runs: Runs, ordinal: Ints) -> Steps | None:
    steps, pairs = runs.steps(ordinal), runs.count - len(runs)
    if np.count_nonzero(steps > 0) < pairs:
        return None
    if not pairs:
        return Counter()
    usual = int(steps[runs.start[runs.length.argmax()] + 1])
    if np.count_nonzero(steps == usual) == pairs:
        return Counter({usual: pairs})
    values, counts = np.unique(steps[(steps != usual) & (steps > 0)], return_counts=True)
    found = Counter(dict(zip(values.tolist(), counts.tolist(), strict=True)))
    return found + Counter({usual: pairs - found.total()})


def _settled_times(times: Times, runs: Runs) -> tuple[Times, Runs]:
    """Without the rows that a skipped hour may have moved, if they disturb the local steps."""
    steps = runs.steps(times.wall)
    if not steps.any() or np.gcd.reduce(steps) == np.abs(steps[steps != 0]).min():
        return times, runs
    kept = ~zones.may_have_moved(times)
    length = np.add.reduceat(kept.astype(np.int64), runs.start)
    return times.take(kept), Runs.of_lengths(length[length > 0])


def _by_month(times: Times, runs: Runs, given: Calendar | None, whole: bool) -> dict[str, Steps]:
    per_day = DAY_NS // times.tick
    day = times.wall // per_day
    if not given:
        far_apart = np.count_nonzero(runs.steps(day) >= SHORTEST_MONTH) == runs.count - len(runs)
        if not far_apart or runs.steps(times.wall - day * per_day).any():
            return {}
    found: dict[str, Steps] = {}
    month = months.month_of(day)
    steps, anchor = _tally(runs, month), runs.spread(months.anchors(runs, day, 1))
    for unit in _month_units(given) if steps is not None else ():
        if not (found and whole) and np.array_equal(months.day_in(unit, month, anchor), day):
            found[unit] = steps or Counter()
    return found


def _month_units(given: Calendar | None) -> list[str]:
    """In the order of preference."""
    return sorted(months.UNITS, key=lambda unit: not given or unit != given.unit)


def survey(times: Times, runs: Runs, given: Calendar | None, *, whole: bool = True) -> Survey:
    """`times` ascend within each run. A table that is `whole` need not be added to another."""
    if runs.repeat_first(times.absolute):
        length = int(runs.length[0])
        one = survey(times.take(slice(length)), Runs.one(length), given, whole=whole)
        steps = {
            k: Counter({x: n * len(runs) for x, n in own.items()}) for k, own in one.steps.items()
        }
        return one._replace(series=len(runs), steps=steps)
    last = times.take(runs.last[[times.absolute[runs.last].argmax()]])
    changes = not zones.is_fixed(times.zone)
    local, local_runs = _settled_times(times, runs) if changes else (times, runs)
    found: dict[str, Steps | None] = {}
    if times.tick and (not given or given.unit in months.UNITS):
        found |= _by_month(local, local_runs, given, whole)
    if not given and not (found and whole):
        found[ELAPSED] = _tally(runs, times.absolute)
        found[WALL] = _tally(local_runs, local.wall) if changes else found[ELAPSED]
    elif given and given.unit == ELAPSED and given.tick and changes and HOUR_NS % given.step:
        grain = max(given.step // times.tick // GRAIN, 1)
        for unit, own in ((ELAPSED, times.absolute), (WALL, times.wall)):
            found[unit] = Counter((nearest(runs.steps(own), grain)[0] % GRAIN).tolist())
    return Survey(len(runs), last, {k: x for k, x in found.items() if x is not None}, local.wall)


def merged(surveys: Sequence[Survey]) -> Survey:
    units = [unit for unit in surveys[0].steps if all(unit in x.steps for x in surveys)]
    traffic = [x.traffic for x in surveys if x.traffic]
    return Survey(
        sum(x.series for x in surveys),
        max((x.last for x in surveys), key=lambda last: int(last.absolute[0])),
        {unit: functools.reduce(operator.add, (x.steps[unit] for x in surveys)) for unit in units},
        np.unique(np.concatenate([x.walls for x in surveys])),
        Traffic.merged(traffic) if traffic else None,
    )


def _commonest(steps: Steps) -> int:
    return min(steps, key=lambda step: (-steps[step], step))


def _is_regular(steps: Steps) -> bool:
    return math.gcd(*steps) == _commonest(steps)


def with_closures(calendar: Calendar, walls: Ints) -> Calendar:
    """The calendar without the times of the week that those local times avoid."""
    if not calendar.can_close:
        return calendar
    slots = distinct(calendar.slot(walls))
    return calendar._replace(
        closed=spans_of(calendar.week.find_open(slots, Runs.one(len(slots)))[0])
    )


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
    weekly = with_closures(finest, walls)
    return finest if weekly.closed and _is_well_attended(weekly, walls) else None


def _infer(found: Survey, fills: bool) -> tuple[Calendar | None, bool]:
    """The calendar before any closed times, and whether all times are on it."""
    base = Calendar(ELAPSED, 1, found.last.tick, found.last.zone)
    steps = {unit: own for unit, own in found.steps.items() if own}
    if not steps:
        return None if base.tick else base, True
    daily = bool(base.tick) and WALL in steps and not math.gcd(*steps[WALL]) % base.day
    units = [x for x in months.UNITS if x in steps][:1] or [WALL] * daily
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
        kept = (unit for unit in _month_units(given) if unit in steps)
        return calendar._replace(unit=next(kept, months.MONTH))
    if WALL in steps and steps[WALL][0] > steps[ELAPSED][0]:
        return calendar._replace(unit=WALL)
    return calendar


def _closing(calendar: Calendar, found: Survey) -> Calendar:
    """Opening hours follow the local clock, which a long step of elapsed time does not."""
    if len(found.steps.get(calendar.unit, ())) < 2 or not calendar.can_close:
        return calendar
    weekly = with_closures(calendar, found.walls)
    if not weekly.closed or calendar.is_local:
        return weekly
    on_wall = WALL in found.steps and not math.gcd(*found.steps[WALL]) % calendar.step
    return weekly._replace(unit=WALL) if on_wall else calendar


def settle(found: Survey, given: Calendar | None, fills: bool = False) -> Settled:
    calendar, fits = (_stated(found, given), True) if given else _infer(found, fills)
    infers, near = not (given or fills), None
    if calendar and not fits and calendar.is_clock:
        steps = found.steps[calendar.unit]
        middle = np.median(np.repeat(list(steps), list(steps.values())))
        near = frequency.round_step(int(middle) * calendar.tick)
    elif calendar and infers:
        calendar = _closing(calendar, found)
    plausible = found.traffic.plausible(calendar) if found.traffic and calendar else ALL_TIMES
    return Settled(calendar, found.series, found.last, infers, fills, near, plausible)
