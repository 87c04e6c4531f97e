"""Each plot draws the right numbers on the axes that it was given."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from samples import AIRLINE, MONTHLY

import hwc

pytest.importorskip("matplotlib").use("Agg")
pyplot = pytest.importorskip("matplotlib.pyplot")
pd = pytest.importorskip("pandas")

INDEXES = [
    None,
    pd.date_range("1949", periods=144, freq="MS", tz="Asia/Tokyo"),
    pd.period_range("1949", periods=144, freq="M"),
]


@pytest.fixture(autouse=True)
def _render_and_close():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize("model", [MONTHLY, hwc.Auto(12), hwc.Kalman(12)], ids=repr)
def test_fan_fit_and_components(model, index):
    fit = model.fit(AIRLINE if index is None else pd.Series(AIRLINE, index))
    forecast, ax = fit.forecast(12, [80, 95]), pyplot.subplots()[1]
    assert forecast.plot(ax, history=30) is ax
    assert_array_equal(ax.lines[0].get_ydata(), AIRLINE[-30:])
    assert_array_equal(ax.lines[1].get_ydata(), forecast.mean)
    assert len(ax.collections) == 2
    assert_array_equal(fit.plot().lines[1].get_ydata(), fit.fitted)
    assert_array_equal(fit.plot_components()[1].lines[0].get_ydata(), fit.components.level)


def test_residual_panel():
    report = MONTHLY.fit(AIRLINE).diagnose()
    assert [ax.get_title("left") for ax in np.ravel(report.plot())] == [
        "errors",
        "histogram",
        "ACF",
        "PACF",
    ]
    with pytest.raises(hwc.InputError, match="4 matplotlib axes"):
        report.plot(pyplot.subplots()[1])


def test_backtest():
    result = hwc.backtest(MONTHLY, [AIRLINE, AIRLINE * 2], h=12, windows=3, level=80)
    drawn = [
        line.get_ydata() for line in result.plot(series=1).lines if line.get_label() == "forecast"
    ]
    assert_array_equal(drawn, result.mean[1])


def test_an_array_of_axes_comes_back_as_it_is():
    _, axes = pyplot.subplots(2, 2)
    assert MONTHLY.fit(AIRLINE).diagnose().plot(axes) is axes
