"""The fits of a set of series that grows."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.checks import Refit
from hwc._base.names import require, saved
from hwc._data.calendar.grid import Grid
from hwc._data.panel import Panel, in_turn, side_by_side
from hwc._models.base import fit_panel
from hwc._native.threads import ignore
from hwc._results.batch import Batch, Dating, Failures
from hwc._results.encoding import require_panel
from hwc._results.explanation import Parts
from hwc._results.list_batch import Failure
from hwc._results.outline import Outline
from hwc._tables.table import dated


@saved
class Shelf(NamedTuple):
    """The first series stay in one batch, so that a new one never has them copied.

    A series that could not be fitted waits with its points, and is tried again with more.
    """

    first: Batch
    waiting: Ints
    points: Panel
    reasons: list[Failure]
    latecomers: Ints
    later: Batch | None = None

    @classmethod
    def of(cls, batch: Batch, panel: Panel) -> Shelf:
        failures = batch._failures()
        waiting = np.array(sorted(failures), np.int64)
        reasons = [Failure.of(failures[row]) for row in waiting.tolist()]
        return cls(batch, waiting, side_by_side([panel.take(waiting)]), reasons, waiting[:0])

    def require_size(self, size: int) -> None:
        require(
            isinstance(self.first, Batch) and type(self.later) in (type(self.first), type(None))
        )
        require(
            len(self.latecomers) == len(self.later or ()) and len(self.reasons) == len(self.waiting)
        )
        require(all(isinstance(x, Failure) for x in self.reasons))
        require_panel(self.points, len(self.waiting), self.first._regressors)
        known = np.concatenate([np.arange(len(self.first)), self.waiting, self.latecomers])
        require(known.dtype == np.int64 and np.array_equal(np.unique(known), np.arange(size)))

    def batches(self) -> list[tuple[Ints, Batch]]:
        """With the series of each. Where a series is in both, the later one has its fit."""
        first = [(np.arange(len(self.first)), self.first)]
        return [*first, (self.latecomers, self.later)] if self.later else first

    def failures(self) -> Failures:
        found = self.first._failures()
        if self.later:
            for series in found.keys() & self.latecomers.tolist():
                del found[series]
            found |= {int(self.latecomers[row]): x for row, x in self.later._failures().items()}
        return found | {
            k: x.error() for k, x in zip(self.waiting.tolist(), self.reasons, strict=True)
        }

    def fit_of(self, series: int) -> Any:
        if series in self.waiting:
            raise self.reasons[int(np.argmax(self.waiting == series))].error()
        if self.later and series in self.latecomers:
            return self.later[int(np.argmax(self.latecomers == series))]
        return self.first[series]

    def forecast(
        self,
        size: int,
        h: int,
        levels: tuple[float, ...],
        X: Floats | None,
        nonnegative: bool | None,
    ) -> tuple[Floats, Failures]:
        if len(self.first) == size and not self.later:
            out, late = self.first._forecast(h, levels, X, nonnegative)
            return out, self.failures() | late
        out, failures = np.full((1 + 2 * len(levels), size, h), np.nan), self.failures()
        for series, batch in self.batches():
            out[:, series], late = batch._forecast(
                h, levels, X if X is None else X[series], nonnegative
            )
            failures |= {int(series[row]): error for row, error in late.items()}
        return out, failures

    def parts(self, size: int, h: int, X: Floats | None) -> tuple[list[Parts | None], Failures]:
        each: list[Parts | None] = [None] * size
        failures = self.failures()
        for series, batch in self.batches():
            own, late = batch._parts(h, X if X is None else X[series])
            for row in self._own_rows(batch).tolist():
                each[series[row]] = own[row]
            failures |= {int(series[row]): error for row, error in late.items()}
        return each, failures

    def note_future(self, future: Floats) -> None:
        for series, batch in self.batches():
            own = future if len(series) == len(future) and batch is self.first else future[series]
            batch._note_future(own, self._own_rows(batch))

    def outline(self, size: int) -> Outline:
        found = Outline.blank(size)
        for series, batch in self.batches():
            found.put(series, batch._outline())
        failed = np.array(list(self.failures()), np.int64)
        found.put(failed, Outline.blank(len(failed)))
        return found

    def _own_rows(self, batch: Batch) -> Ints:
        """Those whose series has its fit in that batch."""
        rows = np.arange(len(batch))
        if batch is not self.first:
            return rows
        return rows[~np.isin(rows, np.append(self.waiting, self.latecomers))]

    def _with_batches(self, batches: list[Batch]) -> Shelf:
        first, *later = batches
        return self._replace(first=first, later=later[0] if later else None)

    def refitted(self, grid: Grid) -> Shelf:
        return self._with_batches(
            [x._refitted(self._own_rows(x), _dating(grid, own)) for own, x in self.batches()]
        )

    def recent(self) -> Shelf:
        return self._with_batches([batch._recent() for _, batch in self.batches()])

    def advanced(self, new: Panel, grid: Grid, known: int, refit: Refit) -> Shelf:
        """`new` has the next points of every series; those from `known` on are new."""
        threads = self.first._threads
        batches = [batch for _, batch in self.batches()]
        for index, (own, batch) in enumerate(self.batches()):
            # One warning speaks for the whole table.
            if refit == "auto" and any(x._has_given_up() for x in batches):
                refit = False
            among, date = self._own_rows(batch), _dating(grid, own)
            batches[index] = batch._updated(_part(new, own), refit, among, date)
        moved, (first, *later) = self._with_batches(batches), batches
        tried = np.append(self.waiting, np.arange(known, new.size))
        if not new.length[tried].any():
            return moved
        grown = in_turn([self.points, new.take(self.waiting)])
        points = side_by_side([grown, new.take(tried[len(self.waiting) :])])
        attempt = fit_panel(first.model, dated(points, grid.take(tried)), threads, ignore)
        rest, fitted = Shelf.of(attempt, points), np.flatnonzero(attempt.ok)
        moved = moved._replace(
            waiting=tried[rest.waiting], points=rest.points, reasons=rest.reasons
        )
        if not len(fitted):
            return moved
        base, own = (later[0], np.arange(len(later[0]))) if later else (first, fitted[:0])
        joined = base._joined(own, [(attempt, fitted)])._using(threads)
        return moved._replace(latecomers=np.append(self.latecomers, tried[fitted]), later=joined)


def _dating(grid: Grid, series: Ints) -> Dating:
    """For a batch of those series."""
    return lambda panel, rows: dated(panel, grid.take(series[rows]))


def _part(panel: Panel, series: Ints) -> Panel:
    """A batch keeps its panels, so each should hold its own points only."""
    return panel if np.array_equal(series, np.arange(panel.size)) else panel.take(series).packed()
