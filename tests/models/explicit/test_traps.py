"""What once gave a plausible number, or a bare error, and no word."""

import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import AIRLINE, MONTHLY, smoothed_walks

import hwc
from hwc import HoltWinters
from hwc._results.forecast import columns_of


@pytest.mark.parametrize("n", [7999, 8000])
@pytest.mark.parametrize("truth", [(0.003, 0, 0), (0.01, 0, 0.01), (0, 0, 0.02), (0.02, 0, 0.005)])
def test_a_slowly_wandering_long_series_gets_the_optimum(n, truth):
    rows, model = smoothed_walks(3, n, *truth, 12), HoltWinters(seasonal="add", period=12)
    grid = itertools.product((0, 0.003, 0.01, 0.03), (0, 0.005, 0.02))
    fixed = [dataclasses.replace(model, alpha=a, gamma=g).fit_many(rows).sse for a, g in grid]
    assert np.all(model.fit_many(rows).sse <= np.min(fixed, axis=0) * (1 + 1e-4))


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic"])
@pytest.mark.parametrize(
    "other",
    [
        dataclasses.replace(MONTHLY, initial="two-seasons"),
        dataclasses.replace(MONTHLY, initial="brockwell-davis"),
        HoltWinters(trend="add", initial="first", error="mul"),
        hwc.Kalman(12),
    ],
    ids=repr,
)
def test_criteria_rank_alike_in_every_unit(other, criterion):
    def lead(unit):
        own, default = (getattr(x.fit(AIRLINE * unit), criterion) for x in (other, MONTHLY))
        return own - default

    assert [lead(0.001), lead(1000)] == pytest.approx([lead(1)] * 2, abs=0.01)


@pytest.mark.parametrize("share", [0.02, 0.1, 0.2, 0.3])
@pytest.mark.parametrize("noise", [1e-9, 1e-6, 1e-4])
@pytest.mark.parametrize("season", [{}, {"seasonal": "add", "period": 7}], ids=str)
def test_a_robust_fit_to_mostly_equal_values_is_continuous(share, noise, season):
    random, model = np.random.default_rng(0), HoltWinters(robust=True, **season)
    y = (random.random(200) < share) * random.integers(1, 4, 200)
    exact, noisy = (model.fit(y + x * random.normal(size=200)).forecast(1, 95) for x in (0, noise))
    for name, values in columns_of(exact).items():
        assert_allclose(columns_of(noisy)[name], values, rtol=0.01, atol=100 * noise + 1e-4)


def test_a_level_that_was_not_asked_for_says_how_to_get_it():
    forecast = MONTHLY.fit(AIRLINE).forecast(2, 80, quantiles=0.1)
    test = hwc.backtest(MONTHLY, AIRLINE, 2, level=80, quantiles=0.1)
    for result in (forecast, pickle.loads(pickle.dumps(forecast)), test):
        for bounds in (result.lower, result.upper):
            with pytest.raises(KeyError, match=r"has level=\[80\]; pass level=\[80, 95\]"):
                bounds[95]
            assert 95 not in bounds
            assert bounds.get(95) is None
        with pytest.raises(KeyError, match=r"pass quantiles=\[0.1, 0.9\]"):
            result.quantiles[0.9]
    with pytest.raises(KeyError, match=r"has none; pass level=\[95\]"):
        MONTHLY.fit(AIRLINE).forecast(2).lower[95]


@pytest.mark.parametrize("kind", [hwc.Kalman, hwc.Wavelet])
def test_period_and_periods_are_one_argument(kind):
    assert kind(period=12) == kind(periods=12) == kind(12)
    assert dataclasses.replace(kind(period=12), periods=4) == kind(4)
    with pytest.raises(hwc.InputError, match="pass only one"):
        kind(12, period=4)


def test_the_summary_of_auto_leads_with_what_it_expects():
    fit = hwc.Auto(12).fit(AIRLINE)
    forecast, parts = fit.forecast(12, 95), fit._core.explanation(12, None)
    _, point, trend, cycle = fit.summary().splitlines()[:4]
    assert all(f"{x[0]:.4g}" in point for x in columns_of(forecast).values())
    assert f"rising by {parts['trend'][-1] / 12:.3g}" in trend
    assert cycle.endswith(f"at position {144 + forecast.mean.argmax()}")
