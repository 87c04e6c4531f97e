"""What single fits and batches of Auto share in estimating again."""

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.errors import warn
from hwc._data.panel import Panel
from hwc._models.auto.window import find_windows
from hwc._native.blend import Blend


def window_origins(engine: Blend, table: Floats) -> Ints:
    """No new estimate needs a point before these. A row that has failed has no window."""
    return np.where(engine.ok(table), engine.value(table, "origin"), 0).astype(np.int64)


def first_recent(engine: Blend, table: Floats, kept: Panel, dropped: Ints) -> Ints:
    """The first point of each series that `history="recent"` keeps, of those in `kept`.

    Looking back needs the window of the last estimate, which is a little older than today's. It is
    kept unless a new estimate is overdue, so that the size is bounded either way.
    """
    if engine.is_format2:
        return dropped
    origins, _ = find_windows(kept, engine.window)
    todays = dropped + origins
    is_current = engine.ok(table) & ~engine.overdue(table)
    return np.where(is_current, np.maximum(window_origins(engine, table), dropped), todays)


def count_from_start(engine: Blend, table: Floats, skipped: Ints) -> None:
    """For rows that were fitted without so many of the first points of their series."""
    engine.value(table, "origin")[:] += skipped
    engine.value(table, "fault_position")[:] += np.where(engine.ok(table), 0, skipped)


def warn_of_staleness(subject: str, why: str) -> None:
    warn(
        f"{subject} should be estimated again, but {why}; updates go on with the old estimates. "
        "Fit anew and save with history='recent', or pass refit=False"
    )
