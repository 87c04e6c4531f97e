"""Fits any model, hwc's or a user's, to one series or to many."""

from typing import Any, Self

import numpy as np

from hwc._base import checks
from hwc._data.inputs import Observed
from hwc._data.panel import Panel, read_panel
from hwc._data.pasts import Pasts
from hwc._data.seasons import Seasons
from hwc._native.threads import Advance, Progress, reporting
from hwc._results.batch import Batch
from hwc._results.protocols import with_regressors


def fit_each(model: Any, panel: Panel, threads: int | None, advance: Advance) -> Batch:
    from hwc._results.list_batch import ListBatch, attempt_each

    def fit(row: int) -> Any:
        return fit_one(model, panel.series(row))

    # Only hwc's own models are known to be safe in threads, and to gain from them.
    workers = threads if getattr(model, "_releases_gil", False) else 1
    fits = attempt_each(fit, panel.size, workers, advance)
    pasts = None if isinstance(model, FitsMany) else Pasts.of(panel)
    return ListBatch(model, panel.regressors, fits, pasts)


def fit_panel(model: Any, panel: Panel, threads: int | None, advance: Advance) -> Batch:
    """Fits any model to every series, in the C core if the model lives there."""
    fit = model._fit_panel if isinstance(model, FitsMany) else lambda *rest: fit_each(model, *rest)
    return fit(panel, threads, advance)._using(threads)


def shortest_periods(model: Any, panel: Panel, threads: int | None) -> Any:
    """The shortest period that any model gives to each series, or to all; 0 for no season."""
    if isinstance(model, FitsMany):
        return model._shortest_periods(panel, threads)
    return _stated_period(model)


def takes_any_regressors(model: Any) -> bool:
    """Whether it fills holes, and takes a category of numbers for levels as it does one of text."""
    return isinstance(model, FitsMany) and model._takes_any_regressors


def _stated_period(model: Any) -> int:
    periods = getattr(model, "period", None) or getattr(model, "periods", None)
    return round(min(checks.as_tuple(periods))) if periods else 0


def fit_one(model: Any, seen: Observed) -> Any:
    """Fits any model to a checked series."""
    if isinstance(model, FitsMany):
        return model.fit(seen)
    return model.fit(seen.y, **with_regressors(seen.X))


class FitsMany:
    """Gives a model `fit_many`."""

    @property
    def _takes_any_regressors(self) -> bool:
        return False

    def fit(self, y: Any, X: Any = None) -> Any:
        raise NotImplementedError

    def _look_over(self, panel: Panel) -> None:
        """Warns of anything doubtful in the series that a caller has passed."""

    def _fit_panel(self, panel: Panel, threads: int | None, advance: Advance) -> Batch:
        return fit_each(self, panel, threads, advance)

    def _on(self, seasons: Seasons | None) -> Self:
        """This model with its periods counted in positions, for dates that say this of seasons."""
        return self

    def _shortest_periods(self, panel: Panel, threads: int | None) -> Any:
        found = np.zeros(panel.size, np.int64)
        for rows, seasons in panel.by_seasons():
            found[rows] = _stated_period(self._on(seasons) if seasons else self)
        return found

    def fit_many(
        self, Y: Any, threads: int | None = None, progress: Progress = None, *, X: Any = None
    ) -> Batch:
        """Fits many series. Each gets the same bits as alone, and one bad series sinks no other.

        `HoltWinters`, `Brown`, `Auto`, `Intermittent` and `Wavelet` fit the batch inside C; the
        others go series by series.

        Parameters
        ----------
        Y : 2-D array or list
            A row for each series, or series of any lengths.
        threads : int, optional
            By default the cores that this process may use.
        progress : bool or callable, optional
            True for a bar, or a function of (done, total).
        X : array or list, optional
            The regressors as (series, steps, regressors), or an item for each series.

        Returns
        -------
        Batch

        Examples
        --------
        >>> import hwc
        >>> hwc.HoltWinters().fit_many([[4, 4, 4], []]).ok.tolist()
        [True, False]
        """
        panel = read_panel(Y, X, with_categories=self._takes_any_regressors)
        if panel is not Y:
            self._look_over(panel)
        with reporting(progress, panel.size) as advance:
            return fit_panel(self, panel, threads, advance)
