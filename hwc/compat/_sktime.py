"""An hwc model as a forecaster of sktime."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from hwc._base import checks
from hwc._base.errors import InputError, optional
from hwc._base.foreign import DataFrame, Index, Series
from hwc._base.names import public_in
from hwc._models.auto.model import Auto
from hwc._models.base import FitsMany
from hwc._models.smoothing.model import HoltWinters
from hwc._results.any_fit import filtered, forecast_stack, next_labels, refiltered
from hwc._results.fit import BaseFit
from hwc._results.protocols import AnyModel, offered, with_regressors

if TYPE_CHECKING:
    from sktime.forecasting.base import ForecastingHorizon

BaseForecaster = optional("sktime.forecasting.base", "sktime").BaseForecaster
pd = optional("pandas", "sktime")


def _rows_at(labels: Index, inputs: DataFrame | None) -> DataFrame | None:
    if inputs is None:
        return None
    if not (known := labels.isin(inputs.index)).all():
        raise InputError(
            f"X is missing at {labels[~known][0]}, and the forecaster was fitted with regressors; "
            "pass their values for every step"
        )
    return inputs.reindex(labels)


def _agree(one: Series | DataFrame | None, other: Series | DataFrame | None, labels: Index) -> bool:
    if one is None or other is None:
        return True
    one, other = (x.reindex(labels).astype(float) for x in (one, other))
    return np.array_equal(one, other, equal_nan=True)


def _arguments_of(model: object, prefix: str) -> dict[str, object]:
    """Those of one of hwc's models and of any inside it, named as sktime names nested ones."""
    if not isinstance(model, FitsMany):
        return {}
    found: dict[str, object] = {}
    for field in dataclasses.fields(model):  # type: ignore[arg-type]
        name, value = f"{prefix}__{field.name}", getattr(model, field.name)
        found |= {name: value, **_arguments_of(value, name)}
    return found


def _with_arguments(model: object, prefix: str, given: dict[str, object]) -> object:
    """A model never changes, so this is a new one."""
    if not isinstance(model, FitsMany):
        return model
    changes = {}
    for field in dataclasses.fields(model):  # type: ignore[arg-type]
        name = f"{prefix}__{field.name}"
        changes[field.name] = _with_arguments(
            given.get(name, getattr(model, field.name)), name, given
        )
    return dataclasses.replace(model, **changes)  # type: ignore[type-var]


