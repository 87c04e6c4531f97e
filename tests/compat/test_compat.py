"""The adapters, inside the real libraries."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import AIRLINE, MONTHLY, assert_same_forecast

import hwc
from hwc._results.forecast import columns_of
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
        for name, values in columns_of(expected).items():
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


class Mean:
    """A user's own model, with no more than the protocol asks."""

    def fit(self, y):
        return MeanFit(np.asarray(y))


class MeanFit:
    def __init__(self, y):
        self.y = y

    def forecast(self, h, level=None):
        mean = np.full(h, self.y.mean())
        bounds = ({x: mean + side * x for x in level or ()} for side in (-1, 1))
        return hwc.Forecast(mean, *bounds)


class UpdatingMean:
    def fit(self, y):
        return UpdatingFit(np.asarray(y))


class UpdatingFit(MeanFit):
    def update(self, y):
        return UpdatingFit(np.append(self.y, y))


def sktime_forecaster(model):
    pytest.importorskip("sktime")
    return hwc.compat.SktimeForecaster(model)


@pytest.mark.parametrize("index", [pd.Index(np.arange(20) * 5), pd.RangeIndex(0, 100, 5)])
def test_an_sktime_horizon_counts_labels(index):
    forecaster = sktime_forecaster(hwc.HoltWinters(trend="add"))
    horizon = pytest.importorskip("sktime.forecasting.base").ForecastingHorizon
    forecaster.fit(pd.Series(2.0 * index, index))
    result = forecaster.predict(horizon([90, 100, 105, 200], is_relative=False))
    assert result.to_dict() == pytest.approx({90: 180, 100: 200, 105: 210, 200: 400})
    bounds = forecaster.predict_interval(horizon([105], is_relative=False))
    assert_allclose(bounds, 210, rtol=1e-5)
    with pytest.raises(hwc.InputError, match=r"label 101.*goes on with 100"):
        forecaster.predict(horizon([101], is_relative=False))


def test_sktime_takes_an_x_longer_than_y():
    y = pd.Series(AIRLINE, DATES.to_period())
    X = pd.DataFrame({"price": np.random.default_rng(0).normal(size=144)}, y.index)
    forecaster, fit = sktime_forecaster(MONTHLY).fit(y[:130], X), MONTHLY.fit(y[:130], X[:130])
    assert_allclose(forecaster.predict([1, 2], X), fit.forecast(2, X=X[130:132]).mean)
    assert_allclose(forecaster.predict([1, 2], X + 1), fit.forecast(2, X=X[130:132] + 1).mean)
    forecaster.update(y[130:140], X, update_params=False)
    later = fit.update(y[130:140], X[130:140])
    assert_allclose(forecaster.predict([1, 2], X), later.forecast(2, X=X[140:142]).mean)


@pytest.mark.parametrize("column", ["y", "price"])
def test_an_sktime_update_that_revises_the_past(column):
    price = np.random.default_rng(0).normal(size=144)
    old = pd.DataFrame({"y": AIRLINE + 30 * price, "price": price}, DATES.to_period())
    new = old.copy()
    new.loc[new.index[128], column] += 5
    forecaster = sktime_forecaster(MONTHLY).fit(old["y"][:130], old[["price"]][:130])
    frozen = dataclasses.replace(MONTHLY, **forecaster.fit_.params)
    forecaster.update(new["y"][125:140], new[["price"]][125:], update_params=False)
    expected = frozen.fit(new["y"][:140], new["price"][:140]).forecast(2, X=new["price"][140:142])
    assert_allclose(forecaster.predict([1, 2]), expected.mean)
    with pytest.raises(hwc.InputError, match="X is missing at 1961-01"):
        forecaster.predict([5])


@pytest.mark.parametrize("model", [UpdatingMean(), hwc.Affine()], ids=["own", "Affine"])
def test_a_revised_past_is_not_ignored_by_a_model_that_cannot_run_again(model):
    y = pd.Series(AIRLINE, DATES.to_period())
    forecaster = sktime_forecaster(model).fit(y[:130]).update(y[120:135], update_params=False)
    with pytest.raises(hwc.InputError, match=r"past changed.*update_params=True"):
        forecaster.update(y[130:] + 1, update_params=False)


def test_sktime_sets_the_arguments_of_the_model():
    forecaster = sktime_forecaster(None).set_params(model__period=12)
    assert forecaster.model == hwc.Auto(12)
    assert forecaster.get_params()["model__period"] == 12
    assert list(forecaster.get_params(deep=False)) == ["model"]
    forecaster.set_params(model=hwc.Nested(MONTHLY, hwc.Brown(), 3), model__fine__period=4)
    assert forecaster.model.fine == dataclasses.replace(MONTHLY, period=4)
    with pytest.raises(hwc.InputError, match=r"'model__ratio'.*got 'model__period'"):
        forecaster.set_params(model__period=12)


