"""HoltWinters(robust=True). Its recursion and gradient are in native/test_kernel.py."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import AIRLINE, MONTHLY, seasonal_series, variants

import hwc
from hwc import HoltWinters

ROBUST = dataclasses.replace(MONTHLY, robust=True)


@pytest.mark.parametrize("size", [300, 1e6, 1e50])
@pytest.mark.parametrize("at", [0, 1, 40, 79])
@pytest.mark.parametrize("model", [m for m in variants(robust=True) if m.seasonal][::3], ids=repr)
def test_one_outlier_is_marked_and_moves_little(model, at, size):
    y = seasonal_series(80)
    clean = model.fit(y).forecast(8, 95)
    y[at] += size
    fit = model.fit(y)
    assert fit.outliers[at]
    assert fit.outliers.sum() <= 3
    width = clean.upper[95] - clean.mean
    assert np.all(np.abs(fit.forecast(8).mean - clean.mean) < 1.5 * width)
    assert_allclose(fit.forecast(1, 95).upper[95] - fit.forecast(1).mean, width[0], rtol=0.4)


def test_on_clean_data_it_is_nearly_least_squares():
    series = [seasonal_series(120, 12, seed) for seed in range(40)]
    robust, plain = ROBUST.fit_many(series), MONTHLY.fit_many(series)
    assert np.median(robust.sse / plain.sse) < 1.02
    assert np.mean([fit.outliers for fit in robust]) < 0.01
    assert not plain[0].outliers.any()


@pytest.mark.parametrize("step", [10, -100, 1000])
def test_a_real_step_is_followed(step):
    noise = np.random.default_rng(0).normal(size=112)
    y = noise + step * (np.arange(112) >= 100)
    for fit in (
        HoltWinters(robust=True).fit(y),
        HoltWinters(robust=True, alpha=0.5).fit(y[:90]).update(y[90:]),
    ):
        assert fit.forecast(1).mean[0] == pytest.approx(step, abs=1 + 0.05 * abs(step))
        assert not fit.outliers[-5:].any()


@pytest.mark.parametrize("cycles", [2, 3])
def test_a_spike_is_no_season(cycles):
    y = 20 + np.random.default_rng(0).normal(size=12 * cycles)
    y[17] = 100
    fit = ROBUST.fit(y)
    assert fit.outliers[17]
    assert fit.forecast(12).mean.max() < 27


def test_exact_series_have_no_outliers():
    for y in (np.full(36, 7.0), np.arange(36.0), np.tile(AIRLINE[:12], 3)):
        fit = ROBUST.fit(y)
        assert not fit.outliers.any()
        assert_allclose(fit.fitted, y, atol=1e-6)


def test_a_promotion_is_no_outlier_given_its_regressor():
    promotion = (np.arange(120) % 17 == 0) * 1.0
    y = seasonal_series(120, 12) + 80 * promotion
    y[60] += 500
    fit = ROBUST.fit(y, promotion)
    assert fit.outliers[60]
    assert not fit.outliers[promotion == 1].any()
    assert fit.coefficients[0] == pytest.approx(80, abs=3)
    assert f"outliers {fit.outliers.sum()}" in " ".join(fit.summary().split())


def test_outliers_are_plotted():
    pytest.importorskip("matplotlib").use("Agg")
    y = seasonal_series(60, 12)
    y[30] = 400
    (marks,) = [x for x in ROBUST.fit(y).plot().lines if x.get_label() == "outliers"]
    assert marks.get_xydata().tolist() == [[30, 400]]


def test_a_scale_needs_a_robust_model():
    with pytest.raises(hwc.InputError, match="no effect without robust"):
        HoltWinters(initial=hwc.State(1, scale=2))