@public_in("hwc.compat")
class SktimeForecaster(BaseForecaster):  # type: ignore[misc,valid-type]
    """Any hwc model in sktime's pipelines, searches and evaluations.

    A horizon counts labels, as always in sktime: after 0, 5 and 10 the next point is 5 ahead. An
    update that revises earlier values runs the series again, with the fitted weights unless
    `update_params` is true.

    Parameters
    ----------
    model : model, optional
        One of hwc's, or your own `Model`. By default `hwc.Auto()`. The arguments of one of hwc's
        are nested parameters, such as `model__period`.

    Examples
    --------
    >>> import hwc
    >>> from sktime.datasets import load_airline
    >>> forecaster = hwc.compat.SktimeForecaster(hwc.Auto()).fit(load_airline())
    >>> len(forecaster.predict([1, 2, 3]))
    3
    """

    _tags: ClassVar[dict[str, object]] = {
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

    def __init__(self, model: AnyModel | None = None) -> None:
        self.model = model
        super().__init__()

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """With `deep`, also the arguments of the model, such as `model__period`."""
        nested = _arguments_of(Auto() if self.model is None else self.model, "model")
        return super().get_params(deep) | (nested if deep else {})

    def set_params(self, **params: object) -> Self:
        """Takes the names of `get_params`, so that a search can vary the model's arguments."""
        given = params.get("model", self.model)
        model = Auto() if given is None else given
        nested = {name: x for name, x in params.items() if name.startswith("model__")}
        if nested and isinstance(model, FitsMany):
            changed = _with_arguments(model, "model", nested)
            for name in nested:
                checks.choice("a parameter", name, tuple(_arguments_of(changed, "model")))
            params = {name: x for name, x in params.items() if name not in nested}
            params["model"] = given if changed == model else changed
        return super().set_params(**params)

    def _fit(
        self, y: Series, X: DataFrame | None = None, fh: ForecastingHorizon | None = None
    ) -> Self:
        model: AnyModel = Auto() if self.model is None else self.model
        self.fit_ = model.fit(y, **with_regressors(None if X is None else X.reindex(y.index)))
        self._series, self._inputs = y.copy(), None if X is None else X.copy()
        return self

    def _inputs_with(self, X: DataFrame | None) -> DataFrame | None:
        """All rows of regressors given so far, which may reach past the series."""
        if self._inputs is None or X is None:
            return self._inputs
        if absent := [name for name in self._inputs if name not in X]:
            raise InputError(f"X lacks the columns {absent}; pass all that were fitted")
        return X.combine_first(self._inputs)[self._inputs.columns]

    def _update(self, y: Series, X: DataFrame | None = None, update_params: bool = True) -> Self:
        series = y.combine_first(self._series)
        series.name = self._series.name
        inputs = self._inputs_with(X)
        is_new = series.index > self._series.index[-1]
        rows, old = _rows_at(series.index[is_new], inputs), series.index[~is_new]
        if update_params:
            return self._fit(series, inputs)
        remedy = "pass update_params=True"
        if _agree(series, self._series, old) and _agree(inputs, self._inputs, old):
            self.fit_ = filtered(self.fit_, series[is_new], rows, remedy)
        else:
            all_rows = _rows_at(series.index, inputs)
            self.fit_ = refiltered(self.fit_, series, all_rows, remedy)
        self._series, self._inputs = series, inputs
        return self

    def _following(self, labels: Index) -> Index:
        """The series' next labels, up to the last of these, which all have to be among them."""
        h = len(labels)
        while (ahead := next_labels(self.fit_, self._series, h))[-1] < labels.max():
            h = checks.horizon(max(h + 1, min(4 * h, checks.MAX_HORIZON)), ())
        if not (known := labels.isin(ahead)).all():
            raise InputError(
                f"fh asks for the label {labels[~known][0]}, which the series cannot have; it "
                f"goes on with {ahead[0]}. A horizon counts labels, not rows"
            )
        return ahead[ahead <= labels.max()]

    def _predict(self, fh: ForecastingHorizon, X: DataFrame | None = None) -> Series:
        labels = fh.to_absolute_index(self.cutoff)
        later, values = labels > self._series.index[-1], np.empty(len(labels))
        if later.any():
            ahead = self._following(labels[later])
            rows = _rows_at(ahead, self._inputs_with(X))
            mean = self.fit_.forecast(len(ahead), **with_regressors(rows)).mean
            values[later] = np.asarray(mean)[ahead.get_indexer(labels[later])]
        if not later.all():
            fitted = offered(self.fit_, "fitted", "ask for labels after the last observation")
            if not isinstance(fitted, pd.Series):
                fitted = pd.Series(fitted, self._series.index)
            values[~later] = fitted.reindex(labels[~later])
        return pd.Series(values, labels, name=self._series.name)

    def _predict_interval(
        self, fh: ForecastingHorizon, X: DataFrame | None, coverage: list[float]
    ) -> DataFrame:
        labels = fh.to_absolute_index(self.cutoff)
        if labels.min() <= self._series.index[-1]:
            raise InputError("intervals need a horizon after the last observation; got one before")
        ahead = self._following(labels)
        rows, h = _rows_at(ahead, self._inputs_with(X)), len(ahead)
        # The median comes as a coverage of zero.
        if isinstance(self.fit_, BaseFit):
            ends = [0.5 + side * share / 2 for share in coverage for side in (-1, 1)]
            found = self.fit_.forecast(h, quantiles=ends, X=rows).quantiles
            bounds = np.column_stack([found[end] for end in ends])
        else:
            stack = forecast_stack(self.fit_, h, tuple(100 * x for x in coverage), rows)
            bounds = stack[1:].reshape(2, -1, h).T.reshape(h, -1)
        names = self._get_columns(method="predict_interval", coverage=coverage)
        return pd.DataFrame(bounds[ahead.get_indexer(labels)], labels, names)

    def _get_fitted_params(self) -> dict[str, object]:
        return dict(getattr(self.fit_, "params", {}))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, object]]:
        """The settings that sktime's own checks run with."""
        return [{}, {"model": HoltWinters(alpha=0.5)}]
