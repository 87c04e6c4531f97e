"""The fits of a table as format version 2 held them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.names import saved_as
from hwc._data.calendar.inferring.strays import Traffic
from hwc._data.panel import Panel, gaps_only
from hwc._models.row_batch import RowBatchCore
from hwc._results.batch_core import BatchCore
from hwc._results.list_batch import Failure
from hwc._tables.nightly.backlog import Backlog
from hwc._tables.nightly.fits import ESTABLISHED, Home, SeriesFits
from hwc._tables.nightly.state import TableState
from hwc._tables.nightly.verbatim import VerbatimRows


@saved_as("Shelf")
class SeriesFits2(NamedTuple):
    """A series that is waiting, or a latecomer, may also have a failed row in the first batch."""

    first: BatchCore
    waiting: Ints
    points: Panel
    reasons: list[Failure]
    latecomers: Ints
    later: BatchCore | None = None


def _with_failed_waiting(fits: SeriesFits, home: Home, length: Ints) -> SeriesFits:
    """An update could leave a failed fit in its batch. Only a batch of rows keeps its points."""
    rows = home.only(~home.batch.ok).rows
    if not len(rows):
        return fits
    series, start = home.series[rows], np.zeros_like(rows)
    points = gaps_only(length[series], home.batch.regressors)
    if isinstance(home.batch, RowBatchCore) and fits.has_history:
        start = home.batch.first_kept()[rows]
        points = home.batch.points_since(rows, start)
    failures = home.by_series(home.batch.failures())
    entries = Backlog.untried(series, start, points).with_reasons(failures)
    return fits.with_backlog(entries).without_fits(series)


def _fits_of(shelf: SeriesFits2, length: Ints) -> SeriesFits:
    elsewhere = np.append(shelf.waiting, shelf.latecomers)
    homes = [Home(shelf.first, np.arange(len(shelf.first))).vacated(elsewhere)]
    homes += [Home(shelf.later, shelf.latecomers)] if shelf.later else []
    backlog = Backlog(shelf.waiting, np.zeros_like(shelf.waiting), shelf.points, shelf.reasons)
    born = np.full(len(length), ESTABLISHED)
    born[shelf.waiting] = 0
    fits = SeriesFits(tuple(homes), backlog, np.zeros_like(length), born)
    fits.require_sound(length)
    for home in homes:
        fits = _with_failed_waiting(fits, home, length)
    return fits


def _traffic_of(state: TableState) -> Traffic:
    """The file does not say which zeros had rows, so it takes the other values for all rows."""
    series = np.arange(len(state.length))
    first = state.fits.first_kept(state.length)
    points = state.fits.points_since(series, first)
    at = np.flatnonzero(np.nan_to_num(points.y))
    own = np.repeat(series, points.length)[at]
    ticks = state.grid.take(own).labels(at + (first - points.start)[own]).first
    return Traffic.of(np.append(ticks, state.last)).latest()


def upgraded(shelf: SeriesFits2, length: Ints, odd: VerbatimRows, **others: Any) -> TableState:  # noqa: ANN401
    """Odd rows came without their regressors."""
    unknown = np.full((len(odd.values), shelf.first.regressors.width), np.nan)
    odd = odd._replace(values=np.column_stack([odd.values, unknown]))
    state = TableState(fits=_fits_of(shelf, length), length=length, verbatim=odd, **others)
    state.validate()
    if state.grid.is_even and state.grid.calendar.can_close:
        # Updates left these as they were, which only a calendar that stays even can bear.
        state = state._replace(grid=state.grid._replace(last=state.grid.labels(length - 1).first))
    return state._replace(traffic=_traffic_of(state)) if state.fills else state
