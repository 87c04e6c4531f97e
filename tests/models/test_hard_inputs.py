"""Inputs on which other exponential smoothing libraries go wrong.

Those about indexes are in data/test_pandas.py.
"""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AIRLINE, MONTHLY, assert_same_forecast, seasonal_series, variants

import hwc
from hwc import HoltWinters

PATTERN = np.array([3.0, 5, 4, 9, 20, 7, 6, 5, 11, 2, 1, 8])


def test_the_newest_factor_is_used_at_every_horizon():
    state = hwc.State(level=0, seasonal=[1.1, 3.1, 2.1])
    model = HoltWinters(seasonal="add", period=3, alpha=0.5, gamma=0.5, initial=state)
    assert_allclose(model.fit([1, 3, 2]).forecast(9).mean, [0.9625, 2.9875, 2.0] * 3)


@pytest.mark.parametrize(
    "model", [MONTHLY, HoltWinters(seasonal="mul", period=12), hwc.Auto(12), hwc.Auto()]
)
@pytest.mark.parametrize("length", range(49, 61))
def test_the_phase_is_right_at_every_length(model, length):
    y = np.tile(PATTERN, 7)
    assert_allclose(model.fit(y[:length]).forecast(24).mean, y[length : length + 24], atol=1e-6)


@pytest.mark.parametrize("model", [*variants(12)[::3], hwc.Auto(12), hwc.Kalman(12)], ids=repr)
@pytest.mark.parametrize("factor", [1e15, 1e-15])
def test_forecasts_scale_with_the_series(model, factor):
    plain, scaled = (model.fit(y).forecast(18, 95) for y in (AIRLINE, AIRLINE * factor))
    assert_allclose(scaled.mean / factor, plain.mean, rtol=1e-3)
    assert_allclose(scaled.upper[95] / factor, plain.upper[95], rtol=1e-3)


@pytest.mark.parametrize("power", [0, 0.5, 1, "auto"])
def test_boxcox_forecasts_scale_too(power):
    model = dataclasses.replace(MONTHLY, boxcox=power)
    expected = model.fit(AIRLINE).forecast(18).mean
    for factor in (1e15, 1e-15):
        assert_allclose(model.fit(AIRLINE * factor).forecast(18).mean / factor, expected, rtol=1e-4)


def test_additive_forecasts_shift_with_the_series():
    shifted = MONTHLY.fit(AIRLINE + 1e9).forecast(18).mean
    assert_allclose(shifted - 1e9, MONTHLY.fit(AIRLINE).forecast(18).mean, atol=1e-3)


@pytest.mark.parametrize(
    "y",
    [
        AIRLINE.astype(np.int64),
        AIRLINE.astype(np.float32),
        AIRLINE.astype(">f8"),
        AIRLINE.astype(object),
        AIRLINE.tolist(),
        AIRLINE[:, None],
        np.repeat(AIRLINE, 2)[::2],
        AIRLINE[::-1].copy()[::-1],
        np.frombuffer(b"\0" + AIRLINE.tobytes(), offset=1),
        np.ma.masked_array(AIRLINE.copy()),
    ],
    ids=lambda y: type(y).__name__,
)
def test_any_kind_of_array_gives_the_same_and_stays_untouched(y):
    expected = MONTHLY.fit(AIRLINE).forecast(5).mean
    assert_array_equal(MONTHLY.fit(y).forecast(5).mean, expected)
    assert_array_equal(MONTHLY.fit_many([y]).forecast(5).mean[0], expected)
    assert_array_equal(np.ravel(y), AIRLINE)


def test_masked_values_and_none_are_gaps():
    gaps = np.arange(144) % 50 == 20
    expected = MONTHLY.fit(np.where(gaps, np.nan, AIRLINE)).sse
    masked = np.ma.masked_array(np.where(gaps, -999, AIRLINE).astype(int), gaps)
    assert MONTHLY.fit(masked).sse == MONTHLY.fit(masked.tolist()).sse == expected
    assert MONTHLY.fit_many(np.ma.vstack([masked, masked])).sse[1] == expected


@pytest.mark.parametrize(
    "model", [*variants(12), hwc.Auto(12), hwc.Auto(), hwc.Brown(), hwc.Kalman(4)], ids=repr
)
def test_a_constant_has_intervals_of_no_width(model):
    series = [[42.0] * 30] + [[0.0] * 36] * ("mul" not in repr(model))
    for y in series:
        forecast = model.fit(y).forecast(14, 95)
        for values in (forecast.mean, forecast.lower[95], forecast.upper[95]):
            assert_allclose(values, y[0], rtol=1e-14)


@pytest.mark.parametrize("y", [*(AIRLINE[:n] for n in range(1, 13)), [0, 0, 100]], ids=len)
def test_short_series(y):
    forecast = hwc.Auto(12).fit(y).forecast(6, 95)
    assert np.all((forecast.mean >= min(y) - 10) & (forecast.mean <= max(y) + 30))
    assert np.all(forecast.lower[95] < forecast.upper[95])
    with pytest.raises(hwc.InputError, match=f"at least 24 points and got {len(y)}"):
        MONTHLY.fit(y)


@pytest.mark.parametrize("model", [*variants()[::5], hwc.Auto(combine=False)], ids=repr)
def test_a_huge_first_value_is_forgotten(model):
    y = np.append(352000, np.random.default_rng(0).normal(4200, 50, 100))
    fit = model.fit(y)
    assert_allclose(fit.forecast(5).mean, 4200, rtol=0.05)
    assert np.isnan(fit.fitted).tolist() == [True] + [False] * 100
    assert "set aside" in repr(fit)
    assert "set aside" not in repr(model.fit(np.append(6000, y[1:])))


