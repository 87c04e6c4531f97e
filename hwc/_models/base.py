"""Fits any model, hwc's or a user's, to one series or to many."""

from typing import Any, Self

from hwc._base import checks
from hwc._data.inputs import Observed
from hwc._data.panel import Panel, read_panel
from hwc._native.threads import Advance, Progress, reporting
from hwc._results.batch import Batch
from hwc._results.protocols import with_regressors


def fit_each(model: Any, panel: Panel, threads: int | None, advance: Advance) -> Batch:
    from hwc._results.list_batch import ListBatch, attempt_each

    def fit(row: int) -> Any:
        return fit_one(model, panel.series(row))

    # Only hwc's own models are known to be safe in threads, and to gain from them.
    workers = threads if getattr(model, "_releases_gil", False) else 1
    return ListBatch(model, panel.regressors, attempt_each(fit, panel.size, workers, advance))


def fit_panel(model: Any, panel: Panel, threads: int | None, advance: Advance) -> Batch:
    """Fits any model to every series, in the C core if the model lives there."""
    fit = model._fit_panel if isinstance(model, FitsMany) else lambda *rest: fit_each(model, *rest)
    return fit(panel, threads, advance)._using(threads)


def for_period(model: Any, period: int | None) -> Any:
    """Any model, for series whose dates imply `period`."""
    return model._with_period(period) if isinstance(model, FitsMany) else model


def for_table(model: Any, period: int | None) -> Any:
    """The same for a table, whose panel says more to a model that reads it."""
    return model if getattr(model, "_reads_seasons", False) else for_period(model, period)


def shortest_periods(model: Any, panel: Panel, threads: int | None) -> Any:
    """The shortest period that any model gives to each series, or to all; None for no season."""
    if isinstance(model, FitsMany):
        return model._shortest_periods(panel, threads)
    return _stated_period(model)


def _stated_period(model: Any) -> int | None:
    periods = getattr(model, "period", None) or getattr(model, "periods", None)
    return round(min(checks.as_tuple(periods))) if periods else None


def fit_one(model: Any, seen: Observed) -> Any:
    """Fits any model to a checked series."""
    if isinstance(model, FitsMany):
        return model.fit(seen)
    return model.fit(seen.y, **with_regressors(seen.X))


class FitsMany:
    """Gives a model `fit_many`."""

    def fit(self, y: Any, X: Any = None) -> Any:
        raise NotImplementedError

    def _fit_panel(self, panel: Panel, threads: int | None, advance: Advance) -> Batch:
        return fit_each(self, panel, threads, advance)

    def _with_period(self, period: int | None) -> Self:
        """This model for series whose dates imply `period`."""
        return self

    def _shortest_periods(self, panel: Panel, threads: int | None) -> Any:
        return _stated_period(self)

    def fit_many(
        self, Y: Any, threads: int | None = None, progress: Progress = None, *, X: Any = None
    ) -> Batch:
        """Fits every row of a 2-D array, or every series of a list.

        `threads` defaults to the cores that this process may use. `progress` is True for a bar,
        or a function of (done, total). X is (series, steps, regressors), or a list.
        """
        panel = read_panel(Y, X)
        with reporting(progress, panel.size) as advance:
            return fit_panel(self, panel, threads, advance)
