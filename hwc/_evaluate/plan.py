"""The windows of a backtest, and how a model is run on them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, Ints, read_only
from hwc._base.errors import InputError
from hwc._data.panel import Panel
from hwc._evaluate.scores import naive_error
from hwc._evaluate.windows import Source, Windows
from hwc._models.base import fit_panel, shortest_periods, takes_any_regressors
from hwc._native.threads import Advance, check_threads
from hwc._results.batch_core import BatchCore, Failures
from hwc._results.forecast import unpack
from hwc._results.protocols import AnyModel
from hwc._results.wanted import Wanted

if TYPE_CHECKING:
    from hwc._data.calendar.inferring.settling import Rule
    from hwc._tables.rows import Rows
    from hwc._tables.table import Schema

MAX_WINDOWS = 1_000_000
MISSING_X = InputError(
    "X is missing in a row of this window that later steps depend on; fill it in"
)


def noting_holes(models: Sequence[AnyModel], source: Source) -> Source:
    if any(map(takes_any_regressors, models)):
        source.panel.note_holes()
    return source


def source_of(
    models: Sequence[AnyModel], rows: Rows, schema: Schema, settled: Rule | None = None
) -> Source:
    from hwc._tables.table import read_table

    table, _, _ = read_table(rows, schema, settled, all(map(takes_any_regressors, models)))
    return noting_holes(models, Source(table.panel, False, table))


class Plan(NamedTuple):
    h: int
    windows: int
    step: int
    refit: bool
    wanted: Wanted
    threads: int | None
    last: int | None = None
    is_whole: bool = True  # A part of a table may well have short series only.

    @classmethod
    def of(
        cls,
        h: int,
        windows: int,
        step: int | None,
        refit: bool,
        wanted: Wanted,
        threads: int | None,
        last: int | None,
    ) -> Plan:
        h = checks.horizon(h, wanted.intervals)
        windows = checks.integer("windows", windows, 1, MAX_WINDOWS)
        step = h if step is None else checks.integer("step", step, 1, 10**8)
        last = None if last is None else checks.integer("last", last, 1, checks.MAX_LENGTH)
        refit = checks.flag("refit", refit)
        return cls(h, windows, step, refit, wanted, check_threads(threads), last)

    @property
    def held(self) -> int:
        """How many points of each series the first window does not train on."""
        return self.h + self.step * (self.windows - 1)

    def require_room(self, longest: int) -> None:
        if self.held >= longest:
            raise InputError(
                f"h={self.h}, windows={self.windows} and step={self.step} hold out {self.held} "
                f"points, but y has {longest}; use fewer windows or a smaller h or step"
            )

    def cutoffs(self, source: Source) -> Ints:
        """The points before each origin, as (series, windows); the last window ends the series."""
        panel = source.panel
        checks.horizon(self.h, self.wanted.intervals, panel.size * self.windows)
        if self.is_whole:
            self.require_room(int(panel.length.max(initial=0)))
        return panel.length[:, None] - self.held + self.step * np.arange(self.windows)

    def _latest(self, windows: Panel) -> Panel:
        """The points that those windows are fitted on."""
        return windows.after(np.maximum(windows.length - self.last, 0)) if self.last else windows

    def lags(self, models: Sequence[AnyModel], source: Source, period: int | None) -> Ints:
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

    def run(self, model: AnyModel, source: Source, lags: Ints, advance: Advance) -> Windows:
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
            points = self._latest(windows).length[window]
            raise type(error)(f"window {window}, trained on {points} points: {error}")
        out = out.reshape(len(out), *actual.shape)
        scale, lags = np.empty((windows.size, *actual.shape[3:])), np.repeat(lags, self.windows)
        for lag in np.unique(lags).tolist():
            own = lags == lag
            scale[own] = naive_error(panel.y, windows.start[own], windows.length[own], lag)
        scale = scale.reshape(*cutoffs.shape, 1, *actual.shape[3:])
        forecasts = unpack(read_only(out), self.wanted)
        return Windows(source, read_only(cutoffs), read_only(actual), forecasts, scale, failures)

    def _forecast(self, batch: BatchCore, X: Floats | None) -> tuple[Floats, Failures]:
        """Unless the model fills holes, a step without its regressors has no forecast.

        Nor has a window in which others need them.
        """
        if X is not None:
            batch.note_reach(X, np.arange(len(batch)))
        if X is None or batch.fills_holes or not (missing := np.isnan(X)).any():
            out, late = batch.forecast(self.h, self.wanted.intervals, X)
            return out, batch.failures() | late
        # Whatever the model, what does not need the missing values is the same for any.
        out, late = batch.forecast(self.h, self.wanted.intervals, np.where(missing, 0.0, X))
        far_out = np.where(missing, 1 + np.nanmax(np.abs(X), initial=0), X)
        other, _ = batch.forecast(self.h, self.wanted.intervals, far_out)
        blind = missing.any(axis=-1)
        out[:, blind] = other[:, blind] = np.nan
        moved = (np.abs(out - other) > 0).any(axis=(0, *range(2, out.ndim)))
        out[:, moved] = np.nan
        late |= dict.fromkeys(np.flatnonzero(moved).tolist(), MISSING_X)
        return out, batch.failures() | late

    def _refitting(
        self, model: AnyModel, windows: Panel, X: Floats | None, advance: Advance
    ) -> tuple[Floats, Failures]:
        batch = fit_panel(model, self._latest(windows), self.threads, advance)
        return self._forecast(batch, None if X is None else X.reshape(-1, *X.shape[2:]))

    def _updating(
        self, model: AnyModel, windows: Panel, X: Floats | None, advance: Advance
    ) -> tuple[Floats, Failures]:
        outs: list[Floats] = []
        failures: Failures = {}
        firsts = np.arange(0, windows.size, self.windows)
        seen = windows.take(firsts)
        batch = fit_panel(model, self._latest(seen), self.threads, advance)
        for window in range(self.windows):
            if window:
                before, now = windows.length[firsts + window - 1], windows.length[firsts + window]
                batch = batch.advanced(
                    seen._replace(start=seen.start + before, length=now - before)
                )
                batch.using(self.threads)
                advance(len(firsts))
            future = None if X is None else np.ascontiguousarray(X[:, window])
            out, failed = self._forecast(batch, future)
            outs.append(out)
            failures |= {r * self.windows + window: e for r, e in failed.items()}
        return np.stack(outs, axis=2), failures
