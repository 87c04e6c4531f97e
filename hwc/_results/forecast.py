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
from hwc._results.wanted import Wanted, level_ending_at


@public
class Bounds(FrozenMap[float, Any]):
    """The bounds on one side, by level."""

    __slots__ = ()
    _asked_by = "level"

    def _key(self, key: Any) -> Any:
        return key

    def __getitem__(self, key: float) -> Any:
        if (own := self._key(key)) in self._items:
            return self._items[own]
        name, known = self._asked_by, list(self._items)
        raise KeyError(
            f"{key!r} was not asked for: this result has {f'{name}={known}' if known else 'none'}; "
            f"pass {name}={[*known, key]} where it is made"
        )


@public
class Quantiles(Bounds):
    """Finds 0.3 under 0.1 + 0.2 too, as `arange` gives it."""

    __slots__ = ()
    _asked_by = "quantiles"

    def _key(self, key: Any) -> Any:
        return round(float(key), 12)


NO_BOUNDS: Mapping[float, Any] = Bounds()
NO_QUANTILES: Mapping[float, Any] = Quantiles()


@public
class Forecast:
    """Point forecasts, with interval bounds and quantiles.

    The values are arrays, or pandas objects if the model was fitted to one. Those of a batch have
    a row per series.

    Parameters
    ----------
    mean : array
        The point forecasts.
    lower, upper : mapping, optional
        Bounds by level in percent.
    quantiles : mapping, optional
        Quantiles by probability.

    Examples
    --------
    >>> import hwc
    >>> hwc.Forecast([5.0], lower={95: [3.0]}, upper={95: [7.0]})
    Forecast(mean=[5.], levels=[95])
    """

    __slots__ = ("_axes", "_lower", "_mean", "_past", "_quantiles", "_status", "_upper")

    def __init__(
        self,
        mean: Any,
        lower: Mapping[float, Any] = NO_BOUNDS,
        upper: Mapping[float, Any] = NO_BOUNDS,
        quantiles: Mapping[float, Any] = NO_QUANTILES,
    ) -> None:
        self._mean, self._lower, self._upper, self._quantiles = mean, lower, upper, quantiles
        self._axes: tuple[str, ...] = ("step", "variable")
        self._past: Any = None
        self._status: Callable[[], Any] | None = None

    @property
    def mean(self) -> Any:
        """The point forecasts."""
        return self._mean

    @property
    def lower(self) -> Mapping[float, Any]:
        """The lower bounds, by level in percent."""
        return self._lower

    @property
    def upper(self) -> Mapping[float, Any]:
        """The upper bounds, by level in percent."""
        return self._upper

    @property
    def quantiles(self) -> Mapping[float, Any]:
        """By probability: `quantiles[0.1]` is what `lower[80]` would be."""
        return self._quantiles

    @property
    def status(self) -> Any:
        """For a batch: "ok" for each series, or why its row is NaN. Otherwise None."""
        return self._status() if self._status else None

    def _columns(self) -> dict[str, Any]:
        columns = {"mean": self.mean}
        for level in self.lower:
            columns |= {f"lo-{level}": self.lower[level], f"hi-{level}": self.upper[level]}
        return columns | {f"q-{p}": values for p, values in self.quantiles.items()}

    def to_frame(self) -> Any:
        """A pandas DataFrame with the columns mean, lo-95, hi-95, q-0.9 and so on.

        Returns
        -------
        DataFrame
            With a row for each step, or for each series and step.

        Examples
        --------
        >>> import hwc
        >>> fit = hwc.HoltWinters(trend="add").fit([2, 4, 6, 8, 10, 12])
        >>> list(fit.forecast(2, level=95, quantiles=0.9).to_frame())
        ['mean', 'lo-95', 'hi-95', 'q-0.9']
        """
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
        """Draws the forecast's fan after the end of the series.

        Parameters
        ----------
        ax : matplotlib axes, optional
            By default those of a new figure.
        history : int, optional
            How many past points to show.

        Returns
        -------
        axes

        Examples
        --------
        >>> import hwc
        >>> fit = hwc.HoltWinters(trend="add").fit([2, 4, 6, 8, 10, 12])
        >>> fit.forecast(3, level=[80, 95]).plot().figure.savefig("forecast.png")
        """
        from hwc._results.plots import plot_forecast

        return plot_forecast(self, ax, history)

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.mean, self.lower, self.upper, self._axes, self.status, self.quantiles
        return _restore_forecast, parts

    def _repr_html_(self) -> str:
        from hwc._results.notebook import SHOWN_ROWS, of_columns

        shape, size = np.shape(self.mean), int(np.size(self.mean))
        places = np.unravel_index(np.arange(min(size, SHOWN_ROWS)), shape or (1,))
        labels = getattr(self.mean, "axes", None)
        columns: list[tuple[Any, Any]] = []
        for axis, (name, at) in enumerate(zip(self._axes, places, strict=False)):
            own = labels[axis][at] if labels else at + (name == "step")
            columns.append((getattr(own, "name", None) or name, own))
        columns += [(name, np.atleast_1d(x)[places]) for name, x in self._columns().items()]
        if (status := self.status) is not None:
            columns.append(("status", status[places[0]]))
        return of_columns("Forecast", columns, size)

    def __repr__(self) -> str:
        mean = np.array2string(np.asarray(self.mean), precision=6, threshold=12, separator=", ")
        quantiles = f", quantiles={list(self.quantiles)}" if self.quantiles else ""
        return f"Forecast(mean={mean}, levels={list(self.lower)}{quantiles})"


