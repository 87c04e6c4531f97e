"""An hwc model as a forecaster of sktime."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import numpy as np

from hwc._base import checks
from hwc._base.errors import InputError, optional
from hwc._base.names import public_in
from hwc._data.inputs import Past, observe
from hwc._models.auto.model import Auto
from hwc._models.smoothing.model import HoltWinters
from hwc._results.fit import BaseFit
from hwc._results.forecast import forecast_stack
from hwc._results.protocols import offered, with_regressors

BaseForecaster = optional("sktime.forecasting.base", "sktime").BaseForecaster
pd = optional("pandas", "sktime")


@public_in("hwc.compat")
class SktimeForecaster(BaseForecaster):  # type: ignore[misc,valid-type]
    """Any hwc model in sktime's pipelines, searches and evaluations.

    A horizon counts labels, as always in sktime: after 0, 5 and 10 the next point is 5 ahead.

    Parameters
    ----------
    model : model, optional
        One of hwc's, or your own `Model`. By default `hwc.Auto()`.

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
        self.fit_ = model.fit(y, **with_regressors(None if X is None else X.reindex(y.index)))
        self._series, self._inputs = y.copy(), None if X is None else X.copy()
        return self

    def _inputs_with(self, X: Any) -> Any:
        """All rows of regressors given so far, which may reach past the series."""
        if self._inputs is None or X is None:
            return self._inputs
        if absent := [name for name in self._inputs if name not in X]:
            raise InputError(f"X lacks the columns {absent}; pass all that were fitted")
        return X.combine_first(self._inputs)[self._inputs.columns]

    def _rows_at(self, labels: Any, X: Any) -> dict[str, Any]:
        if (inputs := self._inputs_with(X)) is None:
            return {}
        if X is None and not labels.isin(inputs.index).all():
            raise InputError("X is missing: the forecaster was fitted with regressors")
        return {"X": inputs.reindex(labels)}

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        series = y.combine_first(self._series).rename(self._series.name)
        new = series[series.index > self._series.index[-1]]
        rows, inputs = self._rows_at(new.index, X), self._inputs_with(X)
        if update_params:
            return self._fit(series, inputs)
        self.fit_ = offered(self.fit_, "update", "pass update_params=True")(new, **rows)
        self._series, self._inputs = series, inputs
        return self

    def _following(self, labels: Any) -> Any:
        """The series' next labels, up to the last of these, which all have to be among them."""
        own = isinstance(self.fit_, BaseFit)
        past: Any = self.fit_._past if own else Past.of(observe(self._series, None))
        h = len(labels)
        while (ahead := past.timeline.following(past.length, h)[0])[-1] < labels.max():
            h = checks.horizon(max(h + 1, min(4 * h, checks.MAX_HORIZON)), ())
        if not (known := labels.isin(ahead)).all():
            raise InputError(
                f"fh asks for the label {labels[~known][0]}, which the series cannot have; it "
                f"goes on with {ahead[0]}. A horizon counts labels, not rows"
            )
        return ahead[ahead <= labels.max()]

    def _predict(self, fh: Any, X: Any = None) -> Any:
        labels = fh.to_absolute_index(self.cutoff)
        later, values = labels > self._series.index[-1], np.empty(len(labels))
        if later.any():
            ahead = self._following(labels[later])
            mean = self.fit_.forecast(len(ahead), **self._rows_at(ahead, X)).mean
            values[later] = np.asarray(mean)[ahead.get_indexer(labels[later])]
        if not later.all():
            fitted = offered(self.fit_, "fitted", "ask for labels after the last observation")
            if not isinstance(fitted, pd.Series):
                fitted = pd.Series(fitted, self._series.index)
            values[~later] = fitted.reindex(labels[~later])
        return pd.Series(values, labels, name=self._series.name)

    def _predict_interval(self, fh: Any, X: Any, coverage: Any) -> Any:
        labels = fh.to_absolute_index(self.cutoff)
        if labels.min() <= self._series.index[-1]:
            raise InputError("intervals need a horizon after the last observation; got one before")
        ahead = self._following(labels)
        rows, h = self._rows_at(ahead, X), len(ahead)
        # The median comes as a coverage of zero.
        if isinstance(self.fit_, BaseFit):
            ends = [0.5 + side * share / 2 for share in coverage for side in (-1, 1)]
            found = self.fit_.forecast(h, quantiles=ends, **rows).quantiles
            bounds = np.column_stack([found[end] for end in ends])
        else:
            stack = forecast_stack(self.fit_, h, tuple(100 * x for x in coverage), rows.get("X"))
            bounds = stack[1:].reshape(2, -1, h).T.reshape(h, -1)
        names = self._get_columns(method="predict_interval", coverage=coverage)
        return pd.DataFrame(bounds[ahead.get_indexer(labels)], labels, names)

    def _get_fitted_params(self) -> dict[str, Any]:
        return dict(getattr(self.fit_, "params", {}))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """The settings that sktime's own checks run with."""
        return [{}, {"model": HoltWinters(alpha=0.5)}]
