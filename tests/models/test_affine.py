"""x' = Ax + Bu + k."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hwc
from hwc import Affine

A, B, K = (
    np.array([[0.7, 0.2], [-0.3, 0.8]]),
    np.array([[1.0, 0, 2], [0.5, -1, 0]]),
    np.array([3, -1]),
)


def system(n=60, noise=0.0, seed=0):
    random = np.random.default_rng(seed)
    u, x = random.normal(size=(n, 3)), np.ones((n, 2))
    for t in range(n - 1):
        x[t + 1] = A @ x[t] + B @ u[t] + K + noise * random.normal(size=2)
    return x, u


def test_the_worked_example():
    fit = Affine().fit([138, 137.9, 137.3, 137.5, 137.1, 137.0])
    assert_allclose([fit.A[0, 0], fit.k[0]], [0.611486, 53.243919], atol=1e-6)
    assert_allclose(fit.forecast(1).mean, [0.611486 * 137 + 53.243919], atol=1e-4)


@pytest.mark.parametrize("rows", [40, 39])
def test_a_system_is_recovered_and_its_inputs_continue(rows):
    x, u = system()
    fit = Affine().fit(x[:40], X=u[:rows])
    for found, true in ((fit.A, A), (fit.B, B), (fit.k, K)):
        assert_allclose(found, true, atol=1e-10)
    assert_allclose(fit.fitted[1:], x[1:40], atol=1e-9)
    assert_allclose(fit.forecast(20, X=u[rows : rows + 20]).mean, x[40:], atol=1e-9)
    updated = fit.update(x[40:50], X=u[rows : rows + 10])
    assert_allclose(updated.forecast(9, X=u[rows + 10 : rows + 19]).mean, x[50:59], atol=1e-9)
    assert_allclose(updated.fitted[1:], x[1:50], atol=1e-9)


def test_the_solve_is_stable_far_from_zero():
    x, u = system()
    assert_allclose(Affine().fit(x + 1e8, X=u * 1e-9 + 1e-3).A, A, atol=1e-6)


def test_scenarios_in_one_call():
    x, u = system(noise=0.1)
    fit, scenarios = Affine().fit(x, X=u), np.random.default_rng(1).normal(size=(5, 7, 3))
    together = fit.forecast(7, 80, X=scenarios)
    assert together.mean.shape == (5, 7, 2)
    assert_allclose(together.upper[80][3], fit.forecast(7, 80, X=scenarios[3]).upper[80])


def test_intervals_match_statsmodels_var():
    var = pytest.importorskip("statsmodels.tsa.vector_ar.var_model").VAR
    x = system(200, noise=1)[0]
    mean, lower, _ = var(x).fit(1).forecast_interval(x[-1:], 8)
    forecast = Affine().fit(x).forecast(8, 95)
    assert_allclose(forecast.mean, mean)
    assert_allclose(forecast.lower[95], lower)


def test_a_gap_at_the_end_is_one_step_further_ahead():
    fit = Affine().fit(system(80, noise=1)[0])
    later = fit.update([np.nan, np.nan]).forecast(4, 95)
    assert_allclose(later.upper[95], fit.forecast(5, 95).upper[95][1:])


def test_rank_deficiency_names_the_column():
    x, u = system()
    with pytest.raises(hwc.FitError, match="rank-deficient: column 3 of X"):
        Affine().fit(x, X=np.column_stack([u, u[:, 0] - u[:, 1]]))
    with pytest.raises(hwc.FitError, match="column 0 of y is constant"):
        Affine().fit([0.1] * 9)
    with pytest.raises(hwc.InputError, match="at least 7 points"):
        Affine().fit(x[:5], X=u[:5])


def test_an_explosive_system_warns():
    with pytest.warns(hwc.HwcWarning, match="spectral radius 1.5"):
        fit = Affine().fit(1.5 ** np.arange(10))
    with pytest.raises(hwc.FitError, match="not finite"):
        fit.forecast(5000)


@pytest.mark.parametrize("refit", [True, False])
def test_backtest_of_a_vector_state(refit):
    x, u = system()
    result = hwc.backtest(Affine(), x, h=4, windows=3, refit=refit, X=u)
    assert result.errors.shape == (3, 4, 2)
    assert result.score("mae") < 1e-9
