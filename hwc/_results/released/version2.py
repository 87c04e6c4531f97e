"""Reads format version 2, in which Auto had no window and no reading.

Its rows forecast like any other. csrc/released/format2.h has the rule by which they update.
"""

from typing import Any

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._native.blend import Blend
from hwc._native.core import MAX_LENGTH

# These only served to weigh the candidates, whose scores the rows hold.
DROPPED_ODDS = {"prior", "if_stopped"}
DROPPED_TRAITS = {"stopped"}
SLOPE_AND_BENDS = 4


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


def upgrade(name: str, arguments: Any) -> dict[str, Any]:
    if name == "Member":
        return {key: x for key, x in arguments.items() if key not in DROPPED_ODDS}
    if name == "Blend" and len(arguments["members"]) > 1:
        windows = {"window": MAX_LENGTH, "candidate_window": arguments["window"]}
        return {**arguments, **windows, "is_format2": True}
    if name == "Records" and isinstance(arguments["engine"], Blend):
        return _without_dropped_fields(arguments)
    return dict(arguments)


def switch_off(engine: Blend, row: Floats, columns: Bools) -> None:
    """Zeroes the slope and the bends of those regressors, which end each one's fields."""
    for index in range(len(engine.members)):
        if (effects := engine.part(row, "effects", index)).size:
            effects.reshape(len(columns), -1)[columns, -SLOPE_AND_BENDS:] = 0


def clipping_candidate(engine: Blend, table: Floats) -> Ints:
    """For each row the candidate whose clipped points are its outliers, or 0 for none.

    That is the heaviest of the robust ones.
    """
    clips = [bool(x.engine and x.engine.specs[0].robust) for x in engine.members]
    usable = (engine.field(table, "status") == 0) & clips
    return np.where(usable, engine.field(table, "weight"), -1).argmax(axis=1)


def count_outliers(engine: Blend, table: Floats) -> Ints:
    counts, chosen = np.zeros(len(table), np.int64), clipping_candidate(engine, table)
    for index in set(chosen.tolist()) - {0}:
        pool, records = engine.smoothers(table[chosen == index], index)
        counts[chosen == index] = pool.count_outliers(records)
    return counts
