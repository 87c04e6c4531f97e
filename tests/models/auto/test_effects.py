"""What Auto learns of regressors, against simulated series whose effects are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import assert_same_forecast

import hwc
from hwc import Auto

WEEK = np.array([1, 0.95, 0.95, 1, 1.1, 1.3, 0.8])
DECILES = np.arange(1, 10) / 10


def generators(count):
    return map(np.random.default_rng, range(count))


def pinball(batch, actual, **X):
    quantiles = batch.forecast(actual.shape[1], quantiles=DECILES, **X).quantiles
    return np.mean(
        [np.maximum(p * (actual - q), (p - 1) * (actual - q)) for p, q in quantiles.items()]
    )


@pytest.mark.filterwarnings("ignore:X has .* far outside")
@pytest.mark.parametrize("length", [30, 100, 400])
@pytest.mark.parametrize("wander", [0.1, 1])
def test_useless_regressors_do_no_harm(length, wander):
    random, shape = np.random.default_rng(0), (300, length + 14)
    Y = 100 + wander * random.normal(size=shape).cumsum(axis=1) + random.normal(size=shape)
    walks, noise = random.normal(size=(2, *shape)).cumsum(axis=2), random.normal(size=shape)
    X = np.stack([*walks, noise, random.random(shape) < 0.1], axis=2)
    with_them = pinball(Auto(1).fit_many(Y[:, :-14], X=X[:, :-14]), Y[:, -14:], X=X[:, -14:])
    assert with_them < 1.03 * pinball(Auto(1).fit_many(Y[:, :-14]), Y[:, -14:])


def test_a_regressor_without_an_effect_mostly_changes_no_bit():
    same = 0
    for random in generators(40):
        y, x = random.normal(100, 5, 200), random.random(207) < 0.2
        fit = Auto(7).fit(y, x[:200])
        if "is left out: it did not improve forecasts" in fit.summary():
            assert_same_forecast(fit.forecast(7, 90, X=x[200:]), Auto(7).fit(y).forecast(7, 90))
            same += 1
    assert same >= 30


@pytest.mark.filterwarnings("ignore:X (has|lacks)")
def test_markdowns_that_begin_with_a_yearly_peak_do_not_take_its_credit():
    """They are recorded for the last twelve of 104 weeks only, as in a chain's public data."""
    random, shape = np.random.default_rng(0), (100, 143)
    season = 1 + np.isin(np.arange(143) % 52, [42, 46]) * random.uniform(0.3, 1, (100, 1))
    Y = 100 * season * random.normal(1, 0.04, shape)
    X = random.lognormal(size=(*shape, 5))
    X[:, [94, 98], [0, 1]] *= 30
    X[:, :92] = np.nan
    with_them = pinball(Auto(52).fit_many(Y[:, :104], X=X[:, :104]), Y[:, 104:], X=X[:, 104:])
    assert with_them < 1.05 * pinball(Auto(52).fit_many(Y[:, :104]), Y[:, 104:])


@pytest.mark.parametrize(("how", "lift"), [("multiply", 150), ("add to", 60)])
def test_effects_add_or_multiply(how, lift):
    random, level = np.random.default_rng(0), np.linspace(50, 300, 400)
    flag = random.random(400) < 0.2
    y = level + flag * (0.5 * level if how == "multiply" else 60) + random.normal(0, 3, 400)
    fit = Auto(1).fit(y, flag)
    rise = fit.forecast(1, X=[1]).mean - fit.forecast(1, X=[0]).mean
    assert rise == pytest.approx(lift, rel=0.1)
    assert f"effects: they {how} the level" in fit.summary()


def test_an_effect_bends():
    random = np.random.default_rng(0)
    celsius, future = random.normal(16, 7, 500), np.array([2, 9, 16, 23, 30])
    fit = Auto(1).fit(100 + 3 * abs(celsius - 16) + random.normal(size=500), celsius)
    assert_allclose(fit.forecast(5, X=future).mean, 100 + 3 * abs(future - 16), atol=2.5)


