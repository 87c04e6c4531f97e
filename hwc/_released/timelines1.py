"""The timelines of format version 1, which go on giving the labels that they gave."""

from __future__ import annotations

import json
from collections.abc import Hashable
from typing import Any, cast

from hwc._data.calendar.rule import ELAPSED, OFFSET, Calendar
from hwc._data.calendar.types import TimeType
from hwc._data.timeline import Timeline


def timeline(
    kind: str,
    origin: int,
    step: int | list[object],
    unit: str,
    zone: str | None,
    on_wall_clock: bool,
    period: object,
    phase: object,
    index_name: Hashable,
    names: Hashable | list[Hashable],
) -> Timeline:
    """Each step of the offset was a position, and periods were counted by their ordinals."""
    time_type = TimeType(kind, "", period=unit) if kind == "period" else TimeType(kind, unit, zone)
    offset = json.dumps(step) if kind == "datetime" else None
    if offset:
        calendar = Calendar(
            OFFSET, 1, time_type.tick, zone if on_wall_clock else None, offset=offset
        )
    else:
        calendar = Calendar(ELAPSED, cast(int, step))
    return Timeline(calendar, origin, 0, 0, time_type, offset, index_name, names)


class Timeline1:
    """What pickles call."""

    def __new__(cls, *fields: Any) -> Timeline:  # type: ignore[misc]  # noqa: ANN401
        return timeline(*fields)
