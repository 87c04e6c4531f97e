"""A long table as a panel of evenly spaced series, and results as a table of the same kind."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.checks import MAX_REGRESSORS, as_tuple, show
from hwc._base.errors import InputError, InputTypeError
from hwc._data.grid import NANOSECONDS, Frequency, OffGridError, Times, find_grid
from hwc._data.inputs import Regressors
from hwc._data.panel import Panel, starts_of
from hwc._data.seasons import Seasons
from hwc._data.text import UnreadableError
from hwc._data.timeline import stretches_too_far
from hwc._native.status import OK
from hwc._results.batch import Failures
from hwc._tables.columns import nw, read_ids, read_numbers, read_times


class Names(NamedTuple):
    id: str
    time: str
    target: str | None
    regressors: tuple[str, ...] = ()

    @classmethod
    def of(cls, id_col: str, time_col: str, target_col: str, x_cols: Any) -> Names:
        names = cls(id_col, time_col, target_col, () if x_cols is None else as_tuple(x_cols))
        used = names.used()
        if not all(isinstance(name, str | int) for name in used) or len(set(used)) < len(used):
            raise InputError(
                f"id_col, time_col, target_col and x_cols must name different columns; got {used}"
            )
        if len(names.regressors) > MAX_REGRESSORS:
            raise InputError(
                f"x_cols may name {MAX_REGRESSORS} columns; got {len(names.regressors)}"
            )
        return names

    def values(self) -> list[str]:
        return [*([] if self.target is None else [self.target]), *self.regressors]

    def used(self) -> list[str]:
        return [self.id, self.time, *self.values()]

    def require_in(self, table: str, columns: Sequence[Any]) -> None:
        roles = {self.id: "id_col", self.time: "time_col", self.target: "target_col"}
        for name in self.used():
            if name in columns:
                continue
            spellings = {str(column).strip().lower(): column for column in columns}
            close = difflib.get_close_matches(str(name).lower(), spellings, 1)
            hint = f"; did you mean {spellings[close[0]]!r}?" if close else "."
            if len(columns) == 1:
                hint = ". It has one column only, so check the separator (sep=) and any title rows."
            raise InputError(
                f"{table} has no column {name!r}{hint} Its columns are {list(columns)[:30]}; "
                f"name the right one with {roles.get(name, 'x_cols')}="
            )


def as_frame(name: str, value: Any) -> Any:
    try:
        frame = nw.from_native(value, pass_through=True)
    except nw.exceptions.DuplicateError as error:
        raise InputError(f"{name} must not repeat a column name; rename one. {error}") from None
    if isinstance(frame, nw.DataFrame):
        return frame
    raise InputTypeError(
        f"{name} must be a pandas or Polars DataFrame or a PyArrow Table; got "
        f"{type(value).__name__}" + ". Collect it first" * isinstance(frame, nw.LazyFrame)
    )


class Rows:
    """The rows of a table that are not empty, sorted by series and time."""

    def __init__(
        self, name: str, frame: Any, names: Names, other_times: Sequence[Any] = ()
    ) -> None:
        names.require_in(name, frame.columns)
        self.frame, self.names = frame, names
        try:
            heads, places, self.ids = read_ids(frame.get_column(names.id))
        except TypeError as error:
            raise InputTypeError(
                f"column {names.id!r} must hold text or numbers; {error}"
            ) from error
        self._require_trimmed_ids()
        self.times, undated, self.time_type = self._read(names.time, read_times, other_times)
        self.values: list[Floats] = [self._read(column, read_numbers) for column in names.values()]
        self.start, self.source, self.series = heads, heads, places
        ascends = self.times.absolute[1:] > self.times.absolute[:-1]
        ascends[heads[1:] - 1] = True
        if len(heads) != len(self.ids) or undated.any() or not ascends.all() or (places < 0).any():
            self._sort(np.repeat(places, np.diff(heads, append=len(frame))), undated)

    def _read(self, column: str, read: Callable[..., Any], *arguments: Any) -> Any:
        values = self.frame.get_column(column)
        try:
            return read(values, *arguments)
        except UnreadableError as error:
            series = self.frame.get_column(self.names.id)[error.index : error.index + 1].to_list()[
                0
            ]
            value = values[error.index : error.index + 1].to_list()[0]
            raise InputError(
                f"column {column!r} of series {show(series)} has {value!r}, which "
                f"{error.problem}; {error.remedy}"
            ) from None

    def _require_trimmed_ids(self) -> None:
        if set(map(type, self.ids)) != {str} or list(map(str.strip, self.ids)) == self.ids:
            return
        known = set(self.ids)
        for name in self.ids:
            if name != name.strip() and name.strip() in known:
                raise InputError(
                    f"column {self.names.id!r} has both {name!r} and {name.strip()!r}; strip the "
                    "spaces if they are one series, or rename one"
                )

    def _sort(self, series: Ints, undated: Bools) -> None:
        unplaced = undated | (series < 0)
        self._require_empty(np.flatnonzero(unplaced), series, undated)
        rows = np.flatnonzero(~unplaced)
        series, times = series[rows], self.times.absolute[rows]
        order = _sorting_order(series, times)
        rows, series = rows[order], series[order]
        self.times, self.values = self.times.take(rows), [column[rows] for column in self.values]
        self.start = np.flatnonzero(np.diff(series, prepend=-1))
        self.source, self.series = rows[self.start], series[self.start]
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

    def id_of(self, series: int) -> str:
        return show(self.ids[self.series[series]])

    def fault(self, row: int, problem: str, remedy: str) -> InputError:
        series = int(np.searchsorted(self.start, row, side="right")) - 1
        return InputError(
            f"column {self.names.time!r} of series {self.id_of(series)}: "
            f"{self.times.text(row)} {problem}; {remedy}"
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


def _require_plain_counts(rows: Rows) -> None:
    """202412 to 202501 is one month, not 89 steps."""
    labels = rows.times.wall
    low, high = int(labels.min()), int(labels.max())
    monthly = low > 190000 and high < 220000 and np.all((labels - 1) % 100 < 53)
    daily = low > 19000000 and high < 22000000 and np.all((labels // 100 - 1) % 100 < 12)
    if monthly or daily:
        remedy = "convert the column to dates, or pass freq=1 if these are plain counts"
        raise rows.fault(0, "looks like a date written as a number", remedy)


class Table:
    """`panel` holds the series, with NaN for absent times."""

    def __init__(self, rows: Rows, frequency: Frequency | None) -> None:
        if not len(rows.start):
            raise InputError("the table has no rows with data; pass at least one observation")
        if not frequency and not rows.times.tick:
            _require_plain_counts(rows)
            frequency = (
                Frequency("tick", 1, False) if len(rows.start) == len(rows.times.wall) else None
            )
        try:
            self.grid = find_grid(rows.times, rows.start, frequency)
        except OffGridError as error:
            raise rows.fault(
                error.row, error.problem, "correct the times, or pass the right freq="
            ) from error
        self.rows, count = rows, np.diff(rows.start, append=len(rows.times.wall))
        length = self.grid.position[rows.start + count - 1] + 1
        if stretches_too_far(length.sum(), count.sum()):
            last = int((rows.start + count - 1)[length.argmax()])
            problem = f"lies {length.max():,} steps after the first time"
            raise rows.fault(last, problem, "look for a stray time, or pass the right freq=")
        start, columns = starts_of(length), rows.values
        if length.sum() > count.sum():
            places = np.repeat(start, count) + self.grid.position
            columns = [np.full(length.sum(), np.nan) for _ in columns]
            for column, values in zip(columns, rows.values, strict=True):
                column[places] = values
        X = np.stack(columns[1:], axis=1) if columns[1:] else None
        names = tuple(map(str, rows.names.regressors))
        regressors = Regressors(len(names), names or None)
        seasons = Seasons.of(self.grid.frequency.period, self.grid.frequency.year)
        self.panel = Panel(
            columns[0], start, length, X, regressors, None, self.grid.phases(), seasons
        )

    def read_future(self, future: Rows, h: int) -> Floats:
        """Regressors as (series, h, regressors), from a table that may hold further rows."""
        wanted = self._absolute(self.panel.length[:, None] + np.arange(h), future.times)
        place = {name: index for index, name in enumerate(future.ids)}
        owners = np.array(
            [place.get(self.rows.ids[i], -1) for i in self.rows.series.tolist()], np.int64
        )
        distinct, ranks = np.unique(np.append(future.times.absolute, wanted), return_inverse=True)
        have = len(future.times.absolute)
        keys = np.repeat(future.series, np.diff(future.start, append=have)) * len(distinct)
        keys += ranks[:have]
        sought = owners[:, None] * len(distinct) + ranks[have:].reshape(wanted.shape)
        order = np.append(np.argsort(keys, kind="stable"), have)
        found = order[np.searchsorted(keys[order[:-1]], sought)]
        found[np.append(keys, -1)[found] != sought] = have
        values = np.stack([np.append(column, np.nan)[found] for column in future.values], axis=-1)
        if not np.isfinite(values).all():
            series, step, column = np.argwhere(~np.isfinite(values))[0]
            time = Times(wanted[series], wanted[series], future.times.tick).text(step)
            raise InputError(
                f"X has no value of column {future.names.regressors[column]!r} for series "
                f"{self.rows.id_of(series)} at {time}; it needs every series at each of the next "
                f"{h} time(s)"
            )
        return values

    def _absolute(self, position: Ints, like: Times) -> Ints:
        times = read_times(self._time_column("time", position))[0]
        if bool(times.tick) != bool(like.tick):
            raise InputError(
                f"column {self.rows.names.time!r} of X must have the same type as in df"
            )
        units = {size: f"M8[{name}]" for name, size in NANOSECONDS.items()} | {0: "i8"}
        ticks = times.absolute.view(units[times.tick]).astype(units[like.tick]).view(np.int64)
        return ticks.reshape(position.shape)

    def _time_column(self, name: str, position: Ints, order: Any = slice(None)) -> Any:
        ticks, on_wall_clock = self.grid.times(position)
        backend = self.rows.frame.implementation
        return self.rows.time_type.write(name, ticks[order].reshape(-1), on_wall_clock, backend)

    def write(
        self, times: dict[str, Ints], values: dict[str, Floats], failures: Failures, group: int
    ) -> Any:
        """Arrays have a row per series. `failures` are keyed by runs of `group` output rows."""
        rows, backend = self.rows, self.rows.frame.implementation
        clash = {rows.names.id, rows.names.time} & {*values, "status", *list(times)[1:]}
        if clash:
            raise InputError(
                f"the result needs the column name {clash.pop()!r}; rename that column"
            )
        in_order = np.all(np.diff(rows.series) > 0)
        order: Any = slice(None) if in_order else np.argsort(rows.series)
        per_series = next(iter(times.values())).shape[1]
        reasons = {
            text: i for i, text in enumerate(dict.fromkeys([OK, *map(str, failures.values())]))
        }
        codes = np.zeros(len(rows.series) * per_series // group, np.int64)
        codes[list(failures)] = [reasons[str(error)] for error in failures.values()]
        codes = np.repeat(codes.reshape(len(rows.series), -1)[order], group)

        columns = [rows.frame.get_column(rows.names.id)[np.repeat(rows.source[order], per_series)]]
        columns += [self._time_column(name, position, order) for name, position in times.items()]
        columns += [
            nw.new_series(k, x[order].reshape(-1), backend=backend) for k, x in values.items()
        ]
        columns.append(nw.new_series("status", list(reasons), backend=backend)[codes])
        first, *rest = map(nw.maybe_reset_index, columns)
        return first.to_frame().with_columns(rest).to_native()