def test_an_effect_acts_through_a_slow_average_which_updates_carry_on():
    random, count = np.random.default_rng(0), 24 * 100
    outside = np.repeat(random.normal(size=count // 6), 6)
    inside = np.convolve(outside, 0.05 * 0.95 ** np.arange(200))[:count]
    y = 100 + 20 * inside + random.normal(0, 0.3, count)
    fit = Auto(24).fit(y[:-96], outside[:-96])
    for hour in range(-96, -48):
        fit = fit.update(y[hour], [outside[hour]], refit=False)
    assert hwc.metrics.mae(y[-48:], fit.forecast(48, X=outside[-48:]).mean) < 0.25 * y.std()


def test_an_effect_differs_by_weekday():
    random, weekday = np.random.default_rng(0), np.arange(707) % 7
    flag, lifts = random.random(707) < 0.3, np.array([40, 20, 10, 0, 0, 30, -10])
    y = 100 + flag * lifts[weekday] + random.normal(0, 2, 707)
    fit = Auto(7).fit(y[:700], flag[:700])
    assert_allclose(fit.forecast(7, X=np.ones(7)).mean, 100 + lifts, atol=3)


def test_flagged_holidays_look_like_sundays():
    hour, day = np.arange(24 * 200) % 24, np.arange(24 * 200) // 24
    is_holiday = np.isin(day, [0, 14, 49, 88, 147, 170, 185, 199])
    rush = 90 * np.exp(-(((hour - 8) / 1.5) ** 2)) + 80 * np.exp(-(((hour - 17) / 2) ** 2))
    quiet = 35 * np.exp(-(((hour - 14) / 6) ** 2))
    rate = 10 + np.where(is_holiday | (day % 7 == 6), quiet, rush)
    for random in generators(3):
        fit = Auto((24, 168)).fit(random.poisson(rate)[:-24], is_holiday[:-24])
        mean = fit.forecast(24, X=is_holiday[-24:]).mean
        assert mean[8] == pytest.approx(rate[-16], rel=0.25)
        assert np.abs(mean - rate[-24:]).sum() < 0.15 * rate[-24:].sum()


def test_a_flag_on_sparse_counts():
    random = np.random.default_rng(0)
    flags = random.random((100, 365)) < 0.2
    batch = Auto(7).fit_many(random.poisson(np.where(flags, 1.2, 0.3)), X=flags)
    forecast = batch.forecast(2, quantiles=0.5, X=np.tile([0, 1], (100, 1)))
    ratios = forecast.mean / [0.3, 1.2]
    assert_allclose(ratios.mean(axis=0), 1, atol=0.12)
    assert np.all(np.median(abs(ratios - 1), axis=0) < 0.2)
    # Poisson(1.2) is above zero more often than not, and Poisson(0.3) is not.
    assert (forecast.quantiles[0.5] > 0).mean(axis=0).round().tolist() == [0, 1]


@pytest.mark.parametrize("weak", [18, 29])
def test_a_price_far_beyond_those_seen_stays_on_the_scale_of_the_data(weak):
    for random in generators(10):
        y, price = random.normal(30, 3, 120), np.full(120, 49.9)
        days = random.choice(120, 3, replace=False)
        y[days], price[days] = weak, 49.8
        fit = Auto().fit(y, price)
        with pytest.warns(hwc.HwcWarning, match="7 values of column 0 far outside the range"):
            forecast = fit.forecast(7, 95, X=np.full(7, 65.9))
        assert 15 < forecast.lower[95].min() < forecast.upper[95].max() < 50


def test_a_flag_that_was_raised_once_or_for_good_keeps_its_effect():
    noise = np.random.default_rng(0).normal(size=100)
    for flag in (np.arange(100) == 40, np.arange(100) >= 70):
        fit = Auto(1).fit(50 + noise + 30 * flag, flag)
        assert_allclose(fit.forecast(2, X=[0, 1]).mean, [50, 80], atol=3)


def test_a_flag_that_shut_the_shop_only_at_first_is_as_in_a_fresh_fit():
    random = np.random.default_rng(0)
    flag = random.random(500) < 0.2
    y = random.normal(100, 4, 500) * ~(flag & (np.arange(500) < 100))
    updated = Auto(7).fit(y[:100], flag[:100]).update(y[100:], flag[100:])
    assert_same_forecast(
        *(x.forecast(7, 90, X=np.ones(7)) for x in (updated, Auto(7).fit(y, flag)))
    )


@pytest.fixture(scope="module")
def promoted():
    random = np.random.default_rng(0)
    X = np.column_stack([random.random(330) < 0.2, random.uniform(2, 3, 330)])
    y = 100 * np.resize(WEEK, 330) * (1 + 0.5 * X[:, 0]) * (X[:, 1] / 2.5) ** -1.5
    return y * random.normal(1, 0.03, 330), X


def test_the_units_of_a_regressor_do_not_matter(promoted):
    y, X = promoted
    one, other = (Auto(7).fit(y[:300], x[:300]).forecast(30, X=x[300:]) for x in (X, 1e6 * X + 1e7))
    assert_same_forecast(one, other, rtol=1e-3)


def test_intervals_paths_and_fitted_values_have_the_effects(promoted):
    y, X = promoted
    fit = Auto(7).fit(y[:300], X[:300])
    forecast = fit.forecast(30, 90, X=X[300:])
    assert hwc.metrics.mape(y[300:], forecast.mean) < 4
    assert np.mean((forecast.lower[90] < y[300:]) & (y[300:] < forecast.upper[90])) >= 0.8
    assert hwc.metrics.mape(y[20:300], fit.fitted[20:]) < 4
    for errors in ("gaussian", "bootstrap"):
        assert_allclose(
            fit.simulate(30, X=X[300:], errors=errors).mean(axis=0), forecast.mean, 0.04
        )


def test_updates_and_streams_go_on_as_the_forecast_does(promoted):
    y, X = promoted
    fit = Auto(7).fit(y[:300], X[:300])
    after_gaps = fit.update([np.nan] * 10, X[300:310], refit=False)
    assert_allclose(
        after_gaps.forecast(5, X=X[310:315]).mean, fit.forecast(15, X=X[300:315]).mean[10:], 0.02
    )
    live = fit.stream()
    for value, row in zip(y[300:310], X[300:310], strict=True):
        live.update(value, row)
    updated = fit.update(y[300:310], X[300:310], refit=False)
    assert_array_equal(*(x.forecast(5, X=X[310:315]).mean for x in (live.to_fit(), updated)))


def test_the_best_smoother_takes_the_same_regressors(promoted, tmp_path):
    y, X = promoted
    fit = Auto(7).fit(y[:300], X[:300])
    assert isinstance(fit.best.model, hwc.HoltWinters)
    assert_allclose(fit.best.coefficients, [52, -65], rtol=0.15)
    assert fit.best.params == fit.params
    assert np.isfinite([fit.best.aicc, fit.best.sigma, fit.best.state.level]).all()
    fit.best.save(tmp_path / "best.hwc")
    usable = [one.fit for one in fit.candidates if one.weight > 0.01]
    for own in (*usable, hwc.load(tmp_path / "best.hwc")):
        later = own.update(y[300:310], X[300:310]).forecast(20, X=X[310:])
        assert hwc.metrics.mape(y[310:], later.mean) < 5


@pytest.mark.filterwarnings("ignore:X (has|lacks)")
def test_odd_regressors_give_the_same_finite_bits_alone_and_in_a_batch():
    for random in generators(30):
        lengths, width = random.choice([1, 2, 5, 9, 30, 200, 700], 4), random.integers(1, 5)
        scale = 10.0 ** random.choice([-90, 0, 90], width)
        Y = [random.poisson(random.choice([0.2, 50]), n) * 1.0 for n in lengths]
        X = [random.normal(size=(n + 3, width)).round(random.integers(2)) * scale for n in lengths]
        for y, x in zip(Y, X, strict=True):
            y += 20 * (x[:-3, 0] > 0)
            x[random.random(x.shape) < random.choice([0, 0.1, 1])] = np.nan
        model = Auto(int(random.choice([1, 4, 7, 24])))
        batch = model.fit_many(Y, X=[x[:-3] for x in X]).forecast(3, 90, X=[x[-3:] for x in X])
        for row, (y, x) in enumerate(zip(Y, X, strict=True)):
            alone = model.fit(y, x[:-3]).forecast(3, 90, X=x[-3:])
            assert np.isfinite(alone.upper[90]).all()
            assert_array_equal(alone.upper[90], batch.upper[90][row])
