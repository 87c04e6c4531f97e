"""An autoregression on the scales of a series."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, read_only
from hwc._base.frozen import FrozenMap, describe, settle
from hwc._base.names import public, saved
from hwc._data.panel import Panel
from hwc._models import seasons
from hwc._models.blend import BlendFit, LoneBatch, LoneModel
from hwc._native import core
from hwc._native.blend import Blend, Member
from hwc._results.components import ComponentFit
from hwc._results.fit import format_rows

USUAL_LEVELS = 4
POINTS_PER_TERM = 3  # that a series needs beyond its lags, for a level to be added by default


@saved
class WaveletFit(BlendFit, ComponentFit):
    """A fitted `Wavelet`."""

    __slots__ = ()

    @property
    def levels(self) -> int:
        """The number of details."""
        return self._engine.members[0].levels

    @property
    def params(self) -> Mapping[str, Any]:
        """The series' mean, and the coefficients with a row for each scale."""
        flat = self._engine.part(self._table[0], "coefficients", 0)
        coefficients = read_only(flat.reshape(self.levels + 1, -1).copy())
        return FrozenMap({"mean": self._value("mean", 0), "coefficients": coefficients})

    @property
    def sse(self) -> float:
        """Sum of squared one-step errors."""
        return self._value("sse", 0)

    @property
    def components(self) -> Mapping[str, Any]:
        """The scales, from "detail 1", the finest, to "smooth". They add up to the series.

        Each uses the past only. The first observation stands in before the series, and the last
        one before it in a gap.
        """
        y = self._past.arrays()[0]
        seen = ~np.isnan(y)
        first = int(seen.argmax())
        smooth, scales = y[np.maximum.accumulate(np.where(seen, np.arange(len(y)), first))], {}
        for level in range(self.levels):
            coarser = (smooth + smooth[np.maximum(np.arange(len(y)) - 2**level, 0)]) / 2
            scales[f"detail {level + 1}"], smooth = smooth - coarser, coarser
        scales["smooth"] = smooth
        return FrozenMap(
            (k, self._past.labelled(np.where(seen, x, np.nan))) for k, x in scales.items()
        )

    def _panels(self) -> Mapping[str, Any]:
        return self.components

    def _mean_square(self) -> float:
        return self.sse / max(self._value("errors", 0), 1)

    def _refiltered(self, seen: Any) -> Any:
        return None

    def summary(self) -> str:
        """The periods, the levels and each scale's coefficients, as text.

        Returns
        -------
        str

        Examples
        --------
        >>> import hwc
        >>> print(hwc.Wavelet(4, levels=1).fit([3, 8, 5, 1] * 20).summary())
        Wavelet fitted to 80 points
          period    4
          levels    1
          ...
        """
        rows = {"period": self.period, "levels": self.levels, "mean": self.params["mean"]}
        names = [*(f"detail {level + 1}" for level in range(self.levels)), "smooth"]
        rows |= dict(zip(names, self.params["coefficients"], strict=True))
        return format_rows(f"Wavelet fitted to {self._past.extent}", rows | {"sse": self.sse})


@saved
class WaveletBatch(LoneBatch):
    """The fits of `Wavelet` to many series."""

    __slots__ = ()
    _fit_type = WaveletFit

    @property
    def params(self) -> Mapping[str, Floats]:
        """The means; the number of coefficients may differ from series to series."""
        return FrozenMap({"mean": self._values("mean")})


@public
@saved
@dataclass(frozen=True, repr=False, init=False)
class Wavelet(LoneModel):
    """Splits a series into scales by a causal Haar transform, and regresses the next value on them.

    It suits long series with strong seasons, such as hourly load. It has no trend.

    Parameters
    ----------
    periods : int or list of int, optional
        The seasons whose lags enter; 1 for none. By default those that the dates propose and the
        series holds three times, or a detected one.
    levels : int, optional
        From 0 to 10 details, the last of which spans `2**levels` points. By default up to 4, as the
        length allows.
    period : int or list of int, optional
        Another name for `periods`, as the other models have it.

    Examples
    --------
    >>> import hwc
    >>> fit = hwc.Wavelet(4).fit([3, 8, 5, 1] * 20)
    >>> fit.forecast(4).mean.round(3).tolist()
    [3.0, 8.0, 5.0, 1.0]
    """

    periods: int | Sequence[int] | None = None
    levels: int | None = None

    _batch_type = WaveletBatch

    def __init__(
        self,
        periods: int | Sequence[int] | None = None,
        levels: int | None = None,
        *,
        period: int | Sequence[int] | None = None,
    ) -> None:
        periods = checks.periods(checks.period_or_periods(period, periods), 1, "periods")
        if levels is not None:
            levels = checks.integer("levels", levels, 0, core.MAX_LEVELS)
        settle(self, periods=periods, levels=levels)

    def __repr__(self) -> str:
        return describe(self)

    def _shortest_periods(self, panel: Panel, threads: int | None) -> Any:
        return seasons.shortest(panel, threads, self.periods)

    def _plan(self, panel: Panel, threads: int | None) -> list[tuple[Any, Blend]]:
        span, plan = seasons.spans(panel), []
        for rows, (periods, *_) in seasons.propose(panel, threads, self.periods):
            reach = seasons.covered(periods, span[rows], 0 if self.periods else 3)
            for longest in np.unique(reach).tolist() or [0]:
                kept, own = tuple(m for m in periods if m <= longest), rows[reach == longest]
                levels = (
                    _levels_for(kept, span[own])
                    if self.levels is None
                    else np.full(len(own), self.levels)
                )
                plan += [
                    (own[levels == x], _engine(kept, x)) for x in np.unique(levels).tolist() or [0]
                ]
        return plan

    def fit(self, y: Any, X: Any = None) -> WaveletFit:
        """Fits one series.

        Parameters
        ----------
        y : array or Series
            One series. NaN, None and masked values are gaps, and dates give the period and the
            labels.
        X : None
            This model takes no regressors.

        Returns
        -------
        WaveletFit

        Examples
        --------
        >>> import hwc
        >>> hwc.Wavelet().fit([3, 8, 5, 1] * 20).period
        4
        """
        return self._fit_one(y, X)


def _levels_for(periods: tuple[int, ...], span: Any) -> Any:
    levels = np.arange(1, USUAL_LEVELS + 1)
    lags = np.maximum(max(periods, default=1), 2**levels) + 2**levels
    needed = lags + POINTS_PER_TERM * (levels + 1) * (2 + 2 * len(periods))
    return np.searchsorted(needed, span, side="right")


@functools.lru_cache(maxsize=64)
def _engine(periods: tuple[int, ...], levels: int) -> Blend:
    return Blend((Member("wavelet", "wavelet", periods, levels=levels),))
