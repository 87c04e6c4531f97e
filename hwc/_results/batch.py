"""The fits of many series."""

from __future__ import annotations

import abc
import functools
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Array, Bools, Floats, Ints, as_floats, ratio, require_finite
from hwc._base.checks import Levels, Refit
from hwc._base.errors import FitError, HwcError, InputError, InputTypeError, optional, warn
from hwc._data.ahead import Ahead
from hwc._data.inputs import Observed, Past, require_history
from hwc._data.panel import (
    Panel,
    as_list,
    each,
    from_observed,
    has_dates,
    is_matrix,
    read_future,
    read_panel,
)
from hwc._data.regressors import Encoded, Regressors
from hwc._data.remarks import Remarks
from hwc._native.status import OK, overflow
from hwc._native.threads import check_threads
from hwc._results.explanation import Parts, gathered
from hwc._results.fit import BaseFit
from hwc._results.forecast import Forecast, unpack
from hwc._results.outline import Outline
from hwc._results.paths import read_simulation, sample_paths
from hwc._results.savable import Savable
from hwc._results.wanted import Wanted

Failures = dict[int, HwcError]
# Gives a panel of those rows of a batch what their dates say of seasons.
Dating = Callable[[Panel, Ints], Panel]


def statuses(size: int, failures: Failures) -> Array:
    status = np.empty(size, dtype=object)
    status.fill(OK)
    for row, error in failures.items():
        status[row] = str(error)
    return status


