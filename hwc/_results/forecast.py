"""The result of `forecast`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hwc._base.arrays import Floats, is_pandas
from hwc._base.errors import optional
from hwc._base.frozen import FrozenMap
from hwc._base.names import public
from hwc._base.normal import normal_quantiles

NO_BOUNDS: Mapping[float, Any] = FrozenMap()


@public
class Forecast:
    """Point forecasts, and interval bounds by level in percent.

    The values are arrays, or pandas objects if the model was fitted to one. Those of a batch have
    a row per series.
    """

    __slots__ = ("_axes", "_lower", "_mean", "_past", "_status", "_upper")

    def __init__(
        self,
        mean: Any,
        lower: Mapping[float, Any] = NO_BOUNDS,
        upper: Mapping[float, Any] = NO_BOUNDS,
    ) -> None:
        self._mean, self._lower, self._upper = mean, lower, upper
        self._axes: tuple[str, ...] = ("step", "variable")
        self._past: Any = None
        self._status: Callable[[], Any] | None = None

    @property
    def mean(self) -> Any:
        return self._mean

    @property
    def lower(self) -> Mapping[float, Any]:
        return self._lower

    @property
    def upper(self) -> Mapping[float, Any]:
        return self._upper

    @property
    def status(self) -> Any:
        """For a batch: "ok" for each series, or why its row is NaN. Otherwise None."""
        return self._status() if self._status else None

    def _columns(self) -> dict[str, Any]:
        columns = {"mean": self.mean}
        for level in self.lower:
            columns |= {f"lo-{level}": self.lower[level], f"hi-{level}": self.upper[level]}
        return columns

    def to_frame(self) -> Any:
        """A pandas DataFrame with the columns mean, lo-95, hi-95 and so on."""
        pd = optional("pandas", "pandas")
        shape = np.shape(self.mean)
        if is_pandas(self.mean, "Series"):
            index = self.mean.index
        elif is_pandas(self.mean, "DataFrame"):
            index = pd.MultiIndex.from_product([self.mean.index, self.mean.columns])
        else:
            names = self._axes[: len(shape)]
            axes = [np.arange(n) + (name == "step") for name, n in zip(names, shape, strict=False)]
            index = pd.MultiIndex.from_product(axes, names=names)
            index = index.get_level_values(0) if len(shape) == 1 else index
        return pd.DataFrame({name: np.ravel(x) for name, x in self._columns().items()}, index=index)

    def plot(self, ax: Any = None, *, history: int | None = None) -> Any:
        """Draws the last `history` points and the forecast's fan, and returns the axes."""
        from hwc._results.plots import plot_forecast

        return plot_forecast(self, ax, history)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore_forecast, (self.mean, self.lower, self.upper, self._axes, self.status)

    def __repr__(self) -> str:
        mean = np.array2string(np.asarray(self.mean), precision=6, threshold=12, separator=", ")
        return f"Forecast(mean={mean}, levels={list(self.lower)})"


@public
def _restore_forecast(mean: Any, lower: Any, upper: Any, axes: Any, status: Any) -> Forecast:
    forecast = Forecast(mean, lower, upper)
    forecast._axes = axes
    forecast._status = None if status is None else lambda: status
    return forecast


def unpack(
    out: Floats, levels: tuple[float, ...], label: Callable[[Floats], Any] = np.asarray
) -> Forecast:
    """From a stack of the mean, each level's lower bound and each level's upper bound."""
    if not levels:
        return Forecast(label(out[0]))
    lower = FrozenMap((level, label(out[1 + i])) for i, level in enumerate(levels))
    upper = FrozenMap((level, label(out[1 + len(levels) + i])) for i, level in enumerate(levels))
    return Forecast(label(out[0]), lower, upper)


def forecast_stack(fit: Any, h: int, levels: tuple[float, ...], **given: Any) -> Floats:
    """The forecast of any model's fit, in the form that `unpack` takes."""
    forecast = fit.forecast(h, level=list(levels), **given) if levels else fit.forecast(h, **given)
    lower, upper = [forecast.lower[x] for x in levels], [forecast.upper[x] for x in levels]
    return np.array([forecast.mean, *lower, *upper], dtype=np.float64)


def stack_gaussian(mean: Floats, deviation: Floats, levels: tuple[float, ...]) -> Floats:
    z = normal_quantiles(levels)[1]
    return np.array([mean, *(mean - q * deviation for q in z), *(mean + q * deviation for q in z)])
