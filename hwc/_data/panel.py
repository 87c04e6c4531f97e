"""Many series in one flat buffer."""

from __future__ import annotations

import contextlib
import functools
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeGuard, TypeVar, cast

import numpy as np

from hwc._base.arrays import Array, Floats, Ints, as_floats, as_vector
from hwc._base.checks import show
from hwc._base.errors import HwcError, InputError, InputTypeError
from hwc._base.names import require, saved
from hwc._data.inputs import Observed, observe
from hwc._data.past import Points, require_rows, require_timelines
from hwc._data.regressors import NO_REGRESSORS, Regressors, as_array, take_given
from hwc._data.remarks import Remarks
from hwc._data.seasons import Seasons
from hwc._native import core

if TYPE_CHECKING:
    from hwc._data.timeline import Timeline

# A larger array is referred to, not copied, so that a batch needs little memory beyond its input.
LARGEST_COPY = 4_000_000
LONG_SERIES = 50  # Series of more points than this, on average, are copied as slices.

Item = TypeVar("Item")


@saved
class Panel(NamedTuple):
    """Series i is y[start[i]:][:length[i]]. Series may overlap, as a backtest's windows do."""

    y: Floats
    start: Ints
    length: Ints
    X: Floats | None = None
    regressors: Regressors = NO_REGRESSORS
    timelines: tuple[Timeline | None, ...] | None = None
    phases: Ints | None = None  # Each series has a row as in `Observed.phase`, or zeros.
    seasons: tuple[Seasons | None, ...] = (None,)  # The dates propose these.
    kind: Ints | None = None  # If there are several, this says which each series has.
    ticks: Ints | None = None  # These place the first points on the clock of their seasons.

    @property
    def size(self) -> int:
        return len(self.start)

    def to_core(self) -> core.Series:
        return core.Series(self.y, self.X, self.start, self.length, self.ticks)

    def points_of(self, row: int) -> Points:
        """A copy of one series."""
        span = slice(self.start[row], self.start[row] + self.length[row])
        return Points(self.y[span].copy(), None if self.X is None else self.X[span].copy())

    def series(self, row: int) -> Observed:
        y, X = self.points_of(row)
        timeline = self.timelines[row] if self.timelines else None
        into, cycle = (0, 0) if self.phases is None else self.phases[row].tolist()
        phase = (into, cycle) if cycle else None
        seasons = self.seasons[0 if self.kind is None else self.kind[row]]
        tick = None if self.ticks is None else int(self.ticks[row])
        return Observed(y, X, self.regressors, timeline, phase, seasons, tick)

    def by_seasons(self) -> list[tuple[Ints, Seasons | None]]:
        if self.kind is None or not self.size:
            return [(np.arange(self.size), self.seasons[0])]
        return [(np.flatnonzero(self.kind == x), self.seasons[x]) for x in np.unique(self.kind)]

    def take(self, rows: Ints) -> Panel:
        timelines = self.timelines and tuple(self.timelines[row] for row in rows)
        phases, kind, ticks = (
            x if x is None else x[rows] for x in (self.phases, self.kind, self.ticks)
        )
        start, length = self.start[rows], self.length[rows]
        return self._replace(
            start=start, length=length, timelines=timelines, phases=phases, kind=kind, ticks=ticks
        )

    def among(self, rows: Ints, size: int) -> Panel:
        """Its values, as those series of so many. The others have no points."""
        start, length = np.zeros((2, size), np.int64)
        start[rows], length[rows] = self.start, self.length
        return Panel(self.y, start, length, self.X, self.regressors)

    def after(self, skipped: Ints) -> Panel:
        """Each series without so many of its first points."""
        return self.later_by(skipped)._replace(
            start=self.start + skipped, length=self.length - skipped
        )

    def later_by(self, steps: Ints) -> Panel:
        """With the first point of each series dated so many steps later."""
        phases, ticks = self.phases, self.ticks
        if phases is not None:
            into, cycle = phases.T
            phases = np.column_stack([(into + steps) % np.maximum(cycle, 1), cycle])
        if ticks is not None:
            strides = np.array([x.clock.days_a_step if x and x.clock else 0 for x in self.seasons])
            ticks = ticks + steps * strides[0 if self.kind is None else self.kind]
        return self._replace(phases=phases, ticks=ticks)

    def note_holes(self) -> None:
        self.regressors.note_holes(self.X, self.y)

    def points(self) -> Ints:
        """Where the points of all series are in `y`, one series after another."""
        return np.repeat(self.start - starts_of(self.length), self.length) + np.arange(
            self.length.sum()
        )

    def rows_at(self, at: Ints) -> Floats:
        """Those points of `y`, each followed by its regressors."""
        return np.column_stack([self.y[at]] if self.X is None else [self.y[at], self.X[at]])

    def packed(self) -> Panel:
        """A copy that holds its own points only, in the order of its series."""
        return in_turn([self])

    def gaps(self) -> Ints:
        missing = np.flatnonzero(np.isnan(self.y))
        return np.diff(np.searchsorted(missing, [self.start, self.start + self.length]), axis=0)[0]


