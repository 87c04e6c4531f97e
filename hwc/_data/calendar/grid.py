"""Where many series stand on their calendars."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, cast

import numpy as np

from hwc._base.arrays import Array, Ints
from hwc._base.names import require, saved
from hwc._data.calendar.rule import ELAPSED, Calendar, Labels, Placed
from hwc._data.calendar.times import HOUR_NS, Runs, Selected, Times
from hwc._data.seasons import Seasons

NEVER = np.iinfo(np.int64).max


@saved
class Grid(NamedTuple):
    """The calendars differ only in their closed times. The arrays have an item per series.

    `kind` says which of the calendars a series has, and `last` is its latest label.
    """

    calendars: tuple[Calendar, ...]
    kind: Ints
    origin: Ints
    anchor: Ints
    last: Ints

    @property
    def arrays(self) -> tuple[Ints, Ints, Ints, Ints]:
        return self.kind, self.origin, self.anchor, self.last

    def validate(self) -> None:
        require(all(isinstance(x, Calendar) for x in self.calendars))
        require(all(x.dtype == np.int64 and x.shape == self.kind.shape[:1] for x in self.arrays))
        require(np.all((self.kind >= 0) & (self.kind < len(self.calendars))))

    @property
    def calendar(self) -> Calendar:
        """That of the whole table."""
        return self.calendars[0]

    @property
    def is_even(self) -> bool:
        return all(calendar.is_even for calendar in self.calendars)

    @property
    def seasons(self) -> tuple[Seasons | None, ...]:
        return tuple(calendar.seasons for calendar in self.calendars)

    def take(self, series: Selected) -> Grid:
        return Grid(self.calendars, *(x[series] for x in self.arrays))

    def repeated(self, runs: Runs) -> Grid:
        """Each series once for each of its rows."""
        kind = runs.spread(self.kind) if len(self.calendars) > 1 else np.zeros(runs.count, np.int64)
        return Grid(self.calendars, kind, *map(runs.spread, (self.origin, self.anchor, self.last)))

    def joined(self, other: Grid) -> Grid:
        calendars = tuple(dict.fromkeys(self.calendars + other.calendars))
        kind = np.array([calendars.index(x) for x in other.calendars], np.int64)[other.kind]
        parts = zip(self.arrays, other._replace(kind=kind).arrays, strict=True)
        return Grid(calendars, *map(np.concatenate, parts))

    def replaced(self, series: Ints, other: Grid) -> Grid:
        """With those of `other` in place of those series."""
        source = np.arange(len(self.kind))
        source[series] = len(source) + np.arange(len(series))
        return self.joined(other).take(source)

    def _by_calendar(
        self,
        work: Callable[[Calendar, Selected], Iterable[Array | bool]],
        shape: int | tuple[int, ...],
    ) -> list[Array]:
        """Gathers the arrays that `work` gives for the series of each calendar."""
        if len(self.calendars) == 1:
            return cast("list[Array]", list(work(self.calendar, slice(None))))
        whole: list[Array] = []
        for calendar, own in self._kinds():
            parts = list(work(calendar, own))
            whole = whole or [np.empty(shape, np.asarray(x).dtype) for x in parts]
            for target, part in zip(whole, parts, strict=True):
                target[own] = part
        return whole

    def _kinds(self) -> Iterator[tuple[Calendar, Ints]]:
        for kind in np.unique(self.kind).tolist() or [0]:
            yield self.calendars[kind], np.flatnonzero(self.kind == kind)

    def place(self, times: Times, since: int = 0) -> Placed:
        """`times` has an item for each series."""

        def work(calendar: Calendar, own: Selected) -> Placed:
            return calendar.place(times.take(own), self.origin[own], self.anchor[own], since)

        return Placed(*self._by_calendar(work, len(self.kind)))

    def labels(self, position: Ints) -> Labels:
        """`position` has an item, or a row, for each series."""
        axes = [None] * (position.ndim - 1)

        def work(calendar: Calendar, own: Selected) -> Labels:
            at = (own, *axes)
            return calendar.labels(position[own], self.origin[at], self.anchor[at])

        return Labels(*self._by_calendar(work, position.shape))

    def _each(self, work: Callable[[Calendar, Selected], Ints], *further_axes: int) -> Ints:
        shape = (len(self.kind), *further_axes)
        (found,) = self._by_calendar(lambda calendar, own: [work(calendar, own)], shape)
        return found

    def walls(self, position: Ints) -> Ints:
        """The local time of a position of each series."""
        return self._each(
            lambda calendar, own: calendar.wall(position[own], self.origin[own], self.anchor[own])
        )

    def phases(self) -> Ints:
        return self._each(lambda calendar, own: calendar.phases(self.origin[own]), 2)

    def ticks(self) -> Ints:
        return self._each(lambda calendar, own: calendar.ticks(self.origin[own]))

    def following(self, length: Ints, h: int) -> tuple[Ints, Ints | None]:
        """The next labels as (series, h), and their steps from each end unless those are 0, 1, ...

        A step is negative where a repeated hour comes back to a position that was filled.
        """
        if self.is_even:
            return self.labels(length[:, None] + np.arange(h)).first, None
        states = np.stack([*self.arrays, length], axis=1)
        states, which = np.unique(states, axis=0, return_inverse=True)
        few, calendar = Grid(self.calendars, *states.T[:-1]), self.calendar
        back = 2 * HOUR_NS // (calendar.step * calendar.tick) if calendar.shifts else 0
        reach = h
        while True:
            reach += reach // 4 + back + 8
            steps = np.arange(-back, reach)
            first, second, exists = few.labels(states[:, -1:] + steps)
            times = np.hstack([first, second])
            is_label = np.hstack([exists, exists & (second != first)])
            times[~is_label | (times <= few.last[:, None])] = NEVER
            order = np.argsort(times, axis=1, kind="stable")[:, :h]
            times, steps = np.take_along_axis(times, order, 1), np.tile(steps, 2)[order]
            if times.max() < NEVER and steps.max() < reach - back:
                which = which.reshape(-1)
                return times[which], None if (steps == np.arange(h)).all() else steps[which]

    def so_far(self, length: Ints) -> tuple[Ints, Ints, Ints]:
        """The series, the position and the time of every label up to each series' end."""
        runs = Runs.of_lengths(length)
        series, position = runs.spread(np.arange(len(length))), runs.ranks()
        first, second, exists = self.repeated(runs).labels(position)
        if self.is_even:
            return series, position, first
        twice = np.flatnonzero(exists & (second != first))
        rows = np.append(np.flatnonzero(exists), twice)
        times = np.append(first[exists], second[twice])
        within = times <= self.last[series[rows]]
        if self.calendar.unit == ELAPSED:
            within &= times >= (self.origin - self.anchor)[series[rows]]
        order = np.flatnonzero(within)[np.lexsort((times[within], series[rows][within]))]
        return series[rows[order]], position[rows[order]], times[order]