@public
def _restore_forecast(
    mean: Any, lower: Any, upper: Any, axes: Any, status: Any, quantiles: Any = NO_QUANTILES
) -> Forecast:
    forecast = Forecast(mean, lower, upper, quantiles)
    forecast._axes = axes
    forecast._status = None if status is None else lambda: status
    return forecast


def unpack(out: Floats, wanted: Wanted, label: Callable[[Floats], Any] = np.asarray) -> Forecast:
    """From a stack of the mean, each interval's lower bound and each interval's upper bound."""
    if not wanted.intervals:
        return Forecast(label(out[0]))
    lower = Bounds({x: label(out[wanted.row_of(x, False)]) for x in wanted.levels})
    upper = Bounds({x: label(out[wanted.row_of(x, True)]) for x in wanted.levels})
    if not wanted.quantiles:
        return Forecast(label(out[0]), lower, upper)
    rows = {p: wanted.row_of(level_ending_at(p), p > 0.5) for p in wanted.quantiles}
    return Forecast(label(out[0]), lower, upper, Quantiles((p, label(out[rows[p]])) for p in rows))


def column_names(wanted: Wanted) -> list[str]:
    """Those that a table of such forecasts has."""
    return list(unpack(np.empty((1 + 2 * len(wanted.intervals), 0)), wanted)._columns())


def forecast_stack(
    fit: Any,
    h: int,
    levels: tuple[float, ...],
    X: Floats | None = None,
    nonnegative: bool | None = None,
) -> Floats:
    """The forecast of any model's fit, in the form that `unpack` takes."""
    if hasattr(fit, "_stack"):
        return fit._stack(h, levels, X, nonnegative)
    given = {} if X is None else {"X": X}
    if not levels:
        return np.array([fit.forecast(h, **given).mean], dtype=np.float64)
    # The protocol has no level below 1, so narrower intervals are scaled from that one.
    forecast = fit.forecast(h, level=sorted({max(x, 1) for x in levels}), **given)
    lower, upper = (
        np.array([bounds[max(x, 1)] for x in levels], np.float64)
        for bounds in (forecast.lower, forecast.upper)
    )
    inwards = ((upper - lower).T * np.maximum(1 - np.array(levels), 0) / 2).T
    return np.array([forecast.mean, *(lower + inwards), *(upper - inwards)], dtype=np.float64)


def stack_gaussian(mean: Floats, deviation: Floats, levels: tuple[float, ...]) -> Floats:
    z = normal_quantiles(levels)[1]
    return np.array([mean, *(mean - q * deviation for q in z), *(mean + q * deviation for q in z)])
