"""Doubt grows through a gap: against the same series without it, `Kalman` and simulation."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import (
    AIRLINE,
    assert_same_forecast,
    hourly_counts,
    share_covered,
    smoothed_walks,
    variants,
)

import hwc
from hwc import Auto, HoltWinters
from hwc._results.forecast import columns_of

WALK = smoothed_walks(1, 200, 1.0)[0]
SMOOTHERS = [
    *variants(12)[::3],
    HoltWinters(seasonal="add", period=(3, 12), ar1=True),
    HoltWinters(trend="add", boxcox="auto", robust=True),
    HoltWinters(trend="add", uncertain_parameters=True),
]


def gap(steps):
    return np.full(steps, np.nan)


def hidden(rows, first, steps):
    rows = rows.copy()
    rows[..., first : first + steps] = np.nan
    return rows


def width(fit, h=1):
    forecast = fit.forecast(h, 95)
    return forecast.upper[95] - forecast.lower[95]


@pytest.mark.parametrize("model", SMOOTHERS, ids=repr)
def test_a_gap_at_the_end_is_further_steps_of_the_forecast(model):
    fit = model.fit(AIRLINE)
    far, paths = fit.forecast(33, 95), fit.simulate(33, 20)
    for later in (model.fit(np.append(AIRLINE, gap(30))), fit.update(gap(30))):
        for name, values in columns_of(later.forecast(3, 95)).items():
            assert_array_equal(values, columns_of(far)[name][30:])
        if not model.uncertain_parameters:
            assert_array_equal(later.simulate(3, 20), paths[:, 30:])


@pytest.mark.parametrize(
    "model", [Auto(), Auto(1, combine=False), hwc.Wavelet(1), hwc.SeasonalNaive(1)], ids=repr
)
def test_so_it_is_for_the_other_models(model):
    later = model.fit(np.append(WALK, gap(100)))
    assert_allclose(width(later), width(model.fit(WALK), 101)[-1], rtol=0.1)
    lower, upper = np.quantile(later.simulate(1, 20_000), [0.025, 0.975])
    assert upper - lower > 0.6 * width(later)[0] > width(model.fit(WALK))[0]


def test_a_gap_too_long_to_step_through_still_widens():
    fit = HoltWinters(trend="add", alpha=0.5, beta=0.1).fit(WALK)
    assert_allclose(width(fit.update(gap(5000))), width(fit, 5001)[-1], rtol=1e-9)


def kalman_twin(trend):
    """A structural model, and the smoother that is its steady state."""
    variances = {"irregular": 1.0, "level": 0.1} | ({"trend": 0.002} if trend else {})
    kalman = hwc.Kalman(trend=trend, variances=variances)
    impulse = kalman.fit(np.append(np.zeros(500), 1.0)).forecast(2).mean
    slope_gain = impulse[1] - impulse[0]
    alpha = impulse[0] - slope_gain
    weights = {"trend": "add", "beta": slope_gain / alpha} if trend else {}
    return kalman, HoltWinters(alpha=alpha, **weights)


@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("after", [0, 1, 2, 10])
def test_updates_and_widths_around_gaps_are_those_of_kalman(trend, after):
    y = hidden(hidden(smoothed_walks(1, 520 + after, 0.3)[0], 320, 200), 310, 7)
    exact, own = (model.fit(y) for model in kalman_twin(trend))
    assert_allclose(own.fitted[300:], exact.fitted[300:], atol=1e-5)
    assert_allclose(own.forecast(9).mean, exact.forecast(9).mean, atol=1e-5)
    usual = [width(fit.model.fit(y[:300]))[0] for fit in (exact, own)]
    sigma = own.sigma / own.model.fit(y[:300]).sigma
    assert_allclose(width(own, 9) / usual[1] / sigma, width(exact, 9) / usual[0], rtol=1e-5)


def test_the_likelihood_of_a_gap_is_that_of_kalman():
    """Both are exact, so an error counts for as much in either once the start is forgotten."""
    y = hidden(smoothed_walks(1, 500, 0.3)[0], 320, 100)
    exact, own = (model.fit(y)._core.errors()[300:] for model in kalman_twin(True))
    assert_allclose(own / own[0], exact / exact[0], atol=1e-5)


CASES = {
    "walk": (HoltWinters(), {"alpha": 1.0}),
    "noisy walk": (HoltWinters(), {"alpha": 0.3}),
    "robust": (HoltWinters(robust=True), {"alpha": 0.3}),
    "relative": (HoltWinters(error="mul"), {"alpha": 0.3}),
    "trend": (HoltWinters(trend="add", alpha=0.5, beta=0.1), {"alpha": 0.5, "beta": 0.1}),
    "season": (
        HoltWinters(seasonal="add", period=12, alpha=0.3, gamma=0.2),
        {"alpha": 0.3, "gamma": 0.2, "period": 12},
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("steps", [10, 200])
@pytest.mark.parametrize("after", [0, 1, 2])
def test_coverage_just_after_a_gap(case, steps, after):
    model, truth = CASES[case]
    rows = smoothed_walks(600, 201 + steps + after, **truth)
    forecast = model.fit_many(hidden(rows[:, :-1], 200, steps)).forecast(1, 95)
    assert 0.9 <= share_covered(forecast, rows[:, -1:]) <= 0.98


@pytest.mark.parametrize("alpha", [0.3, 1.0])
@pytest.mark.parametrize(("steps", "after"), [(10, 0), (100, 0), (10, 1), (200, 1), (200, 2)])
def test_auto_covers_just_after_a_gap_and_takes_no_point_there_for_an_outlier(alpha, steps, after):
    rows = smoothed_walks(500, 201 + steps + after, alpha)
    forecast = Auto(1).fit_many(hidden(rows[:, :-1], 200, steps)).forecast(1, 95)
    assert 0.9 <= share_covered(forecast, rows[:, -1:]) <= 0.985
    if after:
        assert np.std(forecast.mean - rows[:, -1:]) < 1.3


def test_a_gap_moves_neither_the_weights_nor_the_variance():
    rows = smoothed_walks(300, 500, 0.5, 0.1)
    whole, broken = (HoltWinters(trend="add").fit_many(x) for x in (rows, hidden(rows, 150, 200)))
    for name in ("alpha", "beta"):
        assert np.median(broken.params[name]) == pytest.approx(np.median(whole.params[name]), 0.1)
    assert np.median([fit.sigma for fit in broken]) == pytest.approx(1, abs=0.03)


def test_weights_are_those_of_one_step_where_half_the_points_are_missing():
    rows = smoothed_walks(100, 1000, 0.3)
    rows[np.random.default_rng(1).random(rows.shape) < 0.5] = np.nan
    assert np.median(HoltWinters().fit_many(rows).params["alpha"]) == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("after", [1, 3])
def test_paths_from_a_state_in_doubt_have_the_covariance_of_kalman(after):
    y = hidden(smoothed_walks(1, 400 + after, 0.3)[0], 300, 100)
    exact, own = (np.cov(model.fit(y).simulate(6, 100_000).T) for model in kalman_twin(True))
    assert_allclose(own / own[0, 0], exact / exact[0, 0], rtol=0.03, atol=0.02)
    fit = kalman_twin(True)[1].fit(y)
    assert_allclose(np.sqrt(np.diag(own)), width(fit, 6) / (2 * 1.959964), rtol=0.01)


@pytest.mark.parametrize("model", [*SMOOTHERS, Auto(12), hwc.Wavelet(12)], ids=repr)
def test_updates_streams_and_files_agree_within_gaps(model):
    fit = model.fit(AIRLINE[:90])
    new = hidden(hidden(AIRLINE[90:], 3, 30), 35, 4)
    live = fit.stream(refit=False)
    for count, point in enumerate(new, 1):
        live.update(point)
        if count in (4, 33, 34, 37, 54):
            later = pickle.loads(pickle.dumps(fit.update(new[:count], refit=False)))
            forecast = later.forecast(1, 90)
            assert live.interval(90) == (forecast.lower[90][0], forecast.upper[90][0])
            assert_same_forecast(live.to_fit().forecast(5, 90), later.forecast(5, 90))


def test_a_series_with_a_gap_gets_the_same_bits_in_a_batch():
    rows = smoothed_walks(12, 150, 0.5, 0.1)
    rows[::2] = hidden(rows[::2], 60, 40)
    series = [row[: 110 + 3 * index] for index, row in enumerate(rows)]
    model = HoltWinters(trend="add", damped=True)
    for y, fit in zip(series, model.fit_many(series), strict=True):
        assert_same_forecast(fit.forecast(4, 95), model.fit(y).forecast(4, 95))


def test_what_auto_leaves_out_is_no_gap():
    """Nothing happens while a shop is shut, and an outlier has a value that is known to be off."""

    def stages(fit):
        pool = fit._core.smoothers(looks_back=False)
        return set(pool.engine.field(pool.table[0], "gap_state")[pool.shares() > 0].tolist())

    y = hourly_counts()
    y[500] = 10_000
    fit = Auto((24, 168)).fit(y).update(np.zeros(3), refit=False)
    assert "closed" in fit.summary()
    assert fit.outliers[500]
    assert stages(fit) == stages(Auto(1).fit(WALK)) != stages(fit.update(gap(6), refit=False))
