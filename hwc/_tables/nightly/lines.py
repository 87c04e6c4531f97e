"""The rows behind the steps of a table, where several rows make one step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.names import require, saved
from hwc._data.calendar.times import Runs
from hwc._tables.rows import Rows, sorting_order
from hwc._tables.table import find_rows


@saved
class Lines(NamedTuple):
    """With them, a delivery that ends within a step can be continued by the next.

    `labels` has the time of each line's step and `ticks` its own. `values` has a column for the
    target and for each regressor.
    """

    series: Ints
    labels: Ints
    ticks: Ints
    values: Floats

    def validate(self) -> None:
        require([x.dtype.kind for x in self] == ["i", "i", "i", "f"] and self.values.ndim == 2)
        require(
            all(x.shape == self.values.shape[:1] for x in (self.series, self.labels, self.ticks))
        )

    @classmethod
    def of(cls, rows: Rows, series: Ints, labels: Ints) -> Lines:
        values = np.stack(rows.without_unknown_levels(), axis=1)
        return cls(rows.runs.spread(series), labels, rows.times.absolute.copy(), values)

    def forgotten(self) -> Lines:
        return self.take(np.zeros(0, np.int64))

    def take(self, rows: Bools | Ints) -> Lines:
        return Lines(self.series[rows], self.labels[rows], self.ticks[rows], self.values[rows])

    def joined(self, other: Lines) -> Lines:
        return Lines(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def in_steps(self, series: Ints, labels: Ints) -> Bools:
        return _is_among(self.series, self.labels, series, labels)

    def at_times(self, series: Ints, ticks: Ints) -> Bools:
        return _is_among(self.series, self.ticks, series, ticks)

    def added_to(self, rows: Rows, series: Ints) -> Rows:
        """`series` are those of the runs of `rows`, and every line has to be of one of them."""
        if not len(self.series):
            return rows
        run_of = np.empty(series.max() + 1, np.int64)
        run_of[series] = np.arange(len(series))
        run = np.append(run_of[self.series], rows.runs.spread(run_of[series]))
        ticks = np.append(self.ticks, rows.times.absolute)
        order = sorting_order(run, ticks)
        values = [np.append(*pair)[order] for pair in zip(self.values.T, rows.values, strict=True)]
        runs = Runs.of_lengths(np.bincount(run))
        return rows.replaced(runs, rows.time_type.times(ticks[order]), values)


def _is_among(series: Ints, ticks: Ints, sought_series: Ints, sought_ticks: Ints) -> Bools:
    found = ticks >= sought_ticks.min()
    found[found] = find_rows(sought_series, sought_ticks, series[found], ticks[found]) >= 0
    return found
