"""Batches of models that fit one series at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.errors import FitError, HwcError, InputError, InputTypeError, MissingExtraError
from hwc._base.frozen import FrozenMap
from hwc._base.names import require, saved
from hwc._data.inputs import Observed, Past
from hwc._data.panel import Panel, from_observed
from hwc._data.pasts import Pasts
from hwc._data.regressors import Regressors
from hwc._native.threads import Advance, allowed_workers, ignore, run_chunks
from hwc._results.batch import Batch, Dating, Failures
from hwc._results.fit import BaseFit
from hwc._results.forecast import forecast_stack
from hwc._results.protocols import with_regressors

_KINDS: list[type[HwcError]] = [HwcError, InputError, InputTypeError, FitError, MissingExtraError]
KINDS = {kind.__name__: kind for kind in _KINDS}


@saved
class Failure(NamedTuple):
    """An error as plain data."""

    kind: str
    text: str

    @classmethod
    def of(cls, error: HwcError) -> Failure:
        return cls(next(x.__name__ for x in type(error).__mro__ if x in KINDS.values()), str(error))

    def error(self) -> HwcError:
        return KINDS[self.kind](self.text)

    def _validate(self) -> None:
        require(self.kind in KINDS and isinstance(self.text, str))


def attempt_each(
    work: Callable[[int], Any], size: int, threads: int | None, advance: Advance = ignore
) -> list[Any]:
    """Each row's result, or the reason why it has none."""
    results: list[Any] = [None] * size

    def attempt(rows: range, _: object) -> None:
        try:
            results[rows.start] = work(rows.start)
        except HwcError as error:
            results[rows.start] = Failure.of(error)

    chunks = [range(row, row + 1) for row in range(size)]
    workers = allowed_workers(threads)
    # One series may take minutes. Alone, the caller is interrupted inside that fit.
    run_chunks(attempt, chunks, workers, advance, caller_works=workers == 1)
    return results


def _reasons(results: list[Any]) -> Failures:
    return {row: item.error() for row, item in enumerate(results) if isinstance(item, Failure)}


@saved
class ListBatch(Batch):
    """The fits of any model to many series. `pasts` are for a user's model, which keeps none."""

    __slots__ = ("_fits", "_pasts")

    def __init__(
        self, model: Any, regressors: Regressors, fits: list[Any], pasts: Pasts | None = None
    ) -> None:
        super().__init__(model, regressors)
        self._fits, self._pasts = fits, pasts

    def _arguments(self) -> dict[str, Any]:
        return self._named("model", "regressors", "fits")

    def _validate(self) -> None:
        require(all(isinstance(fit, Failure) or hasattr(fit, "forecast") for fit in self._fits))

    def __len__(self) -> int:
        return len(self._fits)

    def _failures(self) -> Failures:
        return _reasons(self._fits)

    def _fit(self, row: int) -> Any:
        if isinstance(self._fits[row], Failure):
            raise self._fits[row].error()
        return self._fits[row]

    def _position(self, row: int) -> Past:
        undated = Past(0, self._regressors, None, None)
        return getattr(self._fits[row], "_past", undated)

    def _timelines(self) -> Sequence[Any]:
        return [fit._past.timeline for fit in self._fits if isinstance(fit, BaseFit)]

    def _has_history(self) -> bool:
        return all(fit._past.chunks for fit in self._fits if isinstance(fit, BaseFit))

    def _points_since(self, rows: Ints, first: Ints) -> Panel:
        if self._pasts:
            return self._pasts.since(rows, first)
        pasts = (self._position(row) for row in rows.tolist())
        points = map(Past.since, pasts, first.tolist())
        return from_observed([Observed(y, X, self._regressors) for y, X in points])

    def _histories(self) -> Iterator[tuple[int, tuple[Floats, Floats]]]:
        for row, fit in enumerate(self._fits):
            if isinstance(fit, BaseFit):
                yield row, (fit._past.arrays()[0], fit._fitted())
            elif hasattr(fit, "fitted") and hasattr(fit, "residuals"):
                yield row, (np.add(fit.fitted, fit.residuals), fit.fitted)
            elif not isinstance(fit, Failure):
                raise InputError(
                    f"the fits of {self._model!r} have no fitted and residuals to show"
                )

    def _joined(self, own: Ints, others: Sequence[tuple[Self, Ints]] = ()) -> Self:
        parts = [(self, own), *others]
        fits = [batch._fits[row] for batch, rows in parts for row in rows]
        kept = [(batch._pasts, rows) for batch, rows in parts if batch._pasts]
        pasts = Pasts.gathered(kept) if kept else None
        return type(self)(self._model, self._regressors, fits, pasts)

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
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None
    ) -> tuple[Floats, Failures]:
        shapes = (fit._observation_shape() for fit in self._fits if isinstance(fit, BaseFit))
        out = np.full((1 + 2 * len(levels), len(self), h, *next(shapes, ())), np.nan)

        def predict(row: int) -> None:
            if not isinstance(self._fits[row], Failure):
                future = None if X is None else X[row]
                out[:, row] = forecast_stack(self._fits[row], h, levels, future, nonnegative)

        return out, _reasons(attempt_each(predict, len(self), 1))

    def _advanced(self, new: Panel) -> Self:
        def advance(row: int) -> Any:
            fit, seen = self._fit(row), new.series(row)
            if not len(seen.y):
                return fit
            if isinstance(fit, BaseFit):
                return fit._updated(seen)
            return fit.update(seen.y, **with_regressors(seen.X))

        fits, pasts = attempt_each(advance, len(self), 1), self._pasts and self._pasts.extended(new)
        return type(self)(self._model, self._regressors, fits, pasts)

    def _reestimated(self, rows: Ints, date: Dating) -> Self:
        """A series that has failed has left no history, and keeps its reason."""
        if not hasattr(self._model, "_fit_panel"):
            raise InputError(
                f"refit needs one of hwc's models, and got {self._model!r}; fit it anew on the "
                "whole history"
            )
        rows, fits = rows[self.ok[rows]], list(self._fits)
        if len(rows):
            panel = from_observed([fits[row]._past.observed(0) for row in rows.tolist()])
            fresh = self._model._fit_panel(date(panel, rows), self._threads, ignore)
            for row, fit in zip(rows.tolist(), fresh._fits, strict=True):
                fits[row] = fit
        return type(self)(self._model, self._regressors, fits)
