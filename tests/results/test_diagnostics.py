"""The diagnostics, against R (stored values) and statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import AIRLINE, R

import hwc
from hwc import diagnostics

CHANGES = np.diff(np.log(AIRLINE))


def test_against_r():
    assert_allclose(diagnostics.acf(CHANGES, 24), R["acf"], atol=1e-12)
    assert_allclose(diagnostics.pacf(CHANGES, 24)[1:], R["pacf"], atol=1e-12)
    assert_allclose(diagnostics.ljung_box(CHANGES, 24, fitted=2), R["ljung_box"], atol=1e-12)
    statistics = diagnostics.kpss(AIRLINE)[0], diagnostics.kpss(np.log(AIRLINE), trend=True)[0]
    assert_allclose(statistics, R["kpss"])
    assert_allclose(diagnostics.normality(CHANGES), R["jarque_bera"])
    assert [diagnostics.ndiffs(y) for y in (AIRLINE, CHANGES, AIRLINE.cumsum())] == R["ndiffs"]


def test_bands_gaps_and_p_values_against_statsmodels():
    tools = pytest.importorskip("statsmodels.tsa.stattools")
    values, bounds = tools.acf(CHANGES, nlags=20, alpha=0.1, result_object=False)
    assert_allclose(diagnostics.acf(CHANGES, 20, 90).band, bounds[:, 1] - values, atol=1e-12)
    values, bounds = tools.pacf(CHANGES, 20, "ldb", alpha=0.05)
    assert_allclose(diagnostics.pacf(CHANGES, 20).band, bounds[:, 1] - values, atol=1e-12)
    gappy = np.where(np.arange(143) % 11 == 3, np.nan, CHANGES)
    assert_allclose(diagnostics.acf(gappy, 9), tools.acf(gappy, nlags=9, missing="conservative"))
    expected = tools.kpss(AIRLINE, "ct", nlags=8, result_object=False)[:2]
    assert_allclose(diagnostics.kpss(AIRLINE, 8, trend=True), expected)


def test_the_report_says_what_is_off():
    report = hwc.HoltWinters().fit(AIRLINE).diagnose(lags=24)
    assert not report.ok
    assert "most at lag 12" in report.summary()
    assert "grow over time" in report.summary()
    noises = np.random.default_rng(1).normal(size=(100, 300))
    quiet = [
        "white noise" in fit.diagnose().summary() for fit in hwc.HoltWinters().fit_many(noises)
    ]
    assert np.mean(quiet) > 0.7
    noise = noises[0]
    assert "too low" in hwc.HoltWinters().fit((noise + 1).cumsum()).diagnose().summary()
    assert "do not vary" in hwc.HoltWinters().fit([3] * 20).diagnose().summary()
    assert "too few" in hwc.HoltWinters().fit([3, 4, 5, 2]).diagnose().summary()


def test_bad_input():
    with pytest.raises(hwc.InputError, match="vary"):
        diagnostics.acf([1, 1, 1, 1])
    with pytest.raises(hwc.InputError, match="lags must be from 1 to 142"):
        diagnostics.acf(CHANGES, 143)
    assert diagnostics.ndiffs(np.arange(50.0)) == 1
