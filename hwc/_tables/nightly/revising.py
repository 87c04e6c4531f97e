"""Changes the past of series: its calendar, and the rows that come late or corrected."""

from __future__ import annotations

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.inferring.series import with_closures_of_rows
from hwc._data.calendar.placing import regridding
from hwc._data.calendar.placing.checks import require_bounded
from hwc._data.calendar.placing.later import Located
from hwc._data.calendar.placing.layout import labelled_places, spread
from hwc._data.calendar.times import Runs
from hwc._data.panel import Panel, gaps_only
from hwc._tables.nightly.backlog import Backlog
from hwc._tables.nightly.state import TableState
from hwc._tables.nightly.verbatim import VerbatimRows, needs_keeping
from hwc._tables.rows import Rows


def _with_past(state: TableState, past: Backlog) -> TableState:
    """Without a history only points that no fit has taken can change, so any fit still holds."""
    fits = state.fits.with_backlog(past)
    return state._replace(fits=fits.without_fits(past.series) if state.fits.has_history else fits)


def _moved(kept: Backlog, old: Grid, new: Grid, fills: bool) -> Backlog:
    """The same points at their positions on another grid, which is open where they have values."""
    first = regridding.moved(kept.start, old, new).position
    start = np.where(kept.start > 0, first, 0)
    length = regridding.moved(kept.start + kept.points.length - 1, old, new).position + 1 - start
    points, runs = gaps_only(length, kept.points.regressors), Runs.of_lengths(kept.points.length)
    if fills:
        wider = Runs.of_lengths(length)
        is_early = wider.ranks() < wider.spread(first - start)
        points.y[is_early & labelled_places(new, start, length)] = 0
    position = runs.spread(kept.start) + runs.ranks()
    placed = regridding.moved(position, old.repeated(runs), new.repeated(runs))
    at = placed.position + runs.spread(points.start - start)
    has_label = labelled_places(old, kept.start, runs.length)
    exists = np.broadcast_to(has_label & placed.is_open, runs.count)
    points.y[at[exists]] = kept.points.y[exists]
    if points.X is not None and kept.points.X is not None:
        points.X[at[exists]] = kept.points.X[exists]
    return kept._replace(start=start, points=points)


def widened(state: TableState, rows: Rows, series: Ints, opens: Bools) -> TableState:
    """Makes room for rows before their series' first, and at times that were closed (`opens`)."""
    old = state.grid.take(series)
    new = regridding.opened(old, rows.times, rows.runs, opens)
    new = regridding.begun_at(new, rows.times.take(rows.runs.start))
    with rows.naming_faults():
        length = regridding.moved(state.length[series] - 1, old, new).position + 1
        require_bounded(length - state.length[series], rows.runs, at_end=False)
    estimated = state.fits.estimated[series]
    through = regridding.moved(np.maximum(estimated - 1, 0), old, new).position + 1
    # Parameters of another week are of no use.
    is_valid = (estimated > 0) & ~np.logical_or.reduceat(opens, rows.runs.start)
    return _on_grid(state, series, new, np.where(is_valid, through, 0))


def _on_grid(state: TableState, series: Ints, new: Grid, estimated: Ints) -> TableState:
    kept = state.fits.all_kept(series, state.length)
    past = _moved(kept, state.grid.take(series), new, state.fills)
    state = _with_past(state, past)
    length, fits = state.length.copy(), state.fits._replace(estimated=state.fits.estimated.copy())
    length[series], fits.estimated[series] = past.start + past.points.length, estimated
    return state._replace(grid=state.grid.replaced(series, new), length=length, fits=fits)


def with_own_closures(state: TableState, series: Ints) -> tuple[TableState, Ints]:
    """It takes weeks to see when a new series is closed. Also returns those that now show it."""
    points = state.fits.points_since(series, np.zeros_like(series))
    runs = Runs.of_lengths(points.length)
    has_gaps = np.add.reduceat(np.isnan(points.y), runs.start, dtype=np.int64) > 0
    if not has_gaps.any():
        return state, series[:0]
    series, points = series[has_gaps], points.take(np.flatnonzero(has_gaps))
    old = state.grid.take(series)
    own, position, ticks = old.so_far(points.length)
    has_row = ~np.isnan(points.y[points.start[own] + position])
    has_row |= state.verbatim.find(series[own], ticks) >= 0
    runs = Runs.of_lengths(np.bincount(own[has_row], minlength=len(series)))
    times = state.keys.time_type.times(ticks[has_row])
    new = with_closures_of_rows(old, points.length, times, runs, len(state.length))
    changed = np.flatnonzero(new.kind != old.kind)
    if not len(changed):
        return state, changed
    series = series[changed]
    return _on_grid(state, series, new.take(changed), np.zeros_like(series)), series


def _write(points: Panel, places: Ints, values: Floats, shared: bool) -> None:
    """`values` has the target in its first column."""
    distinct, which = np.unique(places, return_inverse=True)
    values = spread(values, which, len(distinct), shared)
    points.y[distinct] = values[:, 0]
    if points.X is not None:
        points.X[distinct] = values[:, 1:]


def revised(state: TableState, rows: Rows, series: Ints, located: Located) -> TableState:
    """The series of those rows wait in the backlog then. All rows have to lie in their past."""
    past, own = state.fits.all_kept(series, state.length), rows.runs.spread(series)
    position = located.position + state.length[own]
    places = rows.runs.spread(past.points.start - past.start) + position
    values = np.stack(rows.for_models(), axis=1)
    first, second, _ = state.grid.take(own).labels(position)
    ticks = first if state.grid.is_even else located.label
    verbatim = state.verbatim.without(own, ticks)
    # The other row of an hour that the clock repeats keeps its share in the mean.
    twin = verbatim.find(own, np.where(ticks == first, second, first))
    places = np.append(places, places[twin >= 0])
    calendar = state.grid.calendar
    _write(
        past.points, places, np.vstack([values, verbatim.values[twin[twin >= 0]]]), calendar.shifts
    )
    added = VerbatimRows(own, ticks, values).take(needs_keeping(calendar, values[:, 0], ticks))
    last = state.grid.last.copy()
    np.maximum.at(last, own, ticks)
    state = state._replace(grid=state.grid._replace(last=last), verbatim=verbatim.joined(added))
    return _with_past(state, past)
