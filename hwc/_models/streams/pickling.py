"""The state of a feed as pickles hold it: by the names of its fields, not by their places."""

from __future__ import annotations

from array import array
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from hwc._base.arrays import Floats
from hwc._base.errors import FormatError
from hwc._models.rows import RowCore
from hwc._models.streams.feeds import Feed, Moment, new_feed
from hwc._models.streams.memory import SharedMemory
from hwc._native.blend import spans_of
from hwc._released import streams2

# These follow from the fit that is pickled with the state.
DERIVED = ("next", "taken", "gaps")

Fields: TypeAlias = Mapping[str, Sequence[float]]


def _parts(feed: Feed, state: Floats) -> dict[str, Floats]:
    return {name: state[span] for name, span in spans_of(feed.fields()).items()}


def by_name(now: Moment) -> Fields:
    """Arrays of the standard library are compact, and open with any NumPy."""
    assert now.state is not None
    parts = _parts(now.feed, now.state).items()
    return {name: array("d", part.tobytes()) for name, part in parts if name not in DERIVED}


def of_series(watches: Mapping[int, Fields], row: int) -> Fields:
    if streams2.is_format2(watches):
        return streams2.of_series(watches, row)  # type: ignore[arg-type]
    return watches[row]


def restored_feed(
    fit: RowCore, fields: Fields, sensitivity: float, shared: SharedMemory | None = None
) -> Feed:
    """A field that a pickle lacks is as in a new feed."""
    kept = len(fields.get("kept", ())) // (1 + fit.past.regressors.width)
    feed = new_feed(fit, sensitivity, kept, shared, is_format2=streams2.is_format2(fields))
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
