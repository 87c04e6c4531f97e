"""A long table as a panel of series on one calendar."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Bools, Ints
from hwc._base.errors import InputError
from hwc._base.foreign import Freq
from hwc._base.names import public
from hwc._data.calendar import steps
from hwc._data.calendar.bins import Bins
from hwc._data.calendar.frequency import parse_frequency
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.inferring.settling import Rule
from hwc._data.calendar.inferring.strays import ALL_TIMES
from hwc._data.calendar.parsing.date_numbers import LOOKS_LIKE_A_DATE, spell_dates
from hwc._data.calendar.placing.absences import warn_of_absences
from hwc._data.calendar.placing.layout import Layout, labelled_places, reach, spread
from hwc._data.calendar.rule import Calendar
from hwc._data.calendar.times import Times, stretches_too_far
from hwc._data.panel import Panel, starts_of
from hwc._tables.duplicates import checked_rule, one_per_step
from hwc._tables.id_columns import warn_of_twins
from hwc._tables.keys import Keys
from hwc._tables.names import Keyed, Names
from hwc._tables.rows import Rows

NO_SALE = "then pass absent='zero', and otherwise absent='gap'"


class Schema(NamedTuple):
    """The checked arguments that say how to read a table."""

    names: Names
    frequency: Calendar | None
    absent: str | None
    duplicates: str
    bins: Bins | None

    @classmethod
    def of(
        cls,
        id_col: Keyed = "unique_id",
        time_col: str = "ds",
        target_col: str = "y",
        x_cols: Keyed = None,
        freq: Freq = None,
        absent: str | None = None,
        duplicates: str = "error",
    ) -> Schema:
        names, frequency = Names.of(id_col, time_col, target_col, x_cols), parse_frequency(freq)
        absent = checks.choice("absent", absent, (None, "gap", "zero"))
        bins = frequency and Bins.of(freq, frequency)
        return cls(names, frequency, absent, checked_rule(duplicates), bins)

    @property
    def fills(self) -> bool:
        return self.absent == "zero"

    def in_steps(self, rows: Rows) -> Rows:
        return one_per_step(rows, self.duplicates, self.bins)


class Piece(NamedTuple):
    """Rows that have their places, and the series of each of their runs."""

    rows: Rows
    layout: Layout
    series: Ints


def no_rows() -> InputError:
    return InputError("the table has no rows with data; pass at least one observation")


def _require_plain_counts(rows: Rows) -> None:
    if spell_dates(rows.times.wall):
        remedy = "convert the column to dates, or pass freq=1 if these are plain counts"
        raise rows.fault(0, LOOKS_LIKE_A_DATE, remedy)


def require_plausible(rows: Rows, plausible: tuple[int, int]) -> None:
    if plausible == ALL_TIMES:
        return
    (first, last), ticks = plausible, rows.times.absolute
    if (is_stray := (ticks < first) | (ticks > last)).any():
        row = int(is_stray.argmax())
        side, edge = ("after", last) if ticks[row] > last else ("before", first)
        raise rows.fault(
            row,
            f"lies far {side} the rest of the table, which reaches to "
            f"{rows.time_type.times(np.array([edge])).text(0)}, and absent='zero' would fill all "
            "between with zeros",
            "correct the date, or if it is right add rows with zeros for the times between",
        )


def dated(panel: Panel, grid: Grid) -> Panel:
    """With what the calendars of its series say of seasons."""
    kind = grid.kind if len(grid.calendars) > 1 else None
    return panel._replace(phases=grid.phases(), seasons=grid.seasons, kind=kind, ticks=grid.ticks())


def _filled_up(grid: Grid, known: Ints, length: Ints, last: Times, rows: int) -> tuple[Grid, Ints]:
    end, label = reach(grid, last)
    length = np.maximum(length, end - known)
    if stretches_too_far(length.sum(dtype=float), rows + known.sum(dtype=float)):
        raise InputError(
            f"absent='zero' would add {length.sum() - rows:,} zeros to {rows:,} rows, up to "
            f"{last.text(0)}; look for a stray time, or pass the right freq="
        )
    return grid._replace(last=np.maximum(grid.last, label)), length


def _absent(grid: Grid, known: Ints, length: Ints, places: Ints) -> Bools:
    """Which of the next points of all series have a label, and no row among those `places`."""
    labelled = np.broadcast_to(labelled_places(grid, known, length), length.sum())
    # A row without a place has -1, which marks the spare item at the end.
    absent = np.append(labelled, False)
    absent[places] = False
    return absent[:-1]


def assemble(
    grid: Grid, known: Ints, pieces: Sequence[Piece], zeros_until: Times | None
) -> tuple[Grid, Panel]:
    """What follows the `known` points of each series of `grid`, which already counts the pieces.

    The zeros that it adds have NaN for their regressors.
    """
    length, count = np.zeros_like(known), sum(piece.rows.runs.count for piece in pieces)
    for piece in pieces:
        length[piece.series] = piece.layout.length
    if zeros_until:
        grid, length = _filled_up(grid, known, length, zeros_until, count)
    start, size = starts_of(length), int(length.sum())
    (rows, layout, _), *others = pieces
    values = [piece.rows.for_models() for piece in pieces]
    columns = values[0]
    if others or layout.position is not None or size > count or known.any():
        places = np.concatenate([x.layout.places(x.rows.runs, start[x.series]) for x in pieces])
        each = zip(*values, strict=True)
        shared = grid.calendar.shifts
        columns = [spread(np.concatenate(x), places, size, shared) for x in each]
        if zeros_until:
            target, *_ = columns
            target[_absent(grid, known, length, places)] = 0
    y, *regressors = columns
    X = np.stack(regressors, axis=1) if regressors else None
    return grid, Panel(y, start, length, X, rows.regressors)


@public
class Table:
    """`panel` holds the series of `grid` and `keys`."""

    def __init__(self, keys: Keys, grid: Grid, panel: Panel) -> None:
        self.keys, self.grid, self.panel = keys, grid, panel


def _require_regressors(piece: Piece, grid: Grid, keys: Keys) -> None:
    """For a model that cannot fill them in. Zeros after a series' end fail only that series."""
    rows, layout, _ = piece
    start = starts_of(layout.length)
    absent = _absent(grid, np.zeros_like(start), layout.length, layout.places(rows.runs, start))
    if absent.any():
        owner = np.searchsorted(start, absent.argmax(), side="right") - 1
        raise InputError(
            f"absent='zero' adds rows to series {keys.ids.shown(owner)}, "
            f"for which {list(keys.names.regressors)} have no values; add those rows "
            "yourself, with a zero and their regressors, or use Auto, which fills them in"
        )


