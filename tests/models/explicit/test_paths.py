"""The paths of the models that live in Python have the distribution that they forecast."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AIRLINE, seasonal_series

import hwc

Y = seasonal_series(122, gaps=[50, 121])
NESTED = hwc.Nested(hwc.HoltWinters(seasonal="add", period=4), hwc.HoltWinters(trend="add"), 4)
MODELS = [hwc.Kalman(4), hwc.Kalman((4, 6.5), False), hwc.Affine(), NESTED, hwc.SeasonalNaive(4)]
every_model = pytest.mark.parametrize("model", MODELS, ids=repr)


def assert_paths_match(paths, forecast):
    deviation = (forecast.upper[95] - forecast.lower[95]) / (2 * 1.959964)
    assert_allclose(paths.std(axis=0), deviation, rtol=0.02)
    assert np.all(np.abs(paths.mean(axis=0) - forecast.mean) < 0.03 * deviation)


@every_model
def test_each_step_has_the_forecasts_distribution(model):
    fit = model.fit(Y[:100]).update(Y[100:])
    assert_paths_match(fit.simulate(11, 40_000), fit.forecast(11, 95))
    assert_array_equal(fit.simulate(1, 5, seed=3), fit.simulate(1, 5, seed=3))


@pytest.mark.parametrize("model", [hwc.Kalman(4), hwc.Affine(), hwc.SeasonalNaive(4)], ids=repr)
def test_steps_hang_together_as_updates_say(model):
    """What a path's first step tells of the later ones is what observing it would."""
    fit = model.fit(Y)
    paths, first = fit.simulate(7, 100_000), fit.forecast(1).mean[0]
    moved = fit.update(first + 1).forecast(6).mean - fit.update(first).forecast(6).mean
    covariance = np.cov(paths.T)[0]
    assert_allclose(covariance[1:] / covariance[0], moved, atol=0.02)


def test_the_blocks_of_nested_paths_have_the_coarse_distribution():
    fit = NESTED.fit(Y[:120])
    sums = fit.simulate(12, 40_000).reshape(-1, 3, 4).sum(axis=2)
    assert_paths_match(sums, fit.coarse.forecast(3, 95))


@pytest.mark.parametrize("errors", ["gaussian", "bootstrap"])
def test_affine_paths_have_an_axis_for_the_variables(errors):
    random = np.random.default_rng(0)
    X, shocks = random.normal(size=(2005, 1)), random.normal(size=(2000, 2)) @ [[1, 0.8], [0, 0.6]]
    y = np.zeros((2000, 2))
    for t in range(1999):
        y[t + 1] = y[t] @ [[0.5, 0.2], [0, 0.7]] + X[t] + shocks[t]
    fit = hwc.Affine().fit(y, X[:2000])
    paths = fit.simulate(5, 40_000, errors=errors, X=X[2000:])
    assert_paths_match(paths, fit.forecast(5, 95, X=X[2000:]))
    assert np.corrcoef(paths[:, 0].T)[0, 1] == pytest.approx(0.8, abs=0.03)


@every_model
def test_batches_and_tables_simulate(model):
    paths = model.fit_many([Y, [], Y]).simulate(3, 50)
    assert np.isnan(paths).all(axis=(1, 2)).tolist() == [False, True, False]
    assert not np.array_equal(paths[0], paths[2])
    pd, _ = pytest.importorskip("pandas"), pytest.importorskip("narwhals")
    table = pd.DataFrame({"unique_id": "a", "ds": range(120), "y": Y[:120]})
    assert np.isfinite(hwc.fit_frame(table, model).simulate(3, 50)).all()


@pytest.mark.parametrize("model", [hwc.Kalman(), NESTED], ids=repr)
def test_a_bootstrap_that_is_not_to_be_had_is_refused(model):
    with pytest.raises(hwc.InputError, match="no errors='bootstrap'"):
        model.fit(Y).simulate(3, errors="bootstrap")


def test_a_model_without_paths_says_so():
    class Mean:
        def fit(self, y):
            self.mean = np.mean(y)
            return self

        def forecast(self, h, level=None):
            return hwc.Forecast(np.full(h, self.mean))

    with pytest.raises(hwc.InputError, match="cannot simulate"):
        hwc.Nested(hwc.Brown(), Mean(), 12).fit(AIRLINE).simulate(3)