def require_panel(panel: Panel, size: int, regressors: Regressors) -> None:
    """For one that was loaded."""
    require(isinstance(panel, Panel) and panel.to_core() and panel.size == size)
    require(isinstance(panel.seasons, tuple) and len(panel.seasons))
    require(panel.ticks is None or panel.ticks.shape == (size,))
    require(panel.phases is None or panel.phases.shape == (size, 2))
    require(panel.kind is None or np.isin(panel.kind, range(len(panel.seasons))).sum() == size)
    require_timelines(panel.timelines, size)
    require_rows(panel.y, panel.X, regressors)


def _copy(source: Panel, target: Panel) -> None:
    """A long series is quicker to copy as a slice, and needs no index of its size."""
    places: Iterable[tuple[slice | Ints, slice | Ints]]
    if source.length.sum() > LONG_SERIES * source.size:
        spans = zip(
            source.start.tolist(), target.start.tolist(), source.length.tolist(), strict=True
        )
        places = ((slice(old, old + count), slice(new, new + count)) for old, new, count in spans)
    else:
        places = [(source.points(), target.points())]
    for old, new in places:
        target.y[new] = source.y[old]
        if source.X is not None and target.X is not None:
            target.X[new] = source.X[old]


def in_turn(panels: Sequence[Panel]) -> Panel:
    """The same series through all panels, each series' points in one piece."""
    length = np.array([panel.length for panel in panels]).sum(axis=0)
    first = panels[0]
    y = np.empty(length.sum())
    X = None if first.X is None else np.empty((len(y), first.regressors.width))
    joined = first._replace(y=y, X=X, start=starts_of(length), length=length)
    at = joined.start
    for panel in panels:
        _copy(panel, joined._replace(start=at, length=panel.length))
        at = at + panel.length
    return joined


def side_by_side(panels: Sequence[Panel]) -> Panel:
    """The values of all panels' series, without what their dates say."""
    packed = [panel.packed() for panel in panels]
    length = np.concatenate([panel.length for panel in packed])
    X = [panel.X for panel in packed if panel.X is not None]
    y = np.concatenate([panel.y for panel in packed])
    return Panel(
        y, starts_of(length), length, np.concatenate(X) if X else None, panels[0].regressors
    )


def gaps_only(length: Ints, regressors: Regressors) -> Panel:
    y = np.full(length.sum(), np.nan)
    X = np.full((len(y), regressors.width), np.nan) if regressors.width else None
    return Panel(y, starts_of(length), length, X, regressors)


def no_points(size: int, regressors: Regressors) -> Panel:
    return gaps_only(np.zeros(size, np.int64), regressors)


def starts_of(length: Ints) -> Ints:
    return np.cumsum(length) - length


def from_observed(series: list[Observed]) -> Panel:
    length = np.array([len(one.y) for one in series], np.int64)
    y = np.concatenate([one.y for one in series] or [np.empty(0)])
    X = [one.X for one in series if one.X is not None]
    timelines = tuple(one.timeline for one in series)
    seasons = {x: kind for kind, x in enumerate(dict.fromkeys(one.seasons for one in series))}
    return Panel(
        y,
        starts_of(length),
        length,
        np.concatenate(X) if X else None,
        series[0].regressors if series else NO_REGRESSORS,
        timelines if any(timelines) else None,
        np.array([one.phase or (0, 0) for one in series], np.int64).reshape(-1, 2),
        tuple(seasons) or (None,),
        np.array([seasons[one.seasons] for one in series], np.int64) if len(seasons) > 1 else None,
        np.array([one.tick or 0 for one in series], np.int64) if any(seasons) else None,
    )


def as_list(name: str, value: object, count: int | None = None) -> list[object]:
    """The per-series items of an argument."""
    unordered = isinstance(value, Mapping | str | bytes | set | frozenset)
    if unordered or hasattr(value, "columns") or not isinstance(value, Iterable):
        raise InputTypeError(
            f"{name} must be an array with a row per series, or a list with an item per series; "
            f"got {type(value).__name__}. For a long table use hwc.forecast_frame; for a column "
            "per series pass [df[c] for c in df]"
        )
    items = list(value)
    if count is not None and len(items) != count:
        raise InputError(f"{name} must have an item for each of {count} series; got {len(items)}")
    return items


