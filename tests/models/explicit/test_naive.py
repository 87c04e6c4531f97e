"""The seasonal naive forecast, against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AIRLINE, assert_same_forecast, ragged, seasonal_series

import hwc
from hwc import SeasonalNaive


def latest_at(y, t, period):
    """The latest observation a whole number of cycles before `t`, and that number."""
    earlier = [s for s in range(t - period, -1, -period) if s < len(y) and not np.isnan(y[s])]
    return (y[earlier[0]], (t - earlier[0]) // period) if earlier else (np.nan, np.nan)


@pytest.mark.parametrize("period", [1, 4, 7])
@pytest.mark.parametrize("gaps", [(), (0, 9, 20, 21, 22, 23, 24, 25, 47, 49)])
def test_means_errors_and_widths_follow_the_definition(period, gaps):
    y = seasonal_series(50, gaps=gaps)
    value, cycles = np.array([latest_at(y, t, period) for t in range(66)]).T
    fit = SeasonalNaive(period).fit(y)
    forecast = fit.forecast(16, 95)
    assert_array_equal(fit.fitted, value[:50])
    assert_array_equal(forecast.mean, value[50:])
    assert fit.sse == pytest.approx(np.nansum((y - value[:50]) ** 2))
    variance = np.nanmean((y - value[:50]) ** 2 / cycles[:50])
    reach = 1.959963984540054 * np.sqrt(variance * cycles[50:])
    assert_allclose(forecast.upper[95] - forecast.mean, reach)


def test_it_agrees_with_statsforecast():
    models = pytest.importorskip("statsforecast.models")
    theirs = models.SeasonalNaive(12).forecast(AIRLINE.copy(), 30, level=[80])
    forecast = SeasonalNaive(12).fit(AIRLINE).forecast(30, 80)
    assert_array_equal(forecast.mean, theirs["mean"])
    assert_allclose(forecast.upper[80], theirs["hi-80"], rtol=1e-6)


def test_an_update_is_a_fit_to_all_points():
    y, model = seasonal_series(50, gaps=[30, 31, 48]), SeasonalNaive(4)
    fit = model.fit(y[:29]).update(y[29:31]).update([]).update(y[31:])
    assert_same_forecast(fit.forecast(9, 80), model.fit(y).forecast(9, 80), rtol=1e-14)


def test_the_period_comes_from_dates_or_else_from_the_values():
    pd = pytest.importorskip("pandas")
    days = pd.Series(AIRLINE, pd.date_range("2020", periods=144))
    assert [SeasonalNaive().fit(y).period for y in (days, AIRLINE, [3, 1, 2])] == [7, 12, 1]


def test_a_place_that_was_never_observed_gets_the_last_observation():
    fit = SeasonalNaive(3).fit([1, np.nan, 3, 2, np.nan, 4, 5])
    assert fit.forecast(3).mean.tolist() == [5, 4, 5]


def test_a_single_cycle_has_intervals():
    forecast = SeasonalNaive(3).fit([1, 5, 3]).forecast(3, 80)
    assert np.all(forecast.lower[80] < forecast.mean)


def test_its_in_sample_mase_is_the_yardstick():
    y = np.tile([1.0, 5, 3, 8], 10) + np.arange(40)
    assert hwc.backtest(SeasonalNaive(4), y, 4, 3).score("mase") == 1


def test_a_batch_keeps_a_short_series_apart():
    batch = SeasonalNaive(4).fit_many([*ragged(3), [1, 2]])
    assert batch.ok.tolist() == [True, True, True, False]
    assert "too short" in batch.status[3]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SeasonalNaive(0), "period"),
        (lambda: SeasonalNaive().fit([]), "empty"),
        (lambda: SeasonalNaive(1).fit([np.nan]), "no observation"),
        (lambda: SeasonalNaive((7, 365)), "period"),
        (lambda: SeasonalNaive(2).fit([1, 2, 3], X=[1, 2, 3]), "no regressors"),
        (lambda: SeasonalNaive(2).fit([1, 2, 3]).update(np.inf), "y_new"),
        (lambda: SeasonalNaive(2).fit([1, 2]).simulate(1, errors="bootstrap"), "has none"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(hwc.HwcError, match=message):
        call()
