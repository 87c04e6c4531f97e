"""The adapters, inside the real libraries."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import AIRLINE, MONTHLY, assert_same_forecast

import hwc
from hwc.compat import Sarima, StatsForecastModel

pd = pytest.importorskip("pandas")
# These libraries warn about each other's versions.
pytestmark = [pytest.mark.stack, pytest.mark.filterwarnings("ignore")]

DATES = pd.date_range("1949", periods=144, freq="MS")
TABLE = pd.concat(pd.DataFrame({"unique_id": k, "ds": DATES, "y": AIRLINE * k}) for k in (1, 2))


def statsforecast(**options):
    models = [StatsForecastModel(MONTHLY), StatsForecastModel(hwc.Auto(12), alias="hwc")]
    return pytest.importorskip("statsforecast").StatsForecast(models, "MS", **options)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_statsforecast_forecast_and_fit_predict(jobs, dtype):
    df, expected = TABLE.astype({"y": dtype}), MONTHLY.fit(2 * AIRLINE).forecast(5, [80, 95])
    direct = statsforecast(n_jobs=jobs).forecast(df=df, h=5, level=[95, 80])
    for result in (direct, statsforecast(n_jobs=jobs).fit(df).predict(h=5, level=[95, 80])):
        for name, values in expected._columns().items():
            column = "HoltWinters" if name == "mean" else f"HoltWinters-{name}"
            assert_allclose(result[column][5:], values, rtol=1e-6)
        assert_allclose(result["hwc"][:5], hwc.Auto(12).fit(AIRLINE).forecast(5).mean, rtol=1e-6)


@pytest.mark.parametrize("refit", [True, False])
def test_statsforecast_cross_validation(refit):
    result = statsforecast().cross_validation(
        df=TABLE, h=4, n_windows=3, step_size=4, refit=refit, level=[90]
    )
    for column, model in (("HoltWinters", MONTHLY), ("hwc", hwc.Auto(12))):
        expected = hwc.backtest(model, AIRLINE, h=4, windows=3, refit=refit, level=90)
        assert_allclose(result[f"{column}-lo-90"][:12], expected.lower[90].ravel(), rtol=1e-6)


def test_statsforecast_sliding_windows_keep_the_weights():
    result = statsforecast().cross_validation(
        df=TABLE, h=4, n_windows=2, step_size=4, refit=False, input_size=60
    )
    frozen = dataclasses.replace(MONTHLY, **MONTHLY.fit(AIRLINE[76:136]).params)
    assert_allclose(
        result["HoltWinters"][4:8], frozen.fit(AIRLINE[80:140]).forecast(4).mean, rtol=1e-6
    )


def test_statsforecast_regressors_and_fitted_values():
    price = np.random.default_rng(0).normal(size=144)
    df, runner = TABLE[:144].assign(price=price), statsforecast()
    result = runner.forecast(
        df=df[:140], h=4, X_df=df[140:].drop(columns="y"), level=[80], fitted=True
    )
    fit = MONTHLY.fit(AIRLINE[:140], price[:140])
    assert_allclose(result["HoltWinters"], fit.forecast(4, X=price[140:]).mean, rtol=1e-6)
    assert_allclose(runner.forecast_fitted_values()["HoltWinters"], fit.fitted, rtol=1e-6)


def test_sktime_accepts_the_forecaster():
    checks = pytest.importorskip("sktime.utils.estimator_checks")
    results = checks.check_estimator(hwc.compat.SktimeForecaster, verbose=False)
    assert len(results) > 100
    assert {name: why for name, why in results.items() if why != "PASSED"} == {}


def test_sktime_gives_hwcs_numbers():
    pytest.importorskip("sktime")
    y = pd.Series(AIRLINE, DATES.to_period())
    forecaster = (
        hwc.compat.SktimeForecaster(MONTHLY).fit(y[:130]).update(y[130:], update_params=False)
    )
    fit = MONTHLY.fit(AIRLINE[:130]).update(AIRLINE[130:])
    assert_allclose(forecaster.predict([-1, 0, 3]), [*fit.fitted[-2:], fit.forecast(3).mean[2]])
    assert_allclose(
        forecaster.predict_interval([1, 2], coverage=0.9).iloc[:, 0], fit.forecast(2, 90).lower[90]
    )


def test_sarima_is_statsmodels_sarimax():
    sarimax = pytest.importorskip("statsmodels.tsa.statespace.sarimax").SARIMAX
    y = np.log(AIRLINE)
    expected = (
        sarimax(y[:130], order=(0, 1, 1), seasonal_order=(0, 1, 1, 12))
        .fit(disp=False)
        .append(y[130:])
    )
    fit = Sarima((0, 1, 1), (0, 1, 1, 12)).fit(y[:130]).update(y[130:])
    assert_allclose(
        fit.forecast(14, 95).upper[95], expected.get_forecast(14).conf_int()[:, 1], rtol=1e-7
    )
    assert_allclose(fit.fitted[13:], expected.fittedvalues[13:])
    assert_same_forecast(pickle.loads(pickle.dumps(fit)).forecast(5, 80), fit.forecast(5, 80))
    assert hwc.backtest(fit.model, y, h=3, windows=2, refit=False).score("mape") < 1
