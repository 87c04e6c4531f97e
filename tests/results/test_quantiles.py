"""Quantiles of every model, in batches, tables, backtests and selection."""

import pickle
from statistics import NormalDist

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AIRLINE, MONTHLY, seasonal_series

import hwc
from hwc import HoltWinters, metrics

GRID = [1e-6, 0.01, 0.1, 0.3, 0.499, 0.5, 0.501, 0.7, 0.9, 0.99, 1 - 1e-6]
MODELS = [
    MONTHLY,
    HoltWinters(trend="mul", seasonal="mul", period=12),
    HoltWinters(error="mul", boxcox=0.5, bias_adjust=True),
    hwc.Brown(),
    hwc.Auto(12),
    hwc.Auto(12, combine=False),
    hwc.Intermittent(),
    hwc.Wavelet(12),
    hwc.Nested(MONTHLY, hwc.Auto(4), 3),
    hwc.Kalman(12),
    hwc.Affine(),
    hwc.Nested(MONTHLY, HoltWinters(boxcox=0, bias_adjust=True), 3),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_bounds_are_quantiles_and_none_cross(model):
    fit = model.fit(AIRLINE)
    forecast, bounds = fit.forecast(20, quantiles=GRID[::-1]), fit.forecast(20, 80)
    assert (list(forecast.quantiles), list(forecast.lower)) == (GRID, [])
    assert np.all(np.diff(list(forecast.quantiles.values()), axis=0) >= 0)
    assert_array_equal(forecast.quantiles[0.1], bounds.lower[80])
    assert_array_equal(forecast.quantiles[0.9], bounds.upper[80])
    assert_array_equal(forecast.mean, fit.forecast(20).mean)
    many = model.fit_many([AIRLINE[:90], AIRLINE]).forecast(20, 95, quantiles=[0.5, 0.9])
    assert_array_equal(pickle.loads(pickle.dumps(many)).quantiles[0.5][1], forecast.quantiles[0.5])


def test_quantiles_of_a_random_walk():
    forecast = (
        HoltWinters(alpha=1, initial="first")
        .fit(AIRLINE)
        .forecast(4, quantiles=np.arange(0.1, 1, 0.1))
    )
    sigma = np.sqrt(np.mean(np.diff(AIRLINE) ** 2) * np.arange(1, 5))
    for p in (0.3, 0.1 + 0.2, 0.5, 0.8):
        assert_allclose(forecast.quantiles[p], AIRLINE[-1] + NormalDist().inv_cdf(p) * sigma)


@pytest.mark.parametrize(
    "arguments",
    [{"period": 4, "ar1": 0.6}, {"period": (4, 6, 5), "gamma": (0.2, 0.1, 0.1)}],
    ids=str,
)
def test_the_linear_time_variance_is_the_convolution(arguments):
    shape = {"trend": "add", "damped": True, "seasonal": "add", "gamma": 0.2, **arguments}
    shape |= {"alpha": 0.4, "beta": 0.1, "phi": 0.9}
    relative, plain = (HoltWinters(**shape, error=x).fit(seasonal_series()) for x in ("mul", "add"))
    z, h = NormalDist().inv_cdf(0.9), 150
    ahead, mean = plain.forecast(h, 80), relative.forecast(h).mean
    squared_response = np.diff(((ahead.upper[80] - ahead.mean) / z / plain.sigma) ** 2, prepend=0)
    shocks, variance = np.zeros(h), np.zeros(h)
    for t in range(h):
        inherited = shocks[:t] @ squared_response[t:0:-1]
        shocks[t] = relative.sigma**2 * (mean[t] ** 2 + inherited)
        variance[t] = inherited + shocks[t]
    assert_allclose(relative.forecast(h, 80).upper[80] - mean, z * np.sqrt(variance), rtol=1e-8)


class Uniform:
    """A user's own model, which knows levels from 1 on only."""

    def fit(self, y):
        return self

    def forecast(self, h, level=()):
        assert min(level) >= 1
        bounds = ({x: np.full(h, 50 + side * x / 2) for x in level} for side in (-1, 1))
        return hwc.Forecast(np.full(h, 50.0), *bounds)


def test_a_model_that_has_only_intervals():
    result = hwc.backtest(Uniform(), AIRLINE, 2, quantiles=GRID)
    assert_allclose([x[0, 0] for x in result.quantiles.values()], 100 * np.array(GRID))


def test_pinball_by_hand():
    assert metrics.pinball([10, 10, np.nan], [6, 13, 0], 0.9) == pytest.approx((3.6 + 0.3) / 2)
    assert metrics.pinball([10], {0.1: [6], 0.9: [8]}) == pytest.approx((0.4 + 1.8) / 2)
    assert_allclose(metrics.pinball([[1, 1], [3, 3]], np.zeros((2, 2)), 0.5, axis=1), [0.5, 1.5])


def test_backtests_and_selection():
    result = hwc.backtest(MONTHLY, AIRLINE, 6, 3, quantiles=[0.2, 0.9])
    assert result.score("pinball") == pytest.approx(
        metrics.pinball(result.actual, result.quantiles)
    )
    assert "pinball" in result.summary()
    chosen = hwc.select(
        [HoltWinters(), MONTHLY], AIRLINE, 6, metric="pinball", quantiles=[0.2, 0.9]
    )
    assert (chosen.model, chosen.scores[1]) == (MONTHLY, pytest.approx(result.score("pinball")))


def test_tables():
    pd, _ = pytest.importorskip("pandas"), pytest.importorskip("narwhals")
    table = pd.DataFrame({"unique_id": 1, "ds": range(144), "y": AIRLINE})
    result = hwc.forecast_frame(table, MONTHLY, 3, 80, quantiles=[0.9, 0.5])
    assert list(result)[2:] == ["mean", "lo-80", "hi-80", "q-0.5", "q-0.9", "status"]
    assert_array_equal(result["q-0.9"], result["hi-80"])
    assert "q-0.5" in hwc.backtest(MONTHLY, table, 3, quantiles=0.5).to_frame()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MONTHLY.fit(AIRLINE).forecast(3, quantiles=[10, 90]), "between 0 and 1"),
        (lambda: MONTHLY.fit(AIRLINE).forecast(3, quantiles=0), "between 0 and 1"),
        (lambda: MONTHLY.fit(AIRLINE).forecast(3, quantiles="0.5"), "must be a number"),
        (lambda: MONTHLY.fit(AIRLINE).forecast(10**6, quantiles=0.5), "100,000"),
        (lambda: metrics.pinball([1], [1]), "with its quantile"),
        (lambda: metrics.pinball([1], [1], 50), "between 0 and 1"),
        (lambda: hwc.backtest(MONTHLY, AIRLINE, 3, level=80).score("pinball"), "quantiles="),
        (lambda: hwc.select([MONTHLY], AIRLINE, 3, quantiles=0.5), "no effect"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(hwc.HwcError, match=message):
        call()
