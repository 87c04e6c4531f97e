"""Looks into the rows of Auto in format version 2, which keep that form until `refit()`.

They forecast like any other. csrc/released/format2.h has the rule by which they update.
"""

from __future__ import annotations

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints
from hwc._native.blend import Blend

SLOPE_AND_BENDS = 4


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
