"""The multiscale autoregression, against the same in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import hourly_counts, seasonal_series

import hwc
from hwc import Wavelet

Y = hourly_counts(28, growth=0)


def terms(fit, y, period):
    """Each scale at each of its lags, for the prediction of the point after each."""
    smooth, scales = y - fit.params["mean"], []
    for level in range(fit.levels):
        coarser = (smooth + np.roll(smooth, 2**level)) / 2
        scales, smooth = [*scales, smooth - coarser], coarser
    lagged = (
        np.roll(scale, lag)
        for level, scale in enumerate([*scales, smooth])
        for lag in (0, 2**level, period - 1, period)
    )
    return np.column_stack(list(lagged))


def test_fit_and_forecast_are_an_iterated_ridge_regression_on_the_scales():
    fit, span = Wavelet(24, 3).fit(Y), 24 + 8
    design, target = terms(fit, Y, 24)[span - 1 : -1], Y[span:] - Y.mean()
    noise = np.linalg.lstsq(design, target, rcond=None)[0]
    noise = np.sum((target - design @ noise) ** 2) / (len(target) - 16)
    expected = np.linalg.solve(design.T @ design + 20 * noise * np.eye(16), design.T @ target)
    assert_allclose(fit.params["coefficients"].ravel(), expected, atol=1e-6)
    assert np.isnan(fit.fitted[:span]).all()
    assert_allclose(fit.residuals[span:], target - design @ expected, atol=1e-4)
    y = Y
    for _ in range(30):
        y = np.append(y, Y.mean() + terms(fit, y, 24)[-1] @ expected)
    assert_allclose(fit.forecast(30).mean, y[-30:], atol=1e-3)


def test_components_are_causal_scales_that_add_up():
    y = seasonal_series(200, gaps=[0, 50])
    parts = Wavelet(4).fit(y).components
    assert list(parts) == ["detail 1", "detail 2", "detail 3", "detail 4", "smooth"]
    assert_allclose(sum(parts.values()), y)
    assert parts["smooth"][120] == pytest.approx(y[105:121].mean())


def test_intervals_agree_with_paths():
    fit = Wavelet((24, 168)).fit(Y)
    forecast, paths = fit.forecast(30, 80), fit.simulate(30, 20_000)
    assert_allclose(np.mean(paths < forecast.upper[80], axis=0), 0.9, atol=0.012)
    # The first two steps' errors share a shock, by the weight of the newest point.
    moved = fit.update(forecast.mean[0] + 1).forecast(1).mean[0] - forecast.mean[1]
    assert np.polyfit(paths[:, 0], paths[:, 1], 1)[0] == pytest.approx(moved, abs=0.03)


def test_no_series_makes_it_explode():
    t = np.arange(300)
    for y in (1.03**t, t**2.0, np.sin(t) * 1.02**t):
        assert np.abs(Wavelet(1).fit(y).forecast(50_000).mean).max() < 1000 * np.abs(y).max()


def test_periods_come_from_dates_or_the_data_and_levels_from_the_length():
    assert Wavelet().fit(seasonal_series(300, 7)).period == 7
    assert [fit.levels for fit in Wavelet(1).fit_many([Y[9:21], Y[9:45], Y])] == [0, 2, 4]
    pd = pytest.importorskip("pandas")
    dated = pd.Series(Y, pd.date_range("2024", periods=len(Y), freq="h"))
    assert [Wavelet().fit(y).period for y in (dated, dated[:400])] == [(24, 168), 24]


def test_plots():
    pytest.importorskip("matplotlib").use("Agg")
    axes = Wavelet(24, 2).fit(Y).plot_components()
    assert [ax.get_ylabel() for ax in axes] == ["observed", "detail 1", "detail 2", "smooth"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Wavelet(levels=40), "levels must be from 0 to 10"),
        (lambda: Wavelet(2.5), "periods must be a whole number"),
        (lambda: Wavelet(168).fit(Y[:170]), "too short"),
        (lambda: Wavelet().fit(Y, X=Y), "no regressors"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(hwc.InputError, match=message):
        call()