@pytest.mark.parametrize("model", [*variants(), hwc.Auto(4)], ids=repr)
def test_a_spike_leaves_every_model_a_finite_fit(model):
    fit = model.fit([127, 96, 138, 155, 121, 3070, 238, 258, 227, 330, 216, 241])
    assert np.isfinite(fit.sse)
    assert np.isfinite(fit.forecast(8, 95).upper[95]).all()


@pytest.mark.parametrize(
    "model", [m for m in variants() if m.trend == "mul" and m.damped], ids=repr
)
def test_a_collapse_under_a_damped_multiplicative_trend(model):
    y = np.concatenate([np.linspace(100, 110, 20), [60, 22, 20, 21], np.linspace(25, 60, 12)])
    forecast = model.fit(y).forecast(24, 80)
    assert np.all((forecast.mean > 10) & (forecast.mean < 400))


def test_a_dip_rewards_no_negative_prediction():
    y = np.interp(np.tile(PATTERN, 4), [1, 20], [90_000, 420_000]) * np.linspace(1, 0.98, 48)
    y[28] = 49_000
    fit = HoltWinters(trend="add", seasonal="mul", period=12, error="mul").fit(y)
    assert fit.fitted.min() > 0
    assert np.all((fit.forecast(24).mean > 40_000) & (fit.forecast(24).mean < 600_000))


@pytest.mark.parametrize("value", [0, -5])
@pytest.mark.parametrize(
    "arguments", [{"seasonal": "mul", "period": 12}, {"trend": "mul"}, {"error": "mul"}]
)
def test_a_value_that_is_not_positive(arguments, value):
    y = AIRLINE.copy()
    y[[17, 90]] = value
    with pytest.raises(hwc.InputError, match=r"2 zero or negative.*position 17.*'add'"):
        HoltWinters(**arguments).fit(y)
    assert not any("M" in name for name in hwc.Auto(12, damped=False).fit(y).weights)
    assert np.flatnonzero(hwc.Auto(12).fit(y).outliers).tolist() == [17, 90]


@pytest.mark.parametrize(
    "gaps", [range(5), [30], range(20, 35), range(55, 60), range(0, 60, 7)], ids=str
)
@pytest.mark.parametrize(
    "model", [MONTHLY, HoltWinters(seasonal="mul", period=12), hwc.Auto(12)], ids=repr
)
def test_gaps_keep_the_phase(model, gaps):
    y = np.tile(PATTERN, 5)
    y[list(gaps)] = np.nan
    assert_allclose(model.fit(y).forecast(12).mean, PATTERN, atol=1e-3)


@pytest.mark.parametrize("model", [MONTHLY, hwc.Auto(), hwc.Kalman(), hwc.Affine()], ids=repr)
def test_infinity_is_an_error_with_its_position(model):
    with pytest.raises(hwc.InputError, match="position 70"):
        model.fit(np.where(np.arange(144) == 70, -np.inf, AIRLINE))


@pytest.mark.parametrize("period", [52, 168, 365, 8760])
def test_three_cycles_of_a_long_period(period):
    random = np.random.default_rng(period)
    pattern = random.normal(100, 10, period)
    y = np.tile(pattern, 3) + random.normal(size=3 * period)
    for model in (HoltWinters(trend="add", seasonal="add", period=period), hwc.Auto(period)):
        fit = model.fit(y)
        assert fit.period == period
        assert np.abs(fit.forecast(period).mean - pattern).mean() < 1


def test_the_rest_is_fitted_around_fixed_weights():
    y = seasonal_series(period=1)
    fit = HoltWinters(trend="add", beta=0.45).fit(y)
    assert fit.params["beta"] == 0.45
    others = [
        HoltWinters(trend="add", alpha=a, beta=0.45).fit(y).sse for a in np.linspace(0, 1, 41)
    ]
    assert fit.sse <= min(others) * (1 + 1e-6)
    assert HoltWinters(trend="add", damped=True, phi=0.3).fit(y).params["phi"] == 0.3


def test_a_zero_in_an_update_of_a_multiplicative_fit():
    fit = HoltWinters(seasonal="mul", period=12).fit(AIRLINE)
    before = fit.forecast(3)
    with pytest.raises(hwc.InputError, match=r"y_new has 1 zero.*position 1.*NaN"):
        fit.update([400, 0])
    assert_same_forecast(fit.forecast(3), before)
    weights = hwc.Auto(12).fit(AIRLINE).update([400, 0], refit=False).weights
    assert sum(weights.values()) == pytest.approx(1)
    assert not any("M" in name for name in weights)


@pytest.mark.parametrize("bias_adjust", [False, True])
def test_boxcox_on_a_series_that_falls_towards_zero(bias_adjust):
    y = np.linspace(10, 1, 40) ** 2 * np.random.default_rng(0).uniform(0.9, 1.1, 40)
    forecast = (
        HoltWinters(trend="add", boxcox=0.5, bias_adjust=bias_adjust).fit(y).forecast(200, 95)
    )
    assert np.all(forecast.lower[95] >= 0)
    assert forecast.mean[0] > 0 == forecast.mean[-1]


def test_two_bad_series_among_a_hundred_thousand():
    series = list(np.random.default_rng(0).normal(size=(100_000, 12)))
    series[17], series[99_998] = np.full(12, np.nan), np.array([])
    batch = HoltWinters().fit_many(series)
    assert np.flatnonzero(~batch.ok).tolist() == [17, 99_998]
    assert "missing" in batch.status[17]
    assert "empty" in batch.status[99_998]
    assert_array_equal(np.isfinite(batch.forecast(2).mean).all(axis=1), batch.ok)
