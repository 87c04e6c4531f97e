"""All that the fits of a table keep from one night to the next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import hwc
from hwc._base.arrays import Ints
from hwc._base.names import require, saved_as
from hwc._data.calendar.bins import Bins
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.inferring.settling import Rule
from hwc._data.calendar.inferring.strays import Traffic
from hwc._data.text import DECIMAL_MARKS
from hwc._models.base import fit_panel, takes_any_regressors
from hwc._native.threads import Progress, reporting
from hwc._results.protocols import AnyModel
from hwc._tables.duplicates import RULES
from hwc._tables.keys import Keys
from hwc._tables.nightly.fits import SeriesFits
from hwc._tables.nightly.lines import Lines
from hwc._tables.nightly.verbatim import VerbatimRows
from hwc._tables.rows import Forms, Rows
from hwc._tables.table import Schema, read_table


@saved_as("TableFit", verbatim="odd")
class TableState(NamedTuple):
    """Series are numbered in the order in which they came, and `last` is the table's latest time.

    If it `infers`, closed times come from the rows. If it `fills`, an absent time is a zero, and
    only then is there `traffic`.
    """

    keys: Keys
    grid: Grid
    length: Ints
    fits: SeriesFits
    verbatim: VerbatimRows
    last: int
    infers: bool
    fills: bool
    decimal_marks: tuple[str, ...] = ()
    duplicates: str = "error"
    bins: Bins | None = None
    lines: Lines | None = None
    traffic: Traffic | None = None

    def face(self) -> hwc.TableFit[object, object]:
        return hwc.TableFit(self)

    @classmethod
    def fitted(
        cls,
        rows: Rows,
        model: AnyModel,
        schema: Schema,
        threads: int | None,
        progress: Progress = None,
        settled: Rule | None = None,
        lasting: bool = True,
    ) -> TableState:
        """Fits that are not `lasting` may refer to the table, and only forecast."""
        fills_holes = takes_any_regressors(model)
        table, piece, settled = read_table(rows, schema, settled, fills_holes)
        panel = table.panel
        if fills_holes:
            panel.note_holes()
        if lasting and panel.y is rows.target:
            panel = panel._replace(y=panel.y.copy())
        with reporting(progress, panel.size) as advance:
            fits = SeriesFits.of(fit_panel(model, panel, threads, advance), panel)
        verbatim = VerbatimRows.none(panel.regressors)
        if lasting:
            verbatim = VerbatimRows.of(piece, np.zeros_like(panel.length))
        state = cls(
            table.keys,
            table.grid,
            panel.length,
            fits,
            verbatim,
            int(settled.last.absolute[0]),
            settled.infers,
            settled.fills,
            rows.forms.decimal_marks,
            schema.duplicates,
            schema.bins,
        )
        if lasting and schema.bins and schema.duplicates != "error":
            labels = schema.bins.labels(rows.times).absolute
            state = state._replace(lines=Lines.of(rows, piece.series, labels))
        if lasting and schema.fills:
            state = state._replace(traffic=Traffic.of(piece.rows.times.absolute).latest())
        return state

    def validate(self) -> None:
        parts = self.keys, self.grid, self.fits, self.verbatim, self.last
        require(tuple(map(type, parts)) == (Keys, Grid, SeriesFits, VerbatimRows, int))
        require(isinstance(self.bins, Bins | None) and isinstance(self.lines, Lines | None))
        require(isinstance(self.traffic, Traffic | None) and self.duplicates in RULES)
        size, columns = len(self.keys.ids), len(self.keys.names.values())
        require(self.length.dtype == np.int64)
        require(self.length.shape == self.grid.kind.shape == (size,))
        require(self.grid.calendar.tick == self.keys.time_type.tick)
        self.fits.require_sound(self.length)
        require(self.fits.first.regressors.count_given == columns - 1)
        require(self.verbatim.values.shape[1:] == (1 + self.fits.first.regressors.width,))
        require(len(self.decimal_marks) in (0, columns))
        require(set(self.decimal_marks) <= {"", *DECIMAL_MARKS})
        require(self.lines is None or self.lines.values.shape[1] == columns)
        for rows in (self.verbatim, self.lines or self.verbatim):
            require(np.all((rows.series >= 0) & (rows.series < size)))

    @property
    def forms(self) -> Forms:
        return Forms(self.keys.time_type, self.fits.first.regressors, self.decimal_marks)

    def bins_under(self, rule: str) -> Bins | None:
        """If the first rows were not counted into steps, their times may be others than those."""
        if not self.bins or rule == "error":
            return None
        if self.duplicates != "error":
            return self.bins
        first = self.keys.time_type.times(self.grid.labels(np.zeros_like(self.length)).first)
        return self.bins if np.array_equal(self.bins.labels(first).wall, first.wall) else None

    def recent(self) -> TableState:
        state = self._replace(fits=self.fits.recent())
        first = state.fits.first_kept(self.length)
        if not (first.any() and self.fits.has_history):
            return state
        since = self.grid.labels(first).first
        verbatim, lines = self.verbatim, self.lines
        return state._replace(
            verbatim=verbatim.take(verbatim.ticks >= since[verbatim.series]),
            lines=lines and lines.take(lines.labels >= since[lines.series]),
        )

    def taken(self, series: Ints) -> TableState:
        """Only those series, numbered in that order."""
        number = np.full(len(self.length), -1)
        number[series] = np.arange(len(series))
        verbatim, lines = self.verbatim._replace(series=number[self.verbatim.series]), self.lines
        lines = lines and lines._replace(series=number[lines.series])
        return self._replace(
            keys=self.keys._replace(ids=self.keys.ids.taken(series)),
            grid=self.grid.take(series),
            length=self.length[series],
            fits=self.fits.taken(series),
            verbatim=verbatim.take(verbatim.series >= 0),
            lines=lines and lines.take(lines.series >= 0),
        )
