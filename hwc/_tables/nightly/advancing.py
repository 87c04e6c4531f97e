"""Gives the fits of a table their next points."""

from __future__ import annotations

import numpy as np

from hwc._base.arrays import Bools, Ints
from hwc._base.checks import Refit
from hwc._base.errors import warn
from hwc._data.calendar.grid import Grid
from hwc._data.panel import Panel, no_points
from hwc._data.past import require_history
from hwc._tables.nightly.backlog import Backlog
from hwc._tables.nightly.catching_up import CatchingUp, SetAside, dating, reopened
from hwc._tables.nightly.fits import ESTABLISHED, VACANT, Home, SeriesFits

# A new series is estimated again with each delivery up to this age, in points, and from then on
# whenever it has grown by one part in so many, so that the cost per point stays bounded.
YOUTH, DUE_PARTS = 200, 10


def _held_back(fits: SeriesFits, series: Ints, known: Ints) -> SeriesFits:
    """Those series enter the backlog, where they keep any fit that they have."""
    series = np.setdiff1d(series, fits.backlog.series)
    if not len(series):
        return fits
    empty = no_points(len(series), fits.first.regressors)
    return fits.with_backlog(Backlog.untried(series, known[series], empty))


def _has_outgrown(fits: SeriesFits, length: Ints) -> Bools:
    age, basis = length - fits.born, fits.estimated - fits.born
    return (fits.born != ESTABLISHED) & ((age <= YOUTH) | (DUE_PARTS * (age - basis) >= basis))


def _warn_of_stunted(fits: SeriesFits, known: Ints, length: Ints) -> None:
    """Once for each new series, when it has twice the points that it was estimated on."""
    doubled = 2 * fits.estimated - fits.born
    is_new = (fits.born != ESTABLISHED) & (fits.estimated > 0)
    is_new[fits.backlog.series] = False
    if count := np.count_nonzero(is_new & (known < doubled) & (doubled <= length)):
        warn(
            f"{count} new series should be estimated again, but the fits hold no history; updates "
            "go on with estimates from their first points. Fit anew and save with "
            "history='recent', or pass refit=False"
        )


def _due(fits: SeriesFits, known: Ints, length: Ints, has_news: Bools) -> Ints:
    """The series that `refit="auto"` estimates again, beyond those that their model does."""
    if fits.has_history:
        return np.flatnonzero(has_news & _has_outgrown(fits, length))
    if not fits.renew_themselves:
        _warn_of_stunted(fits, known, length)
    return np.empty(0, np.int64)


def _fed(fits: SeriesFits, new: Panel, grid: Grid, known: Ints, refit: Refit) -> SeriesFits:
    """Moves the current fits on. One that cannot take its points stays where it was."""
    moved: list[Home] = []
    stuck: list[Home] = []
    for home, current in zip(fits.homes, fits.current(), strict=True):
        # One warning speaks for the whole table.
        if refit == "auto" and any(x.batch.has_given_up() for x in (*fits.homes, *moved)):
            refit = False
        own = new.take(home.series)
        own = own._replace(length=np.where(current.series == VACANT, 0, own.length)).packed()
        batch = home.batch.updated(own, refit, current.rows, dating(grid, home.series))
        moved.append(Home(batch, home.series))
        stuck.append(current.only(~batch.ok))
    fits = fits._replace(homes=tuple(moved))
    for home in (home for home in stuck if len(home.rows)):
        fits = _held_back(fits.with_fits(home), home.series[home.rows], known)
    return fits


def _with_own_estimates(fits: SeriesFits) -> SeriesFits:
    """A model that estimates again by itself knows best when it last did."""
    estimated = fits.estimated.copy()
    for home in fits.homes:
        if (own := home.batch.estimated_on()) is not None:
            estimated[home.series[home.rows]] = own[home.rows]
    return fits._replace(estimated=estimated)


def advanced(
    fits: SeriesFits, new: Panel, grid: Grid, known: Ints, revised: Ints, refit: Refit
) -> tuple[SeriesFits, list[SetAside]]:
    """`new` follows the `known` points of every series, which ends with those that are new.

    The series that are `revised` wait in the backlog with their past.
    """
    length, arrivals = known + new.length, np.arange(fits.size, new.size)
    estimated, born = (np.pad(x, (0, len(arrivals))) for x in (fits.estimated, fits.born))
    fits = _held_back(fits._replace(estimated=estimated, born=born), arrivals, known)
    has_news = new.length > 0
    has_news[revised] = True
    if refit is True:
        require_history(fits.has_history)
    due = _due(fits, known, length, has_news) if refit == "auto" else revised[:0]
    fits = _fed(_held_back(fits, due, known), new, grid, known, refit)
    tried = fits.backlog.series[has_news[fits.backlog.series]]
    if refit is True:
        due = tried = fits.backlog.series
        fits = fits._replace(estimated=length)
    if not len(tried):
        return _with_own_estimates(fits), []
    fits = reopened(fits._replace(backlog=fits.backlog.extended(new)), due, length)
    catching_up = CatchingUp(fits, grid, length, refit, np.flatnonzero(has_news))
    catching_up.run(tried)
    return _with_own_estimates(catching_up.fits), catching_up.set_aside
