"""Tallies the steps between times. A survey is small, and those of a table's parts add up."""

from __future__ import annotations

import functools
import operator
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Ints
from hwc._data.calendar import months, zones
from hwc._data.calendar.inferring.strays import Traffic
from hwc._data.calendar.rule import ELAPSED, WALL, Calendar
from hwc._data.calendar.times import DAY_NS, HOUR_NS, Runs, Times, nearest

Steps = Counter[int]  # It counts each difference between the neighbouring times of a series.
SHORTEST_MONTH = 26  # Business days of two months can be so few days apart.
GRAIN = 32  # Differences are counted in so many parts of a given step, so that jitter leaves few.


class Survey(NamedTuple):
    """`steps` has a tally for each unit that is not ruled out, and `walls` the local times that
    occur. There is `traffic` only where an absent time is a zero.
    """

    series: int
    last: Times
    steps: dict[str, Steps]
    walls: Ints
    traffic: Traffic | None = None

    def compact(self, given: Calendar | None) -> Survey:
        return self._replace(walls=self.walls[:0] if given else np.unique(self.walls))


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
    for unit in month_units(given) if steps is not None else ():
        if not (found and whole) and np.array_equal(months.day_in(unit, month, anchor), day):
            found[unit] = steps or Counter()
    return found


def month_units(given: Calendar | None) -> list[str]:
    """In the order of preference."""
    return sorted(months.UNITS, key=lambda unit: not given or unit != given.unit)


def survey(
    times: Times, runs: Runs, given: Calendar | None, fills: bool, *, whole: bool = True
) -> Survey:
    """`times` ascend within each run. A table that is `whole` need not be added to another."""
    found = _tallies(times, runs, given, whole)
    return found._replace(traffic=Traffic.of(times.absolute)) if fills else found


def _tallies(times: Times, runs: Runs, given: Calendar | None, whole: bool) -> Survey:
    if runs.repeat_first(times.absolute):
        length = int(runs.length[0])
        one = _tallies(times.take(slice(length)), Runs.one(length), given, whole)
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
            grains, _ = nearest(runs.steps(own), grain)
            found[unit] = Counter((grains % GRAIN).tolist())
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
