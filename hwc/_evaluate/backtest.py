"""Forecasts from past origins, set against what then happened."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, Ints, is_pandas
from hwc._base.checks import Levels
from hwc._base.errors import InputError
from hwc._base.names import public
from hwc._data.inputs import observe
from hwc._data.panel import Panel, from_observed, read_panel
from hwc._data.remarks import Remarks
from hwc._evaluate.result import Backtest, Source
from hwc._evaluate.scores import naive_error
from hwc._models.base import fit_panel, shortest_periods, takes_any_regressors
from hwc._native.threads import Advance, Progress, check_threads, reporting
from hwc._results.batch import Batch, Failures
from hwc._results.wanted import Wanted
from hwc._tables.names import match

TABLE_DEFAULTS = {"id_col": "unique_id", "time_col": "ds", "target_col": "y"}
TABLE_DEFAULTS |= dict.fromkeys(["x_cols", "freq", "absent"])  # type: ignore[arg-type]
MAX_WINDOWS = 1_000_000
MISSING_X = InputError(
    "X is missing in a row of this window that later steps depend on; fill it in"
)


def _is_one_series(y: Any) -> bool:
    if isinstance(y, list | tuple):
        return not (y and hasattr(y[0], "__len__"))
    return len(getattr(y, "shape", (0,))) < 2 and not (
        isinstance(y, np.ndarray)
        and y.dtype.kind == "O"
        and y.size
        and hasattr(y.flat[0], "__len__")
    )


def _is_table(y: Any, vector: bool, id_col: str) -> bool:
    columns = getattr(y, "column_names", None) or getattr(y, "columns", None)
    if columns is None:
        return hasattr(y, "__arrow_c_stream__") and not hasattr(y, "__len__")
    return not vector or bool(match(id_col, list(columns)))


def read_source(models: Sequence[Any], y: Any, X: Any, columns: dict[str, Any]) -> Source:
    """`columns` are the arguments that describe a long table."""
    lenient = list(map(takes_any_regressors, models))
    source = _read_source(models[0], y, X, columns, all(lenient))
    if any(lenient):
        source.panel.note_holes()
    return source


def _read_source(model: Any, y: Any, X: Any, columns: dict[str, Any], coded: bool) -> Source:
    vector = getattr(model, "_vector_state", False) and not isinstance(y, list | tuple)
    if _is_table(y, vector, columns.get("id_col", "unique_id")):
        from hwc._tables.rows import Rows
        from hwc._tables.table import Schema, read_table

        if X is not None:
            raise InputError("X is for arrays; name a table's regressor columns with x_cols=")
        schema = Schema.of(**columns)
        table = read_table(Rows("y", y, schema.names, with_categories=coded), schema)[0]
        return Source(table.panel, False, table)
    if given := [name for name, value in columns.items() if value != TABLE_DEFAULTS[name]]:
        raise InputError(f"{', '.join(given)} can apply only to a long table, and y is none")
    single = vector or is_pandas(y, "Series") or _is_one_series(y)
    if single:
        return Source(
            from_observed([observe(y, X, vector=vector, with_categories=coded)]), True, None
        )
    return Source(read_panel(y, X, "y", with_categories=coded), False, None)


class Plan(NamedTuple):
    h: int
    windows: int
    step: int
    refit: bool
    wanted: Wanted
    threads: int | None

    @classmethod
    def of(
        cls, h: int, windows: int, step: int | None, refit: bool, wanted: Wanted, threads: Any
    ) -> Plan:
        h = checks.horizon(h, wanted.intervals)
        windows = checks.integer("windows", windows, 1, MAX_WINDOWS)
        step = h if step is None else checks.integer("step", step, 1, 10**8)
        return cls(h, windows, step, checks.flag("refit", refit), wanted, check_threads(threads))

    def cutoffs(self, source: Source) -> Ints:
        """How many points each window trains on, as (series, windows); the last ends the series."""
        panel = source.panel
        checks.horizon(self.h, self.wanted.intervals, panel.size * self.windows)
        held = self.h + self.step * (self.windows - 1)
        if not panel.size or held >= panel.length.max():
            raise InputError(
                f"h={self.h}, windows={self.windows} and step={self.step} hold out {held} points, "
                f"but y has {panel.length.max(initial=0)}; use fewer windows or a smaller h or step"
            )
        return panel.length[:, None] - held + self.step * np.arange(self.windows)

    def lags(self, models: Sequence[Any], source: Source, period: int | None) -> Ints:
        """The lag of the naive error in MASE, for each series and for all models alike.

        It is the models' shortest period where they agree on it, whether they were told it or
        find it in the first window.
        """
        size = source.panel.size
        if period is not None:
            return np.full(size, checks.integer("period", period, 1, checks.MAX_PERIOD))
        first = source.panel._replace(length=np.maximum(self.cutoffs(source)[:, 0], 0))
        own = np.array(
            [np.broadcast_to(shortest_periods(x, first, self.threads), size) for x in models]
        )
        dated = np.ones(size, np.int64)
        for rows, seasons in first.by_seasons():
            dated[rows] = seasons.period if seasons else 1
        return np.where((own == own[0]).all(axis=0) & (own[0] > 0), own[0], dated)

    def run(self, model: Any, source: Source, lags: Ints, advance: Advance) -> Backtest:
        panel, cutoffs = source.panel, self.cutoffs(source)
        positions = cutoffs[..., None] + np.arange(self.h)
        rows = panel.start[:, None, None] + np.maximum(positions, 0)
        actual = np.append(panel.y, panel.y[:1], axis=0)[rows]
        actual[positions < 0] = np.nan
        future = None if panel.X is None else np.append(panel.X, panel.X[:1], axis=0)[rows]
        windows = panel.take(np.repeat(np.arange(panel.size), self.windows))
        windows = windows._replace(length=np.maximum(cutoffs, 0).reshape(-1))

        forecast = self._refitting if self.refit else self._updating
        out, failures = forecast(model, windows, future, advance)
        fatal = {row: error for row, error in failures.items() if error is not MISSING_X}
        if source.single and fatal:
            window, error = min(fatal.items())
            raise type(error)(f"window {window}, trained on {cutoffs[0, window]} points: {error}")
        out = out.reshape(len(out), *actual.shape)
        scale, lags = np.empty((windows.size, *actual.shape[3:])), np.repeat(lags, self.windows)
        for lag in np.unique(lags).tolist():
            own = lags == lag
            scale[own] = naive_error(panel.y, windows.start[own], windows.length[own], lag)
        scale = scale.reshape(*cutoffs.shape, 1, *actual.shape[3:])
        return Backtest(source, cutoffs, actual, out, self.wanted, scale, failures)

    def _forecast(self, batch: Batch, X: Floats | None) -> tuple[Floats, Failures]:
        """Unless the model fills holes, a step without its regressors has no forecast.

        Nor has a window in which others need them.
        """
        if X is not None:
            batch._note_reach(X, np.arange(len(batch)))
        if X is None or batch._fills_holes or not (missing := np.isnan(X)).any():
            out, late = batch._forecast(self.h, self.wanted.intervals, X)
            return out, batch._failures() | late
        # Whatever the model, what does not need the missing values is the same for any.
        out, late = batch._forecast(self.h, self.wanted.intervals, np.where(missing, 0.0, X))
        other = batch._forecast(
            self.h, self.wanted.intervals, np.where(missing, 1 + np.nanmax(np.abs(X), initial=0), X)
        )[0]
        blind = missing.any(axis=-1)
        out[:, blind] = other[:, blind] = np.nan
        moved = (np.abs(out - other) > 0).any(axis=(0, *range(2, out.ndim)))
        out[:, moved] = np.nan
        late |= dict.fromkeys(np.flatnonzero(moved).tolist(), MISSING_X)
        return out, batch._failures() | late

    def _refitting(
        self, model: Any, windows: Panel, X: Any, advance: Advance
    ) -> tuple[Floats, Failures]:
        batch = fit_panel(model, windows, self.threads, advance)
        return self._forecast(batch, None if X is None else X.reshape(-1, *X.shape[2:]))

    def _updating(
        self, model: Any, windows: Panel, X: Any, advance: Advance
    ) -> tuple[Floats, Failures]:
        outs: list[Floats] = []
        failures: Failures = {}
        firsts = np.arange(0, windows.size, self.windows)
        seen = windows.take(firsts)
        batch = fit_panel(model, seen, self.threads, advance)
        for window in range(self.windows):
            if window:
                before, now = windows.length[firsts + window - 1], windows.length[firsts + window]
                batch = batch._advanced(
                    seen._replace(start=seen.start + before, length=now - before)
                )
                batch._using(self.threads)
                advance(len(firsts))
            future = None if X is None else np.ascontiguousarray(X[:, window])
            out, failed = self._forecast(batch, future)
            outs.append(out)
            failures |= {r * self.windows + window: e for r, e in failed.items()}
        return np.stack(outs, axis=2), failures


@public
def backtest(
    model: Any,
    y: Any,
    h: int,
    windows: int = 1,
    step: int | None = None,
    refit: bool = True,
    *,
    level: Levels = None,
    quantiles: Levels = None,
    X: Any = None,
    period: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    x_cols: str | Sequence[str] | None = None,
    freq: Any = None,
    absent: str | None = None,
) -> Backtest:
    """Forecasts from past origins, to compare with what followed.

    For one series a failed fit is an error. For many its window gets a status and does not count in
    scores; so does any window in which later steps depend on a missing row of `X`, unless the
    model fills holes as `Auto` does.

    Parameters
    ----------
    model : model
        Such as `hwc.Auto()`.
    y : array, Series, list or table
        One series, many (as for `fit_many`), or a long table (as for `fit_frame`).
    h : int
        The steps of each forecast.
    windows : int
        The number of origins.
    step : int, optional
        The distance between origins; by default `h`.
    refit : bool
        False fits at the first origin only, and updates from there.
    level, quantiles : float or list of float, optional
        Intervals in percent, and quantiles as probabilities.
    X : array or list, optional
        The regressors, with a row for each point. A table names its own in `x_cols`.
    period : int, optional
        The lag that scales MASE and MSIS; by default the model's shortest period, given or
        detected, or else that of the dates.
    threads, progress, id_col, time_col, target_col, x_cols, freq, absent
        As for `fit_frame`.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import hwc
    >>> test = hwc.backtest(hwc.HoltWinters(alpha=1), range(20), h=2, windows=3)
    >>> test.score("mae", by="horizon").tolist()
    [1.0, 2.0]
    """
    plan = Plan.of(h, windows, step, refit, Wanted.of(level, quantiles), threads)
    columns: dict[str, Any] = {"id_col": id_col, "time_col": time_col, "target_col": target_col}
    columns |= {"x_cols": x_cols, "freq": freq, "absent": absent}
    with Remarks():
        source = read_source([checks.model("model", model)], y, X, columns)
        lags = plan.lags([model], source, period)
        with reporting(progress, source.panel.size * plan.windows) as advance:
            return plan.run(model, source, lags, advance)
