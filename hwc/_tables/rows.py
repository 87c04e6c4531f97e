"""The rows of a long table, checked and sorted."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.checks import show
from hwc._base.errors import InputError, InputTypeError
from hwc._base.foreign import Column
from hwc._data.calendar.times import OffGridError, Runs, Times
from hwc._data.calendar.types import TimeType
from hwc._data.levels import Coded, Levels, Placed, decide_levels, place_among
from hwc._data.missing_codes import find_code
from hwc._data.regressors import Regressors
from hwc._data.text import UnreadableError
from hwc._tables.columns import (
    as_frame,
    column_of,
    is_category,
    may_have_levels,
    read_coded,
    read_numbers,
    read_times,
)
from hwc._tables.id_columns import KnownIds, empty_key, read_ids
from hwc._tables.names import Names


class Forms(NamedTuple):
    """How the columns of a table are read. What is not decided yet, the rows at hand decide."""

    time_type: TimeType | None = None
    regressors: Regressors | None = None
    # The target and each regressor have "." or ",", or "" until a text has shown one.
    decimal_marks: tuple[str, ...] = ()


UNDECIDED = Forms()
Hint = TypeVar("Hint")
Read = TypeVar("Read")


class Rows:
    """Those that are not empty, in a run for each series and ascending in time.

    `ids` are sorted, and `series` says which of them each run has. `known` are earlier ids.
    Rows of one time keep the table's order. For a regressor with levels, `values` has each row's
    place among them.
    """

    def __init__(
        self,
        name: str,
        table: object,
        names: Names,
        forms: Forms = UNDECIDED,
        known: KnownIds | None = None,
        *,
        with_categories: bool = False,
    ) -> None:
        self.name, self.frame = name, as_frame(name, table)
        self.names = names = names.in_table(name, self.frame.columns)
        self.id_columns = {key: column_of(self.frame, key) for key in names.ids}
        heads, places, self.ids = read_ids(self.id_columns, len(self.frame), known)
        self.runs, self.source, self.series = Runs(heads, len(self.frame)), heads, places
        undated = self._read_times(forms.time_type)
        self._marks = list(forms.decimal_marks or [""] * (1 + len(names.regressors)))
        self.values: list[Floats] = []
        if names.target is not None:
            self.values.append(self._read_numbers(names.target, 0))
        self._unknown: list[list[str]] = []
        self.regressors = self._read_regressors(forms.regressors, with_categories)
        self.has_repeats = False
        ascends = self.times.absolute[1:] > self.times.absolute[:-1]
        ascends[heads[1:] - 1] = True
        scattered = (places < 0).any() or np.bincount(places).max(initial=0) > 1
        if scattered or undated.any() or not ascends.all() or not len(undated):
            self._sort(self.runs.spread(places), undated)
        has_own_ids = not known or self.ids is not known.values
        if has_own_ids and len(self.runs) < len(self.ids):
            self.ids, self.series = [self.ids[i] for i in self.series], np.arange(len(self.runs))

    @property
    def forms(self) -> Forms:
        return Forms(self.time_type, self.regressors, tuple(self._marks))

    @property
    def target(self) -> Floats:
        return self.values[0]

    def _read(self, column: str, read: Callable[[Column, Hint], Read], hint: Hint) -> Read:
        """`hint` says how the column was read before."""
        values = column_of(self.frame, column)
        try:
            return read(values, hint)
        except UnreadableError as error:
            (value,) = values[error.index : error.index + 1].to_list()
            raise InputError(
                f"column {column!r}{self.owner(error.index)} has {value!r}, which "
                f"{error.problem}; {error.remedy}"
            ) from None

    def _read_times(self, like: TimeType | None) -> Bools:
        """They have to be comparable to those of that type. Returns which rows have none."""
        ticks, undated, own = self._read(self.names.time, read_times, like)
        if undated.any():
            ticks = np.where(undated, 0 if undated.all() else ticks.max(), ticks)
        if like and not undated.all():
            self.times = like.adopt(ticks, own, f"column {self.names.time!r} of {self.name}")
        else:
            self.times = own.times(ticks)
        self.time_type: TimeType = like.informed_by(own) if like else own
        return undated

    def _read_numbers(self, column: str, index: int) -> Floats:
        values, self._marks[index] = self._read(column, read_numbers, self._marks[index])
        return values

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
                own = Placed(self._read_numbers(name, 1 + index), [])
            decided.append(levels)
            self.values.append(own.places)
            self._unknown.append(own.unknown)
        return known or Regressors.of(tuple(map(str, self.names.regressors)) or None, decided)

    def for_models(self, rows: Ints | None = None) -> list[Floats]:
        """The values of those rows, with flags in place of levels."""
        first = len(self.values) - len(self._unknown)
        own = self.values if rows is None else [column[rows] for column in self.values]
        return own[:first] + self.regressors.expand(list(map(Placed, own[first:], self._unknown)))

    def levels(self) -> list[Levels]:
        """Those of each column of `values`; none for one of numbers."""
        known = self.regressors
        target: list[Levels] = [] if self.names.target is None else [()]
        return target + list(known.levels or [()] * known.width)

    def without_unknown_levels(self) -> list[Floats]:
        """The values, with the commonest level for each one that the fits have never seen."""
        pairs = zip(self.levels(), self.values, strict=True)
        return [np.where(column >= len(own), 0, column) if own else column for own, column in pairs]

    def _sort(self, series: Ints, undated: Bools) -> None:
        unplaced = undated | (series < 0)
        self._require_empty(np.flatnonzero(unplaced), series, undated)
        rows = np.flatnonzero(~unplaced)
        series, times = series[rows], self.times.absolute[rows]
        order = sorting_order(series, times)
        rows, series = rows[order], series[order]
        self.times, self.values = self.times.take(rows), [column[rows] for column in self.values]
        start = np.flatnonzero(np.diff(series, prepend=-1))
        self.runs, self.source, self.series = Runs(start, len(rows)), rows[start], series[start]
        repeats = (np.diff(self.times.absolute) == 0) & (np.diff(series) == 0)
        self.has_repeats = bool(repeats.any())

    def _require_empty(self, rows: Ints, series: Ints, undated: Bools) -> None:
        filled = (series[rows] < 0) & ~undated[rows]
        for column in self.values:
            filled |= ~np.isnan(column[rows])
        if not filled.any():
            return
        row = int(rows[filled.argmax()])
        empty = self.names.time if series[row] >= 0 else empty_key(self.id_columns, row)
        has_id = self.id_columns and series[row] >= 0
        owner = f" (series {show(self.ids[series[row]])})" if has_id else ""
        raise InputError(
            f"column {empty!r} is empty in row {row}{owner}, which has other values; fill it in "
            "or drop the row"
        )

    def replaced(self, runs: Runs, times: Times, values: list[Floats]) -> Rows:
        """Other rows of the same series."""
        other = copy.copy(self)
        other.runs, other.times, other.values = runs, times, values
        return other

    def only(self, kept: Bools) -> Rows:
        """Those rows. A series that is left without any loses its run."""
        if kept.all():
            return self
        length = np.add.reduceat(kept, self.runs.start, dtype=np.int64)
        values = [column[kept] for column in self.values]
        part = self.replaced(Runs.of_lengths(length[length > 0]), self.times.take(kept), values)
        part.source, part.series = self.source[length > 0], self.series[length > 0]
        return part

    def owner(self, row: int) -> str:
        """For messages: the series that has that row, if the table has ids."""
        place = self.series[np.searchsorted(self.runs.start, row, side="right") - 1]
        return f" of series {show(self.ids[place])}" if self.id_columns and place >= 0 else ""

    def warn_of_codes(self) -> None:
        for name, values, levels in zip(
            self.names.values(), self.values, self.levels(), strict=True
        ):
            if not levels and (code := find_code(values, self.runs.start)):
                code.warn(f"column {name!r}{self.owner(self.runs.start[code.series])}")

    def fault(self, row: int, problem: str, remedy: str) -> InputError:
        return InputError(
            f"column {self.names.time!r}{self.owner(row)}: {self.times.text(row)} {problem}; "
            f"{remedy}"
        )

    @contextmanager
    def naming_faults(self, has_frequency: bool = False) -> Iterator[None]:
        try:
            yield
        except OffGridError as error:
            raise self.fault(error.row, error.problem, _remedy(error, has_frequency)) from None


def _remedy(error: OffGridError, has_frequency: bool) -> str:
    if error.closed:
        return "drop that row, or fit with a freq= that has such times, as 'D' has every day"
    if error.remedy:
        return error.remedy
    lines = "duplicates='sum', 'mean' or 'last' to count each row towards the step that it falls in"
    if error.near:
        return f"pass freq={error.near!r} to snap the times to that frequency, and perhaps {lines}"
    if has_frequency:
        return f"correct the times, or pass {lines}"
    return f"correct the times, or fit with the right freq=, and perhaps {lines}"


def sorting_order(series: Ints, times: Ints) -> Ints:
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
