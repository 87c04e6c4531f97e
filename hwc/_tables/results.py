"""The tables that the fits of a table give."""

from __future__ import annotations

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.errors import InputError
from hwc._base.foreign import Seed, TableLike
from hwc._data.ahead import Ahead
from hwc._data.panel import starts_of
from hwc._results.batch_core import Failures
from hwc._results.explanation import gathered
from hwc._results.forecast import columns_of, unpack
from hwc._results.paths import read_simulation, sample_paths
from hwc._results.wanted import Wanted
from hwc._tables.future import NextSteps, next_steps
from hwc._tables.keys import Keys, Texts, Time
from hwc._tables.nightly.state import TableState
from hwc._tables.table import find_rows


def _by_step(keys: Keys, ticks: Ints, values: dict[str, Floats], failures: Failures) -> object:
    """Arrays have a row for each series."""
    order = keys.ids.order
    rows = slice(None) if np.all(np.diff(order) > 0) else order
    series = np.repeat(order, ticks.shape[1])
    for column in values.values() if failures else ():
        column[list(failures)] = np.nan
    return keys.write(
        series,
        (keys.names.time, Time(ticks[rows].reshape(-1))),
        *((name, x[rows].reshape(-1)) for name, x in values.items()),
        ("status", Texts.of_failures(len(order), failures).take(series)),
    )


def forecasts(
    state: TableState, steps: NextSteps, wanted: Wanted, nonnegative: bool | None
) -> object:
    out, failures = state.fits.forecast(steps.ahead.span, wanted.intervals, steps.X, nonnegative)
    values = columns_of(unpack(steps.ahead.pick(out), wanted))
    return _by_step(state.keys, steps.ticks, values, failures | steps.lacking)


def explanations(state: TableState, steps: NextSteps) -> object:
    each, failures = state.fits.parts(steps.ahead.span, steps.X)
    values = gathered(each, steps.ahead, state.fits.first.regressors)
    return _by_step(state.keys, steps.ticks, values, failures | steps.lacking)


def simulations(
    state: TableState, h: int, paths: int, seed: Seed, errors: str, X: TableLike | None
) -> Floats:
    """In the order of the ids."""
    ids = state.keys.ids
    h, paths, random, errors = read_simulation(h, paths, seed, errors, len(ids))
    steps, sources = next_steps(state, h, X), {}
    for home in state.fits.current():
        for row in home.vacated(np.array(list(steps.lacking), np.int64)).rows.tolist():
            sources[int(ids.rank[home.series[row]])] = home.batch, row
    ahead = Ahead(h, None if steps.ahead.steps is None else steps.ahead.steps[ids.order])
    future = None if steps.X is None else steps.X[ids.order]
    return sample_paths(
        dict(sorted(sources.items())), len(ids), ahead, future, paths, random, errors
    )


def summaries(state: TableState) -> object:
    found, order = state.fits.outline(), state.keys.ids.order
    return state.keys.write(
        order,
        ("status", Texts.of_failures(len(order), state.fits.failures()).take(order)),
        ("model", Texts.of(found.model[order])),
        ("periods", Texts.of(found.periods[order])),
        ("outliers", found.outliers[order]),
        ("error", np.sqrt(found.mean_square[order])),
    )


def _history(state: TableState) -> Floats:
    """The points of all series, and their fitted values."""
    if not state.fits.has_history:
        raise InputError(
            "these fits hold no history, so they can forecast and update but not look back; "
            "keep the history (the default) when saving"
        )
    start, out = starts_of(state.length), np.full((2, state.length.sum()), np.nan)
    for home in state.fits.homes:
        used = set(home.rows.tolist())
        for row, (y, fitted) in home.batch.histories():
            if row in used:
                first = start[home.series[row]]
                out[:, first : first + len(y)] = y, fitted
    series, first, waiting, _ = state.fits.backlog
    out[0, waiting._replace(start=start[series] + first).points()] = waiting.y
    return out


def fitted_values(state: TableState) -> object:
    keys, verbatim = state.keys, state.verbatim
    series, position, ticks = state.grid.so_far(state.length)
    y, fitted = _history(state)[:, starts_of(state.length)[series] + position]
    given, at = ~np.isnan(y), find_rows(series, ticks, verbatim.series, verbatim.ticks)
    given[at], y[at] = True, verbatim.y
    rows = np.flatnonzero(given)
    rows = rows[np.argsort(keys.ids.rank[series[rows]], kind="stable")]
    return keys.write(
        series[rows],
        (keys.names.time, Time(ticks[rows])),
        (keys.names.target_name, y[rows]),
        ("fitted", fitted[rows]),
    )
