"""What Auto makes of launches, closures, returns, outliers and steps. The truth is simulated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hwc
from hwc import Auto

SEEDS = range(6)
SUMMER = np.array([0, 0, 0, 0, 40, 200, 400, 250, 60, 0, 0, 0])


def sparse_sales(random, n=210):
    return random.poisson(3, n) * (random.random(n) < 0.3) * 1.0


def shop(random, weeks=20):
    return random.normal(100, 5, 7 * weeks) * (np.arange(7 * weeks) % 7 != 6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("value", "back"), [(1937, 7), (400, 1), (25_000, 60)])
def test_a_typing_error_in_sparse_demand(seed, value, back):
    y = sparse_sales(np.random.default_rng(seed))
    y[-back] = value
    fit = Auto(7).fit(y)
    assert fit.forecast(14).mean.mean() == pytest.approx(0.9, abs=0.4)
    assert np.flatnonzero(fit.outliers).tolist() == [210 - back]


def test_a_typing_error_among_a_few_sales():
    y = np.zeros(60)
    y[3::8] = [2, 3, 2, 4, 3, 2, 1937, 3]
    fit = Auto(7).fit(y)
    assert np.flatnonzero(fit.outliers).tolist() == [51]
    assert fit.forecast(14).mean.mean() == pytest.approx(19 / 59, rel=0.3)


@pytest.mark.parametrize("at", [3, 97, -1])
@pytest.mark.parametrize("make", [sparse_sales, shop])
def test_a_return_keeps_the_floor(make, at):
    y = make(np.random.default_rng(0))
    y[at] = -1
    fit = Auto(7).fit(y)
    assert fit.forecast(14, 99).lower[99].min() == fit.simulate(14, 50).min() == 0
    assert f"count as zero, at position {at % len(y)}" in fit.summary()
    if make is shop:
        assert fit.forecast(7, 95).upper[95][6] == 0


def test_a_series_that_is_often_negative_has_no_floor():
    random = np.random.default_rng(0)
    often = sparse_sales(random) - 2 * (random.random(210) < 0.3)
    cold_spell = 10 + random.normal(size=400) - 14 * np.exp(-(((np.arange(400) - 398) / 9) ** 2))
    for y in (often, cold_spell):
        assert Auto(1).fit(y).forecast(3, 95).lower[95].max() < 0


@pytest.mark.parametrize(("days", "chance"), [(14, 0.02), (30, 0.01), (90, 0.004), (180, 0.005)])
def test_slow_items_add_up(days, chance):
    Y = np.random.default_rng(0).random((3000, days)) < chance
    total = Auto(7).fit_many(Y * 1.0).forecast(7).mean.mean()
    assert total == pytest.approx(chance, rel=0.2)


@pytest.mark.parametrize("zeros", [30, 99, 999])
def test_one_sale_is_no_launch(zeros):
    assert Auto(7).fit([0] * zeros + [1]).forecast(7).mean.max() < 0.3


@pytest.mark.parametrize("days", [3, 5, 14])
def test_a_real_launch_is_followed(days):
    sales = np.random.default_rng(days).poisson(20, days)
    assert_allclose(Auto(7).fit([0] * 99 + [*sales]).forecast(7).mean, 20, rtol=0.25)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("turn", [0, 3, 4, 6, 8, 10])
def test_two_years_show_an_off_season_wherever_they_start(seed, turn):
    y = np.tile(np.roll(SUMMER, turn), 2) * np.random.default_rng(seed).normal(1, 0.1, 24)
    forecast = Auto(12).fit(y).forecast(12).mean
    lesser, greater = np.sort(y)[-2:]
    assert 0.9 * lesser < forecast.max() < 1.1 * greater
    assert forecast[y[:12] == 0].max() < 10


@pytest.mark.parametrize("seed", SEEDS)
def test_an_off_season_just_above_zero_is_alike(seed):
    y = np.outer(1.2 ** np.arange(-6, 0), SUMMER).ravel()
    y *= np.random.default_rng(seed).normal(1, 0.05, 72)
    peak, raised = (Auto(12).fit(y + x).forecast(12).mean.max() for x in (0, 0.01))
    assert min(peak, raised) > 320
    assert raised == pytest.approx(peak, rel=0.1)


@pytest.mark.parametrize("share", [0.15, 0.3, 0.5])
def test_an_incomplete_last_month(share):
    season = 100 + 30 * np.sin(np.pi * np.arange(60) / 6)
    Y = season[:48] * np.random.default_rng(0).normal(1, 0.05, (100, 48))
    Y[:, -1] *= share
    forecast = Auto(12).fit_many(Y).forecast(12).mean
    assert np.abs(forecast.sum(axis=1) / season[48:].sum() - 1).mean() < 0.04


@pytest.mark.parametrize("since", [14, 56])
@pytest.mark.parametrize("shut", [90, 180])
def test_a_closure_that_has_ended_is_a_gap(shut, since):
    truth = 200 + 20 * np.sin(2 * np.pi * np.arange(758) / 7)
    y = truth[:730] + np.random.default_rng(shut).normal(0, 20, 730)
    y[-shut - since : -since] = 0
    fit = Auto(7).fit(y)
    forecast = fit.forecast(28, 95)
    assert np.abs(forecast.mean / truth[730:] - 1).mean() < 0.05
    assert np.mean(forecast.upper[95] - forecast.lower[95]) < 140
    assert f"from position {730 - shut - since} to position {729 - since}," in fit.summary()


@pytest.mark.parametrize("period", [1, 7])
@pytest.mark.parametrize("since", [10, 25, 40])
def test_a_step_is_no_trend(since, period):
    t = np.arange(200)
    y = 100 + 2 * t - 250 * (t >= 200 - since) + np.random.default_rng(since).normal(0, 5, 200)
    forecast = Auto(period).fit(y).forecast(29).mean
    assert (forecast[28] - forecast[0]) / 28 == pytest.approx(2, abs=0.3)
    assert forecast[0] == pytest.approx(250, abs=10)


@pytest.mark.parametrize("n", [60, 200, 700])
@pytest.mark.parametrize(("since", "step"), [(5, 10), (5, -30), (10, 10), (8, 20)])
def test_a_step_stays(n, since, step):
    Y = np.random.default_rng(n).normal(50, 1, (20, n)) + step * (np.arange(n) >= n - since)
    left = (Auto(12).fit_many(Y).forecast(6).mean[:, 5] - 50) / step
    assert left.min() > 0.85
    assert left.mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("n", "sigma"), [(18, 1.5), (24, 1), (60, 1)])
def test_the_mean_of_skewed_noise(n, sigma):
    Y = np.random.default_rng(0).lognormal(0, sigma, (3000, n))
    mean = Auto(1).fit_many(Y).forecast(6).mean.mean()
    assert mean == pytest.approx(np.exp(sigma**2 / 2), rel=0.15)


def test_paths_share_the_doubt_about_the_level():
    Y = np.random.default_rng(0).poisson(0.3, (1500, 44))
    totals = Auto(1).fit_many(Y[:, :30]).simulate(14, 400).sum(axis=2)
    covered = Y[:, 30:].sum(axis=1) <= np.quantile(totals, 0.95, axis=1)
    assert 0.9 < covered.mean() < 0.99


def test_a_bootstrap_sells_nothing_when_closed():
    paths = Auto(7).fit(shop(np.random.default_rng(0))).simulate(14, 200, errors="bootstrap")
    assert not paths[:, [6, 13]].any()
    assert_allclose(paths[:, :6].mean(axis=0), 100, atol=5)


def test_equal_series_get_independent_paths():
    y = shop(np.random.default_rng(0))
    paths = Auto(7).fit_many([y, y, y]).simulate(1, 4000)[..., 0]
    assert np.abs(np.corrcoef(paths) - np.eye(3)).max() < 0.06


@pytest.mark.parametrize("shift", [0, 60])
def test_components_describe_the_forecast(shift):
    t = np.arange(210)
    y = 100 + 10 * np.sin(2 * np.pi * t / 7) + np.random.default_rng(0).normal(0, 2, 210)
    y[[50, 130, 205]] = 2000
    y[:100] += shift
    fit = Auto(7).fit(y)
    level = fit.components.level
    assert level[-1] == pytest.approx(fit.forecast(7).mean.mean(), abs=2)
    assert_allclose(level[[20, 90, 110, 209]], [100 + shift] * 2 + [100] * 2, atol=4)
    assert np.nanmax(np.abs(fit.residuals[~fit.outliers])) < 10


def test_what_comes_back_each_year_is_no_outlier():
    pd = pytest.importorskip("pandas")
    days = pd.date_range("2020-01-01", "2023-11-30")
    y = pd.Series(np.random.default_rng(0).normal(100, 3, len(days)), days)
    y[(days.month == 12) & (days.day == 24)] = 300
    y["2022-05-05"] = 300
    outliers = Auto().fit(y).outliers
    assert outliers[outliers].index.tolist() == [pd.Timestamp("2022-05-05")]


def test_what_a_regressor_explains_is_no_outlier():
    flag = np.isin(np.arange(200), [40, 95, 170]) * 1.0
    y = np.random.default_rng(0).normal(100, 3, 200) + 400 * flag
    y[120] = 500
    fit = Auto(1).fit(y, flag)
    assert np.flatnonzero(fit.outliers).tolist() == [120]
    assert_allclose(fit.forecast(2, X=[1, 0]).mean, [500, 100], rtol=0.05)


NOISES = {
    "normal": lambda random, shape: random.normal(100, 10, shape),
    "lognormal": lambda random, shape: random.lognormal(0, 1, shape),
    "counts": lambda random, shape: random.poisson(4, shape),
    "sparse": lambda random, shape: random.poisson(0.3, shape),
    "walk": lambda random, shape: random.normal(0, 1, shape).cumsum(axis=1),
}


@pytest.mark.parametrize("n", [30, 200])
@pytest.mark.parametrize("noise", NOISES)
def test_ordinary_series_rarely_have_a_finding(noise, n):
    fits = Auto(7).fit_many(NOISES[noise](np.random.default_rng(0), (300, n)))
    words = ("launch:", "closed:", "opened:", "closure:", "ended:", "step:", "outliers:")
    assert np.mean([any(word in fit.summary() for word in words) for fit in fits]) < 0.05


@pytest.mark.parametrize("cycles", [2, 3])
@pytest.mark.parametrize("period", [12, 52])
def test_few_cycles_of_a_rough_season_rarely_have_a_shock(period, cycles):
    random = np.random.default_rng(1)
    season = np.tile(random.uniform(30, 300, period), cycles)
    fits = Auto(period).fit_many(season * random.normal(1, 0.07, (300, len(season))))
    assert np.mean([fit.outliers.any() or "step:" in fit.summary() for fit in fits]) < 0.05


def test_the_summary_dates_each_finding():
    pd = pytest.importorskip("pandas")
    y = pd.Series(shop(np.random.default_rng(0), 52), pd.date_range("2024-01-01", periods=364))
    y[:"2024-01-21"] = y["2024-04-02":"2024-05-08"] = 0
    y["2024-10-01":] *= 2
    y["2024-07-03"], y["2024-08-04"] = 2500, -1
    lines = [line.strip() for line in Auto().fit(y).summary().splitlines()]
    for expected in (
        "launch: the series begins after 21 points without a sale, at 2024-01-22",
        "closed: always zero at 1 of every 7 steps, last at 2024-12-29",
        "returns: rare negative values count as zero, at 2024-08-04",
        "closure: no sale from 2024-04-02 to 2024-05-08, which is read as a gap",
        "outliers: 1 point set aside, at 2024-07-03",
    ):
        assert expected in lines
    assert any(line.startswith("step:") and line.endswith("at 2024-10-01") for line in lines)
    ended = Auto().fit(y["2024-10":].where(y["2024-10":].index < "2024-12-03", 0))
    assert "ended: no sale from 2024-12-03 on" in ended.summary()


def test_of_too_many_outliers_the_largest_are_set_aside():
    y, at = np.random.default_rng(0).normal(100, 1, 800), np.arange(5, 800, 13)
    y[at] += np.linspace(5000, 50, len(at))
    fit = Auto(1).fit(y)
    assert_array_equal(np.flatnonzero(fit.outliers), at[:32])
    assert_allclose(fit.forecast(5, quantiles=0.5).quantiles[0.5], 100, atol=2)


def test_a_table_counts_the_outliers():
    pd, _ = pytest.importorskip("pandas"), pytest.importorskip("narwhals")
    y = shop(np.random.default_rng(0))
    y[[30, 31, 80]] = 900
    table = pd.DataFrame({"unique_id": 1, "ds": range(140), "y": y})
    assert hwc.fit_frame(table, Auto(7)).summary()["outliers"].tolist() == [3]


@pytest.mark.parametrize("period", [1, 2, 7])
@pytest.mark.parametrize("n", range(1, 31))
def test_a_short_series_reads_nothing_of_its_neighbours(n, period):
    random = np.random.default_rng(n)
    Y, X = random.normal(100, 1, (n, n)) + 500 * np.eye(n), random.normal(size=(n, n, 1))
    future = np.zeros((n, 3, 1))
    together = Auto(period).fit_many(Y, X=X).forecast(3, X=future).mean
    alone = [
        Auto(period).fit(y, x).forecast(3, X=future[0]).mean for y, x in zip(Y, X, strict=True)
    ]
    assert_array_equal(together, alone)