def read_table(
    rows: Rows, schema: Schema, settled: Rule | None = None, fills_holes: bool = False
) -> tuple[Table, Piece, Rule]:
    """`settled` is for rows that are a part of a larger table."""
    if not len(rows.runs):
        raise no_rows()
    rows.warn_of_codes()
    rows = schema.in_steps(rows)
    if not schema.frequency and rows.time_type.kind == "integer":
        _require_plain_counts(rows)
    settled = settled or steps.infer(rows.times, rows.runs, schema.frequency, schema.fills)
    require_plausible(rows, settled.plausible)
    with rows.naming_faults(bool(schema.frequency)):
        layout = steps.place(rows.times, rows.runs, settled)
    if not schema.fills:
        remedy = NO_SALE if schema.absent is None else None
        warn_of_absences(layout, rows.runs, rows.target, bool(schema.frequency), remedy)
    keys, piece = Keys.of(rows), Piece(rows, layout, np.arange(len(rows.runs)))
    for column, values in zip(keys.names.ids, keys.ids.by_key(keys.ids.values), strict=True):
        warn_of_twins(column, values)
    if schema.fills and schema.names.regressors and not fills_holes:
        _require_regressors(piece, layout.grid, keys)
    until = settled.last if schema.fills else None
    grid, panel = assemble(layout.grid, np.zeros_like(layout.length), [piece], until)
    return Table(keys, grid, dated(panel, grid)), piece, settled


def find_rows(series: Ints, ticks: Ints, sought_series: Ints, sought_ticks: Ints) -> Ints:
    """The row with each sought series and time, or -1. The two are broadcast."""
    times, ranks = np.unique(np.append(ticks, sought_ticks), return_inverse=True)
    keys = series * len(times) + ranks[: len(ticks)]
    sought = sought_series * len(times) + ranks[len(ticks) :].reshape(sought_ticks.shape)
    order = np.append(np.argsort(keys, kind="stable"), -1)
    found = order[np.searchsorted(keys[order[:-1]], sought)]
    return np.where(np.append(keys, -1)[found] == sought, found, -1)
