"""What every fit does in the same way: check arguments, label results, save and plot."""

from __future__ import annotations

import abc
import contextlib
import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, require_finite
from hwc._base.checks import Levels, Refit
from hwc._base.errors import FitError, HwcError, InputError, optional
from hwc._data.inputs import Observed, Past
from hwc._data.remarks import Remarks
from hwc._native.status import overflow
from hwc._results.explanation import Parts, Switches, explain, without_regressors
from hwc._results.forecast import Forecast, unpack
from hwc._results.savable import Savable
from hwc._results.wanted import MEAN_ONLY, Wanted

if TYPE_CHECKING:
    from hwc._results.diagnosis import Diagnosis


def upheld(assumed: Any, observed: Any) -> Any:
    """An estimated variance, or the errors' own where they contradict it.

    They do once intervals would be less than half as wide as they should.
    """
    return np.where(observed > 4 * assumed, observed, assumed)


def format_rows(title: str, rows: dict[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, tuple | np.ndarray):
            flat = np.concatenate([np.ravel(item) for item in value] or [np.empty(0)])
            return " ".join(map(text, flat[:12].tolist())) + " ..." * (len(flat) > 12)
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    width = max(map(len, rows), default=0)
    lines = (f"  {name:<{width}}  {text(x)}" for name, x in rows.items() if x is not None)
    return "\n".join([title, *lines])


class BaseFit(Savable):
    """What the fit of every model has. A fit never changes."""

    __slots__ = ("_model", "_past")

    def __init__(self, model: Any, past: Past) -> None:
        self._model, self._past = model, past

    @abc.abstractmethod
    def _predict(self, h: int, levels: tuple[float, ...], X: Floats | None) -> Floats:
        """A stack of the mean, each level's lower bound and each level's upper bound."""

    @abc.abstractmethod
    def _fitted(self) -> Floats: ...

    @abc.abstractmethod
    def _advanced(self, y: Floats, X: Floats | None, past: Past) -> Self: ...

    @abc.abstractmethod
    def summary(self) -> str:
        """What was estimated, as text.

        Returns
        -------
        str

        Examples
        --------
        >>> import hwc
        >>> print(hwc.Affine().fit([66, 34, 18, 10, 6]).summary())
        Affine fitted to 5 points
          A[0]  0.5
          k     1
        """

    def _errors(self) -> Floats:
        """The errors that the model takes to be white noise."""
        return self._past.arrays()[0] - self._fitted()

    def _refiltered(self, seen: Observed) -> Self | None:
        """A fit to another series with the same weights, if the model can make one."""
        return None

    def _outliers(self) -> Any:
        return np.zeros(self._past.length, bool)

    def _rewound(self, length: int) -> Self | None:
        """This fit as it stood after that many points, if the model can tell."""
        return None

    def _central(self, h: int) -> Floats:
        """What `fitted` would be over the next steps, were they gaps."""
        return self._stack(h, (), None, None)[0]

    def _ahead(self, origins: range, h: int) -> Floats:
        """Point forecasts from past origins, a row for each; NaN if the model cannot tell."""
        out, y = np.full((len(origins), h), np.nan), self._past.arrays()[0]
        fit = self._rewound(origins[0]) if origins else None
        for row, origin in enumerate(origins):
            if not fit:
                break
            out[row] = fit._predict(h, (), None)[0]
            fit = fit._advanced(y[origin : origin + origins.step], None, fit._past)
        return out

    def _mean_square(self) -> float:
        """Of the one-step errors so far, if the fit knows it without its history."""
        return math.nan

    def _noise_power(self) -> float:
        """The size of an error goes with this power of its prediction."""
        return 0.0

    def _not_finite(self, step: int) -> HwcError:
        return overflow(step)

    def _stack(
        self, h: int, levels: tuple[float, ...], X: Floats | None, nonnegative: bool | None
    ) -> Floats:
        out = self._predict(h, levels, X)
        self._finish(out, nonnegative)
        return out

    def _finish(self, out: Floats, nonnegative: bool | None) -> None:
        """Refuses a stack that is not finite, and floors it if asked. Steps are its second axis."""
        finite = np.isfinite(out)
        if np.count_nonzero(finite) < finite.size:
            raise self._not_finite(int(np.nonzero(~finite)[1].min()))
        if nonnegative is not None and checks.flag("nonnegative", nonnegative):
            np.maximum(out, 0.0, out=out)

    @property
    def _fills_holes(self) -> bool:
        """Whether a regressor may be NaN."""
        return False

    def _read_future(self, X: Any, h: int) -> Floats | None:
        if X is None:
            return self._past.read_future(X, h)
        with Remarks():
            future = self._past.read_future(X, h)
            assert future is not None
            require_finite("X", future, gaps=self._fills_holes)
            self._past.regressors.note_holes(future)
            self._note_reach(future)
        return future

    def _note_reach(self, future: Floats) -> None:
        """Remarks on regressors that lie beyond what the fit has seen, if that matters."""

    def _read_next(self, y_new: Any, X: Any) -> Observed:
        if X is None:
            return self._past.read_next(y_new, X, self._observation_shape())
        with Remarks():
            new = self._past.read_next(y_new, X, self._observation_shape())
            if self._fills_holes:
                new.regressors.note_holes(new.X, new.y)
        return new

    def _observation_shape(self) -> tuple[int, ...]:
        return ()

    def _periods(self) -> tuple[float, ...]:
        return ()

    def _count_weights(self) -> int:
        """Estimates that shape the autocorrelation of the errors."""
        return 0

    @property
    def model(self) -> Any:
        """The model that was fitted."""
        return self._model

    @property
    def fitted(self) -> Any:
        """One-step predictions; NaN at points before the first one.

        Those of `Auto` average the candidates' centres, so on skewed data they lie below the mean.
        """
        return self._past.labelled(self._fitted())

    @property
    def residuals(self) -> Any:
        """The series minus `fitted`; NaN where either is."""
        return self._past.less(self._fitted())

    @property
    def sse(self) -> float:
        """Sum of squared one-step errors."""
        return float(np.nansum(self._errors() ** 2))

    def forecast(
        self,
        h: int,
        level: Levels = None,
        *,
        quantiles: Levels = None,
        X: Any = None,
        nonnegative: bool | None = None,
    ) -> Forecast:
        """Forecasts the next steps.

        Parameters
        ----------
        h : int
            The number of steps.
        level : float or list of float, optional
            Intervals to give, in percent.
        quantiles : float or list of float, optional
            Probabilities to give quantiles at.
        X : array, optional
            The regressors, with a row for each step.
        nonnegative : bool, optional
            True floors everything at zero, and False nothing. By default `Auto` stays at or above
            zero if its history does.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import hwc
        >>> fit = hwc.HoltWinters(trend="add").fit([2, 4, 6, 8, 10, 12])
        >>> fit.forecast(2, level=95).mean.round(2).tolist()
        [14.0, 16.0]
        """
        wanted = MEAN_ONLY if level is None and quantiles is None else Wanted.of(level, quantiles)
        h = checks.horizon(h, wanted.intervals)
        past, line = self._past, self._past.timeline
        future = self._read_future(X, h) if X is not None or past.regressors.width else None
        if line:
            index, ahead = line.following(past.length, h)
            out = self._stack(ahead.span, wanted.intervals, ahead.widen(future), nonnegative)
            forecast = unpack(ahead.pick_one(out), wanted, lambda values: line.dress(values, index))
        else:
            forecast = unpack(self._stack(h, wanted.intervals, future, nonnegative), wanted)
        forecast._past = past
        return forecast

    def _switches(self) -> Switches:
        """Switched off, a regressor is zero."""
        known = self._past.regressors

        def means(on: Any, h: int, X: Floats | None) -> Floats:
            return self._stack(h, (), without_regressors(X, known, on), None)[0]

        return Switches(range(known.count_given), means)

    def _parts(self, h: int, X: Floats | None) -> Parts:
        if self._observation_shape():
            raise InputError("explain needs one value for each step, and this fit has several")
        return explain(self._switches(), h, X, self._periods())

    def _explanation(self, h: int, X: Any) -> dict[str, Floats]:
        h, past = checks.horizon(h), self._past
        ahead, future = past.ahead(h), self._read_future(X, h)
        parts = self._parts(ahead.span, ahead.widen(future))
        columns = parts.columns(parts.seasons, past.regressors)
        return dict(zip(columns, ahead.pick_one(np.array(list(columns.values()))), strict=True))

    def explain(self, h: int, X: Any = None) -> Any:
        """Says why the mean of each of the next steps is what it is.

        Parameters
        ----------
        h : int
            The number of steps.
        X : array or DataFrame, optional
            The regressors, with a row for each step.

        Returns
        -------
        DataFrame
            `mean`, and the parts that add up to it: `level`, `trend`, each season as `season 7`,
            `calendar`, `holidays`, and each regressor under its name, or else as `X[0]`. A
            regressor of `Auto` counts from its usual value, and that of another model from zero.

        Examples
        --------
        >>> import hwc
        >>> model = hwc.HoltWinters(trend="add", seasonal="add", period=2)
        >>> fit = model.fit([1, 6, 3, 8, 5, 10, 7, 12])
        >>> fit.explain(1)[["mean", "level", "trend", "season 2"]].iloc[0].round(1).to_dict()
        {'mean': 9.0, 'level': 10.0, 'trend': 1.0, 'season 2': -2.0}
        """
        pd, line = optional("pandas", "pandas"), self._past.timeline
        columns = self._explanation(h, X)
        index = line.following(self._past.length, h)[0] if line else None
        return pd.DataFrame(
            columns, pd.RangeIndex(1, h + 1, name="step") if index is None else index
        )

    def plot_explanation(self, h: int, X: Any = None, ax: Any = None) -> Any:
        """Draws the parts of `explain` as bars from the level, and the mean that they come to.

        Parameters
        ----------
        h, X
            As for `explain`.
        ax : matplotlib axes, optional
            By default those of a new figure.

        Returns
        -------
        axes

        Examples
        --------
        >>> import hwc
        >>> fit = hwc.Auto(7).fit([30, 32, 31, 35, 40, 52, 0] * 8)
        >>> fit.plot_explanation(14).figure.savefig("explanation.png")
        """
        from hwc._results.plots import plot_explanation

        return plot_explanation(self._past, self._explanation(h, X), ax)

    def update(self, y_new: Any, X: Any = None, *, refit: Refit = "auto") -> Self:
        """Takes in later points, in constant work per point on average.

        Parameters
        ----------
        y_new : float, array or Series
            What follows the last point. NaN is a gap.
        X : array or DataFrame, optional
            The regressors at those points.
        refit : "auto", True or False
            With "auto", `Auto` estimates again when that is due or the new points surprise it, and
            other models keep their parameters. True always estimates again, which equals a fresh
            fit to all points. False never does.

        Returns
        -------
        fit
            A new one; this one stays as it was.

        Examples
        --------
        >>> import hwc
        >>> fit = hwc.HoltWinters(trend="add").fit([2, 4, 6, 8, 10, 12])
        >>> fit.update([14, 16]).forecast(1).mean.round(2).tolist()
        [18.0]
        """
        refit = checks.flag_or_word("refit", refit, "auto")
        new = self._read_next(y_new, X)
        if refit == "auto":
            return self._kept_fresh(new)
        if not refit:
            return self._updated(new)
        # This names faults in the new points. What only the old parameters cannot take is none.
        with contextlib.suppress(FitError):
            self._updated(new)
        return self._with_past(self._past.extended(new.y, new.X, new.timeline)).refit()

    def refit(self) -> Self:
        """Estimates again on the history that is kept, which equals a fresh fit to all points.

        Returns
        -------
        fit
            A new one; this one stays as it was.

        Raises
        ------
        InputError
            If the fit holds no history.

        Examples
        --------
        >>> import hwc
        >>> fit = hwc.HoltWinters().fit([5, 4, 5, 4, 5, 4]).update([9, 10, 11, 12])
        >>> round(fit.params["alpha"]), round(fit.refit().params["alpha"])
        (0, 1)
        """
        fresh: Self = self._model.fit(self._past.observed(self._past.dropped))
        return fresh

    def _updated(self, new: Observed) -> Self:
        """With the same parameters."""
        return self._advanced(new.y, new.X, self._past.extended(new.y, new.X, new.timeline))

    def _kept_fresh(self, new: Observed) -> Self:
        """What `refit="auto"` does."""
        return self._updated(new)

    def _with_past(self, past: Past) -> Self:
        twin = object.__new__(type(self))
        for name in (x for kind in type(self).__mro__ for x in getattr(kind, "__slots__", ())):
            setattr(twin, name, getattr(self, name))
        twin._past = past
        return twin

    def _dated(self, timeline: Any) -> Self:
        """The same fit, with results labelled by that timeline."""
        return self._with_past(self._past._replace(timeline=timeline))

    def diagnose(self, lags: int | None = None) -> Diagnosis:
        """Tests the errors, and says in words what is off.

        Parameters
        ----------
        lags : int, optional
            How far back autocorrelation is looked for; by default it follows the period and the
            length.

        Returns
        -------
        Diagnosis

        Examples
        --------
        >>> import hwc
        >>> print(hwc.HoltWinters().fit([1, 5, 3] * 20).diagnose().findings[0])
        The errors are autocorrelated, most at lag 3 ...
        """
        from hwc._results.diagnosis import diagnose

        return diagnose(self._errors(), lags, self._periods(), self._count_weights())

    def plot(self, ax: Any = None) -> Any:
        """Draws the series, its fitted values and any outliers.

        Parameters
        ----------
        ax : matplotlib axes, optional
            By default those of a new figure.

        Returns
        -------
        axes

        Examples
        --------
        >>> import hwc
        >>> fit = hwc.HoltWinters(trend="add").fit([2, 4, 6, 8, 10, 12])
        >>> fit.plot().figure.savefig("fit.png")
        """
        from hwc._results.plots import plot_fit

        return plot_fit(self, ax)

    def _repr_html_(self) -> str:
        from hwc._results.notebook import of_summary

        return of_summary(self.summary())

    def __repr__(self) -> str:
        return f"<{self.summary().splitlines()[0]}>"
