"""Warns of times without a row that are unlikely to be mere gaps."""

from __future__ import annotations

import numpy as np

from hwc._base.arrays import Floats
from hwc._base.errors import warn
from hwc._data.calendar.placing.layout import Layout
from hwc._data.calendar.times import Runs

# More absent times than this share of all, and than this many, suggest that zeros were left out.
MANY_ABSENT, FEW_ABSENT = 0.2, 10


def warn_of_absences(
    layout: Layout, runs: Runs, y: Floats, stated: bool, remedy: str | None
) -> None:
    """At most one warning: of times that a stated frequency has and the rows never do, or of zeros
    that seem to be left out.
    """
    absent = int(layout.length.sum()) - runs.count
    if absent <= 0 or layout.position is None:
        return
    grid, calendar = layout.grid, layout.grid.calendar
    if stated and calendar.can_close:
        origin, anchor = runs.spread(grid.origin), runs.spread(grid.anchor)
        weekly = calendar.closed_outside(calendar.wall(layout.position, origin, anchor))
        if unseen := calendar.week.open_length - weekly.week.open_length:
            warn(
                f"{unseen} of the {calendar.week.open_length} times that freq= gives a week never "
                "have a row, so their forecasts rest on nothing; drop freq= to skip them, or pass "
                "absent='zero' if nothing is sold then"
            )
            return
    if remedy and not grid.is_even:
        _, _, labels = grid.so_far(layout.length)
        absent = len(labels) - runs.count
    if (
        remedy
        and absent > max(MANY_ABSENT * (absent + runs.count), FEW_ABSENT)
        and not np.any(y <= 0)
    ):
        warn(
            f"{absent / (absent + runs.count):.0%} of the times have no row and no value is zero. "
            f"They are taken as unknown, which forecasts too much if they had no sale; {remedy}"
        )
