"""A table of records as files hold it: by the names of its fields, not by their places."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.errors import FormatError
from hwc._base.names import require, saved
from hwc._native.core import STATUSES
from hwc._native.driver import Driver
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
    "outliers",
    "launch",
    "start",
    "points_used",
    "shut_column",
    "turn",
    "origin",
    "length",
    "fitted_length",
    "returns_until",
    "stopped_from",
    "finding_count",
    "finding_first",
    "finding_end",
)


# Files have other names for these fields.
_IN_FILES = {"well_behaved": "tame"}
Layout = dict[str, int]  # It has the width of each field, in order.


def _start(field: tuple[str, slice]) -> int:
    _, span = field
    return span.start


def _describe(engine: Driver) -> list[Layout]:
    return [
        {
            _IN_FILES.get(name, name): span.stop - span.start
            for name, span in sorted(spans.items(), key=_start)
        }
        for spans in engine.layouts()
    ]


def _require_known(kind: str, names: list[str], known: Collection[str]) -> None:
    require(len(set(names)) == len(names) and all(isinstance(name, str) for name in names))
    if unknown := [name for name in names if name not in known]:
        raise FormatError(f"has the {kind} {unknown[0]!r}, which this hwc does not know")


def _rearranged(own: list[Layout], given: list[Layout], values: Floats) -> Floats:
    """A field that the file lacks is zero."""
    pieces, at = [], 0
    for wanted, found in zip(own, given, strict=True):
        _require_known("field", list(found), wanted)
        require("status" in found and all(wanted[name] == width for name, width in found.items()))
        edges = np.cumsum([at, *found.values()]).tolist()
        columns = {
            name: values[:, a:b] for name, a, b in zip(found, edges, edges[1:], strict=False)
        }
        pieces += [
            columns.get(name, np.zeros((len(values), width))) for name, width in wanted.items()
        ]
        at = edges[-1]
    return np.hstack(pieces)


def _places(layouts: list[Layout], names: Collection[str]) -> Ints:
    widths = [width for layout in layouts for width in layout.values()]
    return np.flatnonzero(np.repeat([name in names for x in layouts for name in x], widths))


@saved
class Records(NamedTuple):
    engine: Driver
    table: Floats

    def saved_arguments(self) -> dict[str, object]:
        rows = [tuple(layout.items()) for layout in _describe(self.engine)]
        distinct = list(dict.fromkeys(rows))
        return {
            "engine": self.engine,
            "layouts": [dict(row) for row in distinct],
            "order": [distinct.index(row) for row in rows],
            "statuses": [NAMES[code] for code in range(len(NAMES))],
            "values": self.table,
        }

    @classmethod
    def restored(
        cls,
        engine: Driver,
        layouts: list[Layout],
        order: list[int],
        statuses: list[str],
        values: Floats,
    ) -> Records:
        own, given = _describe(engine), [layouts[index] for index in order]
        require(values.dtype == np.float64)
        require(values.shape[1:] == (sum(sum(layout.values()) for layout in given),))
        same = [list(x.items()) for x in own] == [list(x.items()) for x in given]
        table = values if same else _rearranged(own, given, values)

        places = _places(own, ["status"])
        require(np.isin(table[:, places], range(len(statuses))).all())
        codes = table[:, places].astype(int)
        _require_known("status", [statuses[code] for code in np.unique(codes).tolist()], STATUSES)
        table[:, places] = np.array([STATUSES.get(name, -1) for name in statuses])[codes]
        require(np.all(np.abs(table[:, _places(own, _COUNTS)]) < 1e18))
        require(np.all(table[:, _places(own, ["origin"])] >= 0))
        return cls(engine, table)