class Batch(Savable):
    """What `fit_many` returns. A series that cannot be fitted has a reason, and rows of NaN.

    `batch[i]` is the ordinary fit of a series, and raises the reason if there is none.
    """

    __slots__ = ("_model", "_regressors", "_threads")

    def __init__(self, model: Any, regressors: Regressors) -> None:
        self._model, self._regressors = model, regressors
        self._threads: int | None = None

    @abc.abstractmethod
    def __len__(self) -> int: ...

    @abc.abstractmethod
    def _failures(self) -> Failures: ...

    @abc.abstractmethod
    def _fit(self, row: int) -> Any:
        """The ordinary fit of a series; raises the reason if there is none."""

    @abc.abstractmethod
    def _predict(
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None
    ) -> tuple[Floats, Failures]:
        """A stack of means and bounds, series by h, and the rows that failed only now."""

    @abc.abstractmethod
    def _advanced(self, new: Panel) -> Self:
        """With the same parameters."""

    @abc.abstractmethod
    def _reestimated(self, rows: Ints, date: Dating) -> Self:
        """With a fresh fit for each of those rows, which ascend."""

    @abc.abstractmethod
    def _position(self, row: int) -> Past:
        """Where a series stands in time; no history is needed."""

    @abc.abstractmethod
    def _timelines(self) -> Sequence[Any]:
        """That of each series, or nothing if none has one."""

    @abc.abstractmethod
    def _joined(self, own: Ints, others: Sequence[tuple[Self, Ints]] = ()) -> Self:
        """Those series of this batch and of others by the same model."""

    @abc.abstractmethod
    def _has_history(self) -> bool: ...

    @abc.abstractmethod
    def _points_since(self, rows: Ints, first: Ints) -> Panel:
        """Those of some series that have fits, from positions on that are kept."""

    @abc.abstractmethod
    def _histories(self) -> Iterator[tuple[int, tuple[Floats, Floats]]]:
        """Each row whose points are known, with those and their fitted values."""

    def _outline(self) -> Outline:
        """What was found for each series; anything for one that failed."""
        found = Outline.blank(len(self))
        for row in np.flatnonzero(self.ok).tolist():
            fit = self._lean_fit(row)
            found.model[row] = repr(self._model)
            if isinstance(fit, BaseFit):
                found.periods[row] = Outline.text(fit._periods())
                found.mean_square[row] = fit._mean_square()
                if np.isnan(found.mean_square[row]) and fit._past.chunks:
                    squares = (fit._past.arrays()[0] - fit._fitted()) ** 2
                    found.mean_square[row] = ratio(np.nansum(squares), np.sum(squares >= 0))
        return found

    def _first_kept(self) -> Ints:
        """The first point of each series that is kept."""
        return np.zeros(len(self), np.int64)

    def _without_first(self, count: Ints) -> Self:
        """Keeps none of so many first points of each series, if the model needs only a window."""
        return self

    def _estimated_on(self) -> Ints | None:
        """The length of each series at its last estimate, if the model renews those by itself."""
        return None

    def _lean_fit(self, row: int) -> Any:
        """As `_fit`, perhaps without the history."""
        return self._fit(row)

    @property
    def _fills_holes(self) -> bool:
        """Whether a regressor may be NaN."""
        return False

    def _read_future(self, X: Any, h: int) -> Floats | None:
        with Remarks():
            future = read_future(X, self._regressors, len(self), h)
            return None if future is None else self._admitted(future)

    def _admitted(self, future: Floats) -> Floats:
        require_finite("X", future, gaps=self._fills_holes)
        self._note_future(future, np.arange(len(self)))
        return future

    def _note_future(self, future: Floats, among: Ints) -> None:
        """Remarks on the regressors of a forecast, for those rows."""
        self._regressors.note_holes(future[among])
        self._note_reach(future, among)

    def _note_reach(self, future: Floats, among: Ints) -> None:
        """Remarks on those that lie beyond what the fits have seen, if that matters."""

    def _is_even(self) -> bool:
        return all(x.is_even for x in {line.calendar for line in self._timelines() if line})

    def _ahead(self, h: int) -> Ahead:
        if self._is_even():
            return Ahead(h)
        each = (self._position(row).ahead(h).steps for row in range(len(self)))
        return Ahead(h, np.array([np.arange(h) if x is None else x[0] for x in each]))

    @property
    @abc.abstractmethod
    def sse(self) -> Floats:
        """Each series' sum of squared one-step errors."""

    @property
    @abc.abstractmethod
    def params(self) -> Mapping[str, Floats]:
        """Each parameter as an array with a row per series."""

    @property
    def model(self) -> Any:
        """The model that was fitted."""
        return self._model

    @property
    def ok(self) -> Bools:
        """For each series, whether it has a fit."""
        usable = np.ones(len(self), dtype=bool)
        usable[list(self._failures())] = False
        return usable

    @property
    def status(self) -> Array:
        """For each series "ok", or the reason why it has no fit."""
        return statuses(len(self), self._failures())

    def _not_finite(self, step: int) -> HwcError:
        return overflow(step)

    def _using(self, threads: int | None) -> Self:
        self._threads = check_threads(threads)
        return self

    def __getitem__(self, row: int) -> Any:
        try:
            row = operator.index(row)
        except TypeError:
            raise InputTypeError(f"a batch is indexed by one int; got {checks.show(row)}") from None
        if not -len(self) <= row < len(self):
            raise IndexError(f"index {row} is outside this batch of {len(self)} series")
        return self._fit(row % len(self))

    def __iter__(self) -> Iterator[Any]:
        return map(self._fit, range(len(self)))

    def _forecast(
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None = None
    ) -> tuple[Floats, Failures]:
        out, late = self._predict(h, levels, X, nonnegative)
        finite = np.isfinite(out)
        if not finite.all():
            broken = ~finite.all(axis=(0, *range(2, out.ndim))) & self.ok
            for row in np.flatnonzero(broken).tolist():
                late.setdefault(row, self._not_finite(int(np.nonzero(~finite[:, row])[1].min())))
            out[:, broken] = np.nan
        return np.maximum(out, 0.0, out=out) if nonnegative else out, late

    def forecast(
        self,
        h: int,
        level: Levels = None,
        *,
        quantiles: Levels = None,
        X: Any = None,
        nonnegative: bool | None = None,
    ) -> Forecast:
        """Forecasts the next steps, with a row for each series.

        Parameters
        ----------
        h : int
            The number of steps.
        level : float or list of float, optional
            Intervals to give, in percent.
        quantiles : float or list of float, optional
            Probabilities to give quantiles at.
        X : array, optional
            The regressors as (series, h, regressors), or a list with an item per series.
        nonnegative : bool, optional
            True floors everything at zero, and False nothing. By default `Auto` stays at or above
            zero if its history does.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import hwc
        >>> batch = hwc.HoltWinters().fit_many([[4, 4, 4], [7, 7, 7, 7]])
        >>> batch.forecast(2).mean.tolist()
        [[4.0, 4.0], [7.0, 7.0]]
        """
        wanted = Wanted.of(level, quantiles)
        h = checks.horizon(h, wanted.intervals, len(self))
        floors = checks.flag_or_none("nonnegative", nonnegative)
        future = self._read_future(X, h)
        ahead = self._ahead(h)
        out, late = self._forecast(ahead.span, wanted.intervals, ahead.widen(future), floors)
        if late:
            warn(
                f"{len(late)} fitted series have no finite forecast and get NaN; "
                "the forecast's status says why"
            )
        forecast = unpack(ahead.pick(out), wanted)
        forecast._axes = ("series", "step")
        forecast._status = functools.cache(lambda: statuses(len(self), self._failures() | late))
        return forecast

    def simulate(
        self, h: int, paths: int = 1000, seed: Any = 0, *, errors: str = "gaussian", X: Any = None
    ) -> Floats:
        """Future sample paths of every series, independent from one series to another.

        Parameters
        ----------
        h, paths, seed, errors
            As for a single fit.
        X : array, optional
            The regressors as (series, h, regressors), or a list with an item per series.

        Returns
        -------
        array of shape (series, paths, h)
            NaN for a series that has no fit, or whose paths overflow.

        Examples
        --------
        >>> import hwc
        >>> batch = hwc.HoltWinters().fit_many([[4, 4, 4], [7, 7, 7, 7]])
        >>> batch.simulate(3, paths=100).shape
        (2, 100, 3)
        """
        h, paths, random, errors = read_simulation(h, paths, seed, errors, len(self))
        ahead = self._ahead(h)
        future = ahead.widen(self._read_future(X, h))
        sources = {row: (self, row) for row in np.flatnonzero(self.ok).tolist()}
        return sample_paths(sources, len(self), ahead, future, paths, random, errors)

    def _parts(self, h: int, X: Floats | None) -> tuple[list[Parts | None], Failures]:
        """Those of each series, and the rows that failed only now."""
        each: list[Parts | None] = [None] * len(self)
        late: Failures = {}
        for row in np.flatnonzero(self.ok).tolist():
            if not isinstance(fit := self._lean_fit(row), BaseFit):
                raise InputError(f"explain needs one of hwc's models; got {self._model!r}")
            try:
                each[row] = fit._parts(h, None if X is None else np.ascontiguousarray(X[row]))
            except FitError as error:
                late[row] = error
        return each, late

    def explain(self, h: int, X: Any = None) -> Any:
        """Says why the mean of each of the next steps is what it is, for every series.

        Parameters
        ----------
        h : int
            The number of steps.
        X : array, optional
            The regressors as (series, h, regressors), or a list with an item per series.

        Returns
        -------
        DataFrame
            With a row for each series and step, and the columns of a single fit's `explain`. A
            season that a series lacks is zero, and a series without a forecast has NaN.

        Examples
        --------
        >>> import hwc
        >>> batch = hwc.HoltWinters().fit_many([[4, 4, 4], [7, 7, 7, 7]])
        >>> batch.explain(1)["level"].tolist()
        [4.0, 7.0]
        """
        pd, h = optional("pandas", "pandas"), checks.horizon(h, (), len(self))
        ahead, future = self._ahead(h), self._read_future(X, h)
        each, late = self._parts(ahead.span, ahead.widen(future))
        if late:
            warn(f"{len(late)} fitted series have no finite forecast and get NaN")
        columns = gathered(each, ahead, self._regressors)
        index = pd.MultiIndex.from_product(
            [range(len(self)), range(1, h + 1)], names=["series", "step"]
        )
        return pd.DataFrame({name: x.reshape(-1) for name, x in columns.items()}, index)

    def update(self, Y_new: Any, X: Any = None, *, refit: Refit = "auto") -> Self:
        """Takes in later points. The series that are estimated again share the cores.

        Parameters
        ----------
        Y_new : array or list
            One value, or a row of values, for each series. NaN is a gap.
        X : array or list, optional
            The regressors at those points.
        refit : "auto", True or False
            As for a single fit; "auto" decides for each series on its own.

        Returns
        -------
        Batch
            A new one; this one stays as it was.

        Examples
        --------
        >>> import hwc
        >>> batch = hwc.HoltWinters(alpha=1).fit_many([[1, 2, 3], [4, 5, 6]])
        >>> batch.update([7, 8]).forecast(1).mean.tolist()
        [[7.0], [8.0]]
        """
        refit = checks.flag_or_word("refit", refit, "auto")
        self._regressors.expect(X)
        with Remarks():
            new = self._read_next(Y_new, X)
            if self._fills_holes:
                new.note_holes()
        return self._updated(new, refit, np.arange(len(self)), self._dated_by_timelines)

    def refit(self) -> Self:
        """Estimates every series again on the history that is kept.

        Returns
        -------
        Batch
            A new one; this one stays as it was.

        Raises
        ------
        InputError
            If the batch holds no history, or its model is not one of hwc's.

        Examples
        --------
        >>> import hwc
        >>> batch = hwc.HoltWinters().fit_many([[5, 4, 5, 4, 5, 4]]).update([[9, 10, 11, 12]])
        >>> batch.refit().forecast(1).mean.round().tolist()
        [[12.0]]
        """
        return self._refitted(np.arange(len(self)), self._dated_by_timelines)

    def _refitted(self, among: Ints, date: Dating) -> Self:
        require_history(self._has_history())
        return self._reestimated(among, date)._using(self._threads)

    def _updated(self, new: Panel, refit: Refit, among: Ints, date: Dating) -> Self:
        """Only the rows `among` may be estimated again."""
        if refit == "auto":
            return self._kept_fresh(new, among, date)._using(self._threads)
        moved = self._advanced(new)._using(self._threads)
        return moved._refitted(among, date) if refit else moved

    def _kept_fresh(self, new: Panel, among: Ints, date: Dating) -> Self:
        """What `refit="auto"` does."""
        return self._advanced(new)

    def _has_given_up(self) -> bool:
        """Whether it cannot estimate again, and has said so."""
        return False

    def _dated_by_timelines(self, panel: Panel, rows: Ints) -> Panel:
        if not any(self._timelines()):
            return panel
        lines, empty = (self._position(row).timeline for row in rows.tolist()), np.empty(0)
        dates = from_observed(
            [
                Observed(empty, phase=x.phase, seasons=x.seasons, tick=x.tick())
                if x
                else Observed(empty)
                for x in lines
            ]
        )
        return panel._replace(
            phases=dates.phases, seasons=dates.seasons, kind=dates.kind, ticks=dates.ticks
        )

    def _read_next(self, Y: Any, X: Any) -> Panel:
        if not is_matrix(Y):
            Y = as_list("Y_new", Y, len(self))
            if has_dates(Y):
                return self._read_each(Y, X)
            if not any(hasattr(item, "__len__") for item in Y):
                Y = as_floats("Y_new", Y)
        if is_matrix(Y) and Y.ndim == 1:
            Y = Y[:, np.newaxis]
            X = X[:, np.newaxis] if is_matrix(X) and X.ndim in (1, 2) else X
        if is_matrix(Y) and Y.ndim and len(Y) != len(self):
            raise InputError(f"Y_new must have a row for each of {len(self)} series; got {len(Y)}")
        new = read_panel(Y, X, "Y_new", self._regressors)
        if self._is_even():
            return new
        values, inputs = zip(*(new.series(row)[:2] for row in range(new.size)), strict=True)
        return self._read_each(list(values), None if X is None else map(Encoded, inputs))

    def _read_each(self, Y: list[Any], X: Any) -> Panel:
        inputs = [None] * len(Y) if X is None else as_list("X", X, len(Y))
        pasts = map(self._position, range(len(Y)))
        return from_observed(each("Y_new", Past.read_next, pasts, Y, inputs))

    def plot(self, ax: Any = None, *, series: Any = None) -> Any:
        """Draws a few series with their fitted values, one above the other.

        Parameters
        ----------
        ax : list of matplotlib axes, optional
            One for each series.
        series : int or list of int, optional
            Up to 12 positions; by default the first four.

        Returns
        -------
        array of axes
            Those of a series without a fit say why.

        Examples
        --------
        >>> import hwc
        >>> batch = hwc.HoltWinters().fit_many([[4, 4, 4], [7, 7, 7, 7]])
        >>> [ax.get_title("left") for ax in batch.plot(series=[1])]
        ['1']
        """
        from hwc._results.plots import chosen, plot_several

        return plot_several(self, chosen(series, range(len(self))), ax)

    def _repr_html_(self) -> str:
        from hwc._results.notebook import SHOWN_ROWS, of_columns

        rows = np.arange(min(len(self), SHOWN_ROWS))
        head = self._joined(rows) if len(rows) < len(self) else self
        found = head._outline()
        columns = [("series", rows), ("status", head.status)]
        columns += [("model", np.where(head.ok, found.model, ""))]
        columns += [("error", np.sqrt(np.where(head.ok, found.mean_square, np.nan)))]
        return of_columns(repr(self)[1:-1], columns, len(self))

    def __repr__(self) -> str:
        return f"<batch of {len(self)} series, {int(self.ok.sum())} ok: {self._model!r}>"
