"""The fits of a set of series that changes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.names import require, saved
from hwc._data.panel import Panel, in_turn, no_points
from hwc._models.seasons import spans
from hwc._results.any_fit import AnyFit
from hwc._results.batch_core import BatchCore, Failures
from hwc._results.explanation import Parts
from hwc._results.outline import Outline
from hwc._tables.nightly.backlog import Backlog

VACANT = -1  # This stands for the series of a row whose fit has failed or was replaced.
ESTABLISHED = -1  # A series that is not new has this in `born`.
NEW_SHARE = 0.1  # A series of the first table is new up to this share of the longest one.
MOST_LATER_SHARE = 0.25  # Beyond this share of the first batch, the later one is merged into it.


@saved
class Home(NamedTuple):
    """A batch, and the series whose fit is in each of its rows."""

    batch: BatchCore
    series: Ints

    @property
    def rows(self) -> Ints:
        """Those that are in use."""
        return np.flatnonzero(self.series != VACANT)

    def only(self, kept: Bools) -> Home:
        return Home(self.batch, np.where(kept, self.series, VACANT))

    def vacated(self, series: Ints) -> Home:
        return self.only(~np.isin(self.series, series)) if len(series) else self

    def by_series(self, failures: Failures) -> Failures:
        """From failures by row; those of vacant rows are left out."""
        found = {int(self.series[row]): error for row, error in failures.items()}
        found.pop(VACANT, None)
        return found


def merged(homes: Sequence[Home]) -> Home:
    """A copy of the rows that are in use."""
    first, *others = homes
    batch = first.batch.joined(first.rows, [(home.batch, home.rows) for home in others])
    series = np.concatenate([home.series[home.rows] for home in homes])
    return Home(batch.using(first.batch.threads), series)


@saved
class SeriesFits(NamedTuple):
    """A series has a fit, or an entry in the backlog, or both if its fit has fallen behind.

    Fits that are made later go to a second batch, so that a night seldom copies the first.
    `estimated` counts the points that a series' parameters rest on, with 0 for all of them. `born`
    is the position of a new series' first observation.
    """

    homes: tuple[Home, ...]
    backlog: Backlog
    estimated: Ints
    born: Ints

    @classmethod
    def of(cls, batch: BatchCore, panel: Panel) -> SeriesFits:
        failures = batch.failures()
        failed = np.array(sorted(failures), np.int64)
        backlog = Backlog.untried(failed, np.zeros_like(failed), panel.take(failed))
        home, span = Home(batch, np.arange(panel.size)).vacated(failed), spans(panel)
        born = np.where(span <= NEW_SHARE * span.max(), panel.length - span, ESTABLISHED)
        return cls((home,), backlog.with_reasons(failures), panel.length, born)

    def require_sound(self, length: Ints) -> None:
        require(len(self.homes) in (1, 2) and isinstance(self.backlog, Backlog))
        require(isinstance(self.first, BatchCore))
        for home in self.homes:
            require(isinstance(home, Home) and type(home.batch) is type(self.first))
            require(home.series.dtype == np.int64 and home.series.shape == (len(home.batch),))
        require(
            all(
                x.dtype == np.int64 and x.shape == length.shape for x in (self.estimated, self.born)
            )
        )
        self.backlog.require_sound(self.first.regressors)
        fitted, waiting = self.fitted_series(), self.backlog.series
        require(len(np.unique(fitted)) == len(fitted))
        require(np.array_equal(np.union1d(fitted, waiting), np.arange(len(length))))
        require(np.array_equal(self.backlog.start + self.backlog.points.length, length[waiting]))

    # ---- Looking up ----

    @property
    def first(self) -> BatchCore:
        """It speaks for all in what concerns the model."""
        return self.homes[0].batch

    @property
    def size(self) -> int:
        return len(self.estimated)

    @property
    def has_history(self) -> bool:
        return all(home.batch.has_history() for home in self.homes)

    @property
    def renew_themselves(self) -> bool:
        """Whether the model estimates again in an update."""
        return self.first.estimated_on() is not None

    def fitted_series(self) -> Ints:
        return np.concatenate([home.series[home.rows] for home in self.homes])

    def current(self) -> list[Home]:
        """Without the fits that have fallen behind."""
        return [home.vacated(self.backlog.series) for home in self.homes]

    def failures(self) -> Failures:
        return self.backlog.failures()

    def fit_of(self, series: int) -> AnyFit:
        for home in self.current():
            if len(rows := np.flatnonzero(home.series == series)):
                return home.batch.fit(int(rows[0]))
        raise self.failures()[series]

    def first_kept(self, length: Ints) -> Ints:
        """The position from which each series' points are known."""
        first = length.copy()
        first[self.backlog.series] = self.backlog.start
        for home in self.homes if self.has_history else ():
            first[home.series[home.rows]] = home.batch.first_kept()[home.rows]
        return first

    def points_since(self, series: Ints, first: Ints) -> Panel:
        """Those of some series from those positions on, which have to be kept."""
        place = np.full(self.size + 1, -1)
        place[series] = np.arange(len(series))
        parts = [no_points(len(series), self.first.regressors)]
        for home in self.homes if self.has_history else ():
            if len(rows := np.flatnonzero(place[home.series] >= 0)):
                own = place[home.series[rows]]
                parts.append(home.batch.points_since(rows, first[own]).among(own, len(series)))
        waiting = self.backlog.among(series)
        own, length = place[waiting.series], waiting.points.length
        untaken = waiting.points.after(np.clip(first[own] - waiting.start, 0, length))
        return in_turn([*parts, untaken.among(own, len(series))])

    def all_kept(self, series: Ints, length: Ints) -> Backlog:
        """The known points of some series, as entries for the backlog."""
        first = self.first_kept(length)[series]
        return Backlog.untried(series, first, self.points_since(series, first))

    # ---- Results ----

    def forecast(
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None
    ) -> tuple[Floats, Failures]:
        """The numbers of a series that has a failure mean nothing."""
        homes, failures = self.current(), self.failures()
        rows = homes[0].rows
        is_in_order = len(self.first) == self.size and np.array_equal(homes[0].series[rows], rows)
        if is_in_order and len(homes) == 1:
            out, late = self.first.forecast(h, levels, X, nonnegative)
            return out, late | failures
        out = np.full((1 + 2 * len(levels), self.size, h), np.nan)
        for home in (home for home in homes if len(home.rows)):
            future = X if X is None else X[home.series]
            own, late = home.batch.forecast(h, levels, future, nonnegative)
            out[:, home.series[home.rows]] = own[:, home.rows]
            failures |= home.by_series(late)
        return out, failures

    def parts(self, h: int, X: Floats | None) -> tuple[list[Parts | None], Failures]:
        each: list[Parts | None] = [None] * self.size
        failures = self.failures()
        for home in self.current():
            own, late = home.batch.parts(h, X if X is None else X[home.series])
            for row in home.rows.tolist():
                each[home.series[row]] = own[row]
            failures |= home.by_series(late)
        return each, failures

    def note_future(self, future: Floats, left_out: Ints) -> None:
        for home in self.current():
            home.batch.note_future(future[home.series], home.vacated(left_out).rows)

    def outline(self) -> Outline:
        found = Outline.blank(self.size)
        for home in self.current():
            found.put(home.series[home.rows], home.batch.outline().take(home.rows))
        return found

    # ---- Changes ----

    def with_backlog(self, entries: Backlog) -> SeriesFits:
        return self._replace(backlog=self.backlog.with_entries(entries))

    def without_fits(self, series: Ints) -> SeriesFits:
        return self._replace(homes=tuple(home.vacated(series) for home in self.homes))

    def with_fits(self, added: Home) -> SeriesFits:
        """They replace any that their series had."""
        if not len(added.rows):
            return self
        first, *later = self.without_fits(added.series[added.rows]).homes
        count = sum(len(home.rows) for home in (*later, added))
        if count > MOST_LATER_SHARE * len(first.batch):
            return self._replace(homes=(merged([first, *later, added]),))
        # The first batch lends its settings, and passes on that it keeps no history.
        lead = later or [first.only(np.zeros(len(first.series), bool))]
        return self._replace(homes=(first, merged([*lead, added])))

    def taken(self, series: Ints) -> SeriesFits:
        """Only those, numbered in that order. Nothing of the others remains."""
        number = np.full(self.size + 1, VACANT)
        number[series] = np.arange(len(series))
        home = merged([Home(home.batch, number[home.series]) for home in self.homes])
        backlog = self.backlog.among(series)
        backlog = backlog._replace(series=number[backlog.series])
        return SeriesFits((home,), backlog, self.estimated[series], self.born[series])

    def recent(self) -> SeriesFits:
        home = self.homes[0]
        if len(self.homes) > 1 or len(home.rows) < len(home.batch):
            home = merged(self.homes)
        return self._replace(homes=(Home(home.batch.recent(), home.series),))
