"""Numbers such as -200 or 9999 that a logger writes where it has no value."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.errors import warn

LEAST_REPEATS = 3
LEAST_SIZE = 9  # A smaller negative number is a return.
LEAST_VARIETY = 5  # With fewer other values than this, the series is a switch.
# Bursts and bulk orders repeat too, so a positive code has to look like one.
_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 11) for part in range(5)]
_FULL_REGISTERS = [2.0**bits - 1 for bits in (15, 16, 31, 32)]
POSITIVE_CODES = frozenset(_NINES + _FULL_REGISTERS)
_IN_ORDER = np.array(sorted(POSITIVE_CODES))


class Code(NamedTuple):
    series: int
    value: float
    occurrences: int

    def warn(self, subject: str) -> None:
        warn(
            f"{subject} has the value {self.value:.15g} in {self.occurrences} places, far from all "
            "others; it is taken as it is, but is likely a code for missing. If so, replace it "
            f"with NaN, as with read_csv(na_values=[{self.value:.15g}])"
        )


def _is_code(y: Floats, value: float) -> bool:
    """For the least or the greatest value of a series."""
    at = np.flatnonzero(y == value)
    if len(at) < LEAST_REPEATS:
        return False
    others = np.unique(y[(y != value) & np.isfinite(y)])
    if len(others) < LEAST_VARIETY or (others / value).max() > 0.5:
        return False
    distance = np.abs(others - value).min()
    has_run = np.any(at[LEAST_REPEATS - 1 :] - at[: 1 - LEAST_REPEATS] < LEAST_REPEATS)
    return bool(has_run or min(distance, abs(value)) > 2 * (others[-1] - others[0]))


def _low_suspects(y: Floats, start: Ints, length: Ints) -> dict[int, float]:
    low = np.fmin.reduceat(y, start)
    is_low = (low <= -LEAST_SIZE) & np.isfinite(low)
    if not is_low.any():
        return {}
    # Most series that go below zero have many values there, and need no closer look.
    repeats = np.add.reduceat(y == np.repeat(low, length), start, dtype=np.int64)
    found = np.flatnonzero(is_low & (repeats >= LEAST_REPEATS))
    return dict(zip(found.tolist(), low[found].tolist(), strict=True))


def _high_suspects(y: Floats, start: Ints) -> dict[int, float]:
    high = np.fmax.reduceat(y, start)
    found = np.flatnonzero(_IN_ORDER[np.searchsorted(_IN_ORDER[:-1], high)] == high)
    return dict(zip(found.tolist(), high[found].tolist(), strict=True))


def find_code(y: Floats, start: Ints) -> Code | None:
    """The first in series that follow one another in `y`, none of which is empty."""
    length = np.diff(start, append=len(y))
    if length.max() < LEAST_REPEATS + LEAST_VARIETY:
        return None
    for series, value in (
        *_low_suspects(y, start, length).items(),
        *_high_suspects(y, start).items(),
    ):
        own = y[start[series] :][: length[series]]
        if _is_code(own, value):
            return Code(series, value, int(np.count_nonzero(own == value)))
    return None


def warn_of_code(y: Floats) -> None:
    """For a single series, whose fit is so short that most have to be cleared at a glance."""
    if not len(y):
        return
    # These take a fraction of the time of a reduction, but stop at a NaN.
    low, high = y.item(y.argmin()), y.item(y.argmax())
    if math.isnan(low):
        low, high = float(np.fmin.reduce(y)), float(np.fmax.reduce(y))
    may_have_one = low <= -LEAST_SIZE or high in POSITIVE_CODES
    if may_have_one and (code := find_code(y, np.zeros(1, np.int64))):
        code.warn("y")
