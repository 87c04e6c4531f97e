"""The structural model, and its maximum-likelihood fit."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, require_series
from hwc._base.errors import FitError, InputError
from hwc._base.names import public, saved
from hwc._data.inputs import Observed, Past, observe
from hwc._data.seasons import Seasons
from hwc._models.base import FitsMany
from hwc._models.kalman.fit import Estimates, KalmanFit, filter_series, remainder
from hwc._models.kalman.structure import Structural
from hwc._native.threads import interruptible

MAX_CELLS = 500_000_000  # points times states
REFINEMENTS = 3  # which win back the digits that the normal equations lose


@public
@saved
@dataclass(frozen=True, repr=False, init=False)
class Kalman(Structural, FitsMany):
    """A level, a slope and trigonometric seasons that each drift, plus noise.

    Parameters
    ----------
    periods : float or list of float
        Points per season, whole or fractional.
    trend : bool
        Whether there is a slope.
    harmonics : int or list of int, optional
        Sine waves per period; by default half the period, and at most 12.
    variances : mapping, optional
        Fixes any of "irregular", "level", "trend" and "seasonal" (one per period).
    period : float or list of float, optional
        Another name for `periods`, as the other models have it.

    Examples
    --------
    >>> import hwc
    >>> hwc.Kalman(periods=4).fit([3, 8, 5, 1] * 10).forecast(4).mean.round(1).tolist()
    [3.0, 8.0, 5.0, 1.0]
    """

    _releases_gil = True

    def __init__(
        self,
        periods: float | Sequence[float] = (),
        trend: bool = True,
        *,
        harmonics: int | Sequence[int] | None = None,
        variances: Mapping[str, Any] | None = None,
        period: float | Sequence[float] | None = None,
    ) -> None:
        periods = checks.period_or_periods(period, periods)
        super().__init__(periods, trend, harmonics=harmonics, variances=variances)

    def _on(self, seasons: Seasons | None) -> Self:
        if not (seasons and seasons.aliases):
            return self
        periods = seasons.counted(self._periods(), whole=False)
        pairs = zip(checks.as_tuple(self.harmonics or ()), periods, strict=False)
        harmonics = tuple(min(k, int(m // 2)) for k, m in pairs) or None
        return dataclasses.replace(self, periods=periods, harmonics=harmonics)

    def _rigid_fit(self, y: Floats) -> tuple[Floats, float]:
        """The initial state of a model that does not drift, and the size of a one-step error.

        Centring the prior there keeps its finite variance from biasing anything.
        """
        seen = np.flatnonzero(~np.isnan(y))[: int(max(5000, 2 * max(self._periods(), default=0)))]
        time = (seen - seen[0]).astype(np.float64)
        turns = np.outer(time, self._waves()[0])
        waves = np.stack([np.cos(turns), np.sin(turns)], axis=2).reshape(len(seen), -1)
        design = np.column_stack([np.ones(len(seen)), time / len(y) * self.trend, waves])
        values = y[seen] - y[seen[0]]
        # Such products would wake the threads of BLAS, which then spin beside those of a batch.
        inverse = np.linalg.pinv(np.einsum("ti,tj", design, design), 1e-13, hermitian=True)
        state, rest = np.zeros(len(inverse)), values
        for _ in range(REFINEMENTS):
            state += inverse @ np.einsum("ti,t", design, rest)
            rest = values - np.einsum("ti,i", design, state)
        changes = np.diff(rest)
        later = np.diff(y[~np.isnan(y)])[len(seen) - 1 :]
        state[0], state[1] = state[0] + y[seen[0]], state[1] / len(y) * self.trend
        scale = math.sqrt(np.mean(changes**2))
        if scale <= 1e-13 * np.abs(y[seen]).max():
            return state, math.sqrt(np.mean(later**2)) if len(later) else 0.0
        return state, scale

    def _require_enough(self, y: Floats, estimates: int) -> None:
        seen = np.flatnonzero(~np.isnan(y))
        needed, cycle = self._rank() + estimates + 1, math.ceil(max(self._periods(), default=0))
        if len(seen) < needed or len(y) - seen[0] < cycle:
            raise InputError(
                f"y is too short: this model needs at least {max(needed, cycle)} points and got "
                f"{len(seen)} observed; use fewer periods or harmonics"
            )
        if len(y) * len(self._prior()) > MAX_CELLS:
            raise InputError(
                f"{len(y):,} points times {len(self._prior())} states exceed the limit of "
                f"{MAX_CELLS:,}; use fewer points or harmonics"
            )

    def fit(self, y: Any, X: Any = None) -> KalmanFit:
        """Estimates the variances by maximum likelihood.

        Parameters
        ----------
        y : array or Series
            One series. NaN, None and masked values are gaps, and dates give the labels.
        X : None
            This model takes no regressors.

        Returns
        -------
        KalmanFit

        Examples
        --------
        >>> import hwc
        >>> list(hwc.Kalman(trend=False).fit([3, 5, 4, 7, 6, 8]).params)
        ['irregular', 'level']
        """
        seen = observe(y, X)
        return self._on(seen.seasons)._fit(seen)

    def _fit(self, seen: Observed) -> KalmanFit:
        if seen.X is not None:
            raise InputError("Kalman takes no regressors; drop X=, or use HoltWinters or Auto")
        require_series("y", seen.y)
        variances = self._fixed()
        free = np.isnan(variances)
        self._require_enough(seen.y, int(free.sum()))
        first = int(np.isnan(seen.y).argmin())
        start, scale = self._rigid_fit(seen.y)
        least = math.sqrt(np.nansum(variances))
        scale, converged = max(scale * free.any(), least), True
        if not (free.any() or least):
            raise InputError("variances are all zero, which leaves nothing to filter; free one")
        if scale < 1 / checks.MAX_MAGNITUDE:
            # An exact fit: the filter still needs some noise, and reports none.
            scale, variances = 0.0, np.eye(len(variances))[0]
        else:
            variances /= scale**2
        if scale and free.any():
            rest = remainder(self, start, seen.y[first:]) / scale
            structure, prior = self._structure(), self._prior()
            converged = interruptible(
                lambda cancel: structure.fit(variances, rest, prior, cancel),
                50 * len(rest) * prior.size,
            )
        if not np.isfinite(variances).all():
            raise FitError("the likelihood is not finite for y; rescale it, or fix fewer variances")
        return filter_series(
            self, Past.of(seen), Estimates(variances, scale, start, first, converged)
        )
