"""How a stream of Auto estimates again, once the C has said that this is due."""

from __future__ import annotations

from typing import cast

import numpy as np

from hwc._base.arrays import Floats
from hwc._base.errors import HwcError, warn
from hwc._data.past import only_link
from hwc._data.remarks import unremarked
from hwc._models.rows import RowCore
from hwc._models.streams.feeds import Feed, new_feed, past_after
from hwc._native import core

# A fresh fit is taken unless its errors on the latest points are more than so many times as large.
TOLERATED_LOSS = 1.05


def _is_worse(fresh: RowCore, errors: Floats) -> bool:
    """A blend is weighed by forecasts far ahead, so a fresh one may be worse at the next step."""
    own = fresh.latest_errors(len(errors))
    is_known = np.isfinite(own) & np.isfinite(errors)
    return bool(np.abs(own[is_known]).sum() > TOLERATED_LOSS * np.abs(errors[is_known]).sum())


def estimated_again(feed: Feed, subject: str) -> tuple[Feed, int] | None:
    """A feed of a fresh fit to the kept points, and how many points had been taken by then.

    None if the old estimates should stay.
    """
    width = feed.fit.past.regressors.width
    y, X = np.empty(feed.kept), np.empty((feed.kept, width)) if width else None
    errors = np.empty(core.KEPT_ERRORS)
    taken, gaps, count = feed.copy_kept(y, X, errors)
    past = past_after(feed, taken, gaps)
    chunks = only_link(y[:count], None if X is None else X[:count])
    known = feed.fit.with_past(past._replace(chunks=chunks, dropped=past.length - count))
    try:
        # Each hole in X was reported when it came.
        with unremarked():
            fresh = cast(RowCore, known.refit())
    except HwcError as error:
        warn(f"{subject} could not be estimated again, and keeps its old estimates: {error}")
        return None
    if _is_worse(fresh, errors[-count:]):
        return None
    return new_feed(fresh.with_past(feed.fit.past), feed.sensitivity, feed.kept, None), taken
