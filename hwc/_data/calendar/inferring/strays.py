"""Times that lie so far from all others of a table that their date must have been mistyped."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.names import require, saved
from hwc._data.calendar.rule import Calendar

ALL_TIMES = (np.iinfo(np.int64).min, np.iinfo(np.int64).max)
# A silence is a stretch in which no series has a row. It is suspect from so many steps and days
# on, as after a mistyped month; or from nearly a year and a few steps on, as after a mistyped year.
SUSPECT_LENGTH = 21
NEARLY_A_YEAR, FEW_STEPS = 330, 4
LEAST_TIMES = 8  # It takes so many times to show how often rows come.
LEAST_MISSED = 10  # A silence must lack so many rows, so that chance cannot explain it.
MOST_MISSED = 200  # It may lack so many rows for each row that follows it.
REMEMBERED_TIMES = 800


@saved
class Traffic(NamedTuple):
    """How many rows a table has at each of its times, which ascend."""

    ticks: Ints
    counts: Ints

    def validate(self) -> None:
        require(self.ticks.dtype == self.counts.dtype == np.int64)
        require(self.ticks.ndim == 1 and self.ticks.shape == self.counts.shape)
        require(np.all(np.diff(self.ticks) > 0))

    @classmethod
    def of(cls, ticks: Ints) -> Traffic:
        return cls(*np.unique(ticks, return_counts=True))

    @classmethod
    def merged(cls, parts: Sequence[Traffic]) -> Traffic:
        ticks, counts = map(np.concatenate, zip(*parts, strict=True))
        distinct, which = np.unique(ticks, return_inverse=True)
        return cls(distinct, np.bincount(which, counts, len(distinct)).astype(np.int64))

    def latest(self) -> Traffic:
        return Traffic(self.ticks[-REMEMBERED_TIMES:], self.counts[-REMEMBERED_TIMES:])

    def plausible(self, calendar: Calendar, known: Traffic | None = None) -> tuple[int, int]:
        """Any time outside these two is a stray. The `known` ones were accepted, and are none."""
        step = calendar.mean_step
        day = calendar.day if calendar.tick else step
        usual = min(SUSPECT_LENGTH * max(step, day), max(NEARLY_A_YEAR * day, FEW_STEPS * step))
        ticks, (first, last) = self.ticks.astype(np.float64), ALL_TIMES
        late = _ends_before_strays(ticks, self.counts, usual)
        early = len(ticks) - 1 - _ends_before_strays(-ticks[::-1], self.counts[::-1], usual)
        if known and len(known.ticks):
            late = late[self.ticks[late] >= known.ticks[-1]]
            # Of a long table only the end is remembered.
            knows_start = len(known.ticks) < REMEMBERED_TIMES
            early = early[(self.ticks[early] <= known.ticks[0]) & knows_start]
        return int(self.ticks[early].max(initial=first)), int(self.ticks[late].min(initial=last))


def _ends_before_strays(ticks: Floats, counts: Ints, usual_silence: float) -> Ints:
    """The times after which come a silence without precedent, and then only a few rows."""
    before = np.arange(LEAST_TIMES - 1, len(ticks) - 1)
    silence = ticks[before + 1] - ticks[before]
    precedent = np.maximum.accumulate(np.append(0, silence[:-1]))
    rows_before = np.cumsum(counts)[before]
    rows_after = counts.sum() - rows_before
    missed = silence * rows_before / np.maximum(ticks[before] - ticks[0], 1)
    is_unheard_of = (silence >= usual_silence) & (silence > 2 * precedent)
    half_a_time = np.maximum(rows_before / (before + 1) / 2, 1)
    are_few = (rows_after <= half_a_time) | (missed > MOST_MISSED * rows_after)
    return before[is_unheard_of & (missed >= LEAST_MISSED) & are_few]
