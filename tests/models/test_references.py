"""Agreement with R (stored values) and statsmodels (run here)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import AIRLINE, R, seasonal_series

import hwc
from hwc._native.core import FIELDS

WINTERS = {
    "add": {"trend": "add", "beta": 0.1, "seasonal": "add", "period": 12, "gamma": 0.4},
    "mul": {"trend": "add", "beta": 0.1, "seasonal": "mul", "period": 12, "gamma": 0.4},
    "trendless": {"seasonal": "add", "period": 12, "gamma": 0.4},
    "holt": {"trend": "add", "beta": 0.1},
    "simple": {},
}


@pytest.mark.parametrize("name", WINTERS)
def test_classic_form_matches_r_holtwinters(name):
    expected = R["winters"][name]
    model = hwc.HoltWinters(form="classic", initial="two-seasons", alpha=0.3, **WINTERS[name])
    fit, used = model.fit(AIRLINE), len(AIRLINE) - len(expected["fitted"])
    assert np.isnan(fit.fitted[:used]).all()
    assert_allclose(fit.fitted[used:], expected["fitted"], rtol=1e-9)
    assert_allclose(fit.forecast(30).mean, expected["forecast"], rtol=1e-9)
    assert_allclose(fit.sse, expected["sse"], rtol=1e-9)


def test_classic_optimum_matches_r():
    model = hwc.HoltWinters(
        trend="add", seasonal="mul", period=12, form="classic", initial="two-seasons"
    )
    assert model.fit(AIRLINE).sse == pytest.approx(R["winters"]["optimised"]["sse"], rel=1e-6)


def like_ets(case):
    kinds, par, initial = {"N": None, "A": "add", "M": "mul"}, case["par"], case["initial"]
    error, trend, seasonal = (kinds[letter] for letter in case["model"])
    factors = [initial[f"s{i}"] for i in range(12, 0, -1)] if seasonal else None
    return hwc.HoltWinters(
        error=error,
        trend=trend,
        seasonal=seasonal,
        period=12 if seasonal else None,
        damped="phi" in par,
        alpha=par["alpha"],
        beta=par["beta"] / par["alpha"] if trend else None,
        gamma=par.get("gamma"),
        phi=par.get("phi"),
        initial=hwc.State(initial["l"], initial.get("b"), factors),
    )


@pytest.mark.parametrize(
    "case", R["ets"], ids=lambda case: case["model"] + "d" * ("phi" in case["par"])
)
def test_intervals_and_likelihood_match_r_ets(case):
    fit, n = like_ets(case).fit(AIRLINE), len(AIRLINE)
    assert_allclose(fit.fitted, case["fitted"], rtol=1e-9)
    # R leaves the constants out of the likelihood.
    assert_allclose(fit.loglik, case["loglik"] - n / 2 * (np.log(2 * np.pi / n) + 1), rtol=1e-9)
    # R estimated what is fixed here, so its variance has fewer degrees of freedom.
    fit._core.table[0, FIELDS["estimates"]] = len(case["par"])
    assert_allclose(fit.sigma**2, case["sigma2"], rtol=1e-9)
    forecast = fit.forecast(30, level=95)
    # With a multiplicative season R's formula is a little off for a damped trend, from step 1 on.
    rtol = 1e-2 if case["model"][2] == "M" and "phi" in case["par"] else 1e-7
    assert_allclose(
        forecast.upper[95] - forecast.lower[95],
        np.subtract(case["upper"], case["lower"]),
        rtol=rtol,
    )
    # Past one cycle R reports the mean of a multiplicative season, not its point forecast.
    assert_allclose(forecast.mean, case["mean"], rtol=2e-3 if case["model"][2] == "M" else 1e-9)


@pytest.mark.parametrize(
    ("data", "period", "key"), [("gas", 4, "guerrero"), ("deaths", 12, "guerrero_deaths")]
)
def test_automatic_boxcox_matches_r(data, period, key):
    fit = hwc.HoltWinters(seasonal="add", period=period, boxcox="auto").fit(R[data])
    assert fit.params["boxcox"] == pytest.approx(R[key], abs=1e-3)


@pytest.mark.parametrize("seasonal", [None, "add", "mul"])
@pytest.mark.parametrize("damped", [False, True])
@pytest.mark.parametrize("trend", ["add", "mul"])
def test_ets_form_matches_statsmodels(trend, damped, seasonal):
    peer = pytest.importorskip("statsmodels.tsa.holtwinters").ExponentialSmoothing
    y, slope = seasonal_series(), 0.3 if trend == "add" else 1.01
    factors = {None: None, "add": [8, 5, -8, -5], "mul": [1.15, 1.1, 0.85, 0.9]}[seasonal]
    period, gamma, phi = seasonal and 4, seasonal and 0.2, 0.9 if damped else None
    expected = peer(
        y,
        trend=trend,
        damped_trend=damped,
        seasonal=seasonal,
        seasonal_periods=period,
        initialization_method="known",
        initial_level=50,
        initial_trend=slope,
        initial_seasonal=factors,
    ).fit(0.4, 0.1, gamma, phi, optimized=False)
    shape = {"trend": trend, "damped": damped, "seasonal": seasonal, "period": period}
    model = hwc.HoltWinters(
        **shape, alpha=0.4, beta=0.1, gamma=gamma, phi=phi, initial=hwc.State(50, slope, factors)
    )
    assert_allclose(model.fit(y).fitted, expected.fittedvalues, rtol=1e-9)
