"""The fit of a seasonal naive model."""

from __future__ import annotations

import hwc
from hwc._base.foreign import Values
from hwc._models.naive.core import NaiveCore
from hwc._results import members
from hwc._results.fit import BaseFit


class SeasonalNaiveFit(BaseFit[Values]):
    """A fitted `SeasonalNaive`.

    Examples
    --------
    >>> import hwc
    >>> hwc.SeasonalNaive(2).fit([1, 5, 2, 6]).residuals.tolist()
    [nan, nan, 1.0, 1.0]
    """

    __slots__ = ()

    _core: NaiveCore

    simulate = members.simulate

    @property
    def model(self) -> hwc.SeasonalNaive:
        """The model that was fitted."""
        return self._core.model

    @property
    def period(self) -> int:
        """The period in use, whether it was given, read from dates or detected."""
        return self._core.period
