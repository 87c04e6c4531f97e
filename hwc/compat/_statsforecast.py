"""An hwc model as a model of statsforecast."""

from __future__ import annotations

import copy
from typing import Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import as_vector
from hwc._base.errors import InputError
from hwc._base.names import public_in
from hwc._data.inputs import observe
from hwc._results.forecast import stack_gaussian, unpack
from hwc._results.protocols import with_regressors
from hwc._results.wanted import Wanted


def _bounds(forecast: Any, level: Any, prefix: str = "") -> dict[str, Any]:
    """statsforecast places columns by position: the lower bounds descend, the upper ones ascend."""
    levels = sorted(level or ())
    lower = {f"{prefix}lo-{x}": forecast.lower[x] for x in reversed(levels)}
    return lower | {f"{prefix}hi-{x}": forecast.upper[x] for x in levels}


@public_in("hwc.compat")
class StatsForecastModel:
    """For `StatsForecast(models=[...])`. `alias` names its column; by default the model's class.

    statsforecast passes no dates, so a seasonal `HoltWinters` needs its `period`. Further columns
    of the table reach the model as regressors.
    """

    uses_exog = True

    def __init__(self, model: Any, alias: str | None = None) -> None:
        self.model = checks.model("model", model)
        self.alias = type(model).__name__ if alias is None else alias
        self.model_: Any = None

    def __repr__(self) -> str:
        return self.alias

    def new(self) -> Self:
        return copy.copy(self)

    def _fit(self, y: Any, X: Any) -> Any:
        if getattr(self, "prediction_intervals", None) is not None:
            raise InputError(
                "hwc has its own intervals; drop prediction_intervals= and pass level="
            )
        return self.model.fit(y, **with_regressors(X))

    def fit(self, y: Any, X: Any = None) -> Self:
        self.model_ = self._fit(y, X)
        return self

    def _require_fit(self) -> Any:
        if self.model_ is None:
            raise InputError("this StatsForecastModel has no fit yet; call fit first")
        return self.model_

    def _in_sample(self, fit: Any, level: Any) -> dict[str, Any]:
        fitted, levels = np.asarray(fit.fitted), checks.levels(level)
        if not levels:
            return {"fitted": fitted}
        deviation = np.sqrt(np.nanmean(np.asarray(fit.residuals) ** 2))
        bands = unpack(stack_gaussian(fitted, deviation, levels), Wanted.of(levels))
        return {"fitted": fitted, **_bounds(bands, level, "fitted-")}

    def _results(self, fit: Any, h: int, X: Any, level: Any, fitted: bool) -> dict[str, Any]:
        forecast = fit.forecast(h, level=level or None, **with_regressors(X))
        in_sample = self._in_sample(fit, level) if fitted else {}
        return {"mean": forecast.mean, **_bounds(forecast, level), **in_sample}

    def predict(self, h: int, X: Any = None, level: Any = None) -> dict[str, Any]:
        return self._results(self._require_fit(), h, X, level, False)

    def predict_in_sample(self, level: Any = None) -> dict[str, Any]:
        return self._in_sample(self._require_fit(), level)

    def forecast(
        self,
        y: Any,
        h: int,
        X: Any = None,
        X_future: Any = None,
        level: Any = None,
        fitted: bool = False,
    ) -> dict[str, Any]:
        return self._results(self._fit(y, X), h, X_future, level, fitted)

    def forward(
        self,
        y: Any,
        h: int,
        X: Any = None,
        X_future: Any = None,
        level: Any = None,
        fitted: bool = False,
    ) -> dict[str, Any]:
        """Forecasts `y` with the fitted weights: an update if it continues the fitted series."""
        fit, y = self._require_fit(), as_vector("y", y)
        known = fit._past.arrays()[0]
        if np.array_equal(y[: len(known)], known, equal_nan=True):
            fit = fit.update(
                y[len(known) :], **with_regressors(None if X is None else X[len(known) :])
            )
        else:
            fit = fit._refiltered(observe(y, X))
        return self._results(fit, h, X_future, level, fitted)
