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
from hwc._data.seasons import NO_SEASONS, Seasons
from hwc._models.base import FitsMany, fit_one, shortest_periods
from hwc._models.nested.blocks import close_blocks, tally
from hwc._models.nested.fit import NestedFit, at_level


@public
@saved
@dataclass(frozen=True, repr=False)
class Nested(FitsMany):
    """Forecasts with `fine`, and scales each block of `ratio` steps to the forecast of `coarse`.

    Parameters
    ----------
    fine, coarse : model
        Any models. `coarse` sees the sums of the blocks, and may be a `Nested` itself.
    ratio : int
        The steps in a block.
    offset : int, optional
        The place of the first observation in its block. By default it is read from the dates
        (blocks start at midnight, on Monday or in January), and is 0 without them.

    Examples
    --------
    >>> import hwc
    >>> model = hwc.Nested(hwc.HoltWinters(seasonal="add", period=2), hwc.HoltWinters(), ratio=2)
    >>> model.fit([1, 3] * 10).forecast(2).mean.round(2).tolist()
    [1.0, 3.0]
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

    def _on(self, seasons: Seasons | None) -> Self:
        return dataclasses.replace(self, ratio=seasons.counted(self.ratio)) if seasons else self

    def _shortest_periods(self, panel: Panel, threads: int | None) -> Any:
        return shortest_periods(self.fine, panel, threads)

    def fit(self, y: Any, X: Any = None) -> NestedFit:
        """Fits both levels.

        Parameters
        ----------
        y : array or Series
            One series. NaN, None and masked values are gaps, and dates give the labels.
        X : None
            This model takes no regressors.

        Returns
        -------
        NestedFit

        Examples
        --------
        >>> import hwc
        >>> fit = hwc.Nested(hwc.Auto(2), hwc.Auto(1), ratio=2).fit([1, 3] * 10)
        >>> fit.coarse.forecast(1).mean.round(2).tolist()
        [4.0]
        """
        seen = observe(y, X)
        return self._on(seen.seasons)._fit(seen)

    def _fit(self, seen: Observed) -> NestedFit:
        if seen.X is not None:
            raise InputError("Nested takes no regressors; drop X=, or use HoltWinters or Auto")
        require_series("y", seen.y)
        into, cycle = seen.phase or (0, 0)
        on_calendar = cycle > 0 and cycle % self.ratio == 0
        offset = (into % self.ratio if on_calendar else 0) if self.offset is None else self.offset
        lead = -offset % self.ratio

        with at_level("the fine model"):
            # The coarse level sees to the longer seasons.
            short = seen.seasons and Seasons(seen.seasons.periods[:1], 0, seen.seasons.aliases)
            fine = fit_one(self.fine, Observed(seen.y, phase=seen.phase, seasons=short))
        gaps = np.isnan(seen.y)
        filled = np.where(gaps, np.asarray(fine.fitted), seen.y) if gaps.any() else seen.y
        sums, pending = close_blocks(np.empty(0), seen.y[lead:], filled[lead:], self.ratio)
        with at_level(f"the coarse model, on {len(sums)} complete block(s) of {self.ratio}"):
            blocks = cycle // self.ratio if on_calendar else 0
            phase = ((into + lead) // self.ratio % blocks, blocks) if blocks else None
            long = (seen.seasons or NO_SEASONS).of_blocks(self.ratio, blocks)
            coarse = fit_one(self.coarse, Observed(sums, phase=phase, seasons=long))
        profile = tally(np.zeros((3, self.ratio)), seen.y, offset)
        parts = (self, Past.of(seen), fine, coarse, offset, pending, profile)
        return NestedFit(*parts, *NestedFit(*parts, np.zeros(self.ratio))._measure_shapes())
