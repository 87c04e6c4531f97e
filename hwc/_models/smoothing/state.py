"""The state of an exponential smoothing model at one time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, as_vector, read_only, require_finite
from hwc._base.frozen import settle
from hwc._base.names import public, saved


def _factors(values: Any) -> Floats:
    factors = as_vector("seasonal", values).copy()
    require_finite("seasonal", factors, gaps=False)
    return read_only(factors)


@public
@saved
@dataclass(frozen=True, eq=False)
class State:
    """Level, trend and seasonal factors; what a model lacks is None.

    Parameters
    ----------
    level : float
        The level.
    trend : float, optional
        The slope, or the factor of growth.
    seasonal : array or tuple of arrays, optional
        The factors, or those of each period. The first belongs to the next observation.
    scale : float, optional
        The size of a robust model's usual error.

    Examples
    --------
    >>> import hwc
    >>> model = hwc.HoltWinters(alpha=0.5, initial=hwc.State(10))
    >>> model.fit([20, 25]).state.level
    20.0
    """

    level: float
    trend: float | None = None
    seasonal: Any = None
    scale: float | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        seasonal = self.seasonal
        if isinstance(seasonal, Sequence) and seasonal and hasattr(seasonal[0], "__len__"):
            rings = tuple(map(_factors, seasonal))
            seasonal = rings if rings[1:] else rings[0]
        elif seasonal is not None:
            seasonal = _factors(seasonal)
        if self.scale is not None:
            settle(self, scale=checks.number("scale", self.scale, 1e-200, 1e200))
        trend = None if self.trend is None else checks.number("trend", self.trend)
        settle(self, level=checks.number("level", self.level), trend=trend, seasonal=seasonal)

    def _rings(self) -> tuple[Floats, ...]:
        if self.seasonal is None:
            return ()
        return self.seasonal if isinstance(self.seasonal, tuple) else (self.seasonal,)

    def _key(self) -> tuple[Any, ...]:
        return (
            self.level,
            self.trend,
            self.scale,
            *((ring + 0.0).tobytes() for ring in self._rings()),
        )

    def _flat(self) -> Floats:
        return np.concatenate([[self.level, self.trend or 0.0], *self._rings()])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())
