"""Where rows go among the points of their series."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints, ratio
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.times import Runs, Times


class Layout(NamedTuple):
    """Where rows go among the next `length` points of their series.

    `position` is None if the rows are 0, 1, 2 and so on, and negative for a row that has no place.
    Only an uneven calendar needs the `label` of each row.
    """

    grid: Grid
    length: Ints
    position: Ints | None
    label: Ints | None = None

    def repeated(self, count: int) -> Layout:
        """For so many series, each with the times of this one."""
        each = np.zeros(count, np.int64)
        position = None if self.position is None else np.tile(self.position, count)
        label = None if self.label is None else np.tile(self.label, count)
        return Layout(self.grid.take(each), self.length[each], position, label)

    def places(self, runs: Runs, start: Ints) -> Ints:
        """The same in one buffer, in which the series start there."""
        position = runs.ranks() if self.position is None else self.position
        return np.where(position < 0, -1, runs.spread(start) + position)


def spread(values: Floats, places: Ints | None, size: int, shared: bool = False) -> Floats:
    """A copy with rows at their places and NaN between. Rows that are `shared` get their mean."""
    if places is None:
        return values.copy()
    out = np.full((size + 1, *values.shape[1:]), np.nan)
    out[places] = values
    if shared and len(rows := sharing(places)):
        own, which = np.unique(places[rows], return_inverse=True)
        sums, counts = np.zeros((2, len(own), *values.shape[1:]))
        np.add.at(sums, which, np.where(np.isnan(values[rows]), 0, values[rows]))
        np.add.at(counts, which, ~np.isnan(values[rows]))
        out[own] = ratio(sums, counts)
    return out[:-1]


def sharing(places: Ints) -> Ints:
    """The rows that share a place, as those of a repeated hour do."""
    return np.flatnonzero((np.bincount(places + 1)[places + 1] > 1) & (places >= 0))


def labelled_places(grid: Grid, known: Ints, length: Ints) -> Bools | bool:
    """Which of the next `length` positions of each series, in one buffer, have a label."""
    if grid.is_even:
        return True
    runs = Runs.of_lengths(length)
    return grid.repeated(runs).labels(runs.spread(known) + runs.ranks()).exists


def reach(grid: Grid, last: Times) -> tuple[Ints, Ints]:
    """Each series' length up to that time, and its label there."""
    tolerance = grid.calendar.tolerance if grid.calendar.is_clock else 0
    end = int(last.absolute[0]) + tolerance
    position = grid.place(last.take(np.zeros(len(grid.kind), np.int64))).position
    position -= grid.labels(position).first > end
    first, second, _ = grid.labels(position)
    return position + 1, np.where(second <= end, second, first)
