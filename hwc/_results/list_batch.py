"""Batches of models that fit one series at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Self, TypeVar, cast

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.errors import FitError, HwcError, InputError, InputTypeError, MissingExtraError
from hwc._base.frozen import FrozenMap
from hwc._base.names import require, saved, saved_as
from hwc._data.inputs import Observed
from hwc._data.panel import Panel, from_observed
from hwc._data.panel_past import PanelPast
from hwc._data.past import Past
from hwc._data.regressors import Regressors
from hwc._native.threads import Advance, allowed_workers, ignore, run_chunks
from hwc._results.any_fit import AnyFit, forecast_stack, unwrapped
from hwc._results.batch import Batch
from hwc._results.batch_core import BatchCore, Dating, Failures
from hwc._results.fit_core import FitCore
from hwc._results.protocols import AnyModel, with_regressors

if TYPE_CHECKING:
    from hwc._data.timeline import Timeline

_KINDS: list[type[HwcError]] = [HwcError, InputError, InputTypeError, FitError, MissingExtraError]
KINDS = {kind.__name__: kind for kind in _KINDS}


Result = TypeVar("Result")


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

    def validate(self) -> None:
        require(self.kind in KINDS and isinstance(self.text, str))


def attempt_each(
    work: Callable[[int], Result], size: int, threads: int | None, advance: Advance = ignore
) -> list[Result | Failure]:
    """Each row's result, or the reason why it has none."""
    results: dict[int, Result | Failure] = {}

    def attempt(rows: range, _: object) -> None:
        try:
            results[rows.start] = work(rows.start)
        except HwcError as error:
            results[rows.start] = Failure.of(error)

    chunks = [range(row, row + 1) for row in range(size)]
    workers = allowed_workers(threads)
    # One series may take minutes. Alone, the caller is interrupted inside that fit.
    run_chunks(attempt, chunks, workers, advance, caller_works=workers == 1)
    return [results[row] for row in range(size)]


def _reasons(results: Sequence[object]) -> Failures:
    return {row: item.error() for row, item in enumerate(results) if isinstance(item, Failure)}


@saved_as("ListBatch")
class ListBatchCore(BatchCore):
    """The fits of any model to many series. `past` is for a user's model, which keeps none."""

    __slots__ = ("fits", "past")

    def __init__(
        self,
        model: AnyModel,
        regressors: Regressors,
        fits: list[AnyFit | Failure],
        past: PanelPast | None = None,
    ) -> None:
        super().__init__(model, regressors)
        self.fits = fits
        self.past = past

    def face(self) -> Batch[object]:
        return Batch(self)

    def saved_arguments(self) -> dict[str, object]:
        return {"model": self.model, "regressors": self.regressors, "fits": self.fits}

    def validate(self) -> None:
        require(all(isinstance(fit, Failure | FitCore) for fit in self.fits))

    def __len__(self) -> int:
        return len(self.fits)

    def failures(self) -> Failures:
        return _reasons(self.fits)

    def fit(self, row: int) -> AnyFit:
        fit = self.fits[row]
        if isinstance(fit, Failure):
            raise fit.error()
        return fit

    def position(self, row: int) -> Past:
        fit = self.fits[row]
        return fit.past if isinstance(fit, FitCore) else Past(0, self.regressors, None, None)

    def timelines(self) -> Sequence[Timeline | None]:
        return [fit.past.timeline for fit in self.fits if isinstance(fit, FitCore)]

    def has_history(self) -> bool:
        return all(fit.past.chunks for fit in self.fits if isinstance(fit, FitCore))

    def points_since(self, rows: Ints, first: Ints) -> Panel:
        if self.past:
            return self.past.since(rows, first)
        positions = map(self.position, rows.tolist())
        points = map(Past.since, positions, first.tolist())
        return from_observed([Observed(y, X, self.regressors) for y, X in points])

    def histories(self) -> Iterator[tuple[int, tuple[Floats, Floats]]]:
        for row, fit in enumerate(self.fits):
            if isinstance(fit, FitCore):
                yield row, (fit.past.points().y, fit.fitted())
            elif isinstance(fit, Failure):
                continue
            elif hasattr(fit, "fitted") and hasattr(fit, "residuals"):
                yield row, (np.add(fit.fitted, fit.residuals), fit.fitted)
            else:
                raise InputError(f"the fits of {self.model!r} have no fitted and residuals to show")

    def joined(self, own: Ints, others: Sequence[tuple[Self, Ints]] = ()) -> Self:
        parts = [(self, own), *others]
        fits = [batch.fits[row] for batch, rows in parts for row in rows]
        kept = [(batch.past, rows) for batch, rows in parts if batch.past]
        past = PanelPast.gathered(kept) if kept else None
        return type(self)(self.model, self.regressors, fits, past)

    def _faces(self) -> list[object]:
        return [fit.face() if isinstance(fit, FitCore) else fit for fit in self.fits]

    def sse(self) -> Floats:
        return np.array([getattr(fit, "sse", np.nan) for fit in self._faces()], dtype=np.float64)

    def params(self) -> Mapping[str, Floats]:
        each = [getattr(fit, "params", {}) for fit in self._faces()]
        blanks = {name: np.full(np.shape(x), np.nan) for own in each for name, x in own.items()}
        return FrozenMap(
            (name, np.array([own.get(name, blank) for own in each]))
            for name, blank in blanks.items()
        )

    def predict(
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None
    ) -> tuple[Floats, Failures]:
        shapes = (fit.observation_shape() for fit in self.fits if isinstance(fit, FitCore))
        out = np.full((1 + 2 * len(levels), len(self), h, *next(shapes, ())), np.nan)

        def predict(row: int) -> None:
            if not isinstance(fit := self.fits[row], Failure):
                future = None if X is None else X[row]
                out[:, row] = forecast_stack(fit, h, levels, future, nonnegative)

        return out, _reasons(attempt_each(predict, len(self), 1))

    def advanced(self, new: Panel) -> Self:
        def advance(row: int) -> AnyFit:
            fit, seen = self.fit(row), new.series(row)
            if not len(seen.y):
                return fit
            if isinstance(fit, FitCore):
                return fit.updated(seen)
            return unwrapped(fit.update(seen.y, **with_regressors(seen.X)))  # type: ignore[attr-defined]

        fits = attempt_each(advance, len(self), 1)
        past = self.past and self.past.extended(new)
        return type(self)(self.model, self.regressors, fits, past)

    def reestimated(self, rows: Ints, date: Dating) -> Self:
        """A series that has failed has left no history, and keeps its reason."""
        if self.past:
            raise InputError(
                f"refit needs one of hwc's models, and got {self.model!r}; fit it anew on the "
                "whole history"
            )
        rows, fits = rows[self.ok[rows]], list(self.fits)
        if len(rows):
            panel = from_observed([self.position(row).observed(0) for row in rows.tolist()])
            fresh = cast(ListBatchCore, self.fitted_anew(date(panel, rows)))
            for row, fit in zip(rows.tolist(), fresh.fits, strict=True):
                fits[row] = fit
        return type(self)(self.model, self.regressors, fits)
