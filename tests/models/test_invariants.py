"""Properties of every model: causality, round trips, stability, calibration, no false signal."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import assert_same_forecast, seasonal_series, variants

import hwc
from hwc import Auto, HoltWinters, Kalman, Nested
from hwc.compat import Sarima

SEASONAL = HoltWinters(trend="add", seasonal="add", period=4)
SMOOTHERS = [
    *variants()[::3],
    *variants((3, 4), ar1=True, loss_horizon=3)[2::11],
    *variants(robust=True)[::12],
    HoltWinters(seasonal="add", period=(4, 48)),
    dataclasses.replace(SEASONAL, boxcox="auto", initial="heuristic"),
    dataclasses.replace(SEASONAL, initial="two-seasons"),
]
OTHERS = [
    hwc.Brown(),
    Auto(4),
    Auto(),
    Auto((4, 24)),
    Auto(4, combine=False),
    Kalman(4),
    Kalman((4, 40), trend=False, harmonics=(2, 6)),
    hwc.Affine(),
    Nested(SEASONAL, HoltWinters(), 4),
    Nested(Auto(4), Auto(1), 8, offset=3),
    Nested(Kalman(4), Kalman(), 4),
    Nested(hwc.Affine(), hwc.Brown(), 4),
    Nested(Sarima((1, 0, 0), (0, 1, 1, 4)), HoltWinters(), 4),
    Sarima((0, 1, 1), (0, 1, 1, 4)),
    hwc.Intermittent(),
    hwc.Intermittent("sba"),
    hwc.Wavelet(4),
    Nested(hwc.Wavelet(4), hwc.Intermittent(), 4),
]


@pytest.fixture(params=[*SMOOTHERS, *OTHERS], ids=repr)
def model(request):
    if "Sarima" in repr(request.param):
        pytest.importorskip("statsmodels")
    return request.param


def changed(y, at):
    return np.where(np.arange(len(y)) == at, y + 30, y)


def frozen(fit):
    """The model with all that a fit estimated fixed."""
    if isinstance(fit.model, Kalman):
        return dataclasses.replace(fit.model, variances=fit.params)
    if isinstance(fit.model, hwc.Brown):
        return hwc.Brown(fit.params["omega"], initial=fit.initial_state)
    if isinstance(fit.model, Nested):
        return dataclasses.replace(fit.model, fine=frozen(fit.fine), coarse=frozen(fit.coarse))
    return dataclasses.replace(fit.model, initial=fit.initial_state, **fit.params)


@pytest.mark.parametrize("at", [121, 130, 147])
def test_a_later_point_changes_no_fitted_value_before_it(model, at):
    y = seasonal_series(150, gaps=[125])
    fit = model.fit(y[:120])
    one, other = (
        fit.update(y[120:], refit=False).fitted,
        fit.update(changed(y, at)[120:], refit=False).fitted,
    )
    assert_array_equal(one[: at + 1], other[: at + 1])
    assert_allclose(one[:120], fit.fitted, rtol=1e-12)
    assert (
        not np.array_equal(one[at + 1 :], other[at + 1 :]) or at == 147 or fit.params["alpha"] == 0
    )


FREEZABLE = [*SMOOTHERS, hwc.Brown(), *OTHERS[5:7], OTHERS[8]]


@pytest.mark.parametrize("model", FREEZABLE, ids=repr)
def test_nor_does_it_when_fitting_with_fixed_parameters(model):
    y = seasonal_series(120)
    fixed = frozen(model.fit(y))
    assert_array_equal(fixed.fit(y).fitted[:62], fixed.fit(changed(y, 61)).fitted[:62])


@pytest.mark.parametrize("refit", [True, False])
def test_a_later_point_changes_no_backtest_window_before_it(model, refit):
    y = seasonal_series(140)
    one, other = (hwc.backtest(model, x, 6, 3, refit=refit, level=90) for x in (y, changed(y, 134)))
    assert_array_equal([one.mean, one.upper[90]], [other.mean, other.upper[90]])
    assert_array_equal(one.score("mase", "window")[:2], other.score("mase", "window")[:2])
    assert one.score("mase") != other.score("mase")


@pytest.mark.parametrize("model", FREEZABLE, ids=repr)
def test_the_state_and_the_parameters_rebuild_the_fit(model):
    y = seasonal_series(120, gaps=[50, 119])
    fit = model.fit(y)
    # A State stands before the first prediction.
    first = 0 if isinstance(model, Kalman) else int(np.isnan(fit.fitted).argmin())
    again = frozen(fit).fit(y[first:])
    assert_allclose(again.fitted[40:], fit.fitted[first + 40 :], rtol=1e-5)
    assert_allclose(again.forecast(9).mean, fit.forecast(9).mean, rtol=1e-7)


def test_a_fit_without_its_history_goes_on_like_one_with_it(model, tmp_path):
    y = seasonal_series(170, gaps=[119, 120, 133, 134, 135, 150, 169])
    whole = model.fit(y[:120])
    whole.save(tmp_path / "lean.hwc", history=False)
    lean = hwc.load(tmp_path / "lean.hwc")
    for value in y[120:]:
        lean = lean.update(value, refit=False)
    assert_same_forecast(
        lean.forecast(9, 90), whole.update(y[120:], refit=False).forecast(9, 90), rtol=1e-9
    )


def steady(seed, n):
    """A level and a season that wander, but return. The level wanders enough to be followed."""
    from scipy.signal import lfilter

    level, season, noise = np.random.default_rng(seed).normal(size=(3, n))
    season = lfilter([0.5], [1, 0, 0, 0, -0.8], season) + 6 * np.sin(np.pi * np.arange(n) / 2 + 1)
    return 500 + lfilter([3], [1, -0.95], level) + season + noise


@pytest.mark.parametrize("seed", range(2))
def test_errors_keep_their_size_over_thousands_of_updates(model, seed):
    if isinstance(model, HoltWinters) and model.trend and model.ar1:
        # These would take alpha = 0, a fixed line, which methods.md says has to be refitted.
        model = dataclasses.replace(model, bounds={"alpha": (0.01, 1)})
    y = steady(seed, 4200)
    errors = model.fit(y[:200]).update(y[200:]).residuals
    assert np.sqrt(np.mean(errors[-500:] ** 2) / np.nanmean(errors[50:200] ** 2)) < 2.5


def simulated(model, random, count, n):
    """Series from the model itself, by its equations."""
    noise = random.normal(size=(4, count, n))
    if isinstance(model, Kalman):
        turn = np.exp(-0.5j * np.pi * np.arange(n))
        wave = (5 + (0.1 * (noise[2] + 1j * noise[3])).cumsum(axis=1)) * turn
        return noise[0] + 0.5 * noise[1].cumsum(axis=1) + wave.real
    if isinstance(model, hwc.Affine | hwc.Wavelet | Sarima):
        from scipy.signal import lfilter

        return 10 + lfilter([1], [1, -0.7], noise[0])
    if isinstance(model, Nested):
        totals = 400 + np.repeat(noise[1, :, : n // 4].cumsum(axis=1), 4, axis=1)
        return totals * np.resize([0.2, 0.3, 0.4, 0.1], n) + noise[0]
    source = HoltWinters(seasonal="add", period=4) if isinstance(model, Auto) else model
    if isinstance(source, hwc.Brown):
        source = hwc.Brown(0.8)
    else:
        gamma = source.seasonal and (0.1,) * np.size(source.period)
        source = dataclasses.replace(source, alpha=0.3, beta=source.trend and 0.02, gamma=gamma)
    return source.fit(2000 + steady(0, 200)).simulate(n, count, random)


CALIBRATED = [
    *variants()[::3],
    *variants((3, 4), ar1=0.5)[2::11],
    *variants(robust=True)[::12],
    dataclasses.replace(SEASONAL, boxcox=0),
    hwc.Brown(),
    Auto(4),
    Kalman(4, trend=False, harmonics=1),
    hwc.Affine(),
    hwc.Wavelet(1),
    Nested(HoltWinters(seasonal="mul", period=4), HoltWinters(), 4),
    Sarima((1, 0, 0), constant=True),
]


@pytest.mark.parametrize("model", CALIBRATED, ids=repr, indirect=True)
def test_intervals_cover_on_data_from_the_model_itself(model):
    Y = simulated(model, np.random.default_rng(0), 20, 1200)
    # Origins 7 apart fall on every place in a season or block.
    result = hwc.backtest(model, list(Y), 6, windows=40, step=7, refit=False, level=95)
    assert 0.93 <= result.score("coverage") <= 0.97


LENGTHS = {
    None: [50, 51, 60, 100, 400],
    4: [50, 100],
    12: [50, 60, 120],
    24: [50, 51, 60, 71, 72, 73, 96],
    52: [50, 103, 104, 105, 130, 155, 156, 157],
    (24, 168): [50, 72, 335, 336, 337, 503, 504],
}


@pytest.mark.parametrize(("period", "n"), [(m, n) for m in LENGTHS for n in LENGTHS[m]], ids=str)
def test_auto_finds_nothing_in_noise(period, n):
    Y = 20 + np.random.default_rng(n).normal(size=(200, n + 24))
    past, future = Y[:, :n], Y[:, n:]
    error = hwc.metrics.rmse(future, Auto(period).fit_many(past).forecast(24).mean)
    assert error < 1.08 * np.sqrt(np.mean((future - past.mean(axis=1, keepdims=True)) ** 2))
