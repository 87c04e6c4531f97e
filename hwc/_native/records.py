"""A table of records as files hold it: by the names of its fields, not by their places."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.errors import FormatError
from hwc._base.names import require, saved
from hwc._native.core import STATUSES
from hwc._native.engine import Engine
from hwc._native.status import NAMES

# Python turns these into ints.
_COUNTS = (
    "fault_position",
    "fault_count",
    "fault_column",
    "points_needed",
    "points_found",
    "evaluations",
    "skipped",
    "errors",
    "estimates",
)


def _describe(engine: Engine) -> tuple[list[str], Ints]:
    """The fields in the order of a record, and their widths for each model."""
    layouts = [engine.pool.layout(index) for index in range(len(engine.specs))]
    fields = sorted(layouts[0], key=lambda name: (layouts[0][name].start, layouts[0][name].stop))
    widths = [[spans[name].stop - spans[name].start for name in fields] for spans in layouts]
    return fields, np.array(widths, np.int64)


def _require_known(kind: str, names: list[str], known: Any) -> None:
    require(len(set(names)) == len(names) and all(isinstance(name, str) for name in names))
    if unknown := [name for name in names if name not in known]:
        raise FormatError(f"has the {kind} {unknown[0]!r}, which this hwc does not know")


def _rearranged(engine: Engine, fields: list[str], widths: Ints, values: Floats) -> Floats:
    """A field that the file lacks is zero."""
    table, at = np.zeros((len(values), engine.pool.width)), 0
    for index, own in enumerate(widths.tolist()):
        spans, records = engine.pool.layout(index), engine.record(table, index)
        for name, width in zip(fields, own, strict=True):
            require(width == spans[name].stop - spans[name].start)
            records[:, spans[name]] = values[:, at : at + width]
            at += width
    return table


@saved
class Records(NamedTuple):
    engine: Engine
    table: Floats

    def _arguments(self) -> dict[str, Any]:
        fields, widths = _describe(self.engine)
        statuses = [NAMES[code] for code in range(len(NAMES))]
        named = {"fields": fields, "widths": widths, "statuses": statuses}
        return {"engine": self.engine, **named, "values": self.table}

    @classmethod
    def _restored(
        cls, engine: Engine, fields: list[str], widths: Ints, statuses: list[str], values: Floats
    ) -> Records:
        own_fields, own_widths = _describe(engine)
        _require_known("field", fields, own_fields)
        require(widths.shape == (len(engine.specs), len(fields)) and "status" in fields)
        require(values.dtype == np.float64 and values.shape[1:] == (widths.sum(),))
        same = fields == own_fields and np.array_equal(widths, own_widths)
        table = values if same else _rearranged(engine, fields, widths, values)

        codes = engine.field(table, "status")
        require(np.isin(codes, range(len(statuses))).all())
        used = [statuses[code] for code in np.unique(codes).astype(int).tolist()]
        _require_known("status", used, STATUSES)
        renumbered = np.array([STATUSES.get(name, -1) for name in statuses])
        table[:, engine.places("status")] = renumbered[codes.astype(int)]
        require(all(np.all(np.abs(engine.field(table, name)) < 1e18) for name in _COUNTS))
        return cls(engine, table)
