"""The structural model, against statsmodels and closed forms."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import AIRLINE, assert_same_forecast

import hwc
from hwc import Kalman


def two_seasons(n=400, gaps=()):
    random, t = np.random.default_rng(0), np.arange(n)
    trend = random.normal(0, 0.02, n).cumsum().cumsum() + random.normal(0, 0.3, n).cumsum()
    swell = 4 + random.normal(0, 0.1, n).cumsum()
    y = 50 + trend + swell * np.sin(2 * np.pi * t / 7) + 6 * np.cos(2 * np.pi * t / 30.4)
    y += random.normal(size=n)
    y[list(gaps)] = np.nan
    return y


def peer(model, y):
    structural = pytest.importorskip("statsmodels.tsa.statespace.structural")
    seasons = [
        {"period": m, "harmonics": k}
        for m, k in zip(model.periods, model.harmonics or (), strict=True)
    ]
    level = "lltrend" if model.trend else "llevel"
    return structural.UnobservedComponents(y, level, freq_seasonal=seasons, use_exact_diffuse=True)


MODELS = [
    Kalman(trend=False),
    Kalman(),
    Kalman((7, 30.4), harmonics=(3, 1)),
    Kalman((4, 7), trend=False, harmonics=(2, 2)),
]


@pytest.mark.parametrize("gaps", [(), (50, 51, 52, 200, 399)])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_likelihood_forecasts_and_components_match_statsmodels(model, gaps):
    y = two_seasons(gaps=gaps)
    fit = model.fit(y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = peer(model, y).smooth(np.hstack(list(fit.params.values())))
        optimum = peer(model, y).fit(disp=False).llf
    assert fit.converged
    assert fit.loglik == pytest.approx(expected.llf, abs=1e-3)
    assert fit.loglik >= optimum - 0.01
    ahead, forecast = expected.get_forecast(30), fit.forecast(30, 90)
    assert_allclose(forecast.mean, ahead.predicted_mean, atol=1e-4)
    assert_allclose(forecast.lower[90], ahead.conf_int(alpha=0.1)[:, 0], atol=1e-4)
    assert_allclose(fit.fitted[40:], expected.fittedvalues[40:], atol=1e-4)
    assert_allclose(fit.components.level, expected.level.smoothed, atol=1e-3)
    if model.periods == (7, 30.4):
        assert_allclose(fit.components.trend, expected.trend.smoothed, atol=1e-4)
        assert_allclose(fit.components.seasonal[1], expected.freq_seasonal[1].smoothed, atol=1e-3)


def test_seasons_that_share_a_frequency():
    # statsmodels' exact start misjudges the rank here, so this takes the limit of a wide prior.
    model, y = Kalman((7, 14), harmonics=(1, 2)), two_seasons()
    fit, wide = model.fit(y), peer(model, y)
    wide.ssm.initialize_approximate_diffuse(1e8)
    expected = wide.filter(np.hstack(list(fit.params.values())))
    assert fit.loglik == pytest.approx(expected.llf_obs.sum() + 6 / 2 * np.log(1e8), abs=1e-3)
    assert_allclose(fit.forecast(20).mean, expected.forecast(20), atol=1e-4)


def test_holts_method_is_the_steady_state_of_the_local_linear_trend():
    from scipy.linalg import solve_discrete_are

    transition, seen = np.array([[1.0, 1], [0, 1]]), np.array([[1.0], [0]])
    prior = solve_discrete_are(transition.T, seen, np.diag([0.3, 0.02]), np.eye(1))
    level_gain, slope_gain = prior[:, 0] / (prior[0, 0] + 1)
    y = two_seasons()
    kalman = Kalman(variances={"irregular": 1, "level": 0.3, "trend": 0.02}).fit(y)
    holt = hwc.HoltWinters(trend="add", alpha=level_gain, beta=slope_gain / level_gain).fit(y)
    assert_allclose(kalman.fitted[200:], holt.fitted[200:], rtol=1e-9)
    assert_allclose(kalman.forecast(10).mean, holt.forecast(10).mean, rtol=1e-9)


def test_a_year_of_365_and_a_quarter_days():
    t = np.arange(1200)
    signal = 20 + 0.01 * t + 5 * np.sin(2 * np.pi * t / 365.25) + 2 * np.cos(4 * np.pi * t / 7)
    y = signal[:1100] + np.random.default_rng(0).normal(0, 0.5, 1100)
    fit = Kalman((7, 365.25), harmonics=(3, 4)).fit(y)
    assert np.abs(fit.forecast(100).mean - signal[1100:]).max() < 0.4
    assert fit.params["irregular"] == pytest.approx(0.25, rel=0.15)
    parts = fit.components
    assert np.abs(parts.level + sum(parts.seasonal) - signal[:1100]).max() < 0.4


def test_update_equals_filtering_the_whole_series():
    y = two_seasons(gaps=[0, 1, 350])
    first = Kalman(7).fit(y[:300])
    updated, whole = first.update(y[300:]), Kalman(7, variances=first.params).fit(y)
    assert_same_forecast(updated.forecast(9, 95), whole.forecast(9, 95), rtol=1e-7)
    assert updated.loglik == pytest.approx(whole.loglik, abs=1e-3)
    assert updated.sse == pytest.approx(np.nansum(updated.residuals**2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Kalman(1.5), "periods must be from 2"),
        (lambda: Kalman(12, harmonics=7), "harmonics must be from 1 to 6"),
        (lambda: Kalman(harmonics=2), "each of 0 period"),
        (lambda: Kalman(trend=False, variances={"trend": 1}), "key of variances"),
        (lambda: Kalman(365.25).fit(AIRLINE), "at least 366"),
        (lambda: Kalman().fit([np.nan] * 9), "too short"),
        (lambda: Kalman().fit(AIRLINE * 1e-200), "vary by at least"),
        (lambda: Kalman().fit(AIRLINE, X=AIRLINE), "no regressors"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(hwc.InputError, match=message):
        call()
