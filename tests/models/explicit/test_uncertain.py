"""Intervals that count the error of the estimates, against simulation and regression."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AIRLINE, share_covered, smoothed_walks, variants
from scipy import stats

import hwc
from hwc import HoltWinters

HOLT = HoltWinters(trend="add", uncertain_parameters=True)


@pytest.mark.parametrize("n", [12, 24, 60])
@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (HOLT, (0.0, 0.0)),
        (HOLT, (0.3, 0.1)),
        (HOLT, (0.5, 0.2)),
        (HOLT, (0.8, 0.2)),
        (HoltWinters(uncertain_parameters=True), (0.5, 0.0)),
    ],
)
def test_short_series_are_covered(model, truth, n):
    rows = smoothed_walks(3000, n + 2, *truth)
    covered = share_covered(model.fit_many(rows[:, :n]).forecast(2, 95), rows[:, n:])
    assert 0.9 <= covered[0] <= 0.98
    assert 0.9 <= covered[1] <= 0.99


def test_without_it_they_are_not():
    rows = smoothed_walks(3000, 15, 0.5, 0.2)
    forecast = HoltWinters(trend="add").fit_many(rows[:, :12]).forecast(3, 95)
    assert share_covered(forecast, rows[:, 12:]).mean() < 0.85


def test_a_straight_line_gets_the_prediction_interval_of_a_regression():
    n, h = 60, 30
    y = np.arange(n) + np.random.default_rng(0).normal(size=n)
    forecast = dataclasses.replace(HOLT, alpha=0, beta=0).fit(y).forecast(h, 95)
    design, future = (np.vander(x, 2) for x in (np.arange(n), np.arange(n, n + h)))
    (squares,) = np.linalg.lstsq(design, y, rcond=None)[1]
    leverage = np.diag(future @ np.linalg.inv(design.T @ design) @ future.T)
    reach = stats.t.ppf(0.975, n - 2) * np.sqrt(squares / (n - 2) * (1 + leverage))
    assert_allclose(forecast.upper[95] - forecast.mean, reach, rtol=0.003)


@pytest.mark.parametrize("n", [2, 3, 4, 5, 12, 99, 102])
def test_a_mean_gets_students_interval(n):
    y, levels = np.random.default_rng(n).normal(size=n), [10, 80, 95, 99.9]
    forecast = HoltWinters(alpha=0, uncertain_parameters=True).fit(y).forecast(1, levels)
    reach = stats.t.ppf(0.5 + np.array(levels) / 200, n - 1) * y.std(ddof=1) * np.sqrt(1 + 1 / n)
    assert_allclose([forecast.upper[x][0] - y.mean() for x in levels], reach, rtol=1e-4)


def test_a_regressor_far_from_its_past_widens_as_in_a_regression():
    random, n = np.random.default_rng(0), 40
    x, future = random.normal(size=n), np.array([0.0, 10.0])
    fit = HoltWinters(alpha=0, uncertain_parameters=True).fit(3 * x + random.normal(size=n), x)
    forecast = fit.forecast(2, 95, X=future)
    leverage = 1 / n + (future - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2)
    reach = stats.t.ppf(0.975, n - 2) * fit.sigma * np.sqrt(1 + leverage)
    assert_allclose(forecast.upper[95] - forecast.mean, reach, rtol=0.001)
    assert_allclose(
        np.ptp(np.quantile(fit.simulate(2, 10**5, X=future), [0.025, 0.975], 0), 0),
        2 * reach,
        rtol=0.02,
    )


@pytest.mark.parametrize(
    "model", [*variants(4)[::4], HoltWinters(boxcox=0, bias_adjust=True)], ids=repr
)
def test_means_stay_and_paths_follow_the_wider_intervals(model):
    plain = model.fit(AIRLINE[:40]).forecast(4, 90)
    fit = dataclasses.replace(model, uncertain_parameters=True).fit(AIRLINE[:40])
    forecast = fit.forecast(4, 90)
    assert_array_equal(forecast.mean, plain.mean)
    assert np.all(forecast.upper[90] > plain.upper[90])
    lower, upper = np.quantile(fit.simulate(4, 40_000), [0.05, 0.95], axis=0)
    assert_allclose(upper - lower, forecast.upper[90] - forecast.lower[90], rtol=0.06)


def test_the_effect_fades_on_a_long_series():
    y = smoothed_walks(1, 20_000, 0.5, 0.1)[0]
    wide, plain = (x.fit(y).forecast(12, 95) for x in (HOLT, HoltWinters(trend="add")))
    assert_allclose(wide.upper[95] - wide.mean, plain.upper[95] - plain.mean, rtol=0.005)


def test_the_summary_of_a_short_series_points_to_it():
    assert "uncertain_parameters=True" in HoltWinters(trend="add").fit(AIRLINE[:12]).summary()
    others = [HOLT.fit(AIRLINE[:12]), hwc.Brown().fit(AIRLINE[:12]), HoltWinters().fit(AIRLINE)]
    assert not any("uncertain_parameters" in fit.summary() for fit in others)


def test_it_takes_only_a_flag():
    with pytest.raises(hwc.InputTypeError, match="uncertain_parameters"):
        HoltWinters(uncertain_parameters="yes")
