"""pandas' offsets, for every rule that is neither a fixed step nor a day of the month.

An offset is kept as text, so that a saved fit does not depend on the version of pandas.
"""

from __future__ import annotations

import datetime
import functools
import itertools
import json
import threading
from collections.abc import Hashable, Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.errors import InputError, optional
from hwc._base.foreign import Offset
from hwc._base.quiet import quietly
from hwc._data.calendar.times import DAY_NS, stretches_too_far, unit_of

DAY_NAMES: tuple[str, ...] = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")

# An index works out its order on first use, and tells a second thread meanwhile that it has none.
_INDEX_LOCK = threading.Lock()


def plain(value: object) -> Hashable | list[object] | dict[str, int]:
    """As data that JSON can hold."""
    if isinstance(value, tuple | list | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, datetime.time):
        return value.strftime("%H:%M")
    if isinstance(value, datetime.timedelta):
        return {"microseconds": value // datetime.timedelta(microseconds=1)}
    if isinstance(value, np.number | np.bool_):
        return value.item()
    return value if value is None or isinstance(value, str | int | float) else str(value)


def describe(offset: Offset) -> str:
    keywords = dict(offset.kwds)
    if (days := keywords.pop("calendar", None)) is not None:
        weekmask = " ".join(itertools.compress(DAY_NAMES, days.weekmask))
        keywords |= {"weekmask": weekmask, "holidays": days.holidays}
    return json.dumps([type(offset).__name__, offset.n, {k: plain(x) for k, x in keywords.items()}])


@functools.lru_cache(maxsize=64)
def build(description: str) -> Offset:
    known = optional("pandas", "pandas").offsets
    name, count, keywords = json.loads(description)
    kind = getattr(known, name, None)
    if not (isinstance(kind, type) and issubclass(kind, known.BaseOffset)):
        raise ValueError(f"pandas has no offset named {name}")
    spans = {key: datetime.timedelta(**x) for key, x in keywords.items() if isinstance(x, dict)}
    return kind(count, **(keywords | spans))


def without_holidays(description: str) -> tuple[str, tuple[int, ...]]:
    """The same offset with no holidays, and those as days since 1970."""
    name, count, keywords = json.loads(description)
    holidays = np.array(keywords.pop("holidays", None) or [], "M8[D]").astype(np.int64)
    return json.dumps([name, count, keywords]), tuple(sorted(holidays.tolist()))


def walk(description: str, origin: int, tick: int, first: int, count: int) -> Ints:
    """The times of `count` steps from step `first` on, where step 0 is at or after `origin`."""
    pd, unit = optional("pandas", "pandas"), unit_of(tick)
    try:
        offset, start = build(description), pd.Timestamp(np.array(origin, f"M8[{unit}]")[()])
        start = start + offset * first if first else start
        # For a single time pandas multiplies the offset by 0, which some refuse.
        return pd.date_range(start, periods=max(count, 2), freq=offset, unit=unit).asi8[:count]
    except (OverflowError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"the times cannot be continued for {count} steps ({error}); use a smaller h"
        ) from None


def covering(description: str, origin: int, tick: int, first: int, wall: Ints) -> tuple[int, Ints]:
    """Steps that reach around those times: the number of one, and the times from there on.

    The search starts at step `first`, and gives up on times that are absurdly far from it.
    """
    count = min(len(wall), 64)
    while True:
        times = walk(description, origin, tick, first, count + 1)
        early, late = int(times[0]) - int(wall.min()), int(wall.max()) - int(times[-1])
        if max(early, late) <= 0 or stretches_too_far(count, len(wall)):
            return first, times
        pace = max((int(times[-1]) - int(times[0])) // count, 1)
        back, on = (min(1 + span // pace, 63 * count) if span > 0 else 0 for span in (early, late))
        first, count = first - back, count + back + on


def find(description: str, origin: int, tick: int, first: int, wall: Ints) -> tuple[Ints, Ints]:
    """The step nearest to each time, and by how much the time misses it."""
    first, times = covering(description, origin, tick, first, wall)
    at = np.searchsorted(times[:-1] + np.diff(times) // 2, wall)
    return first + at, wall - times[at]


def guesses(wall: Ints, tick: int) -> Iterator[str]:
    """Offsets that might give these distinct dates. pandas' own guess may be wrong, so check."""
    if not find_spec("pandas"):
        return
    pd = optional("pandas", "pandas")
    dates = pd.DatetimeIndex(wall.view(f"M8[{unit_of(tick)}]"))
    days, weekdays = sorted(set(dates.day)), set(dates.day_of_week)
    if len(days) == 2 and days[0] == 1 and days[1] < 28:
        yield describe(pd.offsets.SemiMonthBegin(day_of_month=days[1]))
    if len(days) > 1 and days[0] < 28 <= days[1]:
        yield describe(pd.offsets.SemiMonthEnd(day_of_month=days[0]))
    if len(weekdays) == 1 and np.diff(wall).min() >= 28 * DAY_NS // tick:
        weekday = int(weekdays.pop())
        if (week := (days[-1] - 1) // 7) < 4:
            yield describe(pd.offsets.WeekOfMonth(week=int(week), weekday=weekday))
        yield describe(pd.offsets.LastWeekOfMonth(weekday=weekday))


def inferred(index: Any) -> Offset | None:  # noqa: ANN401
    """pandas' guess at an index's offset, which results carry as their `freq` where it holds."""
    # pandas 3 warns that this will turn from an alias into an offset; either will do.
    with _INDEX_LOCK, quietly():
        found = index.inferred_freq if len(index) > 2 else None
    return from_alias(found) if found else None


@functools.lru_cache(maxsize=64)
def from_alias(alias: object) -> Offset:
    with quietly():
        return optional("pandas", "pandas").tseries.frequencies.to_offset(alias)
