"""Reads format version 2, in which Auto had no window and no reading."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from hwc._native.blend import Blend
from hwc._native.core import MAX_LENGTH

# These only served to weigh the candidates, whose scores the rows hold.
DROPPED_ODDS = {"prior", "if_stopped"}
DROPPED_TRAITS = {"stopped"}


def _without_dropped_fields(records: dict[str, Any]) -> dict[str, Any]:
    layouts = records["layouts"]
    fields = [field for index in records["order"] for field in layouts[index].items()]
    widths = [width for _, width in fields]
    if sum(widths) != records["values"].shape[1]:
        raise ValueError("its records do not have the stated width")
    # A family on its own has no closed places, and listed none.
    dropped = DROPPED_TRAITS if records["engine"].is_format2 else DROPPED_TRAITS | {"closed_until"}
    kept = np.repeat([name not in dropped for name, _ in fields], widths)
    return records | {
        "layouts": [{k: x for k, x in layout.items() if k not in dropped} for layout in layouts],
        "values": np.ascontiguousarray(records["values"][:, kept]),
    }


def upgrade(name: str, arguments: dict[str, Any]) -> dict[str, object]:
    if name == "Member":
        return {key: x for key, x in arguments.items() if key not in DROPPED_ODDS}
    if name == "Blend" and len(arguments["members"]) > 1:
        windows = {"window": MAX_LENGTH, "candidate_window": arguments["window"]}
        return {**arguments, **windows, "is_format2": True}
    if name == "Records" and isinstance(arguments["engine"], Blend):
        return _without_dropped_fields(arguments)
    if name == "Timeline":
        return with_marked_names(arguments)
    if name == "TableFit":
        from hwc._released.tables2 import upgraded

        return upgraded(**arguments)._asdict()
    return dict(arguments)


def with_marked_names(timeline: Mapping[str, object]) -> dict[str, object]:
    """A list stood for the columns of a DataFrame, or for a tuple as the name of an index."""
    marked = dict(timeline)
    if isinstance(index_name := timeline.get("index_name"), list):
        marked["index_name"] = tuple(index_name)
    if isinstance(names := timeline.get("names"), list):
        marked["names"] = {"columns": names}
    return marked
