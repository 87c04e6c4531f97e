"""Auto on sales, traffic and load: bursts, zeros, launches, closed days, seasons and regressors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AIRLINE, assert_same_forecast, demand, hourly_counts

import hwc
from hwc import Auto, metrics

MONTHS = 100 + 30 * np.sin(np.pi * np.arange(48) / 6) + np.random.default_rng(0).normal(0, 4, 48)


@pytest.mark.parametrize("seed", range(4))
def test_bursts(seed):
    random = np.random.default_rng(seed)
    y, firsts = random.normal(1000, 100, 730), np.arange(12) * 59 + random.integers(5, 50, 12)
    for first in firsts:
        y[first : first + 3] *= [15, 5, 2]
    fit = Auto(7).fit(y)
    forecast = fit.forecast(100_000, 95)
    assert np.all((forecast.mean > 900) & (forecast.mean < 1.25 * y.mean()))
    assert np.all((forecast.lower[95] >= 0) & (forecast.upper[95] < y.max()))
    assert fit.outliers[firsts].all()
    assert f"outliers: {fit.outliers.sum()} points" in fit.summary()


@pytest.mark.parametrize("period", [None, 2])
@pytest.mark.parametrize("last", [200, 5000])
def test_a_last_point_is_no_trend(period, last):
    fit = Auto(period).fit([20, 25] * 6 + [last])
    assert np.flatnonzero(fit.outliers).tolist() == [12]
    assert_allclose(fit.forecast(6, quantiles=0.5).quantiles[0.5], 23, atol=10 + last / 200)
    assert fit.forecast(6).mean.max() < 25 + last / 15


@pytest.mark.parametrize("at", [0, 5, 17, 30, 35])
def test_a_spike_is_no_season(at):
    y = 20 + np.random.default_rng(at).normal(size=36)
    y[at] = 100
    fit = Auto(12).fit(y)
    assert fit.outliers[at]
    assert_allclose(fit.forecast(24).mean, 20, atol=2.5)


@pytest.mark.parametrize(
    ("n", "since", "step"), [(60, 5, 20), (200, 5, 20), (200, 8, -30), (700, 10, 10)]
)
def test_a_real_step_is_followed(n, since, step):
    y = 50 + np.random.default_rng(n).normal(size=n) + step * (np.arange(n) >= n - since)
    followed = (Auto(12).fit(y).forecast(6).mean - 50) / step
    assert followed[0] == pytest.approx(1, abs=0.15)
    assert_allclose(followed, 1, atol=0.35)  # further on, some candidates expect it to pass


@pytest.mark.parametrize(("n", "at"), [(100, 0), (100, 1), (100, 99), (20, 0), (20, 10), (12, 11)])
def test_an_absurd_value_wherever_it_stands(n, at):
    y = np.random.default_rng(n).normal(4200, 50, n)
    y[at] = 352_000
    assert_allclose(Auto().fit(y).forecast(5).mean, 4200, rtol=0.02)


def test_an_absurd_value_hides_no_period():
    assert Auto().fit(np.where(np.arange(144) == 70, 1e7, AIRLINE)).period == 12


@pytest.mark.parametrize("period", [12, None])
def test_zeros_before_a_launch_are_as_if_cut(period):
    fit = Auto(period).fit(np.append(np.zeros(17), MONTHS))
    assert_same_forecast(fit.forecast(12, 90), Auto(period).fit(MONTHS).forecast(12, 90))
    assert "launch: the series begins after 17 points" in fit.summary()
    assert not fit.fitted[:17].any()


@pytest.mark.parametrize("zeros", [5, 29, 31, 200])
def test_a_ramp_after_any_number_of_zeros(zeros):
    y = np.append(np.zeros(zeros), 10 * np.arange(1, 31) + np.random.default_rng(0).normal(size=30))
    assert Auto().fit(y).forecast(12).mean[-1] == pytest.approx(420, abs=5)


def test_a_product_that_has_ended_and_comes_back():
    fit = Auto(12).fit(np.append(MONTHS[:36], np.zeros(12)))
    forecast = fit.forecast(12, 95)
    assert np.all((forecast.lower[95] == 0) & (forecast.mean < 2))
    assert fit.update(MONTHS[:6]).forecast(1).mean[0] > 70


@pytest.mark.parametrize("years", [3, 4])
@pytest.mark.parametrize("noise", [0, 0.08])
def test_a_product_with_a_short_and_growing_season(years, noise):
    year = np.array([0, 0, 0, 0, 20, 80, 150, 140, 40, 0, 0, 0])
    y = np.outer(1.3 ** np.arange(years), year).ravel()
    noisy = y * np.random.default_rng(0).normal(1, noise, len(y))
    forecast = Auto(12).fit(noisy).forecast(12, 95)
    assert y.max() < forecast.mean.max() < 1.5 * y.max()
    assert not forecast.upper[95][year == 0].any()


def test_a_shop_that_is_closed_on_sundays_until_it_opens():
    t = np.arange(203)
    fit = Auto(7).fit((200 + 3 * t) * np.random.default_rng(0).normal(1, 0.05, 203) * (t % 7 != 6))
    forecast = fit.forecast(7, 95)
    assert (forecast.mean[6], forecast.upper[95][6]) == (0, 0)
    assert_allclose(forecast.mean[:6], 200 + 3 * np.arange(203, 209), rtol=0.04)
    assert not fit.simulate(7, 50)[:, 6].any()
    assert "always zero at 1 of every 7 steps" in fit.summary()
    assert fit.update([820.0] * 7).forecast(7).mean[6] > 700
    opened = fit.update([820.0] * 7, refit=False)
    assert opened.forecast(7).mean[6] > 700
    assert_array_equal(opened.fitted[:203], fit.fitted)


def test_chance_zeros_are_no_closure():
    Y = np.random.default_rng(0).poisson(0.4, (200, 36))
    assert np.mean(Auto(12).fit_many(Y).forecast(12).mean == 0) < 0.02


def test_nothing_is_negative_unless_the_history_or_the_user_says_so():
    y = np.linspace(100, 5, 40) + np.random.default_rng(0).normal(size=40)
    for fit in (Auto(1).fit(y), Auto(1, combine=False).fit(y)):
        assert fit.forecast(30, 95).lower[95].min() == fit.simulate(30, 20).min() == 0
        assert fit.forecast(30, nonnegative=False).mean.min() < -30
        assert fit.update(-1).forecast(30).mean.min() < -30
        assert fit.update(-1).forecast(30, nonnegative=True).mean.min() == 0


@pytest.mark.parametrize("y", [AIRLINE, *demand(4)], ids=np.sum)
def test_paths_have_the_quantiles_and_the_mean_of_the_forecast(y):
    fit = Auto(7).fit(y)
    forecast, paths = fit.forecast(9, quantiles=[0.1, 0.5, 0.75, 0.99]), fit.simulate(9, 100_000)
    for p, values in forecast.quantiles.items():
        assert np.all(np.mean(paths < values, axis=0) < p + 0.007)
        assert np.all(np.mean(paths <= values, axis=0) > p - 0.007)
    assert np.all(np.abs(paths.mean(axis=0) - forecast.mean) < 0.02 * paths.std(axis=0))


def test_demand_over_a_lead_time_in_a_batch():
    Y = 500 + np.random.default_rng(0).normal(size=(300, 112)).cumsum(axis=1)
    batch = Auto(1).fit_many([*Y[:, :100], []])
    paths = batch.simulate(12, 400, seed=1)
    assert np.isnan(paths[-1]).all()
    assert_array_equal(paths[7], batch[7].simulate(12, 400, seed=1))
    assert abs(np.corrcoef(paths[:2, :, 0])[0, 1]) < 0.2
    low, high = np.quantile(paths[:-1].sum(axis=2), [0.05, 0.95], axis=1)
    assert metrics.coverage(Y[:, 100:].sum(axis=1), low, high) == pytest.approx(0.9, abs=0.05)


def test_a_batch_of_smoothers_simulates_too():
    batch = hwc.HoltWinters().fit_many([AIRLINE, AIRLINE])
    for errors in ("gaussian", "bootstrap"):
        paths = batch.simulate(3, 4000, errors=errors)
        assert_allclose(paths.mean(axis=1), batch.forecast(3).mean, rtol=0.01)
        assert abs(np.corrcoef(paths[:, :, 0])[0, 1]) < 0.06


@pytest.mark.parametrize("kind", ["sparse", "skewed"])
def test_the_mean_adds_up(kind):
    random = np.random.default_rng(0)
    Y = random.lognormal(1, 0.8, (300, 200))
    Y *= random.random(Y.shape) < (0.2 if kind == "sparse" else 1)
    forecast = Auto(1).fit_many(Y).forecast(10, quantiles=0.5)
    assert forecast.mean.mean() == pytest.approx(Y.mean(), rel=0.07)
    assert forecast.quantiles[0.5].mean() < 0.85 * Y.mean()


def test_a_long_history_is_fitted_throughout():
    y = hourly_counts(90)
    y[100] = 900
    fit = Auto((24, 168)).fit(y)
    assert "points, from position" in fit.summary()
    assert np.isfinite(fit.fitted).all()
    assert fit.outliers[100]
    assert metrics.mae(y[200:600], fit.fitted[200:600]) < 1.5 * metrics.mae(
        y[-400:], fit.fitted[-400:]
    )


@pytest.mark.parametrize(("gaps", "n", "used", "start"), [(3, 10, 10, 3), (0, 1000, 800, 200)])
def test_the_summary_counts_the_points_that_were_estimated_on(gaps, n, used, start):
    fit = Auto(1).fit([np.nan] * gaps + [*np.random.default_rng(0).normal(10, 1, n)])
    assert (
        f"estimated on {used} points, from position {start} on"
        in fit.update([10, 9], refit=False).summary()
    )


def dated(y, freq):
    pd = pytest.importorskip("pandas")
    return pd.Series(y, pd.date_range("2001-01-01", periods=len(y), freq=freq))


def test_half_hours_get_their_week():
    t = np.arange(336 * 6)
    y = 100 + 20 * np.sin(np.pi * t / 24) - 30 * (t // 48 % 7 > 4)
    fit = Auto().fit(dated(y + np.random.default_rng(0).normal(size=len(t)), "30min"))
    assert fit.period == (48, 336)
    assert metrics.mae(y[:336], fit.forecast(336).mean) < 1
    pytest.importorskip("narwhals")
    table = (
        fit._core.past.labelled(fit._core.past.points().y)
        .rename("y")
        .rename_axis("ds")
        .reset_index()
    )
    result = hwc.forecast_frame(table.assign(unique_id=1), Auto(), 9)
    assert_array_equal(result["mean"], fit.forecast(9).mean)


@pytest.mark.parametrize(
    ("freq", "year", "years"), [("D", 365.25, 4), ("W", 365.25 / 7, 6), ("4h", 6 * 365.25, 3)]
)
def test_a_year_does_not_drift(freq, year, years):
    n, t = round(years * year), np.arange(round((years + 12) * year))
    signal = 10 * np.sin(2 * np.pi * t / year)
    y = signal + np.random.default_rng(0).normal(size=len(t))
    fit = Auto().fit(dated(y[:n], freq))
    assert f"a year of {year:.6g} steps" in fit.summary()
    assert metrics.mae(signal[n:][: int(year)], fit.forecast(int(year)).mean) < 1
    later = fit.update(y[n : -int(year)]).forecast(int(year)).mean
    assert metrics.mae(signal[-int(year) :], later) < 1


def test_noise_gets_no_year():
    series = [dated(20 + np.random.default_rng(i).normal(size=900), "D") for i in range(10)]
    assert not any("a year of" in fit.summary() for fit in Auto().fit_many(series))


def test_prices_and_promotions_multiply():
    random = np.random.default_rng(0)
    X = np.column_stack([random.uniform(1, 3, 160), random.random(160) < 0.2])
    expected = 500 * X[:, 0] ** -2 * 2.5 ** X[:, 1]
    y = expected * random.lognormal(0, 0.1, 160)
    assert (
        metrics.mape(expected[140:], Auto(1).fit(y[:140], X[:140]).forecast(20, X=X[140:]).mean) < 7
    )


def test_temperature_bends():
    random = np.random.default_rng(0)
    heat = random.uniform(0, 35, 330)
    expected = 100 + 3 * np.maximum(heat - 22, 0) + 2 * np.maximum(14 - heat, 0)
    fit = Auto(1).fit(expected[:300] + random.normal(size=300), heat[:300])
    assert metrics.mae(expected[300:], fit.forecast(30, X=heat[300:]).mean) < 1.5


def test_a_flag_shuts_and_an_idle_column_is_left_out_by_name():
    pd, _ = pytest.importorskip("pandas"), pytest.importorskip("narwhals")
    random = np.random.default_rng(0)
    X = pd.DataFrame({"open": random.random(140) > 0.15, "promo": np.arange(140) > 130}) * 1.0
    y = random.normal(100, 5, 140) * X["open"].to_numpy()
    fit = Auto(7).fit(y[:120], X[:120])
    forecast = fit.forecast(20, 95, X=X[120:])
    assert_allclose(forecast.mean, 100 * X["open"][120:], rtol=0.03)
    assert_array_equal(forecast.upper[95] == 0, X["open"][120:] == 0)
    assert "zero whenever column 'open' of X is 0" in fit.summary()
    assert "column 'promo' of X is left out" in fit.summary()
    table = X.assign(unique_id="a", ds=range(140), y=y)
    result = hwc.forecast_frame(table[:120], Auto(7), 20, X=table[120:].drop(columns="y"))
    assert_array_equal(result["mean"], forecast.mean)


def test_an_idle_column_changes_nothing():
    with_it = Auto(12).fit(MONTHS, np.zeros(48)).forecast(12, 90, X=np.ones(12))
    assert_same_forecast(with_it, Auto(12).fit(MONTHS).forecast(12, 90), rtol=1e-4)
    assert Auto(1).fit_many([MONTHS[:3]], X=[np.eye(3, 5)]).ok.all()
