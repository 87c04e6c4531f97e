"""How a stream of Auto estimates again, once the C has said that this is due."""

from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Floats
from hwc._base.errors import HwcError, warn
from hwc._data.remarks import unremarked
from hwc._models.streams.feeds import new_feed, past_after
from hwc._native import core

# A fresh fit is taken unless its errors on the latest points are more than so many times as large.
TOLERATED_LOSS = 1.05


class Upkeep(NamedTuple):
    """What a stream needs to estimate again."""

    kept: int  # of the latest points
    least: int  # of those, for an estimate
    age: int  # the points of a series that is still growing up; else 0


def _is_worse(fresh: Any, errors: Floats) -> bool:
    """A blend is weighed by forecasts far ahead, so a fresh one may be worse at the next step."""
    own = fresh._latest_errors(len(errors))
    is_known = np.isfinite(own) & np.isfinite(errors)
    return bool(np.abs(own[is_known]).sum() > TOLERATED_LOSS * np.abs(errors[is_known]).sum())


def estimated_again(feed: core.Feed, subject: str) -> tuple[core.Feed, int] | None:
    """A feed of a fresh fit to the kept points, and how many points had been taken by then.

    None if the old estimates should stay.
    """
    width = feed.fit._past.regressors.width
    y, X = np.empty(feed.kept), np.empty((feed.kept, width)) if width else None
    errors = np.empty(core.KEPT_ERRORS)
    taken, gaps, count = feed.copy_kept(y, X, errors)
    past = past_after(feed, taken, gaps)
    chunks = ((), y[:count], None if X is None else X[:count])
    known = feed.fit._with_past(past._replace(chunks=chunks, dropped=past.length - count))
    try:
        # Each hole in X was reported when it came.
        with unremarked():
            fresh = known.refit()
    except HwcError as error:
        warn(f"{subject} could not be estimated again, and keeps its old estimates: {error}")
        return None
    if _is_worse(fresh, errors[-count:]):
        return None
    return new_feed(fresh._with_past(feed.fit._past), feed.sensitivity, feed.kept, None), taken
