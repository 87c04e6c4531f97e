"""Fine forecasts rescaled to coarse ones."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import assert_same_forecast, hourly_counts

import hwc
from hwc import HoltWinters, Nested

FINE = HoltWinters(seasonal="add", period=168)
COARSE = HoltWinters(trend="add", seasonal="add", period=7)
MODEL = Nested(fine=FINE, coarse=COARSE, ratio=24)
Y = hourly_counts(56)


def sums(values, ratio=24):
    return values.reshape(-1, ratio).sum(axis=1)


def test_blocks_are_the_fine_forecast_scaled_to_the_coarse_one():
    y = Y + 50
    fine, coarse = FINE.fit(y), COARSE.fit(sums(y))
    shape, fit = fine.forecast(72).mean, MODEL.fit(y)
    assert_allclose(
        fit.forecast(72).mean, shape * np.repeat(coarse.forecast(3).mean / sums(shape), 24)
    )
    assert_allclose(sums(fit.fitted), coarse.fitted)
    assert_array_equal(fit.forecast(30).mean, fit.forecast(72).mean[:30])


def test_counts_stay_nonnegative_and_nights_stay_zero():
    fit = MODEL.fit(Y)
    forecast = fit.forecast(168, 95)
    assert_allclose(sums(forecast.mean), fit.coarse.forecast(7).mean)
    assert np.all((forecast.lower[95] >= 0) & (forecast.lower[95] <= forecast.mean))
    assert not forecast.upper[95].reshape(7, 24)[:, :6].any()
    assert fit.fitted.min() == 0


def test_what_was_seen_of_today_counts():
    fit = MODEL.fit(Y[:-10])
    rest = fit.forecast(10 + 24).mean
    assert_allclose(
        [Y[-24:-10].sum() + rest[:10].sum(), rest[10:].sum()], fit.coarse.forecast(2).mean
    )
    assert not fit.update([10_000]).forecast(9).mean.any()


def test_data_that_starts_inside_a_block():
    fit = dataclasses.replace(MODEL, offset=9).fit(Y[9:])
    assert_allclose(sums(fit.forecast(48).mean), COARSE.fit(sums(Y[24:])).forecast(2).mean)
    pd = pytest.importorskip("pandas")
    dated = pd.Series(Y[9:], pd.date_range("2024-01-01 09:00", periods=len(Y) - 9, freq="h"))
    assert_array_equal(MODEL.fit(dated).forecast(48).mean, fit.forecast(48).mean)
    pytest.importorskip("narwhals")
    table = pd.DataFrame({"unique_id": 1, "ds": dated.index, "y": dated.to_numpy()})
    assert_array_equal(hwc.forecast_frame(table, MODEL, 48)["mean"], fit.forecast(48).mean)


def test_gaps_do_not_count_as_zeros():
    y = Y.copy()
    y[np.random.default_rng(0).random(len(y)) < 0.1] = np.nan
    y[500:560] = y[-3:] = np.nan
    assert_allclose(
        sums(MODEL.fit(y).forecast(168).mean), sums(MODEL.fit(Y).forecast(168).mean), rtol=0.08
    )


def test_a_fine_forecast_that_sums_to_zero_follows_the_usual_day():
    silent = HoltWinters(alpha=0, initial=hwc.State(0))
    fit = Nested(fine=silent, coarse=COARSE, ratio=24).fit(Y)
    usual = Y.reshape(-1, 24).mean(axis=0)
    assert_allclose(fit.forecast(24).mean, fit.coarse.forecast(1).mean * usual / usual.sum())


def test_signed_data_adds_up_without_blowing_up():
    y = np.sin(2 * np.pi * np.arange(600) / 24) * 10 + np.random.default_rng(0).normal(size=600)
    fit = Nested(fine=HoltWinters(seasonal="add", period=24), coarse=HoltWinters(), ratio=24).fit(y)
    assert_allclose(sums(fit.forecast(48).mean), fit.coarse.forecast(2).mean)
    assert np.abs(fit.forecast(48).mean).max() < 12


def test_three_levels():
    weeks = Nested(fine=COARSE, coarse=HoltWinters(trend="add"), ratio=7)
    fit = Nested(fine=FINE, coarse=weeks, ratio=24).fit(Y)
    assert_allclose(sums(fit.forecast(336, 80).mean, 168), fit.coarse.coarse.forecast(2).mean)


def test_a_sarima_level():
    pytest.importorskip("statsmodels")
    coarse = hwc.compat.Sarima(order=(1, 0, 0), seasonal_order=(0, 1, 1, 7))
    forecast = Nested(fine=FINE, coarse=coarse, ratio=24).fit(Y).forecast(48, 95)
    assert_allclose(sums(forecast.mean), coarse.fit(sums(Y)).forecast(2).mean)


def test_update_equals_one_pass():
    first = MODEL.fit(Y[:1000])
    fine, coarse = (
        dataclasses.replace(f.model, initial=f.initial_state, **f.params)
        for f in (first.fine, first.coarse)
    )
    whole = Nested(fine=fine, coarse=coarse, ratio=24).fit(Y[:1100])
    updated = first.update(Y[1000:1003]).update(Y[1003:1100])
    assert_same_forecast(updated.forecast(60), whole.forecast(60), rtol=1e-12)
    assert_allclose(updated.fitted, whole.fitted)


def test_intervals_cover():
    series = [hourly_counts(56, seed, growth=0) for seed in range(5)]
    result = hwc.backtest(MODEL, series, h=24, windows=14, level=90)
    inside = (result.lower[90] <= result.actual) & (result.actual <= result.upper[90])
    # The nights are always zero, and always inside.
    assert inside[..., 6:].mean() == pytest.approx(0.9, abs=0.03)


def test_errors_name_the_level():
    with pytest.raises(hwc.InputError, match="the coarse model, on 10 complete block"):
        Nested(fine=HoltWinters(), coarse=COARSE, ratio=24).fit(Y[:250])
    with pytest.raises(hwc.InputTypeError, match="coarse must be a model"):
        Nested(fine=FINE, coarse=HoltWinters, ratio=24)
