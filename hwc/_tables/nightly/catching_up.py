"""Brings the series of the backlog up to date, as far as their points allow."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.checks import Refit
from hwc._data.calendar.grid import Grid
from hwc._data.panel import Panel, gaps_only, in_turn
from hwc._models.base import fit_panel
from hwc._models.seasons import spans
from hwc._native.threads import ignore
from hwc._results.batch_core import BatchCore, Dating
from hwc._tables.nightly.backlog import Backlog
from hwc._tables.nightly.fits import ESTABLISHED, Home, SeriesFits, merged
from hwc._tables.nightly.unusable import ways_to_go_on, with_gaps
from hwc._tables.table import dated


class SetAside(NamedTuple):
    """Rows that have become gaps, as they came."""

    series: Ints
    position: Ints
    values: Floats


def dating(grid: Grid, series: Ints) -> Dating:
    """For a batch of those series."""
    return lambda panel, rows: dated(panel, grid.take(series[rows]))


def reopened(fits: SeriesFits, series: Ints, length: Ints) -> SeriesFits:
    """Those series lose their fits and parameters, and all that is kept of them waits."""
    if not len(series):
        return fits
    entries = fits.all_kept(series, length)
    estimated = fits.estimated.copy()
    estimated[series] = 0
    return fits.with_backlog(entries).without_fits(series)._replace(estimated=estimated)


class CatchingUp:
    """Only a series that `has_news` may have values set aside; `set_aside` lists those."""

    def __init__(
        self, fits: SeriesFits, grid: Grid, length: Ints, refit: Refit, has_news: Ints
    ) -> None:
        self.fits = fits._replace(estimated=fits.estimated.copy(), born=fits.born.copy())
        self.set_aside: list[SetAside] = []
        self._grid = grid
        self._length = length
        self._refit = refit
        self._has_news = has_news

    def run(self, series: Ints) -> None:
        """A fit goes on if it can. Else it is made as it was before, and failing that anew."""
        behind = np.intersect1d(series, self.fits.fitted_series())
        self._try(behind, self._resumed)
        if self._refit and self.fits.has_history:
            stuck = self.fits.backlog.among(behind)
            blames_parameters = [reason.kind == "FitError" for reason in stuck.reasons]
            self.fits = reopened(self.fits, stuck.series[blames_parameters], self._length)
        unfitted = np.setdiff1d(series, self.fits.fitted_series())
        estimated = self.fits.estimated[unfitted]
        keeps_parameters = not (self._refit and self.fits.renew_themselves)
        known = unfitted[(estimated > 0) & (estimated < self._length[unfitted]) & keeps_parameters]
        replayed = self._try(known, self._replayed)
        fitted = self._try(np.setdiff1d(unfitted, replayed), self._fitted)
        # One that its first points were too few for is as new as one that came today.
        self.fits.born[np.intersect1d(fitted, known)] = 0
        self.fits.estimated[fitted] = self._length[fitted]

    def _try(self, series: Ints, attempt: Callable[[Backlog], Home]) -> Ints:
        """Returns the series that have caught up."""
        waiting = self.fits.backlog.among(series)
        if not len(waiting.series):
            return waiting.series
        home = attempt(waiting)
        failures = home.by_series(home.batch.failures())
        self._keep(home)
        self.fits = self.fits._replace(backlog=self.fits.backlog.with_reasons(failures))
        self._try_with_gaps(
            self.fits.backlog.among(np.intersect1d(series, self._has_news)), attempt
        )
        return np.setdiff1d(waiting.series, self.fits.backlog.series)

    def _try_with_gaps(self, waiting: Backlog, attempt: Callable[[Backlog], Home]) -> None:
        points = waiting.points
        for marks, may_try in ways_to_go_on(points, self.fits.first.fills_holes):
            rows = np.flatnonzero(may_try & np.isin(waiting.series, self.fits.backlog.series))
            if not len(rows):
                continue
            gapped = waiting._replace(points=with_gaps(points, marks))
            done = self._keep(attempt(gapped.take(rows)))
            owner = np.repeat(np.arange(points.size), points.length)
            at = np.flatnonzero(marks & np.isin(waiting.series, done)[owner])
            position = at + (waiting.start - points.start)[owner[at]]
            self.set_aside.append(SetAside(waiting.series[owner[at]], position, points.rows_at(at)))

    def _keep(self, home: Home) -> Ints:
        """Takes in the fits that have succeeded, and returns their series."""
        home = home.only(home.batch.ok)
        done = home.series[home.rows]
        self.fits = self.fits.with_fits(home)._replace(backlog=self.fits.backlog.without(done))
        return done

    def _resumed(self, waiting: Backlog) -> Home:
        home = merged([x.only(np.isin(x.series, waiting.series)) for x in self.fits.homes])
        order = np.argsort(waiting.series)
        own = order[np.searchsorted(waiting.series, home.series, sorter=order)]
        new, date = waiting.points.take(own).packed(), dating(self._grid, home.series)
        return home._replace(batch=home.batch.updated(new, self._refit, home.rows, date))

    def _replayed(self, waiting: Backlog) -> Home:
        """A fit is a function of its points, so the same first ones give the same parameters."""
        points, estimated = _from_the_start(waiting), self.fits.estimated[waiting.series]
        batch = self._fit(points._replace(length=estimated).packed(), waiting.series)
        batch = batch.advanced(points.after(estimated).packed())
        return Home(batch.without_first(waiting.start), waiting.series)

    def _fitted(self, waiting: Backlog) -> Home:
        points, series = _from_the_start(waiting), waiting.series
        is_new = (self.fits.born[series] != ESTABLISHED) & (waiting.start == 0)
        self.fits.born[series[is_new]] = (points.length - spans(points))[is_new]
        return Home(self._fit(points, series).without_first(waiting.start), series)

    def _fit(self, points: Panel, series: Ints) -> BatchCore:
        first = self.fits.first
        return fit_panel(first.model, dated(points, self._grid.take(series)), first.threads, ignore)


def _from_the_start(waiting: Backlog) -> Panel:
    """Points that are no longer kept count as gaps."""
    if not waiting.start.any():
        return waiting.points
    return in_turn([gaps_only(waiting.start, waiting.points.regressors), waiting.points])
