"""Reads a pandas index onto the calendar."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable
from typing import NamedTuple, cast

import numpy as np

from hwc._base.arrays import Floats, Ints, is_gap, is_series
from hwc._base.errors import InputError, optional
from hwc._base.foreign import DataFrame, Index, Series
from hwc._data import numbered
from hwc._data.calendar import frequency, offsets, steps, types
from hwc._data.calendar.placing.absences import warn_of_absences
from hwc._data.calendar.placing.later import follow, warn_of_late
from hwc._data.calendar.placing.layout import Layout, sharing, spread
from hwc._data.calendar.rule import ELAPSED, Calendar
from hwc._data.calendar.times import OffGridError, Runs
from hwc._data.calendar.types import TimeType
from hwc._data.index_rules import calendars_to_try, exact_rule
from hwc._data.index_times import UNDATED, parse_index, sorting_of
from hwc._data.timeline import Timeline

NO_SALE = "then pass y.asfreq(freq, fill_value=0), and otherwise y.asfreq(freq)"


class Reading(NamedTuple):
    """Where the rows go, in the order in which they came."""

    timeline: Timeline
    length: int
    position: Ints | None = None

    @classmethod
    def of(cls, line: Timeline, layout: Layout, order: Ints | None, y: Floats) -> Reading:
        back = slice(None) if order is None else np.argsort(order)
        position = layout.position
        if position is None and order is not None:
            position = np.arange(len(order))
        position = None if position is None else position[back]
        if layout.label is not None and position is not None:
            rows = sharing(position) if y.ndim == 1 else position[:0]
            repeats = zip(layout.label[back][rows].tolist(), y[rows].tolist(), strict=True)
            line = line._replace(last=int(layout.grid.last[0]), repeats=(*line.repeats, *repeats))
        return cls(line, int(layout.length[0]), position)

    def spread(self, values: Floats) -> Floats:
        return spread(values, self.position, self.length, self.timeline.calendar.shifts)


def _on_calendar(index: Index, ticks: Ints, kind: TimeType) -> Layout:
    """On the first calendar that has all its times. If none has, the inferred one says why."""
    times, runs = kind.times(ticks), Runs.one(len(index))
    fault = None
    for given in calendars_to_try(index, kind):
        try:
            return steps.place(times, runs, steps.infer(times, runs, given))
        except OffGridError as error:
            fault = fault if given and fault else error
    assert fault
    raise fault


def _irregular(error: OffGridError, label: object, name: str) -> InputError:
    remedy = error.remedy or "resample it"
    if error.near:
        remedy = f"snap it to its frequency with {name}.index.round({error.near!r})"
    return InputError(
        f"the index of {name} is not regular: {label} {error.problem}; {remedy}, "
        + UNDATED.format(name=name)
    )


def _label(name: object) -> Hashable:
    """As data that a file can hold, and that pandas can still hash."""
    return (
        tuple(map(_label, name)) if isinstance(name, tuple) else cast(Hashable, offsets.plain(name))
    )


def _offset_of_results(index: Index, layout: Layout) -> str | None:
    offset = getattr(index, "freq", None) or offsets.inferred(index)
    if offset:
        return offsets.describe(offset)
    return frequency.as_offset(layout.grid.calendar, layout.grid.anchor.item())


def read_index(y: Series | DataFrame, values: Floats, name: str) -> Reading:
    names: Hashable | list[Hashable] = _label(y.name) if is_series(y) else None
    if values.ndim == 2:
        names = [_label(column) for column in cast(DataFrame, y).columns]
    index_name = _label(y.index.name)
    if isinstance(y.index, optional("pandas", "pandas").RangeIndex) and y.index.step > 0:
        calendar = Calendar(ELAPSED, y.index.step)
        line = Timeline(calendar, y.index.start, 0, 0, TimeType(), None, index_name, names)
        return Reading(line, len(y))

    index, ticks, kind = parse_index(y.index, name)
    if rule := exact_rule(index, kind):
        first, last = int(ticks[0]), int(ticks[-1])
        line = Timeline(rule.calendar, first, rule.anchor, last, kind, rule.freq, index_name, names)
        return Reading(line, len(ticks))

    order = sorting_of(index, ticks, name)
    if order is not None:
        if kind.kind == types.INTEGER:
            raise InputError(
                f"the integer index of {name} does not ascend, so it may not stand for time; "
                "sort by it, " + UNDATED.format(name=name)
            )
        index, ticks = index[order], ticks[order]
    if kind.kind == types.INTEGER:
        numbered.require_plain_counts(ticks, name)
    try:
        layout = _on_calendar(index, ticks, kind)
    except OffGridError as error:
        raise _irregular(error, index[error.row], name) from None

    freq = None
    if kind.kind == types.INTEGER:
        numbered.warn_of_skips(layout, ticks, name)
    elif kind.kind == types.DATETIME:
        freq = _offset_of_results(index, layout)
        if not getattr(index, "freq", None):
            warn_of_absences(layout, Runs.one(len(y)), values, False, NO_SALE)
    line = Timeline.of(layout.grid, 0, kind, freq, index_name, names)
    return Reading.of(line, layout, order, values)


def read_next_index(line: Timeline, known: int, index: Index, values: Floats) -> Reading | None:
    """The rows of an update. None if the index only numbers them."""
    if not line.time_type:
        return None
    index, ticks, kind = parse_index(index, "y_new", line.time_type)
    order = sorting_of(index, ticks, "y_new")
    rows = slice(None) if order is None else order
    if kind.kind == line.time_type.kind == types.INTEGER:
        before = line.origin + line.calendar.step * np.arange(max(known - 4, 0), known)
        numbered.require_plain_counts(np.append(before, ticks[rows]), "y_new")
    times = line.time_type.adopt(ticks[rows], kind, "the index of y_new")
    if not line.calendar.zone:
        times = times._replace(wall=times.absolute, zone=None)
    idle = is_gap(values[rows])
    try:
        layout = follow(line.grid, np.array([known]), times, Runs.one(len(index)), idle)
    except OffGridError as error:
        if kind.kind == types.INTEGER and np.array_equal(ticks, np.arange(len(ticks))):
            return None
        expected = None
        with contextlib.suppress(InputError):
            expected = line.next_index(known, 1)[0]
        remedy = (
            "Fit again on y.asfreq(freq) to keep every time"
            if error.closed
            else "Pass only new points"
        )
        raise InputError(
            f"y_new must continue the series from {expected} on, each label once; got "
            f"{index[rows][error.row]}, which {error.problem}. {remedy}, "
            + UNDATED.format(name="y_new")
        ) from None
    return Reading.of(line, layout, order, values)


def read_next_values(line: Timeline, known: int, values: Floats) -> Reading:
    """The same for values without labels, which belong to the next ones."""
    ticks, ahead = line.grid.following(np.array([known]), len(values))
    position = np.arange(len(values)) if ahead is None else ahead[0]
    warn_of_late((position < 0) & ~is_gap(values))
    length = np.maximum(position.max(keepdims=True) + 1, 0)
    layout = Layout(
        line.grid._replace(last=ticks[:, -1]), length, np.maximum(position, -1), ticks[0]
    )
    return Reading.of(line, layout, None, values)