def test_sktime_searches_a_grid_of_periods():
    selection = pytest.importorskip("sktime.forecasting.model_selection")
    folds = pytest.importorskip("sktime.split").ExpandingWindowSplitter([1, 6], 100, 15)
    search = selection.ForecastingGridSearchCV(
        sktime_forecaster(MONTHLY), folds, {"model__period": [5, 12, 7]}, error_score="raise"
    )
    assert search.fit(pd.Series(AIRLINE, DATES.to_period())).best_params_ == {"model__period": 12}


def test_sktime_quantiles_of_a_skewed_forecast():
    y, wanted = pd.Series(np.random.default_rng(0).lognormal(size=200)), [0.1, 0.5, 0.9]
    expected = hwc.Auto(1).fit(y).forecast(2, quantiles=wanted)
    found = sktime_forecaster(hwc.Auto(1)).fit(y).predict_quantiles([1, 2], alpha=wanted)
    assert_allclose(found.T, list(expected.quantiles.values()))
    assert (found.iloc[:, 1] < 0.9 * expected.mean).all()


def test_sktime_around_a_users_model():
    y = pd.Series(AIRLINE, DATES.to_period())
    forecaster = sktime_forecaster(Mean()).fit(y)
    assert_allclose(forecaster.predict([2, 3]), y.mean())
    bounds = forecaster.predict_interval([1, 3], coverage=[0.5, 0.75])
    assert_allclose(bounds - y.mean(), [[-50, 50, -75, 75]] * 2)
    with pytest.raises(hwc.InputError, match="`fitted`"):
        forecaster.predict([0])
    updating = sktime_forecaster(UpdatingMean()).fit(y[:100]).update(y[100:], update_params=False)
    assert_allclose(updating.predict([1]), y.mean())


def runner_of(*models, **options):
    return pytest.importorskip("statsforecast").StatsForecast(list(models), "MS", **options)


def test_statsforecast_around_a_users_model():
    windows = {"df": TABLE[:144], "h": 1, "n_windows": 3, "refit": False}
    result = runner_of(StatsForecastModel(UpdatingMean())).cross_validation(**windows)
    assert_allclose(result["UpdatingMean"], [AIRLINE[:n].mean() for n in (141, 142, 143)])
    with pytest.raises(hwc.InputError, match=r"`update`.*refit=True"):
        runner_of(StatsForecastModel(Mean())).cross_validation(**windows)


@pytest.mark.parametrize("method", ["conformal_distribution", "conformal_error"])
def test_conformal_intervals_are_those_of_statsforecasts_own_naive_model(method):
    models = pytest.importorskip("statsforecast.models")
    conformal = models.ConformalIntervals(n_windows=5, h=3, method=method)
    naive = StatsForecastModel(hwc.HoltWinters(alpha=1), "hwc")
    runner = runner_of(naive, models.Naive(), fallback_model=models.HistoricAverage())
    direct = runner.forecast(df=TABLE, h=3, level=[90, 50], prediction_intervals=conformal)
    kept = runner.fit(TABLE, prediction_intervals=conformal).predict(h=3, level=[90, 50])
    for result in (direct, kept):
        assert result.filter(like="hwc").shape == (6, 5)
        assert_allclose(result.filter(like="hwc"), result.filter(like="Naive"), rtol=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        hwc.HoltWinters(trend="add", seasonal="mul", period=12, error="mul"),
        hwc.HoltWinters(trend="add", seasonal="add", period=12, boxcox=0),
        hwc.Auto(12),
    ],
    ids=repr,
)
def test_in_sample_bands_grow_with_the_level_where_the_errors_do(model):
    found = StatsForecastModel(model).fit(AIRLINE).predict_in_sample([95])
    lower, upper = found["fitted-lo-95"], found["fitted-hi-95"]
    shares = (upper - lower) / found["fitted"]
    assert_allclose(shares, shares[0], rtol=0.01)
    inside = (lower <= AIRLINE) & (upper >= AIRLINE)
    assert 0.85 < inside[:48].mean() <= inside.mean() < 0.99


