"""What an index of whole numbers may be, other than a count of steps."""

from __future__ import annotations

import numpy as np

from hwc._base.arrays import Ints
from hwc._base.checks import counted
from hwc._base.errors import InputError, warn
from hwc._data.calendar.parsing.date_numbers import LOOKS_LIKE_A_DATE, spell_dates
from hwc._data.calendar.placing.layout import Layout

FEW_SKIPPED = 0.05  # Up to this share of the numbers, skips are missing times.


def require_plain_counts(ticks: Ints, name: str) -> None:
    """Evenly spaced numbers are read rightly, whatever they spell."""
    if np.diff(ticks, 2).any() and spell_dates(ticks):
        raise InputError(
            f"the index of {name} has {ticks[-1]}, which {LOOKS_LIKE_A_DATE}; convert it to "
            f"dates, as with to_datetime(index, format='%Y%m'), or pass {name}.to_numpy() to treat "
            "the values as evenly spaced"
        )


def _look_filtered(position: Ints) -> bool:
    """Whether skips are many, or come at regular rows. A few others are missing times."""
    rows_between = np.diff(np.flatnonzero(np.diff(position) > 1))
    is_regular = len(rows_between) > 2 and not np.ptp(rows_between)
    return is_regular or bool(len(position) < (1 - FEW_SKIPPED) * (position[-1] + 1))


def warn_of_skips(layout: Layout, ticks: Ints, name: str) -> None:
    if layout.position is not None and _look_filtered(layout.position):
        gaps = int(layout.length[0]) - len(ticks)
        every = f"range({ticks[0]}, {ticks[-1] + 1}, {layout.grid.calendar.step})"
        warn(
            f"the index of {name} skips numbers, which makes {counted(gaps, 'gap')} among "
            f"{len(ticks)} values. If rows were filtered out, pass {name}.reset_index(drop=True); "
            f"if those times are missing, pass {name}.reindex({every})"
        )
