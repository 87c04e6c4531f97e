"""The state of a feed as pickles hold it: by the names of its fields, not by their places."""

from __future__ import annotations

from array import array
from typing import Any

import numpy as np

from hwc._base.arrays import Floats
from hwc._base.errors import FormatError
from hwc._models.streams.feeds import Moment, new_feed
from hwc._models.streams.memory import SharedMemory
from hwc._native import core
from hwc._native.blend import spans_of

# These follow from the fit that is pickled with the state.
DERIVED = ("next", "taken", "gaps")
# Only the watch of format 2 has this field.
OF_FORMAT2 = "peaks"


def _parts(feed: core.Feed, state: Floats) -> dict[str, Floats]:
    return {name: state[span] for name, span in spans_of(feed.fields()).items()}


def by_name(now: Moment) -> dict[str, Any]:
    """Arrays of the standard library are compact, and open with any NumPy."""
    assert now.state is not None
    parts = _parts(now.feed, now.state).items()
    return {name: array("d", part.tobytes()) for name, part in parts if name not in DERIVED}


def of_series(watches: dict[Any, Any], row: int) -> dict[str, Any]:
    """A batch has the fields of each series; format 2 had the series of each field."""
    if OF_FORMAT2 in watches:
        return {name: values[row] for name, values in watches.items()}
    fields: dict[str, Any] = watches[row]
    return fields


def restored_feed(
    fit: Any, fields: dict[str, Any], sensitivity: float, shared: SharedMemory | None = None
) -> core.Feed:
    """A field that a pickle lacks is as in a new feed."""
    kept = len(fields.get("kept", ())) // (1 + fit._past.regressors.width)
    feed = new_feed(fit, sensitivity, kept, shared, is_format2=OF_FORMAT2 in fields)
    state = np.empty(sum(feed.fields().values()))
    feed.copy(None, state)
    parts = _parts(feed, state)
    for name, values in fields.items():
        if name not in parts or len(values) != len(parts[name]):
            raise FormatError(
                f"the stream has a field {name!r} that this hwc does not know; upgrade hwc"
            )
        if name not in DERIVED:
            parts[name][:] = values
    feed.set_state(state)
    return feed
