"""The rows of a long table, checked and sorted."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.checks import show
from hwc._base.errors import InputError, InputTypeError
from hwc._data.calendar.times import OffGridError, Runs
from hwc._data.calendar.types import TimeType
from hwc._data.levels import Coded, Levels, Placed, decide_levels, place_among
from hwc._data.regressors import Regressors
from hwc._data.text import UnreadableError
from hwc._tables.columns import (
    as_frame,
    column_of,
    is_category,
    may_have_levels,
    read_coded,
    read_ids,
    read_numbers,
    read_times,
)
from hwc._tables.names import Names


class Rows:
    """Those that are not empty, in a run for each series and ascending in time.

    `ids` are sorted, and `series` says which of them each run has. With `like`, the times have to
    be comparable to those of that type, and are counted as they are. `known` are earlier ids.
    Unless the `regressors` are known too, the table decides their levels; `values` has each row's
    place among them.
    """

    def __init__(
        self,
        name: str,
        table: Any,
        names: Names,
        like: TimeType | None = None,
        known: Any = None,
        *,
        regressors: Regressors | None = None,
        with_categories: bool = False,
    ) -> None:
        self.name, self.frame = name, as_frame(name, table)
        self.names = names = names.in_table(name, self.frame.columns)
        self.id_column = column_of(self.frame, names.id)
        try:
            heads, places, self.ids = read_ids(self.id_column, known)
        except TypeError as error:
            raise InputTypeError(
                f"column {names.id!r} must hold text or numbers; {error}"
            ) from error
        if own_ids := not known or self.ids is not known.values:
            require_trimmed(names.id, self.ids)
        ticks, undated, self.time_type = self._read(names.time, read_times, like)
        if undated.any():
            ticks = np.where(undated, ticks.max() * (not undated.all()), ticks)
        if like and not undated.all():
            self.times = like.adopt(ticks, self.time_type, f"column {names.time!r} of {name}")
        else:
            self.times = self.time_type.times(ticks)
        self.time_type = like or self.time_type
        self.values: list[Floats] = []
        if names.target is not None:
            self.values.append(self._read(names.target, read_numbers))
        self._unknown: list[list[str]] = []
        self.regressors = self._read_regressors(regressors, with_categories)
        self.runs, self.source, self.series = Runs(heads, len(ticks)), heads, places
        ascends = self.times.absolute[1:] > self.times.absolute[:-1]
        ascends[heads[1:] - 1] = True
        scattered = (places < 0).any() or np.bincount(places).max(initial=0) > 1
        if scattered or undated.any() or not ascends.all() or not len(ticks):
            self._sort(self.runs.spread(places), undated)
        if own_ids and len(self.runs) < len(self.ids):
            self.ids, self.series = [self.ids[i] for i in self.series], np.arange(len(self.runs))

    def _read(self, column: str, read: Callable[..., Any], *arguments: Any) -> Any:
        values = column_of(self.frame, column)
        try:
            return read(values, *arguments)
        except UnreadableError as error:
            series, value = (
                x[error.index : error.index + 1].to_list()[0] for x in (self.id_column, values)
            )
            raise InputError(
                f"column {column!r} of series {show(series)} has {value!r}, which "
                f"{error.problem}; {error.remedy}"
            ) from None

    def _coded(self, name: str) -> Coded:
        try:
            return read_coded(column_of(self.frame, name))
        except TypeError as error:
            raise InputTypeError(f"column {name!r} must hold numbers or text; {error}") from None

    def _read_regressors(self, known: Regressors | None, with_categories: bool) -> Regressors:
        decided: list[Levels] = []
        for index, name in enumerate(self.names.regressors):
            levels, coded = known.levels[index] if known and known.levels else (), None
            if not known and may_have_levels(column := column_of(self.frame, name)):
                coded, as_category = self._coded(name), with_categories and is_category(column)
                levels = decide_levels(f"column {name!r}", coded.counts(), as_category)
            if levels:
                own = place_among(levels, coded or self._coded(name))
            else:
                own = Placed(self._read(name, read_numbers), [])
            decided.append(levels)
            self.values.append(own.places)
            self._unknown.append(own.unknown)
        return known or Regressors.of(tuple(map(str, self.names.regressors)) or None, decided)

    def for_models(self, rows: Ints | None = None) -> list[Floats]:
        """The values of those rows, with flags in place of levels."""
        first = len(self.values) - len(self._unknown)
        own = self.values if rows is None else [column[rows] for column in self.values]
        return own[:first] + self.regressors.expand(list(map(Placed, own[first:], self._unknown)))

    def _sort(self, series: Ints, undated: Bools) -> None:
        unplaced = undated | (series < 0)
        self._require_empty(np.flatnonzero(unplaced), series, undated)
        rows = np.flatnonzero(~unplaced)
        series, times = series[rows], self.times.absolute[rows]
        order = _sorting_order(series, times)
        rows, series = rows[order], series[order]
        self.times, self.values = self.times.take(rows), [column[rows] for column in self.values]
        start = np.flatnonzero(np.diff(series, prepend=-1))
        self.runs, self.source, self.series = Runs(start, len(rows)), rows[start], series[start]
        repeats = (np.diff(self.times.absolute) == 0) & (np.diff(series) == 0)
        if repeats.any():
            remedy = "aggregate or drop the duplicate rows (local times need their time zone)"
            raise self.fault(int(repeats.argmax()), "is repeated", remedy)

    def _require_empty(self, rows: Ints, series: Ints, undated: Bools) -> None:
        filled = (series[rows] < 0) & ~undated[rows]
        for column in self.values:
            filled |= ~np.isnan(column[rows])
        if filled.any():
            row = int(rows[filled.argmax()])
            owner = f" (series {show(self.ids[series[row]])})" if series[row] >= 0 else ""
            raise InputError(
                f"column {self.names.time if owner else self.names.id!r} is empty in row {row}"
                f"{owner}, which has other values; fill it in or drop the row"
            )

    def part(self, series: Bools) -> Rows:
        """Those of the runs."""
        if series.all():
            return self
        part, rows = copy.copy(self), self.runs.spread(series)
        part.times, part.values = self.times.take(rows), [column[rows] for column in self.values]
        part.runs = Runs.of_lengths(self.runs.length[series])
        part.source, part.series = self.source[series], self.series[series]
        return part

    def fault(self, row: int, problem: str, remedy: str) -> InputError:
        series = self.series[np.searchsorted(self.runs.start, row, side="right") - 1]
        return InputError(
            f"column {self.names.time!r} of series {show(self.ids[series])}: "
            f"{self.times.text(row)} {problem}; {remedy}"
        )

    @contextmanager
    def naming_faults(self) -> Iterator[None]:
        try:
            yield
        except OffGridError as error:
            remedy = error.remedy or "correct the times, or fit with the right freq="
            if error.closed:
                remedy = (
                    "drop that row, or fit with a freq= that has such times, as 'D' has every day"
                )
            if error.near:
                remedy = f"pass freq={error.near!r} to snap the times to that frequency"
            raise self.fault(error.row, error.problem, remedy) from None


def require_trimmed(column: str, ids: list[Any]) -> None:
    if set(map(type, ids)) != {str} or list(map(str.strip, ids)) == ids:
        return
    known: dict[str, str] = {}
    for name in sorted(ids, key=len):
        if known.setdefault(name.strip(), name) == name.strip() != name:
            raise InputError(
                f"column {column!r} has both {name!r} and {name.strip()!r}; strip the "
                "spaces if they are one series, or rename one"
            )


def _sorting_order(series: Ints, times: Ints) -> Ints:
    """Sorting the values of one packed key is many times faster than sorting indices by two."""
    count = len(times)
    if count and int(times.max()) - int(times.min()) < 2**62:
        elapsed = times - times.min()
        step = max(int(np.gcd.reduce(elapsed[:1000])), 1)
        ranks = elapsed // step
        span = int(ranks.max()) + 1
        if (int(series.max()) + 1) * span * count < 2**63 and np.array_equal(ranks * step, elapsed):
            packed = (series * span + ranks) * count + np.arange(count)
            packed.sort()
            return packed % count
    return np.lexsort((times, series))
