"""Which level sees what."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import require_series
from hwc._base.errors import InputError
from hwc._base.frozen import describe, settle
from hwc._base.names import public, saved
from hwc._data.inputs import Observed, Past, observe
from hwc._data.panel import Panel
from hwc._models.base import FitsMany, fit_one, for_period, shortest_periods
from hwc._models.nested.blocks import close_blocks, tally
from hwc._models.nested.fit import NestedFit, at_level


@public
@saved
@dataclass(frozen=True, repr=False)
class Nested(FitsMany):
    """Forecasts with `fine`, and scales each block of `ratio` steps to the forecast of `coarse`.

    fine, coarse: any models. `coarse` sees the sums of the blocks, and may be a Nested itself.
    offset: the place of the first observation in its block. By default it is read from the dates
        (blocks start at midnight, on Monday or in January), and is 0 without them.
    """

    fine: Any
    coarse: Any
    ratio: int
    offset: int | None = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        checks.model("fine", self.fine)
        checks.model("coarse", self.coarse)
        settle(self, ratio=checks.integer("ratio", self.ratio, 2, checks.MAX_PERIOD))
        if self.offset is not None:
            settle(self, offset=checks.integer("offset", self.offset, 0, self.ratio - 1))

    def __repr__(self) -> str:
        return describe(self)

    def _with_period(self, period: int | None) -> Self:
        return dataclasses.replace(self, fine=for_period(self.fine, period))

    def _shortest_periods(self, panel: Panel, threads: int | None) -> Any:
        return shortest_periods(self.fine, panel, threads)

    def fit(self, y: Any, X: Any = None) -> NestedFit:
        """Fits both levels. NaN marks a gap."""
        seen = observe(y, X)
        if seen.X is not None:
            raise InputError("Nested takes no regressors; drop X=, or use HoltWinters or Auto")
        require_series("y", seen.y)
        into, cycle = seen.phase or (0, 0)
        on_calendar = cycle > 0 and cycle % self.ratio == 0
        offset = (into % self.ratio if on_calendar else 0) if self.offset is None else self.offset
        lead = -offset % self.ratio

        with at_level("the fine model"):
            model = for_period(self.fine, seen.timeline.period if seen.timeline else None)
            fine = fit_one(model, Observed(seen.y, phase=seen.phase))
        gaps = np.isnan(seen.y)
        filled = np.where(gaps, np.asarray(fine.fitted), seen.y) if gaps.any() else seen.y
        sums, pending = close_blocks(np.empty(0), seen.y[lead:], filled[lead:], self.ratio)
        with at_level(f"the coarse model, on {len(sums)} complete block(s) of {self.ratio}"):
            blocks = cycle // self.ratio if on_calendar else 0
            phase = ((into + lead) // self.ratio % blocks, blocks) if blocks else None
            model = for_period(self.coarse, blocks if blocks > 1 else None)
            coarse = fit_one(model, Observed(sums, phase=phase))
        profile = tally(np.zeros((3, self.ratio)), seen.y, offset)
        parts = (self, Past.of(seen), fine, coarse, offset, pending, profile)
        return NestedFit(*parts, *NestedFit(*parts, np.zeros(self.ratio))._measure_shapes())
