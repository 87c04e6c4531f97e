"""A fair contest in `select`, windows of the latest points, and scores of the actual total."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AIRLINE, MONTHLY, seasonal_series

import hwc
from hwc import HoltWinters, metrics

FLAT, SEASONAL = HoltWinters(), HoltWinters(seasonal="add", period=12)
MONTHS = seasonal_series(36, 12)


def test_a_model_that_cannot_fit_the_first_window_still_competes():
    told = r"period=12\) failed in 1 window .*window 0: y is too short.*use fewer windows"
    with pytest.warns(hwc.HwcWarning, match=told):
        chosen = hwc.select([FLAT, SEASONAL], MONTHS, 6, metric="mae")
    assert chosen.model == SEASONAL
    assert_allclose(chosen.scores, [hwc.backtest(x, MONTHS, 6, 2).score() for x in chosen.models])


def test_a_model_that_fails_at_the_last_origin_is_out():
    y, scaling = seasonal_series(72, 12), HoltWinters(seasonal="mul", period=12)
    y[62] = 0
    with pytest.warns(hwc.HwcWarning, match="out of the contest for 1 series.*window 2: y has 1"):
        chosen = hwc.select([FLAT, scaling], y, 6, metric="mae")
    assert chosen.model == FLAT
    assert_allclose(chosen.scores, [hwc.backtest(FLAT, y, 6, 3).score(), np.nan])


def test_the_warning_names_the_series_of_a_table():
    pd, _ = pytest.importorskip("pandas"), pytest.importorskip("narwhals")
    ids, times = ["tea"] * 36 + ["milk"] * 144, [*range(36), *range(144)]
    table = pd.DataFrame({"unique_id": ids, "ds": times, "y": [*MONTHS, *AIRLINE]})
    with pytest.warns(hwc.HwcWarning, match="window 0 of series 'tea'"):
        assert hwc.select([FLAT, SEASONAL], table, 6).choices.tolist() == [1, 1]


def test_models_that_fail_on_different_series_are_compared_on_the_others():
    """The flat model's own series is so easy that its mean score is the lower."""
    scaling = HoltWinters(error="mul")
    Y = [seasonal_series(72, 12), np.full(20, 5.0), 1000 * seasonal_series(72, 12) - 60_000]
    with pytest.warns(hwc.HwcWarning, match="out of the contest"):
        chosen = hwc.select([scaling, SEASONAL], Y, 6, 1, metric="mae")
    assert chosen.scores[0] < chosen.scores[1]
    assert chosen.model == SEASONAL


def test_a_step_that_one_model_cannot_forecast_counts_for_none():
    X = np.random.default_rng(0).normal(size=(144, 1))
    y = AIRLINE + 30 * X[:, 0]
    y[-1], X[-1] = 10_000, np.nan
    with pytest.warns(hwc.HwcWarning, match="X lacks"):
        chosen = hwc.select([MONTHLY, hwc.Auto(12)], y, 6, 1, X=X, metric="mae")
    assert chosen.scores.max() < 100


@pytest.mark.parametrize("model", [MONTHLY, hwc.Auto(12), hwc.Kalman(12)], ids=repr)
def test_last_fits_each_window_on_its_latest_points(model):
    test = hwc.backtest(model, AIRLINE, 6, 3, 40, last=60)
    assert test.cutoffs.tolist() == [58, 98, 138]
    for cutoff, mean in zip(test.cutoffs, test.mean, strict=True):
        assert_array_equal(mean, model.fit(AIRLINE[:cutoff][-60:]).forecast(6).mean)
    scales = [metrics.mae(AIRLINE[12:x], AIRLINE[: x - 12]) for x in test.cutoffs]
    assert_allclose(test.score("mase", "window"), test.score("mae", "window") / scales)


def test_last_without_refits_limits_the_first_fit():
    test = hwc.backtest(MONTHLY, AIRLINE, 6, 2, refit=False, last=50)
    fit = MONTHLY.fit(AIRLINE[82:132])
    assert_array_equal(test.mean[1], fit.update(AIRLINE[132:138]).forecast(6).mean)


@pytest.mark.parametrize(
    "model", [hwc.Auto(), hwc.Nested(HoltWinters(seasonal="add"), FLAT, 7)], ids=repr
)
def test_last_keeps_the_dates_of_the_points(model):
    pd = pytest.importorskip("pandas")
    days = pd.date_range("2021-01-01", periods=900)
    y = pd.Series(seasonal_series(900, 7) + 200 * (days.day == 1), days)
    test = hwc.backtest(model, y, 40, last=500)
    assert_array_equal(test.mean[0], model.fit(y.iloc[360:860]).forecast(40).mean)


def test_select_takes_last():
    y = np.append(np.full(100, 100.0), np.zeros(30)) + np.arange(130) % 2
    models = [HoltWinters(alpha=0), HoltWinters(alpha=1)]
    assert [hwc.select(models, y, 1, 6, last=x).model.alpha for x in (None, 10)] == [1, 0]
    with pytest.raises(hwc.InputError, match="last must"):
        hwc.select(models, y, 1, last=0)


def test_wape_and_bias_are_shares_of_the_actual_total():
    actual, forecast = [[0, 10, np.nan], [30, -10, 0]], [[5, 15, 99], [20, -10, 0]]
    assert (metrics.wape(actual, forecast), metrics.bias(actual, forecast)) == (40, 0)
    assert metrics.wape(actual, forecast, axis=1).tolist() == [100, 25]
    assert metrics.bias(actual, forecast, axis=1).tolist() == [100, -25]


@pytest.mark.parametrize("measure", [metrics.wape, metrics.bias])
def test_without_a_total_they_are_undefined(measure):
    with pytest.raises(hwc.InputError, match="every actual value is zero"):
        measure([0, 0], [1, 2])
    with pytest.warns(hwc.HwcWarning, match="NaN for 1 total"):
        assert_array_equal(measure([[0], [1]], [[1], [2]], axis=1), [np.nan, 100])


@pytest.mark.parametrize("name", ["wape", "bias"])
def test_a_backtest_pools_them(name):
    test, measure = hwc.backtest(FLAT, [AIRLINE, MONTHS], 4, 3), getattr(metrics, name)
    assert test.score(name) == pytest.approx(measure(test.actual, test.mean))
    for by, axis in (("series", 0), ("window", 1), ("horizon", 2)):
        rows = (
            np.moveaxis(x, axis, 0).reshape(x.shape[axis], -1) for x in (test.actual, test.mean)
        )
        assert_allclose(test.score(name, by), measure(*rows, axis=1))


def test_select_by_wape_goes_by_volume():
    ending = np.append(np.arange(20.0), np.zeros(6))
    Y, models = [AIRLINE, seasonal_series(80, 5) / 100, ending], [FLAT, hwc.SeasonalNaive(12)]
    chosen = hwc.select(models, Y, 2, metric="wape")
    assert_allclose(chosen.scores, [hwc.backtest(x, Y, 2, 3).score("wape") for x in models])
    assert chosen.choices[2] == 0
    with pytest.raises(hwc.InputError, match="metric must"):
        hwc.select(models, Y, 2, metric="bias")
