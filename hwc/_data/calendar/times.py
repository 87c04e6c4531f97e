"""Times as integers, in runs that are series."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias, cast

import numpy as np

from hwc._base.arrays import Bools, Element, Ints
from hwc._base.errors import InputError

NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
SECOND_NS = NANOSECONDS["s"]
MINUTE_NS, HOUR_NS, DAY_NS = 60 * SECOND_NS, 3600 * SECOND_NS, 86_400 * SECOND_NS
MONDAY = 4  # The first one was so many days after 1970 began.
SERIAL_DATES = range(20_000, 80_000)  # Spreadsheets count the days of 1954 to 2119 like this.
SERIAL_REMEDY = (
    "these look like a spreadsheet's serial dates, so convert them, as with "
    "to_datetime(x, unit='D', origin='1899-12-30')"
)
Selected: TypeAlias = Ints | Bools | slice

# Gaps may stretch a series to this many points, or to this many times its observations.
MOST_POINTS, MOST_STRETCH = 1_000_000, 100


def stretches_too_far(points: float, observations: float) -> bool:
    return points > MOST_POINTS and points > MOST_STRETCH * observations


def unit_of(tick: int) -> str:
    return next(name for name, size in NANOSECONDS.items() if size == tick)


def time_text(wall: int, tick: int) -> str:
    if not tick:
        return str(wall)
    time = np.array(wall, f"M8[{unit_of(tick)}]")
    return str(np.datetime_as_string(time, unit="auto"))


class Times(NamedTuple):
    """`tick` is their unit in nanoseconds, or 0 for plain integer labels."""

    absolute: Ints
    wall: Ints  # These are on the local clock. Without a zone, it is the same array.
    tick: int
    zone: str | None = None

    def take(self, rows: Selected) -> Times:
        absolute = self.absolute[rows]
        wall = absolute if self.wall is self.absolute else self.wall[rows]
        return Times(absolute, wall, self.tick, self.zone)

    def text(self, row: int) -> str:
        return time_text(int(self.wall[row]), self.tick)


class OffGridError(Exception):
    """The time in `row` does not fit. The caller knows which column and series that is."""

    def __init__(
        self,
        row: int,
        problem: str,
        remedy: str = "",
        near: str | None = None,
        closed: bool = False,
    ) -> None:
        """`near` is a frequency that the times are close to."""
        self.row = row
        self.problem = problem
        self.remedy = remedy
        self.near = near
        self.closed = closed


def refuse(rows: Bools, problem: str, remedy: str = "", near: str | None = None) -> None:
    if rows.any():
        raise OffGridError(int(rows.argmax()), problem, remedy, near)


class Runs:
    """Sorted rows in series, and arithmetic that stays within each series."""

    def __init__(self, start: Ints, count: int) -> None:
        self.start, self.count = start, count
        self.last = np.full(len(start), count - 1)
        self.last[:-1] = start[1:] - 1
        self.length = self.last - start + 1

    @classmethod
    def one(cls, count: int) -> Runs:
        return cls(np.zeros(1, np.int64), count)

    @classmethod
    def of_lengths(cls, length: Ints) -> Runs:
        return cls(np.cumsum(length) - length, int(length.sum()))

    def __len__(self) -> int:
        return len(self.start)

    def spread(self, per_series: Element) -> Element:
        return cast(Element, np.repeat(per_series, self.length))

    def ranks(self) -> Ints:
        """Each row's number within its series."""
        return np.arange(self.count) - self.spread(self.start)

    def steps(self, ordinal: Ints) -> Ints:
        """From the row before; 0 at the start of a series."""
        steps = np.empty_like(ordinal)
        np.subtract(ordinal[1:], ordinal[:-1], out=steps[1:])
        steps[self.start] = 0
        return steps

    def repeat_first(self, values: Ints) -> bool:
        """Whether there are several series, all with the same values, as in most long tables."""
        if len(self) < 2 or (self.length != self.length[0]).any():
            return False
        by_series = values.reshape(len(self), -1)
        return bool((by_series == by_series[0]).all())


def require_reach(last: float) -> None:
    if last >= 2**63:
        raise InputError("h reaches past the last time that this type can hold; use a smaller h")


def later(origin: Ints | int, count: Ints, size: int) -> Ints:
    require_reach(np.abs(origin + count * float(size)).max(initial=0))
    return origin + count * size


def nearest(elapsed: Ints, step: int) -> tuple[Ints, Ints]:
    """The whole steps in each span, a half rounded down, and what is left over."""
    steps = (elapsed + (step - 1) // 2) // step
    return steps, elapsed - steps * step
