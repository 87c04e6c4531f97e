"""Intervals and sample paths."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AIRLINE, MONTHLY, assert_same_forecast, seasonal_series, variants

import hwc
from hwc import HoltWinters
from hwc._results.forecast import columns_of

Z95 = 1.959963984540054
MODELS = [
    dataclasses.replace(
        m, alpha=0.4, beta=m.trend and 0.2, gamma=m.seasonal and (0.3,) * np.size(m.period)
    )
    for m in dict.fromkeys([*variants(), *variants((3, 4), ar1=0.6)[::3]])
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_intervals_agree_with_simulation_and_repeat(model):
    # Relative errors are near normal only while they are small, so the series suits the model.
    fit = model.fit(seasonal_series(period=4 if model.seasonal else 1))
    forecast, paths = fit.forecast(13, [80, 95]), fit.simulate(13, 40_000, seed=1)
    assert_same_forecast(forecast, fit.forecast(13, [95, 80]))
    exact = not fit._core.engine.pool.simulates
    if exact:
        deviation = (forecast.upper[95] - forecast.mean) / Z95
        assert_allclose(deviation, paths.std(axis=0), rtol=0.03)
        assert np.all(np.abs(paths.mean(axis=0) - forecast.mean) < 0.05 * deviation)
    for level in (80, 95):
        inside = (paths >= forecast.lower[level]) & (paths <= forecast.upper[level])
        assert_allclose(inside.mean(axis=0), level / 100, atol=0.02)


def test_a_shorter_horizon_is_a_prefix_of_a_longer_one():
    fit = HoltWinters(trend="add", seasonal="mul", period=12).fit(AIRLINE)
    assert_array_equal(fit.forecast(5, 90).upper[90], fit.forecast(30, 90).upper[90][:5])


def test_a_random_walk_widens_with_the_root_of_the_horizon():
    fit = HoltWinters(alpha=1, initial="first").fit(AIRLINE)
    sigma = np.sqrt(np.mean(np.diff(AIRLINE) ** 2))
    assert_allclose(
        fit.forecast(9, 95).upper[95], AIRLINE[-1] + Z95 * sigma * np.sqrt(np.arange(1, 10))
    )


@pytest.mark.parametrize("power", [0, 0.5])
def test_boxcox_gives_the_median_or_on_request_the_mean(power):
    model = HoltWinters(boxcox=power)
    paths = model.fit(AIRLINE).simulate(12, 200_000)
    assert_allclose(model.fit(AIRLINE).forecast(12).mean, np.median(paths, axis=0), rtol=4e-3)
    adjusted = dataclasses.replace(model, bias_adjust=True).fit(AIRLINE).forecast(12).mean
    assert_allclose(adjusted, paths.mean(axis=0), rtol=4e-3)


def test_boxcox_is_the_plain_model_on_the_transformed_series():
    fit, plain = dataclasses.replace(MONTHLY, boxcox=0).fit(AIRLINE), MONTHLY.fit(np.log(AIRLINE))
    assert_allclose(
        fit.forecast(6, 95).lower[95], np.exp(plain.forecast(6, 95).lower[95]), rtol=1e-6
    )
    assert fit.loglik == pytest.approx(plain.loglik - np.log(AIRLINE).sum())


def test_bootstrap_draws_the_fits_own_errors():
    fit = MONTHLY.fit(AIRLINE)
    shocks = fit.simulate(1, 500, errors="bootstrap")[:, 0] - fit.forecast(1).mean
    centred = fit.residuals - fit.residuals.mean()
    assert np.abs(shocks[:, None] - centred).min(axis=1).max() < 1e-9
    assert len(np.unique(shocks)) > 100


def test_seeds():
    fit = hwc.Auto(12).fit(AIRLINE)
    assert fit.simulate(3, 50, seed=4).shape == (50, 3)
    assert_array_equal(fit.simulate(3, 50, seed=4), fit.simulate(3, 50, seed=4))
    assert not np.array_equal(fit.simulate(3, 50, seed=4), fit.simulate(3, 50, seed=5))


def test_nonnegative_floors_everything():
    model, y = HoltWinters(trend="add"), 200 - 3 * seasonal_series(period=1)[:50]
    for fit in (model.fit(y), model.fit_many([y])):
        free, floored = fit.forecast(80, 95), fit.forecast(80, 95, nonnegative=True)
        assert free.mean.min() < 0
        for name, values in columns_of(floored).items():
            assert_array_equal(values, np.maximum(columns_of(free)[name], 0))


def test_a_forecast_that_overflows_is_an_error():
    model, y = HoltWinters(trend="mul"), 2.0 ** np.arange(20)
    with pytest.raises(hwc.FitError, match="not finite from step"):
        model.fit(y).forecast(5000)
    with pytest.warns(hwc.HwcWarning, match="1 fitted series"):
        forecast = model.fit_many([y, np.ones(9)]).forecast(5000)
    assert "not finite" in forecast.status[0]
    assert np.isnan(forecast.mean[0]).all()
    assert_array_equal(forecast.mean[1], 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.forecast(0), "h must be from 1"),
        (lambda fit: fit.forecast(2.5), "whole number"),
        (lambda fit: fit.forecast(10**10), "1,000,000"),
        (lambda fit: fit.forecast(10**6, 95), "100,000"),
        (lambda fit: fit.forecast(3, 0.95), "percent"),
        (lambda fit: fit.forecast(3, [100]), "below 100"),
        (lambda fit: fit.forecast(3, X=np.ones(3)), "without regressors"),
        (lambda fit: fit.simulate(3, 10**9), "paths must be"),
        (lambda fit: fit.simulate(10**5, 10**6), "limit"),
        (lambda fit: fit.simulate(3, seed=-1), "seed"),
        (lambda fit: fit.simulate(3, errors="t"), "errors must be"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(hwc.HwcError, match=message):
        call(MONTHLY.fit(AIRLINE))
