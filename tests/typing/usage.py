"""A user's script. CI checks it with mypy and pyright, and `test_usage.py` runs it.

A line with `type: ignore` has to be an error: both checkers report one that is not.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, assert_type

import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
from matplotlib.axes import Axes
from numpy.typing import NDArray

import hwc

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
if TYPE_CHECKING:
    import duckdb
    from pyspark.sql import DataFrame as SparkFrame

    Series = pd.Series[float]
    Marks = pd.Series[bool]
else:
    Series = Marks = pd.Series

y: Floats = 50 + 9 * np.sin(np.arange(70.0)) + np.random.default_rng(0).normal(size=70)
days = pd.date_range("2024-01-01", periods=70)
sales: Series = pd.Series(y, days)
table = pd.DataFrame({"unique_id": "tea", "ds": days, "y": y})


def arrays_give_arrays() -> None:
    fit = assert_type(hwc.Auto(7).fit(y), hwc.AutoFit[Floats])
    forecast = assert_type(fit.forecast(7, level=[80, 95], quantiles=0.9), hwc.Forecast[Floats])
    assert_type(forecast.mean, Floats)
    assert_type(forecast.lower[95], Floats)
    assert_type(forecast.quantiles[0.9], Floats)
    assert_type(forecast.to_frame(), pd.DataFrame)
    assert_type(fit.fitted, Floats)
    assert_type(fit.residuals, Floats)
    assert_type(fit.outliers, Bools)
    assert_type(fit.components.level, Floats)
    assert_type(fit.simulate(7, paths=10), Floats)
    assert_type(fit.update(50.0).update([51, None]).refit(), hwc.AutoFit[Floats])
    assert_type(fit.explain(7), pd.DataFrame)
    assert_type(fit.weights, Mapping[str, float])
    assert_type(fit.candidates[0].weight, float)
    assert_type(fit.best.params["alpha"], float)
    assert_type(fit.best.aicc, float)
    assert_type(fit.model, hwc.Auto)
    assert_type(fit.plot(), Axes)
    assert_type(hwc.Auto().fit([3, 4.5, None, 5]).fitted, Floats)
    assert_type(hwc.Auto().fit(range(9)).fitted, Floats)
    assert_type(hwc.Auto().fit(pl.Series(y)).fitted, Floats)


def a_series_gives_series() -> None:
    fit = assert_type(hwc.Auto().fit(sales), hwc.AutoFit[Series])
    assert_type(fit.forecast(7, 95).mean, Series)
    assert_type(fit.forecast(7, 95).upper[95], Series)
    assert_type(fit.fitted, Series)
    assert_type(fit.outliers, Marks)
    assert_type(fit.best.fitted, Series)
    assert_type(fit.update(50).forecast(1).mean, Series)
    assert_type(hwc.Auto().fit(table["y"]).fitted, Series)
    assert_type(hwc.Affine().fit(table[["y"]]).fitted, pd.DataFrame)
    assert_type(hwc.Affine().fit(table["y"]).fitted, Series)
    assert_type(hwc.Auto().fit(table["y"].values).fitted, Floats)
    assert_type(hwc.Auto().fit(sales.to_numpy()).fitted, Floats)
    assert_type(hwc.Auto().fit_many([table["y"]])[0].fitted, Series)
    assert_type(hwc.backtest(hwc.Auto(), table["y"], 7).to_frame(), pd.DataFrame)


def each_model_has_its_fit() -> None:
    winters = hwc.HoltWinters(trend="add", seasonal="add", period=7)
    fit = assert_type(winters.fit(y), hwc.HoltWintersFit[Floats])
    assert_type(fit.state.level, float)
    assert_type(fit.aic, float)
    assert_type(fit.diagnose().ok, bool)
    assert_type(hwc.Brown().fit(sales), hwc.HoltWintersFit[Series])
    assert_type(hwc.Intermittent().fit(y), hwc.IntermittentFit[Floats])
    assert_type(hwc.Wavelet(7).fit(sales).components, Mapping[str, Series])
    assert_type(hwc.Wavelet(7).fit(y).params["coefficients"], Floats)
    assert_type(hwc.SeasonalNaive(7).fit(y).period, int)
    assert_type(hwc.Kalman(7).fit(sales), hwc.KalmanFit[Series])
    assert_type(hwc.Nested(winters, hwc.Brown(), 7).fit(y), hwc.NestedFit[Floats])
    assert_type(hwc.Affine().fit(y).A, Floats)


def batches_hold_those_fits() -> None:
    batch = assert_type(hwc.Auto(7).fit_many([y, y]), hwc.AutoBatch[Floats])
    assert_type(batch[0], hwc.AutoFit[Floats])
    assert_type(next(iter(batch)).fitted, Floats)
    assert_type(batch.forecast(7).mean, Floats)
    assert_type(batch.simulate(7, paths=10), Floats)
    assert_type(batch.ok, Bools)
    assert_type(batch.converged, Bools)
    assert_type(batch.update([50, 51]), hwc.AutoBatch[Floats])
    assert_type(hwc.Auto().fit_many([sales])[0].fitted, Series)
    assert_type(hwc.Auto().fit_many([sales]).forecast(7).mean, Floats)
    assert_type(hwc.Brown().fit_many(np.array([y, y])), hwc.HoltWintersBatch[Floats])
    assert_type(hwc.Kalman().fit_many([y]), hwc.Batch[hwc.KalmanFit[Floats]])
    assert_type(hwc.Wavelet().fit_many([y]), hwc.StreamingBatch[hwc.WaveletFit[Floats]])


def streams_give_their_fits_back() -> None:
    live = assert_type(hwc.Brown().fit(sales).stream(), hwc.Stream[hwc.HoltWintersFit[Series]])
    assert_type(live.update(50), float)
    assert_type(live.next, float)
    assert_type(live.incident, hwc.Incident | None)
    assert_type(live.to_fit().forecast(1).mean, Series)
    assert_type(hwc.Brown().fit(y, X=y**2).stream().update(50, X=[2500]), float)
    many = hwc.Brown().fit_many([y, y]).stream()
    assert_type(many.update([50, 51]), Floats)
    assert_type(many.to_fit(), hwc.HoltWintersBatch[Floats])


def a_table_gives_its_own_kind() -> None:
    polars = pl.from_pandas(table)
    assert_type(hwc.forecast_frame(table, hwc.Auto(), 7, level=95, freq="D"), pd.DataFrame)
    assert_type(hwc.forecast_frame(polars, hwc.Auto(), h=7), pl.DataFrame)
    fits = assert_type(
        hwc.fit_frame(polars, hwc.Auto()), hwc.TableFit[pl.DataFrame, hwc.AutoFit[Series]]
    )
    assert_type(fits.forecast(7), pl.DataFrame)
    assert_type(fits.update(polars).summary(), pl.DataFrame)
    assert_type(fits["tea"].fitted, Series)
    assert_type(hwc.fit_frame(table, hwc.Brown()).fitted, pd.DataFrame)
    assert_type(hwc.backtest(hwc.Brown(), polars, 7).scores(), pl.DataFrame)
    assert_type(hwc.backtest(hwc.Brown(), table, 7).score("mae", "id"), pd.DataFrame)


def lazily(dask: dd.DataFrame) -> None:
    assert_type(hwc.forecast_frame(dask, hwc.Auto(), 7), dd.DataFrame)
    assert_type(hwc.backtest(hwc.Auto(), dask, 7).to_frame(), dd.DataFrame)


def on_spark(spark: "SparkFrame") -> None:
    assert_type(hwc.forecast_frame(spark, hwc.Auto(), 7), "SparkFrame")


def a_stream_of_arrow_is_not_given_back(relation: "duckdb.DuckDBPyRelation") -> None:
    """PyArrow has no types, so this can only show that the result is not taken for a relation."""
    print(hwc.forecast_frame(relation, hwc.Auto(), 7).num_rows + 1)


def scores_are_numbers() -> None:
    test = assert_type(hwc.backtest(hwc.Brown(), y, 7, level=95), hwc.Backtest[pd.DataFrame])
    assert_type(test.mean, Floats)
    assert_type(test.score("mase"), float)
    assert_type(test.score("mae", by="horizon"), Floats)
    assert_type(hwc.backtest(hwc.Brown(), sales, 7).to_frame(), pd.DataFrame)
    assert_type(hwc.select([hwc.Auto(7), hwc.Auto(1)], y, 7).model, hwc.Auto)
    assert_type(hwc.metrics.mae(y, sales), float)
    assert_type(hwc.metrics.mase(test.actual, test.mean, [y], axis=-1), Floats)
    assert_type(hwc.diagnostics.acf(y)[1], float)


def a_file_holds_one_of_three_things() -> None:
    hwc.Auto().fit(y).save("fit.hwc")
    loaded = assert_type(hwc.load("fit.hwc"), hwc.BaseFit | hwc.Batch | hwc.TableFit)
    assert isinstance(loaded, hwc.BaseFit)
    assert_type(loaded.forecast(1).mean, Floats | Series)
    assert isinstance(loaded, hwc.AutoFit)
    assert_type(loaded.weights, Mapping[str, float])


class Mean:
    """A model of the user's own, which is also its fit."""

    def __init__(self, level: float = 0.0) -> None:
        self.level = level

    def fit(self, y: Floats) -> "Mean":
        return Mean(float(np.nanmean(y)))

    def forecast(self, h: int, level: list[float] | None = None) -> hwc.Forecast[Floats]:
        return hwc.Forecast(np.full(h, self.level))


