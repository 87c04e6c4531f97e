"""The tables in backtests that were pickled in format version 1."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from hwc._data.calendar import months, types, zones
from hwc._data.calendar.grid import Grid
from hwc._data.calendar.rule import ELAPSED, OFFSET, WALL, Calendar
from hwc._data.calendar.times import DAY_NS
from hwc._data.calendar.types import TimeType
from hwc._data.calendar.weeks import WEEKDAYS
from hwc._tables.columns import nw
from hwc._tables.ids import Ids
from hwc._tables.keys import Keys
from hwc._tables.table import Table

MONTH_UNITS = {-1: months.BUSINESS_START, -2: months.BUSINESS_END}


class Fields1:
    """Stands for any named tuple."""

    def __new__(cls, *fields: object) -> tuple[object, ...]:  # type: ignore[misc]
        return fields


class Rows1:
    """Takes whatever attributes the pickle has."""


def _grid(old: Any, zone: str | None) -> Grid:  # noqa: ANN401
    (unit, step, _), _, (absolute, wall, tick), anchor = old
    zeros = np.zeros_like(wall)
    if unit == "tick":
        calendar, wall = Calendar(ELAPSED, step // (tick or 1), tick), absolute
    elif unit == "month":
        calendar = Calendar(MONTH_UNITS.get(int(anchor[0]), months.MONTH), step, tick, zone)
    elif unit != "business":
        calendar = Calendar(WALL, step * (DAY_NS if unit == "day" else 1) // tick, tick, zone)
    elif step == 1:
        calendar = Calendar(WALL, DAY_NS // tick, tick, zone, (WEEKDAYS, 7))
    else:
        calendar = Calendar(OFFSET, 1, tick, zone, offset=json.dumps(["BusinessDay", step, {}]))
    return Grid((calendar,), zeros, wall, zeros if anchor is None else anchor, zeros)


class Table1(Table):
    def __setstate__(self, state: dict[str, Any]) -> None:
        rows = state["rows"]
        (dtype, unit, zone, period), column = rows.time_type, rows.frame.get_column(rows.names.id)
        in_pandas = column.implementation.is_pandas_like()
        kind = types.DATE if not in_pandas and dtype == nw.Date else types.DATETIME
        time_type = TimeType(kind, unit, zones.name_of(zone)) if unit else TimeType()
        if period is not None:
            time_type = TimeType(
                types.PERIOD, unit, period=rows.frame.to_native()[rows.names.time].array.freqstr
            )
        values = [rows.ids[index] for index in np.sort(rows.series).tolist()]
        rank = np.argsort(np.argsort(rows.series))
        ids = Ids.of(values, rank, rows.frame, [column], rows.source)
        keys = Keys(
            rows.names, ids, time_type, str(dtype) if in_pandas and dtype is not None else None
        )
        self.__class__ = Table  # type: ignore[assignment]
        Table.__init__(self, keys, _grid(state["grid"], time_type.zone), state["panel"])
