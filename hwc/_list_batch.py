"""Batches of models that fit one series at a time."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from ._arrays import Floats
from ._batch import Batch, Failures
from ._errors import FitError, HwcError
from ._fit import BaseFit, require
from ._forecast import forecast_stack
from ._frozen import FrozenMap
from ._inputs import Observed, Past, Regressors
from ._panel import Panel, read_panel
from ._protocols import with_regressors
from ._threads import Advance, Progress, count_workers, ignore, reporting, run_chunks


def _attempt_each(
    work: Callable[[int], Any], size: int, threads: int | None, advance: Advance = ignore
) -> list[Any]:
    """Each row's result, or the reason, as text, why it has none."""
    results: list[Any] = [None] * size

    def attempt(rows: range, _: object) -> None:
        try:
            results[rows.start] = work(rows.start)
        except HwcError as error:
            results[rows.start] = str(error)

    chunks = [range(row, row + 1) for row in range(size)]
    workers = count_workers(threads, np.inf)
    run_chunks(attempt, chunks, workers, np.inf if workers > 1 else 0, advance)
    return results


def _reasons(results: list[Any]) -> Failures:
    return {row: FitError(item) for row, item in enumerate(results) if isinstance(item, str)}


class ListBatch(Batch):
    """The fits of any model to many series."""

    __slots__ = ("_fits",)

    def __init__(self, model: Any, regressors: Regressors, fits: list[Any]) -> None:
        super().__init__(model, regressors)
        self._fits = fits

    def _arguments(self) -> tuple[Any, ...]:
        return self._model, self._regressors, self._fits

    def _validate(self) -> None:
        require(all(isinstance(fit, str) or hasattr(fit, "forecast") for fit in self._fits))

    def __len__(self) -> int:
        return len(self._fits)

    def _failures(self) -> Failures:
        return _reasons(self._fits)

    def _fit(self, row: int) -> Any:
        if isinstance(self._fits[row], str):
            raise FitError(self._fits[row])
        return self._fits[row]

    def _position(self, row: int) -> Past:
        undated = Past(0, self._regressors, None, None)
        return getattr(self._fits[row], "_past", undated)

    @property
    def sse(self) -> Floats:
        return np.array([getattr(fit, "sse", np.nan) for fit in self._fits], dtype=np.float64)

    @property
    def params(self) -> Mapping[str, Floats]:
        each = [getattr(fit, "params", {}) for fit in self._fits]
        blanks = {name: np.full(np.shape(x), np.nan) for own in each for name, x in own.items()}
        return FrozenMap(
            (name, np.array([own.get(name, blank) for own in each]))
            for name, blank in blanks.items()
        )

    def _predict(
        self, h: int, levels: tuple[float, ...], X: Floats | None
    ) -> tuple[Floats, Failures]:
        shapes = (fit._observation_shape() for fit in self._fits if isinstance(fit, BaseFit))
        out = np.full((1 + 2 * len(levels), len(self), h, *next(shapes, ())), np.nan)

        def predict(row: int) -> None:
            if not isinstance(self._fits[row], str):
                given = with_regressors(None if X is None else X[row])
                out[:, row] = forecast_stack(self._fits[row], h, levels, **given)

        return out, _reasons(_attempt_each(predict, len(self), 1))

    def _advanced(self, new: Panel) -> Self:
        def advance(row: int) -> Any:
            y, X = new.series(row)[:2]
            return self._fit(row).update(y, **with_regressors(X)) if len(y) else self._fit(row)

        return type(self)(self._model, self._regressors, _attempt_each(advance, len(self), 1))


def fit_each(model: Any, panel: Panel, threads: int | None, advance: Advance) -> Batch:
    def fit(row: int) -> Any:
        return fit_one(model, panel.series(row))

    # Only hwc's own models are known to be safe in threads, and to gain from them.
    workers = threads if getattr(model, "_releases_gil", False) else 1
    return ListBatch(model, panel.regressors, _attempt_each(fit, panel.size, workers, advance))


def fit_panel(model: Any, panel: Panel, threads: int | None, advance: Advance) -> Batch:
    """Fits any model to every series, in the C core if the model lives there."""
    fit = model._fit_panel if isinstance(model, FitsMany) else lambda *rest: fit_each(model, *rest)
    return fit(panel, threads, advance)._using(threads)


def for_period(model: Any, period: int | None) -> Any:
    """Any model, for series whose dates imply `period`."""
    return model._with_period(period) if isinstance(model, FitsMany) else model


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
