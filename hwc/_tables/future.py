"""The regressors of the next times of a table's series."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.errors import InputError
from hwc._data.ahead import Ahead
from hwc._data.calendar.times import time_text
from hwc._data.remarks import Remarks
from hwc._results.batch_core import Failures
from hwc._tables.duplicates import one_per_step
from hwc._tables.nightly.state import TableState
from hwc._tables.rows import Rows
from hwc._tables.table import find_rows


class NextSteps(NamedTuple):
    """Arrays have a row for each series. `X` goes by the steps of a model, and `lacking` has the
    series that it has not enough for.
    """

    ticks: Ints
    ahead: Ahead
    X: Floats | None
    lacking: Failures


def _find(state: TableState, future: Rows, wanted: Ints) -> Ints:
    """The row for each of the wanted times, or -1."""
    series, ticks = future.runs.spread(state.keys.ids.find(future)), future.times.absolute
    calendar = state.grid.calendar
    if calendar.tolerance and calendar.is_clock:
        miss = state.grid.take(series).place(future.times).miss
        ticks = np.where(np.abs(miss) <= calendar.tolerance, ticks - miss, ticks)
    return find_rows(series, ticks, np.arange(len(wanted))[:, None], wanted)


def _reasons(state: TableState, future: Rows, wanted: Ints, is_lacking: Bools) -> Failures:
    """`is_lacking` goes by series, step and regressor."""
    keys, (_, h, columns) = state.keys, is_lacking.shape
    series = np.flatnonzero(is_lacking.any(axis=(1, 2)))
    step, column = np.divmod(is_lacking[series].reshape(-1, h * columns).argmax(axis=1), columns)
    wall = keys.time_type.times(wanted[series, step]).wall
    return {
        own: InputError(
            f"X has no value of column {future.names.regressors[index]!r}"
            f"{f' for series {keys.ids.shown(own)}' if keys.names.ids else ''} at "
            f"{time_text(time, keys.time_type.tick)}; it needs every series at each of the "
            f"next {h} time(s)"
        )
        for own, index, time in zip(series.tolist(), column.tolist(), wall.tolist(), strict=True)
    }


def _read(state: TableState, X: object, wanted: Ints) -> tuple[Floats, Failures]:
    """As (series, h, regressors), from a table that may hold further rows."""
    future = Rows("X", X, state.keys.names.of_future(), state.forms, state.keys.ids)
    future = one_per_step(future, state.duplicates, state.bins_under(state.duplicates))
    found = _find(state, future, wanted)
    given = np.stack([np.append(column, np.nan)[found] for column in future.values], axis=-1)
    is_lacking = np.isinf(given) | (found < 0)[..., np.newaxis]
    if not state.fits.first.fills_holes:
        is_lacking |= np.isnan(given)
    is_served = ~is_lacking.any(axis=(1, 2))
    values = np.zeros((*wanted.shape, future.regressors.width))
    values[is_served] = np.stack(future.for_models(found[is_served]), axis=-1)
    state.fits.note_future(values, np.flatnonzero(~is_served))
    return values, _reasons(state, future, wanted, is_lacking)


def next_steps(state: TableState, h: int, X: object, is_whole: bool = True) -> NextSteps:
    """An X that serves no series of a whole table is a mistake in the call."""
    state.fits.first.regressors.expect(X)
    ticks, steps = state.grid.following(state.length, h)
    ahead = Ahead.of(h, steps)
    if X is None:
        return NextSteps(ticks, ahead, None, {})
    with Remarks():
        future, lacking = _read(state, X, ticks)
        if is_whole and len(lacking) == len(ticks):
            raise lacking[0]
    return NextSteps(ticks, ahead, ahead.widen(future), lacking)
