"""What the rows of a delivery are to the fits: new, sent again, late or corrected."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._base.checks import counted
from hwc._data.calendar.placing.later import Located
from hwc._data.calendar.times import Runs
from hwc._data.remarks import unremarked
from hwc._tables.nightly.state import TableState
from hwc._tables.rows import Rows

NO_HISTORY = (
    "these fits hold no history, so they can neither tell a row that is sent again from a "
    "corrected one, nor go back for it. Pass only new rows, or fit anew and save with "
    "history='recent'"
)


class Kinds(NamedTuple):
    """For each row. One that is none of these follows the end of its series."""

    repeated: Bools
    late: Bools
    corrected: Bools
    outdated: Bools  # Such a row lies before the window that is kept, and changes nothing.

    @property
    def is_past(self) -> Bools:
        return self.repeated | self.late | self.corrected | self.outdated


def _are_equal(one: Floats, other: Floats) -> Bools:
    return (one == other) | (np.isnan(one) & np.isnan(other))


def _with_what_is_kept(
    state: TableState, rows: Rows, series: Ints, position: Ints, label: Ints
) -> tuple[Bools, Bools]:
    """Whether a row was there already, and whether this one equals it. Arrays go by the row."""
    runs = Runs(np.flatnonzero(np.diff(series, prepend=-1)), len(series))
    first = np.minimum.reduceat(position, runs.start)
    kept = state.fits.points_since(series[runs.start], first)
    at = runs.spread(kept.start - first) + position
    labels = state.grid.take(series).labels(position)
    verbatim = state.verbatim.find(series, labels.first if state.grid.is_even else label)
    known, is_verbatim = kept.rows_at(at), verbatim >= 0
    # An hour that the clock repeats holds the mean of its rows, and only the verbatim rows tell.
    known[labels.first != labels.second] = np.nan
    known[is_verbatim] = state.verbatim.values[verbatim[is_verbatim]]
    with unremarked():
        is_equal = _are_equal(np.stack(rows.for_models(), axis=1), known).all(axis=1)
    y, *_ = known.T
    was_there = is_verbatim | ~np.isnan(y)
    may_be_filled_in = (y == 0) & state.fills
    return was_there & ~may_be_filled_in, was_there & is_equal


def compare(state: TableState, rows: Rows, series: Ints, located: Located, idle: Bools) -> Kinds:
    """`series` are those of the runs of `rows`."""
    own = rows.runs.spread(series)
    kinds = Kinds(*np.zeros((4, len(own)), bool))
    if not (located.is_seen | (located.position < 0)).any():
        return kinds
    position, closed = located.position + state.length[own], located.is_closed
    first_kept = state.fits.first_kept(state.length)[own]
    # A closed time has the position of the next open one.
    is_kept = (position - closed >= first_kept) | (first_kept == 0)
    # The second of two hours that share a position comes after the series' last time.
    is_past = located.is_seen | ((located.position < 0) & is_kept)
    kinds.repeated[:] = is_past & closed & idle
    kinds.outdated[:] = is_past & ~is_kept & ~kinds.repeated
    if kinds.outdated.any() and not state.fits.has_history:
        problem = "is not after the series' last time"
        raise rows.fault(int(kinds.outdated.argmax()), problem, NO_HISTORY)
    inside = is_past & is_kept & ~closed & (position >= 0)
    if inside.any():
        was_there, is_equal = _with_what_is_kept(
            state, rows.only(inside), own[inside], position[inside], located.label[inside]
        )
        kinds.repeated[inside] = is_equal
        kinds.corrected[inside] = was_there & ~is_equal
    kinds.late[:] = is_past & ~kinds.is_past
    return kinds


def report(rows: Rows, kinds: Kinds, opened: int, is_combined: bool) -> str:
    """Empty if rows were only sent again: that loses nothing, and is no reason for a warning."""
    repeated, late, corrected, outdated = (int(kind.sum()) for kind in kinds)
    if not (late or corrected or outdated or opened):
        return ""
    parts = []
    if late or corrected:
        first = int((kinds.late | kinds.corrected).argmax())
        parts.append(
            f"{counted(late, 'late row')} and {counted(corrected, 'corrected row')}, replayed from "
            f"the kept history, the first{rows.owner(first)} at {rows.times.text(first)}"
        )
    if opened:
        parts.append(f"values at times at which {opened} series had been closed, and now are open")
    if outdated:
        parts.append(f"{counted(outdated, 'row')} before the kept window, too old to matter")
    if repeated:
        parts.append(f"{counted(repeated, 'row')} sent again and ignored")
    advice = ". The rows of one id and time replace those known for it, so send them all together"
    return f"{rows.name} has {'; '.join(parts)}{advice if is_combined and corrected else ''}"
