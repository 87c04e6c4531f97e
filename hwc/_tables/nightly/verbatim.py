"""The rows of a table that have to be kept as they came, since its series do not give them back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.names import require, saved_as
from hwc._data.calendar import zones
from hwc._data.calendar.rule import Calendar
from hwc._data.panel import starts_of
from hwc._data.regressors import Regressors
from hwc._data.remarks import unremarked
from hwc._tables.table import Piece, find_rows


def needs_keeping(calendar: Calendar, y: Floats, ticks: Ints | None) -> Bools:
    """`ticks` are the rows' labels, which only an uneven calendar needs."""
    if not (calendar.zone and calendar.shifts) or ticks is None:
        return np.isnan(y)
    return np.isnan(y) | zones.is_near_change(calendar.zone, ticks, calendar.tick)


@saved_as("OddRows")
class VerbatimRows(NamedTuple):
    """Rows without a value, values that were set aside, and hours that the clock may repeat."""

    series: Ints
    ticks: Ints
    values: Floats  # It has a column for the target and for each regressor that a model gets.

    def validate(self) -> None:
        require([x.dtype.kind for x in self] == ["i", "i", "f"])
        require(self.series.shape == self.ticks.shape == self.values.shape[:1])

    @classmethod
    def none(cls, regressors: Regressors) -> VerbatimRows:
        empty = np.empty(0, np.int64)
        return cls(empty, empty, np.empty((0, 1 + regressors.width)))

    @classmethod
    def of(cls, piece: Piece, known: Ints) -> VerbatimRows:
        """Among rows that follow the `known` points of each series."""
        rows, layout, series = piece
        verbatim = needs_keeping(layout.grid.calendar, rows.target, layout.label)
        if not verbatim.any():
            return cls.none(rows.regressors)
        places = layout.places(rows.runs, starts_of(layout.length))
        at = np.flatnonzero(verbatim & (places >= 0))
        own = np.searchsorted(rows.runs.start, at, side="right") - 1
        with unremarked():
            values = np.stack(rows.for_models(at), axis=1)
        if layout.label is not None:
            return cls(series[own], layout.label[at], values)
        position = known[series[own]] + places[at] - starts_of(layout.length)[own]
        return cls(series[own], layout.grid.take(own).labels(position).first, values)

    @property
    def y(self) -> Floats:
        return self.values[:, 0]

    def forgotten(self) -> VerbatimRows:
        return self.take(self.series[:0])

    def take(self, rows: Bools | Ints) -> VerbatimRows:
        return VerbatimRows(self.series[rows], self.ticks[rows], self.values[rows])

    def joined(self, other: VerbatimRows) -> VerbatimRows:
        if not len(other.series):
            return self
        return VerbatimRows(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def find(self, series: Ints, ticks: Ints) -> Ints:
        """The row with each series and time, or -1."""
        near = np.flatnonzero(self.ticks >= ticks.min(initial=np.iinfo(np.int64).max))
        return np.append(near, -1)[find_rows(self.series[near], self.ticks[near], series, ticks)]

    def without(self, series: Ints, ticks: Ints) -> VerbatimRows:
        kept = np.ones(len(self.series) + 1, bool)
        kept[self.find(series, ticks)] = False
        return self.take(kept[:-1])
