"""The timelines of format version 1, which go on giving the labels that they gave."""

import json
from typing import Any

from hwc._data.calendar.rule import ELAPSED, OFFSET, Calendar
from hwc._data.calendar.types import TimeType
from hwc._data.timeline import Timeline


def timeline(
    kind: str,
    origin: int,
    step: Any,
    unit: str,
    zone: str | None,
    on_wall_clock: bool,
    period: Any,
    phase: Any,
    index_name: Any,
    names: Any,
) -> Timeline:
    """Each step of the offset was a position, and periods were counted by their ordinals."""
    offset, time_type = (
        None,
        TimeType(kind, "", period=unit) if kind == "period" else TimeType(kind, unit, zone),
    )
    calendar = Calendar(ELAPSED, step)
    if kind == "datetime":
        offset = json.dumps(step)
        calendar = Calendar(
            OFFSET, 1, time_type.tick, zone if on_wall_clock else None, offset=offset
        )
    return Timeline(calendar, origin, 0, 0, time_type, offset, index_name, names)


class Timeline1:
    """What pickles call."""

    def __new__(cls, *fields: Any) -> Any:
        return timeline(*fields)
