"""The fits of a long table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, Ints
from hwc._base.checks import Levels, Refit
from hwc._base.errors import InputError
from hwc._base.names import public, require, saved
from hwc._data.ahead import Ahead
from hwc._data.calendar import placing
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.survey import Settled
from hwc._data.panel import starts_of
from hwc._data.remarks import Remarks
from hwc._data.timeline import Timeline
from hwc._models.base import fit_panel, takes_any_regressors
from hwc._native.threads import Progress, reporting
from hwc._results.batch import Failures, statuses
from hwc._results.explanation import gathered
from hwc._results.fit import BaseFit
from hwc._results.forecast import unpack
from hwc._results.savable import Savable
from hwc._results.wanted import Wanted
from hwc._tables.keys import Keys, Texts, Time
from hwc._tables.rows import Rows
from hwc._tables.shelf import Shelf
from hwc._tables.table import Piece, Schema, assemble, find_rows, read_future, read_table


@saved
class OddRows(NamedTuple):
    """Those that the series do not give back: rows without a value, and repeated hours."""

    series: Ints = np.empty(0, np.int64)
    ticks: Ints = np.empty(0, np.int64)
    values: Floats = np.empty(0)

    def _validate(self) -> None:
        require([x.dtype.kind for x in self] == ["i", "i", "f"] and self.series.ndim == 1)
        require(self.series.shape == self.ticks.shape == self.values.shape)

    def forgotten(self) -> OddRows:
        return OddRows()

    def since(self, ticks: Ints) -> OddRows:
        """Without those before the given time of each series."""
        kept = self.ticks >= ticks[self.series]
        return OddRows(self.series[kept], self.ticks[kept], self.values[kept])

    def extended(self, piece: Piece, known: Ints) -> OddRows:
        rows, layout, series = piece
        odd = np.isnan(rows.values[0])
        if layout.label is None and not odd.any():
            return self
        places = layout.places(rows.runs, starts_of(layout.length))
        odd[placing.sharing(places)] = True
        at = np.flatnonzero(odd & (places >= 0))
        own = np.searchsorted(rows.runs.start, at, side="right") - 1
        position = known[series[own]] + places[at] - starts_of(layout.length)[own]
        ticks = (
            layout.grid.take(own).labels(position).first
            if layout.label is None
            else layout.label[at]
        )
        new = series[own], ticks, rows.values[0][at]
        return OddRows(*(np.concatenate(pair) for pair in zip(self, new, strict=True)))


@public
@saved
class TableFit(Savable):
    """The fits of a long table, from `fit_frame`.

    Its tables are of the kind that was fitted, and sorted by id and time. `fits[id]` is the
    ordinary fit of one series, and iterating gives the ids.
    """

    __slots__ = ("_fills", "_grid", "_infers", "_keys", "_last", "_length", "_odd", "_shelf")

    def __init__(
        self,
        keys: Keys,
        grid: Grid,
        length: Ints,
        shelf: Shelf,
        odd: OddRows,
        last: int,
        infers: bool,
        fills: bool,
    ) -> None:
        self._keys, self._grid, self._length, self._shelf = keys, grid, length, shelf
        self._odd, self._last, self._infers, self._fills = odd, last, infers, fills

    @classmethod
    def _of(
        cls,
        rows: Rows,
        model: Any,
        schema: Schema,
        threads: int | None,
        progress: Progress = None,
        settled: Settled | None = None,
        lasting: bool = True,
    ) -> Self:
        """Fits that are not `lasting` may refer to the table, and only forecast."""
        table, piece, settled = read_table(rows, schema, settled)
        panel, odd = table.panel, OddRows()
        if takes_any_regressors(model):
            panel.note_holes()
        if lasting:
            panel = panel._replace(y=panel.y.copy()) if panel.y is rows.values[0] else panel
            odd = odd.extended(piece, np.zeros_like(panel.length))
        with reporting(progress, panel.size) as advance:
            shelf = Shelf.of(fit_panel(model, panel, threads, advance), panel)
        rules = int(settled.last.absolute[0]), settled.infers, settled.fills
        return cls(table.keys, table.grid, panel.length, shelf, odd, *rules)

    def _arguments(self) -> dict[str, Any]:
        return self._named("keys", "grid", "length", "shelf", "odd", "last", "infers", "fills")

    def _validate(self) -> None:
        parts = self._keys, self._grid, self._shelf, self._odd, self._last
        require(tuple(map(type, parts)) == (Keys, Grid, Shelf, OddRows, int))
        require(
            self._length.dtype == np.int64
            and self._length.shape == self._grid.kind.shape == (len(self),)
        )
        require(self._shelf.first._regressors.count_given == len(self._keys.names.regressors))
        require(self._grid.calendar.tick == self._keys.time_type.tick)
        self._shelf.require_size(len(self))

    @property
    def model(self) -> Any:
        """The model that was fitted."""
        return self._shelf.first.model

    def __len__(self) -> int:
        return len(self._keys.ids)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._keys.ids.values)

    def __contains__(self, name: Any) -> bool:
        return name in self._keys.ids.series

    def __getitem__(self, name: Any) -> Any:
        if name not in self:
            known = checks.show(self._keys.ids.values)
            raise KeyError(f"no series has the id {checks.show(name)}; the ids are {known}")
        series = self._keys.ids.series[name]
        fit = self._shelf.fit_of(series)
        return fit._dated(self._timeline(series)) if isinstance(fit, BaseFit) else fit

    def _timeline(self, series: int) -> Timeline:
        line = self._keys.timeline(self._grid, series)
        own = (self._odd.series == series) & line.calendar.shifts
        repeats = zip(self._odd.ticks[own].tolist(), self._odd.values[own].tolist(), strict=True)
        return line._replace(repeats=tuple(repeats))

    def forecast(
        self,
        h: int,
        level: Levels = None,
        *,
        quantiles: Levels = None,
        X: Any = None,
        nonnegative: bool | None = None,
    ) -> Any:
        """Forecasts the next times of every series.

        Parameters
        ----------
        h : int
            The number of steps.
        level : float or list of float, optional
            Intervals to give, in percent.
        quantiles : float or list of float, optional
            Probabilities to give quantiles at.
        X : table, optional
            The future of the regressors, with the id and time columns. It may hold further rows.
        nonnegative : bool, optional
            True floors everything at zero, and False nothing. By default `Auto` stays at or above
            zero if its history does.

        Returns
        -------
        table
            The id, the time, `mean`, bounds such as `lo-95` and `hi-95`, quantiles such as
            `q-0.9`, and `status`: "ok", or why the series has NaN.

        Examples
        --------
        >>> import hwc
        >>> import pandas as pd
        >>> sales = pd.DataFrame({"unique_id": "tea", "ds": range(20), "y": 5.0})
        >>> fits = hwc.fit_frame(sales, hwc.HoltWinters())
        >>> fits.forecast(1, quantiles=0.9)
          unique_id  ds  mean  q-0.9 status
        0       tea  20   5.0    5.0     ok
        """
        wanted = Wanted.of(level, quantiles)
        h = checks.horizon(h, wanted.intervals, len(self))
        return self._forecast(h, wanted, X, checks.flag_or_none("nonnegative", nonnegative))

    def _next_steps(self, h: int, X: Any) -> tuple[Ints, Ahead, Floats | None]:
        """The next times of each series, the steps behind them, and the regressors of those."""
        first = self._shelf.first
        first._regressors.expect(X)
        ticks, steps = self._grid.following(self._length, h)
        ahead = Ahead.of(h, steps)
        if X is None:
            return ticks, ahead, None
        with Remarks():
            future = read_future(
                X, self._keys, self._grid, ticks, first._regressors, first._fills_holes
            )
            self._shelf.note_future(future)
        return ticks, ahead, ahead.widen(future)

    def _forecast(self, h: int, wanted: Wanted, X: Any, nonnegative: bool | None) -> Any:
        ticks, ahead, future = self._next_steps(h, X)
        out, failures = self._shelf.forecast(
            len(self), ahead.span, wanted.intervals, future, nonnegative
        )
        return self._write_steps(ticks, unpack(ahead.pick(out), wanted)._columns(), failures)

    def _write_steps(self, ticks: Ints, values: dict[str, Floats], failures: Failures) -> Any:
        """Arrays have a row for each series."""
        keys, order = self._keys, self._keys.ids.order
        rows = slice(None) if np.all(np.diff(order) > 0) else order
        series = np.repeat(order, ticks.shape[1])
        return keys.write(
            series,
            (keys.names.time, Time(ticks[rows].reshape(-1))),
            *((name, x[rows].reshape(-1)) for name, x in values.items()),
            ("status", Texts.of_failures(len(self), failures).take(series)),
        )

    def explain(self, h: int, X: Any = None) -> Any:
        """Says why the mean of each of the next times is what it is, for every series.

        Parameters
        ----------
        h, X
            As for `forecast`.

        Returns
        -------
        table
            The id, the time, the columns of a single fit's `explain`, and `status`.
            `fits[id].plot_explanation` draws those of one series.

        Examples
        --------
        >>> import hwc
        >>> import pandas as pd
        >>> sales = pd.DataFrame({"unique_id": "tea", "ds": range(20), "y": 5.0})
        >>> hwc.fit_frame(sales, hwc.HoltWinters()).explain(1)
          unique_id  ds  mean  level  trend  calendar  holidays status
        0       tea  20   5.0    5.0    0.0       0.0       0.0     ok
        """
        ticks, ahead, future = self._next_steps(checks.horizon(h, (), len(self)), X)
        each, failures = self._shelf.parts(len(self), ahead.span, future)
        return self._write_steps(
            ticks, gathered(each, ahead, self._shelf.first._regressors), failures
        )

    def update(self, new_rows: Any, *, refit: Refit = "auto") -> Self:
        """Feeds later rows to the fits. The series that are estimated again share the cores.

        Parameters
        ----------
        new_rows : table
            Rows in any order, of any of the series, with the columns that were fitted. A skipped
            time follows `absent`; under "zero" every series moves on to the latest time. A new id
            is fitted. If it cannot be yet, it has a status and is tried again with its next rows.
        refit : "auto", True or False
            With "auto", `Auto` estimates a series again when that is due or its new rows surprise
            it, and other models keep their parameters. True estimates every series again, and
            False none.

        Returns
        -------
        TableFit
            New fits; these stay as they were.

        Raises
        ------
        InputError
            For a time that its series has already passed, or that is not on its calendar.

        Examples
        --------
        >>> import hwc
        >>> import pandas as pd
        >>> sales = pd.DataFrame({"unique_id": "tea", "ds": range(20), "y": 5.0})
        >>> fits = hwc.fit_frame(sales, hwc.HoltWinters())
        >>> today = pd.DataFrame({"unique_id": ["tea", "rum"], "ds": 20, "y": 5.0})
        >>> list(fits.update(today))
        ['rum', 'tea']
        """
        refit = checks.flag_or_word("refit", refit, "auto")
        keys, known = self._keys, self._shelf.first._regressors
        rows = Rows("new_rows", new_rows, keys.names, keys.time_type, keys.ids, regressors=known)
        if not len(rows.runs):
            return self.refit() if refit is True else self
        with Remarks():
            return self._updated(rows, refit)

    def _updated(self, rows: Rows, refit: Refit) -> Self:
        keys, grid, pieces = self._keys, self._grid, []
        series, last = keys.ids.find(rows), max(self._last, int(rows.times.absolute.max()))
        end = keys.time_type.times(np.array([last]))
        if (old := series >= 0).any():
            pieces.append(self._continued(rows.part(old), series[old]))
            grid = grid._replace(last=grid.last.copy())
            grid.last[series[old]] = pieces[0].layout.grid.last
        if not old.all():
            new = rows.part(~old)
            keys = keys._replace(ids=keys.ids.extended(new))
            settled = Settled(grid.calendar, len(keys.ids), end, self._infers, self._fills)
            with new.naming_faults():
                layout = placing.lay_out(new.times, new.runs, settled)
            pieces.append(Piece(new, layout, np.arange(len(self), len(keys.ids))))
            grid = grid.joined(layout.grid)
        known, odd = np.pad(self._length, (0, len(keys.ids) - len(self))), self._odd
        grid, panel = assemble(grid, known, pieces, keys, end if self._fills else None)
        if self._shelf.first._fills_holes:
            panel.note_holes()
        for piece in pieces if self._shelf.first._has_history() else ():
            odd = odd.extended(piece, known)
        shelf = self._shelf.advanced(panel, grid, len(self), refit)
        return type(self)(
            keys, grid, known + panel.length, shelf, odd, last, self._infers, self._fills
        )

    def refit(self) -> Self:
        """Estimates every series again on the history that is kept, and on the same calendar.

        Returns
        -------
        TableFit
            New fits; these stay as they were.

        Raises
        ------
        InputError
            If the fits hold no history, or their model is not one of hwc's.

        Examples
        --------
        >>> import hwc
        >>> import pandas as pd
        >>> sales = pd.DataFrame({"unique_id": "tea", "ds": range(10), "y": [5, 4] * 3 + [9] * 4})
        >>> fits = hwc.fit_frame(sales[:6], hwc.HoltWinters()).update(sales[6:])
        >>> fits.refit().forecast(1)["mean"].round().tolist()
        [9.0]
        """
        return self._with(shelf=self._shelf.refitted(self._grid))

    def _with(self, **parts: Any) -> Self:
        return type(self)(**self._arguments() | parts)

    def _recent(self) -> Self:
        shelf, first = self._shelf.recent(), np.zeros_like(self._length)
        for series, batch in shelf.batches():
            first[series] = batch._first_kept()
        odd = self._odd.since(self._grid.labels(first).first) if first.any() else self._odd
        return self._with(shelf=shelf, odd=odd)

    def _continued(self, rows: Rows, series: Ints) -> Piece:
        y, grid = rows.values[0], self._grid.take(series)
        idle = np.isnan(y) | ((y == 0) & self._fills)
        with rows.naming_faults():
            layout = placing.follow(grid, self._length[series], rows.times, rows.runs, idle)
        return Piece(rows, layout, series)

    def summary(self) -> Any:
        """What was found for each series.

        Returns
        -------
        table
            The id; `status`; `model`, for `Auto` the heaviest candidate; `periods`, as text;
            the number of `outliers`; and `error`, the root mean square of the one-step errors
            (for `Auto`, those of its plain smoothers).

        Examples
        --------
        >>> import hwc
        >>> import pandas as pd
        >>> sales = pd.DataFrame({"unique_id": "tea", "ds": range(20), "y": 5.0})
        >>> fits = hwc.fit_frame(sales, hwc.HoltWinters())
        >>> fits.summary()[["unique_id", "status", "model"]]
          unique_id status       model
        0       tea     ok  ETS(A,N,N)
        """
        found, order = self._shelf.outline(len(self)), self._keys.ids.order
        return self._keys.write(
            order,
            ("status", Texts.of_failures(len(self), self._shelf.failures()).take(order)),
            ("model", Texts.of(found.model[order])),
            ("periods", Texts.of(found.periods[order])),
            ("outliers", found.outliers[order]),
            ("error", np.sqrt(found.mean_square[order])),
        )

    def _history(self) -> Floats:
        """The points of all series, and their fitted values."""
        if not self._shelf.first._has_history():
            raise InputError(
                "these fits hold no history, so they can forecast and update but not look back; "
                "keep the history (the default) when saving"
            )
        start, out = starts_of(self._length), np.full((2, self._length.sum()), np.nan)
        for series, batch in self._shelf.batches():
            for row, (y, fitted) in batch._histories():
                out[:, start[series[row]] : start[series[row]] + len(y)] = y, fitted
        waiting = self._shelf.points
        out[0, waiting._replace(start=start[self._shelf.waiting]).points()] = waiting.y
        return out

    @property
    def fitted(self) -> Any:
        """A table of the rows seen so far: the id, the time, the target and `fitted`.

        `fitted` is the one-step prediction; NaN before the first one, and without a fit.
        """
        keys, odd = self._keys, self._odd
        series, position, ticks = self._grid.so_far(self._length)
        y, fitted = self._history()[:, starts_of(self._length)[series] + position]
        given, at = ~np.isnan(y), find_rows(series, ticks, odd.series, odd.ticks)
        given[at], y[at] = True, odd.values
        rows = np.flatnonzero(given)
        rows = rows[np.argsort(keys.ids.rank[series[rows]], kind="stable")]
        columns: Sequence[tuple[Any, Any]] = [
            (keys.names.target, y[rows]),
            ("fitted", fitted[rows]),
        ]
        return keys.write(series[rows], (keys.names.time, Time(ticks[rows])), *columns)

    def plot(self, ax: Any = None, *, series: Any = None) -> Any:
        """Draws a few series with their fitted values, one above the other.

        Parameters
        ----------
        ax : list of matplotlib axes, optional
            One for each series.
        series : id or list of ids, optional
            Up to 12; by default the first four.

        Returns
        -------
        array of axes
            Those of a series without a fit say why.

        Examples
        --------
        >>> import hwc
        >>> import pandas as pd
        >>> sales = pd.DataFrame({"unique_id": "tea", "ds": range(20), "y": 5.0})
        >>> fits = hwc.fit_frame(sales, hwc.HoltWinters())
        >>> [ax.get_title("left") for ax in fits.plot(series="tea")]
        ['tea']
        """
        from hwc._results.plots import chosen, plot_several

        return plot_several(self, chosen(series, self._keys.ids.values), ax)

    def _repr_html_(self) -> str:
        from hwc._results.notebook import SHOWN_ROWS, of_columns

        found, order = self._shelf.outline(len(self)), self._keys.ids.order[:SHOWN_ROWS]
        columns = [
            (self._keys.names.id, self._keys.ids.values[:SHOWN_ROWS]),
            ("status", statuses(len(self), self._shelf.failures())[order]),
            ("model", found.model[order]),
            ("periods", found.periods[order]),
            ("error", np.sqrt(found.mean_square[order])),
        ]
        return of_columns(repr(self)[1:-1], columns, len(self))

    def __repr__(self) -> str:
        usable = len(self) - len(self._shelf.failures())
        return f"<fits of a table of {len(self)} series, {usable} ok: {self.model!r}>"
