"""The points that no fit has taken yet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.names import require, saved
from hwc._data.panel import Panel, in_turn, no_points, require_panel, side_by_side
from hwc._data.regressors import Regressors
from hwc._results.batch_core import Failures
from hwc._results.list_batch import Failure

NOT_TRIED = Failure("FitError", "its latest points have not been tried yet")


@saved
class Backlog(NamedTuple):
    """Series that could not be fitted, or whose fit could not take its next points, and why."""

    series: Ints
    start: Ints  # Each one's points begin at this position.
    points: Panel
    reasons: list[Failure]

    @classmethod
    def untried(cls, series: Ints, start: Ints, points: Panel) -> Backlog:
        own = side_by_side([points]) if len(series) else no_points(0, points.regressors)
        return cls(series, start, own, [NOT_TRIED] * len(series))

    def require_sound(self, regressors: Regressors) -> None:
        require(self.series.dtype == self.start.dtype == np.int64)
        require(self.series.shape == self.start.shape == (len(self.reasons),))
        require(len(np.unique(self.series)) == len(self.series) and np.all(self.start >= 0))
        require(all(isinstance(reason, Failure) for reason in self.reasons))
        require_panel(self.points, len(self.series), regressors)

    def failures(self) -> Failures:
        pairs = zip(self.series.tolist(), self.reasons, strict=True)
        return {series: reason.error() for series, reason in pairs}

    def take(self, rows: Ints) -> Backlog:
        reasons = [self.reasons[row] for row in rows.tolist()]
        points = self.points.take(rows).packed()
        return Backlog(self.series[rows], self.start[rows], points, reasons)

    def among(self, series: Ints) -> Backlog:
        return self.take(np.flatnonzero(np.isin(self.series, series)))

    def without(self, series: Ints) -> Backlog:
        return self.take(np.flatnonzero(~np.isin(self.series, series)))

    def with_entries(self, other: Backlog) -> Backlog:
        """They replace any of the same series."""
        rest = self.without(other.series)
        return Backlog(
            np.append(rest.series, other.series),
            np.append(rest.start, other.start),
            side_by_side([rest.points, other.points]),
            rest.reasons + other.reasons,
        )

    def extended(self, new: Panel) -> Backlog:
        """`new` has the next points of every series of the table."""
        return self._replace(points=in_turn([self.points, new.take(self.series)]))

    def with_reasons(self, failures: Failures) -> Backlog:
        pairs = zip(self.series.tolist(), self.reasons, strict=True)
        reasons = [Failure.of(failures[k]) if k in failures else reason for k, reason in pairs]
        return self._replace(reasons=reasons)