def annotations_need_no_brackets(model: hwc.Model, fit: hwc.AutoFit, fits: hwc.TableFit) -> None:
    assert_type(fit.period, int | tuple[int, ...] | None)
    assert_type(fits.forecast(1), pd.DataFrame)
    assert_type(hwc.backtest(model, y, 7).score(), float)


def typos_are_errors() -> None:
    hwc.Autoo()  # type: ignore[attr-defined]
    hwc.compat.Sarimaa()  # type: ignore[attr-defined]
    hwc.metrics.maee(y, y)  # type: ignore[attr-defined]
    hwc.HoltWinters(trend="additive")  # type: ignore[arg-type]
    hwc.Auto().fit(y).forcast(7)  # type: ignore[attr-defined]
    hwc.Auto().fit(y).forecast(7).mean.rolling(3)  # type: ignore[attr-defined]
    hwc.Kalman().fit(y).stream()  # type: ignore[attr-defined]
    hwc.compat.Sarima().fit(y).simulate(7)  # type: ignore[attr-defined]
    hwc.forecast_frame(table, hwc.Auto(), 7, time_column="ds")  # type: ignore[call-overload]
    hwc.backtest(hwc.Auto().fit(y), y, 7)  # type: ignore[call-overload]


if __name__ == "__main__":
    arrays_give_arrays()
    a_series_gives_series()
    each_model_has_its_fit()
    batches_hold_those_fits()
    streams_give_their_fits_back()
    a_table_gives_its_own_kind()
    scores_are_numbers()
    a_file_holds_one_of_three_things()
    annotations_need_no_brackets(Mean(), hwc.Auto().fit(y), hwc.fit_frame(table, hwc.Auto()))
    annotations_need_no_brackets(
        hwc.Auto(), hwc.Auto().fit(sales), hwc.fit_frame(table, hwc.Brown())
    )
    assert_type(hwc.fit_frame(table, Mean()).forecast(1), pd.DataFrame)
    as_dask: Callable[..., dd.DataFrame] = dd.from_pandas
    lazily(as_dask(table, npartitions=1))
    plt.close("all")