def _from_list(name: str, items: list[object]) -> Panel:
    if items and all(isinstance(item, int | float | np.number) for item in items):
        raise InputError(
            f"{name} must hold many series; got one series, {show(items)}. Use fit, or pass [y]"
        )
    values, arrays = None, cast("list[Floats]", items)
    if set(map(type, items)) == {np.ndarray}:
        # Plain arrays need no look one by one, unless something is wrong with them.
        with contextlib.suppress(TypeError, ValueError):
            values = np.concatenate(arrays, dtype=np.float64, casting="safe")
    if values is None or values.ndim != 1:
        arrays = [as_vector(f"{name}[{row}]", item) for row, item in enumerate(items)]
        values = np.concatenate(arrays or [np.empty(0)])
    length = np.fromiter(map(len, arrays), np.int64, len(arrays))
    return Panel(values, starts_of(length), length)


def _from_matrix(name: str, value: Array) -> Panel:
    matrix = as_floats(name, value)
    if matrix.ndim != 2:
        raise InputError(
            f"{name} must be 2-D with a row per series, or a list of series; "
            f"got shape {matrix.shape}. For one series use fit"
        )
    if matrix.size <= LARGEST_COPY and np.may_share_memory(matrix, value):
        matrix = matrix.copy()
    length = np.full(len(matrix), matrix.shape[1], np.int64)
    return Panel(matrix.reshape(-1), starts_of(length), length)


def is_matrix(value: object) -> TypeGuard[Array]:
    return isinstance(value, np.ndarray) and (value.dtype.kind != "O" or value.ndim != 1)


def has_dates(items: list[object]) -> bool:
    series = getattr(sys.modules.get("pandas"), "Series", ())
    return any(issubclass(kind, series) for kind in set(map(type, items)))


def each(name: str, read: Callable[..., Item], *columns: Iterable[object]) -> list[Item]:
    """Maps `read` over per-series items, and names the series in its errors."""
    results = []
    for row, items in enumerate(zip(*columns, strict=True)):
        try:
            results.append(read(*items))
        except HwcError as error:
            raise type(error)(f"{name}[{row}]: {error}") from None
    return results


def read_stacked(
    X: object, length: Ints, known: Regressors | None, with_categories: bool = False
) -> tuple[Floats, Regressors]:
    """The rows of every series' regressors, one series after another."""
    if is_matrix(X):
        block = as_array(X)
        block = block[..., np.newaxis] if block.ndim == 2 else block
        if block.ndim != 3 or len(block) != len(length) or np.any(length != block.shape[1]):
            raise InputError(
                f"X must have the shape (series, steps, regressors), with {len(length)} series "
                f"and a step for each value; got {np.shape(X)}"
            )
        rows = block.reshape(len(block) * block.shape[1], block.shape[2]).copy()
        parts = [take_given(rows, len(rows))]
    else:
        items = as_list("X", X, len(length))
        if not items:
            raise InputError("X was given for no series; drop X=")
        width = known.count_given if known else take_given(items[0], length[0]).values.shape[1]
        parts = each("X", functools.partial(take_given, width=width), items, length.tolist())
    known = known or Regressors.deciding(parts, with_categories)
    if is_matrix(X):
        return known.encode(parts[0]), known
    with Remarks():
        return np.concatenate(each("X", known.encode, parts)), known


def read_panel(
    Y: object,
    X: object = None,
    name: str = "Y",
    known: Regressors | None = None,
    with_categories: bool = False,
) -> Panel:
    if isinstance(Y, Panel):
        return Y
    if is_matrix(Y):
        panel = _from_matrix(name, Y)
    else:
        items = as_list(name, Y)
        if has_dates(items):
            return _from_dated(name, items, X, with_categories)
        panel = _from_list(name, items)
    if X is None:
        return panel
    values, regressors = read_stacked(X, panel.length, known, with_categories)
    return panel._replace(X=values, regressors=regressors)


def _from_dated(name: str, items: list[object], X: object, with_categories: bool) -> Panel:
    if X is None:
        return from_observed(each(name, observe, items))
    inputs = as_list("X", X, len(items))
    parts = each(name, lambda y, own: take_given(own, len(as_vector("y", y))), items, inputs)
    for row, part in enumerate(parts):
        if (part.names, part.values.shape[1]) != (parts[0].names, parts[0].values.shape[1]):
            raise InputError(f"X[{row}] must have the same columns as X[0], in the same order")
    known = Regressors.deciding(parts, with_categories)
    return from_observed(each(name, functools.partial(observe, known=known), items, inputs))


def read_future(X: object, known: Regressors, series: int, h: int) -> Floats | None:
    """Future regressors as (series, h, regressors)."""
    known.expect(X)
    if X is None:
        return None
    values, _ = read_stacked(X, np.full(series, h), known)
    return values.reshape(series, h, known.width)
