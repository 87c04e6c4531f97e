"""Time zones by name, and their offsets for whole arrays of times."""

from __future__ import annotations

import datetime
import functools
import itertools
import re
import zoneinfo
from typing import Any

import numpy as np

from hwc._base.arrays import Bools, Ints
from hwc._base.errors import InputError, optional
from hwc._data.calendar.times import DAY_NS, HOUR_NS, SECOND_NS, Times

# The last two are spelt as pandas spells them.
ZONEINFO, DATEUTIL, LOCAL = "zoneinfo/", "dateutil/", "tzlocal()"
EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
# Changes are looked for in blocks of about a year, at probes closer together than any two changes.
PROBE, PROBES = 5 * 86_400, 73
BLOCK = PROBE * PROBES
BLOCKS = range(-1960, 8020)  # Python's datetime reaches no further.


def name_of(zone: Any) -> str | None:  # noqa: ANN401
    """A name that pandas, or `native`, turns back into the same kind of zone."""
    if zone is None or isinstance(zone, str):
        return zone
    if source := getattr(zone, "_filename", None) or getattr(zone, "_s", None):
        _, _, name = str(source).rpartition("zoneinfo/")
        return DATEUTIL + name
    if getattr(zone, "key", None):
        return ZONEINFO + str(zone.key)
    if repr(zone) == LOCAL:
        return LOCAL
    return getattr(zone, "zone", None) or str(
        datetime.timezone(zone.utcoffset(datetime.datetime(2000, 1, 1)))
    )


def native(name: str) -> datetime.tzinfo | str:
    """What to give pandas for that zone."""
    return _rules(name) if name.startswith(ZONEINFO) else name


@functools.lru_cache(maxsize=64)
def _rules(name: str) -> datetime.tzinfo:
    if fixed := re.fullmatch(r"(?:UTC)?([+-][\d:]+)?", name):
        return datetime.datetime.strptime(fixed[1] or "Z", "%z").tzinfo or datetime.UTC
    if name == LOCAL or name.startswith(DATEUTIL):
        zones = optional("dateutil.tz", "pandas")
        found = zones.tzlocal() if name == LOCAL else zones.gettz(name.removeprefix(DATEUTIL))
        if found:
            return found
    try:
        return zoneinfo.ZoneInfo(name.removeprefix(ZONEINFO))
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"the time zone {name!r} is not known here; install tzdata, or convert the times to UTC"
        ) from None


def is_fixed(name: str | None) -> bool:
    return name is None or _rules(name).utcoffset(None) is not None


def _offset_at(name: str, second: int) -> int:
    moment = (EPOCH + datetime.timedelta(seconds=second)).astimezone(_rules(name))
    return round((moment.utcoffset() or datetime.timedelta()).total_seconds())


@functools.lru_cache(maxsize=len(BLOCKS))
def _changes(name: str, block: int) -> tuple[tuple[int, int], ...]:
    """The second from which each offset holds, the first being that of the block's start."""
    probes = range(block * BLOCK, (block + 1) * BLOCK + 1, PROBE)
    before = _offset_at(name, probes[0])
    found = [(probes[0], before)]
    for low, high in itertools.pairwise(probes):
        if (offset := _offset_at(name, high)) != before:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if _offset_at(name, middle) == offset else (middle, high)
            found.append((high, offset))
            before = offset
    return tuple(found)


def _in_force(name: str, absolute: Ints, tick: int) -> tuple[Ints, Ints]:
    """The offset at each time, and the second since which it is known to have held."""
    second = absolute // (SECOND_NS // tick)
    ends = (second.min(), second.max()) if second.size and not is_fixed(name) else (0, 0)
    first, last = (min(max(int(x) // BLOCK, BLOCKS[0]), BLOCKS[-1]) for x in ends)
    changes = (change for block in range(first, last + 1) for change in _changes(name, block))
    since, offset = np.array(list(changes), np.int64).T
    at = np.searchsorted(since[1:], second, side="right")
    return (offset * (SECOND_NS // tick))[at], since[at]


def offsets(name: str, absolute: Ints, tick: int) -> Ints:
    offset, _ = _in_force(name, absolute, tick)
    return offset


def on_clock(absolute: Ints, tick: int, name: str | None) -> Times:
    local = name is not None and name != "UTC"
    wall = absolute + offsets(name, absolute, tick) if name and local else absolute
    return Times(absolute, wall, tick, name)


def to_absolute(name: str | None, wall: Ints, tick: int) -> Ints:
    """A local time that occurs twice means the first; one that is skipped moves forward."""
    if name is None:
        return wall
    before = offsets(name, wall - DAY_NS // tick, tick)
    then, since = _in_force(name, wall - before, tick)
    changed = then != before
    absolute = wall - then
    absolute[changed] = np.maximum(absolute[changed], since[changed] * (SECOND_NS // tick))
    return absolute


def is_skipped(name: str, wall: Ints, tick: int) -> Bools:
    return on_clock(to_absolute(name, wall, tick), tick, name).wall != wall


def is_near_change(name: str, absolute: Ints, tick: int) -> Bools:
    """True of every time whose local hour occurs twice, and of a few around those."""
    reach = 2 * HOUR_NS // tick
    return offsets(name, absolute - reach, tick) != offsets(name, absolute + reach, tick)


def may_have_moved(times: Times) -> Bools:
    """Whether each time is so soon after the clock jumped that it may stand for a skipped one."""
    assert times.zone
    now = times.wall - times.absolute
    jump = np.maximum(
        now - offsets(times.zone, times.absolute - DAY_NS // times.tick, times.tick), 0
    )
    return offsets(times.zone, times.absolute - jump, times.tick) < now
