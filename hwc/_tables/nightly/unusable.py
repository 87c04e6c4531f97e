"""The values that may be set aside as gaps, so that a series which they stopped can go on."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hwc._base.arrays import Bools, Ints
from hwc._base.checks import MAX_MAGNITUDE
from hwc._data.panel import Panel


def _broken(points: Panel, fills_holes: bool) -> Bools:
    """Those that are no numbers to any model, or whose regressors are none to this one."""
    broken = np.abs(points.y) > MAX_MAGNITUDE
    if points.X is not None:
        broken |= (np.abs(points.X) > MAX_MAGNITUDE).any(axis=1)
        if not fills_holes:
            broken |= np.isnan(points.X).any(axis=1) & ~np.isnan(points.y)
    return broken


def with_gaps(points: Panel, marks: Bools) -> Panel:
    """Even a gap may not have an infinite regressor."""
    X = None if points.X is None else np.where(np.abs(points.X) > MAX_MAGNITUDE, np.nan, points.X)
    return points._replace(y=np.where(marks, np.nan, points.y), X=X)


def _count(owner: Ints, marks: Bools, size: int) -> Ints:
    return np.bincount(owner[marks], minlength=size)


def ways_to_go_on(points: Panel, fills_holes: bool) -> Iterator[tuple[Bools, Bools]]:
    """Ever more points of a packed panel to set aside, and the series that may try each way.

    First come broken values, then the negative ones and the zeros that some models refuse. A series
    may try once its data is good again: after one good value, and as many as it would lose in true
    ones. So a series whose zeros keep coming is never forecast from its sales alone.
    """
    size, at = points.size, np.arange(len(points.y))
    owner, broken = np.repeat(np.arange(size), points.length), _broken(points, fills_holes)
    tried = np.zeros(size, np.int64)
    for marks in (broken, broken | (points.y < 0), broken | (points.y <= 0)):
        last = np.full(size, -1)
        np.maximum.at(last, owner[marks], at[marks])
        good_since = _count(owner, (at > last[owner]) & ~np.isnan(points.y), size)
        is_good_again = good_since >= np.maximum(_count(owner, marks & ~broken, size), 1)
        count = _count(owner, marks, size)
        yield marks, is_good_again & (count > tried)
        tried = count
