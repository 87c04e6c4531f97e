"""How much recent history a fit of Auto is a function of. All sizes count observations."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

import hwc
from hwc._base.arrays import Ints
from hwc._data.panel import Panel
from hwc._data.seasons import Seasons
from hwc._models.seasons import DETECTION_WINDOW, stated

LEAST_SPAN = 800
FEW_CYCLES, MANY_CYCLES = 8, 24
COSTLY_SPAN = 6000  # Beyond it, more than a few cycles are not worth their time.
YEARS = 5  # Effects are estimated on so many.


def given_period(model: hwc.Auto) -> int | Sequence[int] | None:
    return 1 if model.seasonal == (None,) else model.period


def proposed_seasons(model: hwc.Auto, dated: Seasons | None) -> Seasons | None:
    """None if the period has to be detected."""
    given = given_period(model)
    return stated(given, dated) if given else dated


def short_span(periods: tuple[int, ...]) -> int:
    """For the candidates that gain nothing from more."""
    return max(LEAST_SPAN, FEW_CYCLES * max(periods, default=1))


def long_span(periods: tuple[int, ...]) -> int:
    """The end of the window that candidates see."""
    return max(short_span(periods), min(MANY_CYCLES * max(periods, default=1), COSTLY_SPAN))


def window_size(proposed: Seasons | None) -> int:
    """It cannot go by a detected period, which the next estimate may revise."""
    if proposed is None:
        return DETECTION_WINDOW
    return max(long_span(proposed.periods), math.ceil(YEARS * proposed.year))


def find_windows(panel: Panel, size: int) -> tuple[Ints, Ints]:
    """Where the window of each series begins, and its launch counted from there."""
    origins, launches = np.empty((2, panel.size), np.int64)
    panel.to_core().find_windows(size, origins, launches)
    return origins, launches
