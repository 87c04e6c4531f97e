"""Numbers such as -200 or 9999 that a logger writes where it has no value."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.errors import warn

LEAST_REPEATS = 3
LEAST_SIZE = 9  # a smaller negative number is a return
LEAST_VARIETY = 5  # of the other values; with fewer, the series is a switch
FULL_REGISTERS = (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)
LEAST_NINES = 99
_NINES = re.compile(r"99+(\.0|\.9+)")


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


def _looks_chosen(value: float) -> bool:
    """Bursts and bulk orders repeat too, so a positive code has to look like one."""
    return value in FULL_REGISTERS or bool(_NINES.fullmatch(repr(value)))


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


def _suspects(y: Floats, start: Ints) -> list[tuple[int, float]]:
    """Each series whose least or greatest value could be a code, with that value."""
    found: list[tuple[int, float]] = []
    low, high = np.fmin.reduceat(y, start), np.fmax.reduceat(y, start)
    is_low = (low <= -LEAST_SIZE) & np.isfinite(low)
    if is_low.any():
        # Most series that go below zero have many values there, and need no closer look.
        length = np.diff(start, append=len(y))
        is_near = y < np.repeat(low / 2, length)
        is_equal = y == np.repeat(low, length)
        near, equal = (np.add.reduceat(x, start, dtype=np.int64) for x in (is_near, is_equal))
        alone = np.flatnonzero(is_low & (near == equal) & (equal >= LEAST_REPEATS))
        found += zip(alone.tolist(), low[alone].tolist(), strict=True)
    whole = np.floor(np.where((high >= LEAST_NINES) & np.isfinite(high), high, 1))
    digits = np.log10(whole + 1)
    is_high = (np.abs(digits - np.rint(digits)) < 1e-9) | np.isin(whole, FULL_REGISTERS)
    tall = np.flatnonzero(is_high)
    pairs = zip(tall.tolist(), high[tall].tolist(), strict=True)
    return found + [(series, value) for series, value in pairs if _looks_chosen(value)]


def find_code(y: Floats, start: Ints) -> Code | None:
    """The first in series that follow one another in `y`, none of which is empty."""
    for series, value in _suspects(y, start):
        own = y[start[series] : start[series + 1] if series + 1 < len(start) else None]
        if _is_code(own, value):
            return Code(series, value, int(np.count_nonzero(own == value)))
    return None


def warn_of_code(y: Floats) -> None:
    """For a single series, whose fit is so short that most have to be cleared at a glance."""
    if not len(y):
        return
    low, high = float(np.fmin.reduce(y)), float(np.fmax.reduce(y))
    may_have_one = low <= -LEAST_SIZE or _looks_chosen(high)
    if may_have_one and (code := find_code(y, np.zeros(1, np.int64))):
        code.warn("y")
