"""An hwc model as a forecaster of sktime."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import numpy as np

from hwc._base.errors import InputError, optional
from hwc._base.names import public_in
from hwc._models.auto.model import Auto
from hwc._models.smoothing.model import HoltWinters
from hwc._results.protocols import with_regressors

BaseForecaster = optional("sktime.forecasting.base", "sktime").BaseForecaster
pd = optional("pandas", "sktime")


@public_in("hwc.compat")
class SktimeForecaster(BaseForecaster):  # type: ignore[misc,valid-type]
    """Any hwc model in sktime's pipelines, searches and evaluations.

    Parameters
    ----------
    model : hwc model, optional
        By default ``hwc.Auto()``.

    Examples
    --------
    >>> import hwc
    >>> from sktime.datasets import load_airline
    >>> forecaster = hwc.compat.SktimeForecaster(hwc.Auto()).fit(load_airline())
    >>> len(forecaster.predict([1, 2, 3]))
    3
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "hwc developers",
        "maintainers": "hwc developers",
        "requires-fh-in-fit": False,
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:non_contiguous_X": False,
        "capability:missing_values": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:update": True,
    }

    def __init__(self, model: Any = None) -> None:
        self.model = model
        super().__init__()

    def _fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        model: Any = Auto() if self.model is None else self.model
        self.fit_ = model.fit(y, **with_regressors(X))
        self._series, self._inputs = y.copy(), None if X is None else X.copy()
        return self

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        last = self._series.index[-1]
        series = y.combine_first(self._series).rename(self._series.name)
        inputs = self._inputs
        if inputs is not None:
            if X is None:
                raise InputError("X is missing: the forecaster was fitted with regressors")
            inputs = X.combine_first(inputs).reindex(series.index)[inputs.columns]
        if update_params:
            return self._fit(series, inputs)
        new = series.index > last
        self.fit_ = self.fit_.update(
            series[new], **with_regressors(None if inputs is None else inputs[new])
        )
        self._series, self._inputs = series, inputs
        return self

    def _forecast(self, fh: Any, X: Any, level: Any = None) -> tuple[Any, Any]:
        """The forecast, and the horizon's steps from the end of the fitted series."""
        past = self.fit_._past
        steps = np.asarray(fh.to_relative(self.cutoff).to_numpy(), np.int64)
        # sktime may move the cutoff back, as update_predict does.
        steps = steps - int((past.timeline.at(0, past.length) > self.cutoff[0]).sum())
        h = int(steps.max())
        if h < 1:
            return None, steps
        future = None
        if self._inputs is not None and X is not None:
            future = X.reindex(past.timeline.following(past.length, h)[0])
        return self.fit_.forecast(h, level=level, **with_regressors(future)), steps

    def _predict(self, fh: Any, X: Any = None) -> Any:
        forecast, steps = self._forecast(fh, X)
        values = np.empty(0) if forecast is None else np.asarray(forecast.mean)
        if steps.min() < 1:
            fitted = np.append(np.full(1 - steps.min(), np.nan), self.fit_.fitted)
            values, steps = np.append(fitted, values), steps + len(fitted)
        return pd.Series(
            values[steps - 1], fh.to_absolute_index(self.cutoff), name=self._series.name
        )

    def _predict_interval(self, fh: Any, X: Any, coverage: Any) -> Any:
        levels = [100 * share for share in coverage]
        # The median comes as a coverage of zero; a narrow interval is scaled from one of 1%.
        forecast, steps = self._forecast(fh, X, [max(level, 1) for level in levels])
        if steps.min() < 1:
            raise InputError("intervals need a horizon after the last observation; got one before")
        mean, columns = np.asarray(forecast.mean), []
        for level in levels:
            for bounds in (forecast.lower, forecast.upper):
                bound = np.asarray(bounds[max(level, 1)])
                columns.append((bound if level >= 1 else mean + level * (bound - mean))[steps - 1])
        names = self._get_columns(method="predict_interval", coverage=coverage)
        return pd.DataFrame(np.column_stack(columns), fh.to_absolute_index(self.cutoff), names)

    def _get_fitted_params(self) -> dict[str, Any]:
        return dict(getattr(self.fit_, "params", {}))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"model": HoltWinters(alpha=0.5)}]
