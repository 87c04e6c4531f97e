"""Information criteria, and the fits that have them."""

from __future__ import annotations

import math
from typing import NamedTuple

from hwc._base.foreign import Values
from hwc._results.fit import BaseFit
from hwc._results.fit_core import Sizes


class Likelihood(NamedTuple):
    """`deviance` is minus twice the log-likelihood of all `observations`.

    Sums over different numbers of errors would rank models by the unit of the series. So each
    point that only sets the initial state counts as the mean of the others.
    """

    loglik: float
    sizes: Sizes
    deviance: float
    observations: float

    @property
    def aic(self) -> float:
        return 2 * self.sizes.estimates + self.deviance

    @property
    def aicc(self) -> float:
        k, n = self.sizes
        return self.aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf

    @property
    def bic(self) -> float:
        return self.sizes.estimates * math.log(max(self.observations, 1)) + self.deviance


class LikelihoodFit(BaseFit[Values]):
    """For fits that have a likelihood."""

    __slots__ = ()

    def _likelihood(self) -> Likelihood:
        raise NotImplementedError

    @property
    def aic(self) -> float:
        """Akaike's information criterion, over all observations whatever the start."""
        return self._likelihood().aic

    @property
    def aicc(self) -> float:
        """`aic` corrected for few points; infinite where there are too few for it."""
        return self._likelihood().aicc

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, over all observations whatever the start."""
        return self._likelihood().bic
