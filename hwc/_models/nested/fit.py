"""The fit of a nested model."""

from __future__ import annotations

from typing import cast

import hwc
from hwc._base.arrays import Floats
from hwc._base.foreign import Values
from hwc._models.nested.core import NestedCore
from hwc._results import members
from hwc._results.any_fit import face_of
from hwc._results.fit import BaseFit
from hwc._results.protocols import Fit


class NestedFit(BaseFit[Values]):
    """A fitted `Nested`. `fine` and `coarse` are the fits of its levels, without dates.

    Examples
    --------
    >>> import hwc
    >>> hwc.Nested(hwc.Auto(2), hwc.Brown(), ratio=2).fit([1, 3] * 10).fine.period
    2
    """

    __slots__ = ()

    _core: NestedCore

    simulate = members.simulate

    @property
    def model(self) -> hwc.Nested:
        """The model that was fitted."""
        return self._core.model

    @property
    def fine(self) -> Fit[Floats]:
        """The fit to the points."""
        return cast("Fit[Floats]", face_of(self._core.fine))

    @property
    def coarse(self) -> Fit[Floats]:
        """The fit to the sums of the blocks."""
        return cast("Fit[Floats]", face_of(self._core.coarse))
