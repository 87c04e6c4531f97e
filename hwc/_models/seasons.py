"""Which periods each series gets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hwc._base.arrays import Ints, distinct
from hwc._base.checks import as_tuple
from hwc._data.panel import Panel
from hwc._data.seasons import NO_SEASONS, Seasons
from hwc._native.threads import run_rows

# Period detection looks at so many points, at this cost for each.
DETECTION_WINDOW, DETECTION_COST = 4000, 200


def detect_periods(panel: Panel, threads: int | None) -> Ints:
    found, series = np.empty(panel.size, np.int64), panel.to_core()
    length = np.minimum(panel.length, DETECTION_WINDOW)
    run_rows(lambda rows, _: series.detect_periods(rows, found), length, DETECTION_COST, threads)
    return found


def stated(periods: int | Sequence[int], dated: Seasons | None) -> Seasons:
    counted = (dated or NO_SEASONS).counted(as_tuple(periods))
    return Seasons(tuple(m for m in counted if m > 1), clock=dated and dated.clock)


def propose(
    panel: Panel, threads: int | None, given: int | Sequence[int] | None = None
) -> list[tuple[Ints, Seasons]]:
    """The rows that share each proposal: the given periods, those of dates, or a detected one."""
    proposals = []
    for rows, dated in panel.by_seasons():
        seasons = dated if given is None else stated(given, dated)
        if seasons or not len(rows):
            proposals.append((rows, seasons or Seasons()))
            continue
        found = detect_periods(panel.take(rows), threads)
        proposals += [(rows[found == m], Seasons.of(m)) for m in distinct(found).tolist()]
    return proposals


def shortest(panel: Panel, threads: int | None, given: int | Sequence[int] | None) -> Ints:
    found = np.ones(panel.size, np.int64)
    for rows, seasons in propose(panel, threads, given):
        found[rows] = seasons.period
    return found


def spans(panel: Panel) -> Ints:
    """Each series' length from its first observation on."""
    filled = np.flatnonzero(panel.length)
    late = filled[np.isnan(panel.y[panel.start[filled]])]
    span = panel.length.copy()
    if len(late):
        observed = np.append(np.flatnonzero(~np.isnan(panel.y)), len(panel.y))
        span[late] -= observed[np.searchsorted(observed, panel.start[late])] - panel.start[late]
    return np.maximum(span, 0)


def covered(periods: tuple[int, ...], span: Ints, cycles: float) -> Ints:
    """For each span, the longest of the periods that it holds so many cycles of, or 0."""
    longest = np.array([0, *sorted(periods)])
    return longest[np.searchsorted(cycles * longest, span, side="right") - 1]
