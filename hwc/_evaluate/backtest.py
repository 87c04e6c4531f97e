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
from hwc._evaluate.result import Backtest, Source
from hwc._evaluate.scores import naive_error
from hwc._models.base import fit_panel, for_period
from hwc._native.threads import Advance, Progress, check_threads, reporting
from hwc._results.batch import Failures

MAX_WINDOWS = 1_000_000


def _is_one_series(y: Any) -> bool:
    if isinstance(y, list | tuple):
        return not (y and hasattr(y[0], "__len__"))
    return len(getattr(y, "shape", (0,))) < 2 and not (
        isinstance(y, np.ndarray)
        and y.dtype.kind == "O"
        and y.size
        and hasattr(y.flat[0], "__len__")
    )


def read_source(model: Any, y: Any, X: Any, columns: dict[str, Any]) -> Source:
    """`columns` are the arguments that describe a long table."""
    defaults = {"id_col": "unique_id", "time_col": "ds", "target_col": "y", "x_cols": None}
    names: dict[str, Any] = {key: columns.get(key, default) for key, default in defaults.items()}
    vector = getattr(model, "_vector_state", False) and not isinstance(y, list | tuple)
    is_table = hasattr(y, "columns") and not (vector and names["id_col"] not in list(y.columns))
    if is_table:
        from hwc._data.grid import parse_frequency
        from hwc._tables.table import Names, Rows, Table, as_frame

        if X is not None:
            raise InputError("X is for arrays; name a table's regressor columns with x_cols=")
        rows = Rows("y", as_frame("y", y), Names.of(**names))
        table = Table(rows, parse_frequency(columns.get("freq")))
        return Source(table.panel, False, table, table.grid.frequency.period)
    if names != defaults or columns.get("freq") is not None:
        raise InputError("id_col, time_col, target_col, x_cols and freq apply only to a long table")
    single = vector or is_pandas(y, "Series") or _is_one_series(y)
    panel = from_observed([observe(y, X, vector=vector)]) if single else read_panel(y, X, "y")
    periods = {line and line.period for line in panel.timelines or ()}
    return Source(panel, single, None, periods.pop() if len(periods) == 1 else None)


def scaling_period(models: Sequence[Any], source: Source) -> int:
    """The lag of the naive error in MASE: the models' shortest period if they agree on it."""

    def shortest(model: Any) -> int | None:
        model = getattr(model, "fine", model)
        periods = getattr(model, "period", None) or getattr(model, "periods", None)
        return round(min(checks.as_tuple(periods))) if periods else None

    agreed, *others = set(map(shortest, models))
    return (None if others else agreed) or source.period or 1


class Plan(NamedTuple):
    h: int
    windows: int
    step: int
    refit: bool
    levels: tuple[float, ...]
    threads: int | None

    @classmethod
    def of(
        cls, h: int, windows: int, step: int | None, refit: bool, level: Levels, threads: Any
    ) -> Plan:
        levels = checks.levels(level)
        h = checks.horizon(h, levels)
        windows = checks.integer("windows", windows, 1, MAX_WINDOWS)
        step = h if step is None else checks.integer("step", step, 1, 10**8)
        return cls(h, windows, step, checks.flag("refit", refit), levels, check_threads(threads))

    def cutoffs(self, source: Source) -> Ints:
        """How many points each window trains on, as (series, windows); the last ends the series."""
        panel = source.panel
        checks.horizon(self.h, self.levels, panel.size * self.windows)
        held = self.h + self.step * (self.windows - 1)
        if not panel.size or held >= panel.length.max():
            raise InputError(
                f"h={self.h}, windows={self.windows} and step={self.step} hold out {held} points, "
                f"but y has {panel.length.max(initial=0)}; use fewer windows or a smaller h or step"
            )
        return panel.length[:, None] - held + self.step * np.arange(self.windows)

    def run(self, model: Any, source: Source, period: int, advance: Advance) -> Backtest:
        panel, cutoffs = source.panel, self.cutoffs(source)
        model = for_period(model, source.period) if source.table else model
        positions = cutoffs[..., None] + np.arange(self.h)
        rows = panel.start[:, None, None] + np.maximum(positions, 0)
        actual = np.append(panel.y, panel.y[:1], axis=0)[rows]
        actual[positions < 0] = np.nan
        future = None if panel.X is None else np.append(panel.X, panel.X[:1], axis=0)[rows]
        windows = panel.take(np.repeat(np.arange(panel.size), self.windows))
        windows = windows._replace(length=np.maximum(cutoffs, 0).reshape(-1))

        forecast = self._refitting if self.refit else self._updating
        out, failures = forecast(model, windows, _known(future), advance)
        if source.single and failures:
            window, error = min(failures.items())
            raise type(error)(f"window {window}, trained on {cutoffs[0, window]} points: {error}")
        out = out.reshape(len(out), *actual.shape)
        if future is not None and np.isnan(future).any():
            # A step without its regressors has no forecast.
            out[:, np.isnan(future).any(axis=-1)] = np.nan
        scale = naive_error(panel.y, windows.start, windows.length, period)
        scale = scale.reshape(*cutoffs.shape, 1, *actual.shape[3:])
        return Backtest(source, cutoffs, actual, out, self.levels, scale, failures)

    def _refitting(
        self, model: Any, windows: Panel, X: Any, advance: Advance
    ) -> tuple[Floats, Failures]:
        batch = fit_panel(model, windows, self.threads, advance)
        future = None if X is None else X.reshape(-1, *X.shape[2:])
        out, late = batch._forecast(self.h, self.levels, future)
        return out, batch._failures() | late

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
            out, late = batch._forecast(self.h, self.levels, future)
            outs.append(out)
            failures |= {
                r * self.windows + window: e for r, e in (batch._failures() | late).items()
            }
        return np.stack(outs, axis=2), failures


def _known(future: Floats | None) -> Floats | None:
    return None if future is None else np.where(np.isnan(future), 0.0, future)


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
    X: Any = None,
    period: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    x_cols: str | Sequence[str] | None = None,
    freq: Any = None,
) -> Backtest:
    """Forecasts `h` steps from each of `windows` origins, `step` apart (by default `h`).

    y: one series, many (as for `fit_many`), or a long table (as for `forecast_frame`).
    refit: False fits at the first origin only, and updates from there.
    period: the lag that scales MASE and MSIS; by default the model's or the dates' period.
    """
    plan = Plan.of(h, windows, step, refit, level, threads)
    columns = {"id_col": id_col, "time_col": time_col, "target_col": target_col}
    source = read_source(
        checks.model("model", model), y, X, columns | {"x_cols": x_cols, "freq": freq}
    )
    lag = scaling_period([model], source) if period is None else period
    with reporting(progress, source.panel.size * plan.windows) as advance:
        return plan.run(model, source, checks.integer("period", lag, 1, checks.MAX_PERIOD), advance)
