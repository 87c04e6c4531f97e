"""Reads a pandas index onto the calendar."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Floats, Ints, is_gap
from hwc._base.checks import show
from hwc._base.errors import InputError, optional
from hwc._data import numbered
from hwc._data.calendar import frequency, months, offsets, placing, types
from hwc._data.calendar.placing import Layout
from hwc._data.calendar.rule import ELAPSED, OFFSET, Calendar
from hwc._data.calendar.survey import SHORTEST_MONTH, settle, survey
from hwc._data.calendar.times import OffGridError, Runs
from hwc._data.calendar.types import TimeType
from hwc._data.text import UnreadableError
from hwc._data.timeline import Timeline

UNDATED = "or pass {name}.to_numpy() to treat the values as evenly spaced"
NO_SALE = "then pass y.asfreq(freq, fill_value=0), and otherwise y.asfreq(freq)"


class Reading(NamedTuple):
    """Where the rows go, in the order in which they came."""

    timeline: Timeline
    length: int
    position: Ints | None = None

    @classmethod
    def of(cls, line: Timeline, layout: Layout, order: Any, y: Floats) -> Reading:
        back = slice(None) if order is None else np.argsort(order)
        position = layout.position
        if position is None and order is not None:
            position = np.arange(len(order))
        position = None if position is None else position[back]
        if layout.label is not None and position is not None:
            rows = placing.sharing(position) if y.ndim == 1 else position[:0]
            repeats = zip(layout.label[back][rows].tolist(), y[rows].tolist(), strict=True)
            line = line._replace(last=int(layout.grid.last[0]), repeats=(*line.repeats, *repeats))
        return cls(line, int(layout.length[0]), position)

    def spread(self, values: Floats) -> Floats:
        return placing.spread(values, self.position, self.length, self.timeline.calendar.shifts)


def _from_objects(index: Any, name: str, like: TimeType | None) -> tuple[Any, tuple[str, ...]]:
    values, forms = index.tolist(), like.forms if like else ()
    try:
        if index.inferred_type == "string":
            values, forms = types.read_texts(values, forms)
        if len({getattr(value, "tzinfo", None) for value in values}) > 1:
            values = types.in_one_zone(values)
    except UnreadableError as error:
        raise InputError(
            f"the index of {name} has {index[error.index]!r}, which {error.problem}; "
            f"{error.remedy}, " + UNDATED.format(name=name)
        ) from None
    pd = optional("pandas", "pandas")
    return (pd.Index if isinstance(values[0], int) else pd.DatetimeIndex)(values), forms


def _typed(index: Any, name: str, like: TimeType | None = None) -> tuple[Any, Ints, TimeType]:
    """An index of integers, timedeltas, periods or datetimes, with no label missing."""
    pd, forms = optional("pandas", "pandas"), ()
    if isinstance(index, pd.DatetimeIndex) and index.freq is not None:
        return index, *types.from_pandas(index)
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    if not isinstance(index, pd.MultiIndex) and not index.hasnans:
        timed = pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex
        objects = ("date", "datetime", "datetime64", "string")
        if not isinstance(index, timed) and (
            index.inferred_type in objects or index.dtype.kind == "M"
        ):
            index, forms = _from_objects(index, name, like)  # type: ignore[assignment]
        if isinstance(index, timed):
            if like and like.period and not like.unit and isinstance(index, pd.PeriodIndex):
                return index, index.asfreq(like.period).asi8, like
            ticks, kind = types.from_pandas(index)
            return index, ticks, kind._replace(forms=forms)
        if index.dtype.kind in "iu" or (index.dtype.kind == "f" and not np.any(index % 1)):
            return index, index.to_numpy(np.int64), TimeType()
    raise InputError(
        f"the index of {name} must hold dates, periods or integers, none missing; got "
        f"{show(index[:3].tolist())}... Set such an index, " + UNDATED.format(name=name)
    )


def _sorted(index: Any, ticks: Ints, name: str) -> Ints | None:
    """By the ticks: an index that threads share may misreport its own order."""
    if np.all(ticks[1:] > ticks[:-1]):
        return None
    order = np.argsort(ticks, kind="stable")
    if len(repeats := order[1:][np.diff(ticks[order]) == 0]):
        raise InputError(
            f"the index of {name} repeats {index[repeats.min()]}; aggregate the rows that "
            "share a label, " + UNDATED.format(name=name)
        )
    return order


def _stated(index: Any, kind: TimeType) -> Iterator[Calendar | None]:
    """The calendars to try, each of which has to reproduce the index. None is the inferred one."""
    offset = getattr(index, "freq", None)
    if kind.kind == types.DATETIME and offset and offset.n > 0:
        yield frequency.from_offset(offset)
        yield Calendar(OFFSET, tick=1, offset=offsets.describe(offset))
    yield None
    if kind.period:
        yield frequency.from_offset(offset)


class Rule(NamedTuple):
    calendar: Calendar
    anchor: int
    freq: str | None


@functools.lru_cache(maxsize=64, typed=True)  # a day of pandas equals 24 hours
def _exact_rule(offset: Any, tick: int, is_period: bool) -> Rule | None:
    """That of every index with this `freq`, if the offset says so much."""
    given, name = frequency.from_offset(offset), type(offset).__name__
    if offset.n <= 0 or offset.normalize or name == "DateOffset" or given.offset:
        return None
    if given.is_clock and given.step % tick:
        return None
    calendar, anchor = frequency.for_times(given, tick, None, 0), 0
    if calendar.unit == months.MONTH:
        anchor = months.LAST_DAY if "End" in name and not is_period else 1
    return Rule(calendar, anchor, None if is_period else offsets.describe(offset))


def _is_plain(calendar: Calendar) -> bool:
    """Whether a survey of an index with that rule could come to no other."""
    if calendar.is_clock:
        return not calendar.closed and calendar.step < SHORTEST_MONTH * calendar.day
    return calendar.unit == months.MONTH


def _by_freq(index: Any, ticks: Ints, kind: TimeType, *dressing: Any) -> Timeline | None:
    """An index that keeps to a plain frequency needs no survey."""
    if not kind.tick or kind.zone:
        return None
    is_period, stated = kind.kind == types.PERIOD, index.freq
    offset = offsets.inferred(index) if stated is None else stated
    rule = offset is not None and _exact_rule(offset, kind.tick, is_period)
    if not rule or (stated is None and not _is_plain(rule.calendar)):
        return None
    # Periods may skip some, whatever their frequency.
    if is_period and np.any(np.diff(index.asi8) != offset.n):
        return None
    first, last = int(ticks[0]), int(ticks[-1])
    return Timeline(rule.calendar, first, rule.anchor, last, kind, rule.freq, *dressing)


def _lay_out(index: Any, ticks: Ints, kind: TimeType) -> Layout:
    times = kind.times(ticks)
    runs, fault = Runs.one(len(index)), None
    for given in _stated(index, kind):
        try:
            found = survey(times, runs, given)
            return placing.lay_out(times, runs, settle(found, given), found)
        except OffGridError as error:
            fault = fault if given and fault else error
    assert fault
    raise fault


def _irregular(error: OffGridError, label: Any, name: str) -> InputError:
    remedy = error.remedy or "resample it"
    if error.near:
        remedy = f"snap it to its frequency with {name}.index.round({error.near!r})"
    return InputError(
        f"the index of {name} is not regular: {label} {error.problem}; {remedy}, "
        + UNDATED.format(name=name)
    )


def _label(name: Any) -> Any:
    """As data that a file can hold, and that pandas can still hash."""
    return tuple(map(_label, name)) if isinstance(name, tuple) else offsets.plain(name)


def read_index(y: Any, values: Floats, name: str) -> Reading:
    names = _label(y.name) if y.ndim == 1 else None
    if values.ndim == 2:
        names = [_label(column) for column in y.columns]
    dressing = (_label(y.index.name), names)
    if isinstance(y.index, optional("pandas", "pandas").RangeIndex) and y.index.step > 0:
        calendar = Calendar(ELAPSED, y.index.step)
        return Reading(Timeline(calendar, y.index.start, 0, 0, TimeType(), None, *dressing), len(y))
    index, ticks, kind = _typed(y.index, name)
    if line := _by_freq(index, ticks, kind, *dressing):
        return Reading(line, len(ticks))
    order = _sorted(index, ticks, name)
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
        layout = _lay_out(index, ticks, kind)
    except OffGridError as error:
        raise _irregular(error, index[error.row], name) from None
    if kind.kind == types.INTEGER:
        numbered.warn_of_skips(layout, ticks, name)
    freq = None
    if kind.kind == types.DATETIME:
        offset = index.freq or offsets.inferred(index)
        if offset:
            freq = offsets.describe(offset)
        else:
            freq = frequency.as_offset(layout.grid.calendar, int(layout.grid.anchor[0]))
        if not index.freq:
            placing.warn_of_absences(layout, Runs.one(len(y)), values, False, NO_SALE)
    return Reading.of(Timeline.of(layout.grid, 0, kind, freq, *dressing), layout, order, values)


def read_next_index(line: Timeline, known: int, index: Any, values: Floats) -> Reading | None:
    """The rows of an update. None if the index only numbers them."""
    if not line.time_type:
        return None
    index, ticks, kind = _typed(index, "y_new", line.time_type)
    order = _sorted(index, ticks, "y_new")
    rows = slice(None) if order is None else order
    if kind.kind == line.time_type.kind == types.INTEGER:
        before = line.origin + line.calendar.step * np.arange(max(known - 4, 0), known)
        numbered.require_plain_counts(np.append(before, ticks[rows]), "y_new")
    times = line.time_type.adopt(ticks[rows], kind, "the index of y_new")
    if not line.calendar.zone:
        times = times._replace(wall=times.absolute, zone=None)
    idle = is_gap(values[rows])
    try:
        layout = placing.follow(line.grid, np.array([known]), times, Runs.one(len(index)), idle)
    except OffGridError as error:
        if kind.kind == types.INTEGER and np.array_equal(ticks, np.arange(len(ticks))):
            return None
        expected = None
        with contextlib.suppress(InputError):
            expected = line.following(known, 1)[0][0]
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
    ticks, steps = line.grid.following(np.array([known]), len(values))
    position = np.arange(len(values)) if steps is None else steps[0]
    placing.warn_of_late((position < 0) & ~is_gap(values))
    length = np.maximum(position.max(keepdims=True) + 1, 0)
    layout = Layout(
        line.grid._replace(last=ticks[:, -1]), length, np.maximum(position, -1), ticks[0]
    )
    return Reading.of(line, layout, None, values)