def test_statsforecast_simulates():
    runner = runner_of(StatsForecastModel(MONTHLY))
    paths = runner.simulate(df=TABLE[:144], h=3, n_paths=4000, seed=1)["HoltWinters"].to_numpy()
    upper = np.quantile(paths.reshape(4000, 3), 0.9, axis=0)
    assert_allclose(upper, MONTHLY.fit(AIRLINE).forecast(3, 80).upper[80], rtol=0.005)
    with pytest.raises(NotImplementedError, match="'laplace'"):
        runner.simulate(df=TABLE, h=3, n_paths=2, error_distribution="laplace")
    with pytest.raises(NotImplementedError, match="Sarima cannot"):
        runner_of(StatsForecastModel(hwc.compat.Sarima((1, 0, 0)))).simulate(
            df=TABLE, h=3, n_paths=2
        )


def test_forward_sees_a_changed_past_of_the_regressors():
    X = np.random.default_rng(0).normal(size=(146, 1))
    y = AIRLINE + 30 * X[:144, 0]
    adapter = StatsForecastModel(MONTHLY).fit(y, X[:144])
    frozen = dataclasses.replace(MONTHLY, **adapter.model_.params)
    result = adapter.forward(y, 2, 2 * X[:144], 2 * X[144:])["mean"]
    assert_allclose(result, frozen.fit(y, 2 * X[:144]).forecast(2, X=2 * X[144:]).mean)
    assert_allclose(result, adapter.predict(2, X[144:])["mean"], rtol=1e-3)


@pytest.mark.parametrize("future", [[0.5], [1.0, 1.0, 1.0]])
def test_sarima_with_a_constant_takes_a_constant_future(future):
    pytest.importorskip("statsmodels")
    x, noise = np.random.default_rng(0).normal(size=(2, 80))
    fit = Sarima((1, 0, 0), constant=True).fit(5 + 3 * x + noise, x)
    longer = fit.forecast(len(future) + 1, X=[*future, -7]).mean
    assert_allclose(fit.forecast(len(future), X=future).mean, longer[:-1])
    assert_allclose(longer, 5 + 3 * np.array([*future, -7]), atol=1.5)
    assert fit.update([8.0], X=[1.0]).forecast(1, X=[0.0]).mean == pytest.approx(5, abs=1)


def test_statsmodels_multiplicative_seasons_are_as_the_docs_say():
    tsa = pytest.importorskip("statsmodels.tsa.api")
    factors, shape = AIRLINE[:12] / AIRLINE[:12].mean(), {"trend": "add", "seasonal": "mul"}
    known = {"initial_level": 120, "initial_trend": 1, "initial_seasonal": factors, **shape}
    known |= {"seasonal_periods": 12, "initialization_method": "known"}
    own = hwc.HoltWinters(
        **shape, period=12, alpha=0.3, beta=0.1, gamma=0.2, initial=hwc.State(120, 1, factors)
    )
    classic = dataclasses.replace(own, form="classic", gamma=0.2 / (1 - 0.3)).fit(AIRLINE)
    ets = tsa.ETSModel(pd.Series(AIRLINE), **known).smooth([0.3, 0.3 * 0.1, 0.2])
    assert_allclose(ets.fittedvalues, classic.fitted)
    smoothing = tsa.ExponentialSmoothing(AIRLINE, **known).fit(0.3, 0.1, 0.2, optimized=False)
    same = np.isclose(smoothing.forecast(13), own.fit(AIRLINE).forecast(13).mean)
    assert np.flatnonzero(~same).tolist() == [11]


def test_hierarchicalforecast_reconciles_forecasts():
    core = pytest.importorskip("hierarchicalforecast.core")
    from hierarchicalforecast.methods import MinTrace
    from hierarchicalforecast.utils import aggregate

    noise = np.random.default_rng(0).normal(0, 20, len(TABLE))
    shops = TABLE.assign(all="total", shop=TABLE["unique_id"].astype(str), y=TABLE["y"] + noise)
    table, sums, tags = aggregate(shops.drop(columns="unique_id"), [["all"], ["all", "shop"]])
    fits = hwc.fit_frame(table, hwc.Auto())
    base = fits.forecast(6).drop(columns="status").rename(columns={"mean": "hwc"})
    result = core.HierarchicalReconciliation([MinTrace("mint_shrink")]).reconcile(
        Y_hat_df=base, Y_df=fits.fitted.rename(columns={"fitted": "hwc"}), S_df=sums, tags=tags
    )
    before, after = (result[x].to_numpy().reshape(3, 6) for x in result.filter(like="hwc"))
    assert not np.allclose(before[0], before[1:].sum(axis=0))
    assert_allclose(after[0], after[1:].sum(axis=0))
    assert_allclose(after, before, rtol=0.1)
