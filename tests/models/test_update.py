"""An update equals filtering the whole series with the same parameters."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AIRLINE, MONTHLY, assert_same_forecast, ragged, seasonal_series, variants

import hwc


@pytest.mark.parametrize(
    "model",
    [*variants()[::2], *variants((3, 4), ar1=True, boxcox=0.5)[::7], *variants(robust=True)[::7]],
    ids=repr,
)
def test_update_equals_one_pass(model):
    y = seasonal_series(70, gaps=[10, 55, 69])
    first = model.fit(y[:50])
    whole = dataclasses.replace(model, initial=first.initial_state, **first.params).fit(y)
    updated = first.update(y[50]).update(y[51:63]).update([]).update(y[63:])
    assert updated.state == whole.state
    assert_array_equal(updated.fitted, whole.fitted)
    assert_array_equal(updated.forecast(9).mean, whole.forecast(9).mean)
    assert updated.loglik == pytest.approx(whole.loglik)
    assert len(first.fitted) == 50


def test_auto_updates_each_candidate_and_keeps_its_weights():
    fit = hwc.Auto(12).fit(AIRLINE[:120])
    updated = fit.update(AIRLINE[120:], refit=False)
    assert updated.weights == fit.weights
    parts = [
        c.weight * c.fit.update(AIRLINE[120:], refit=False).forecast(5).mean
        for c in fit.candidates
        if c.fit
    ]
    assert_allclose(updated.forecast(5).mean, np.sum(parts, axis=0), rtol=1e-8)


@pytest.mark.parametrize(
    "model", [hwc.HoltWinters(seasonal="mul", period=4), hwc.Auto(), hwc.Kalman(4)], ids=repr
)
def test_a_batch_updates_like_its_fits(model):
    series = ragged(4)
    news = [[70.0, 71.0], [], [np.nan], [60.0, 66.0, 69.0]]
    batch = model.fit_many(series).update(news).update([61, 62, 63, 64]).update(np.full((4, 2), 65))
    for row, y in enumerate(series):
        fit = model.fit(y).update(news[row]).update(61 + row).update([65, 65])
        assert_array_equal(batch.forecast(3).mean[row], fit.forecast(3).mean)
        assert_array_equal(batch[row].residuals, fit.residuals)


def test_a_bad_point_fails_only_its_own_series():
    batch = hwc.HoltWinters(error="mul").fit_many(ragged(3))
    updated = batch.update([60, 0, 60])
    assert updated.ok.tolist() == [True, False, True]
    assert "zero or negative" in updated.status[1]
    assert batch.ok.all()
    with pytest.raises(hwc.InputError, match="each of 3 series"):
        batch.update(np.ones((2, 4)))


def test_update_with_regressors():
    X = np.random.default_rng(0).normal(size=(146, 2))
    fit = MONTHLY.fit(AIRLINE[:140], X[:140])
    stepwise = fit.update(AIRLINE[140], X[140]).update(AIRLINE[141:], X[141:144])
    at_once = fit.update(AIRLINE[140:], X[140:144])
    assert_same_forecast(stepwise.forecast(2, X=X[144:]), at_once.forecast(2, X=X[144:]))
    with pytest.raises(hwc.InputError, match="X is missing"):
        fit.update(400)


def test_a_long_chain_of_updates_needs_no_recursion(tmp_path):
    fit = hwc.HoltWinters().fit(AIRLINE)
    for value in range(20_000):
        fit = fit.update(value)
    fit.save(tmp_path / "fit.hwc")
    assert len(hwc.load(tmp_path / "fit.hwc").fitted) == 20_144
