"""Random models on hostile arrays: a finite forecast or an HwcError, and no stray warning."""

import os
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hwc
from hwc._spec import SCHEMES

ROUNDS = int(os.environ.get("HWC_FUZZ_ROUNDS", 150))


def pick(random, *options):
    return options[random.integers(len(options))]


def hostile_series(random):
    n = pick(random, 0, 1, 2, 3, 5, 9, 24, 25, 40, 40, 90, 90)
    noise, t = random.normal(size=n), np.arange(n)
    y = pick(
        random,
        noise,
        50 + noise.cumsum(),
        np.exp(8 * noise),
        np.full(n, 0.1),
        1 + 1e-15 * noise,
        (noise > 1) * 1.0,
        3.0**t,
        0.3**t,
        1.0 + t % 4,
        np.where(t < n // 2, 1e6, 1e-6),
    ) * pick(random, 1, 1, 1, 1, -1, 1e-90, 1e55, 1e-310)
    for _ in range(pick(random, 0, 0, 1, 3) if n else 0):
        at = random.integers(n)
        y[at : at + pick(random, 1, 1, 15)] = pick(
            random, np.nan, np.nan, np.nan, 0, -1, 1e99, 1e308, np.inf
        )
    return y


def random_smoother(random):
    trend, seasonal = pick(random, None, "add", "mul"), pick(random, None, "add", "mul")
    boxcox = pick(random, None, None, None, 0, 0.5, -1, 2, "auto")
    return hwc.HoltWinters(
        trend=trend,
        damped=bool(trend) and pick(random, False, True),
        seasonal=seasonal,
        period=seasonal and pick(random, 2, 4, 12, (2, 3)),
        alpha=pick(random, None, None, 0, 1),
        beta=trend and pick(random, None, None, 0, 1),
        form=pick(random, "ets", "classic"),
        error=pick(random, "add", "mul"),
        initial=pick(random, "estimated", "estimated", pick(random, *SCHEMES)),
        loss_horizon=pick(random, 1, 1, 5, 200),
        ar1=pick(random, False, False, True),
        boxcox=boxcox,
        bias_adjust=boxcox is not None and pick(random, False, True),
        optimizer=pick(random, *["native"] * 9, "scipy"),
    )


def random_auto(random):
    return hwc.Auto(pick(random, None, 1, 4, 12, 24, (2, 5)), pick(random, True, False))


def random_other(random):
    nested = hwc.Nested(random_auto(random), hwc.Auto(1), 4, offset=pick(random, 0, 3))
    return pick(random, hwc.Brown(), hwc.Kalman(), hwc.Kalman(4.5, False), hwc.Affine(), nested)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [random_smoother, random_auto, random_other])
def test_the_outcome_is_finite_or_an_hwc_error(make, seed):
    random, succeeded = np.random.default_rng(seed), 0
    warnings.simplefilter("ignore", hwc.HwcWarning)
    for _ in range(ROUNDS):
        y, new = hostile_series(random), hostile_series(random)[:3]
        X = pick(random, None, None, None, random.normal(size=(len(y) + len(new) + 8, 2)))
        past, during, future = (
            (None,) * 3 if X is None else np.split(X, [len(y), len(y) + len(new)])
        )
        try:
            fit = make(random).fit(y, past)
            assert fit.summary()
            forecast = fit.forecast(8, 95, X=future)
            assert np.isfinite([forecast.mean, forecast.lower[95], forecast.upper[95]]).all()
            assert np.all(forecast.lower[95] <= forecast.upper[95])
            assert len(fit.residuals) == len(y)
            assert fit.diagnose().summary()
            succeeded += 1
            assert np.isfinite(fit.update(new, during).forecast(8, X=future).mean).all()
        except hwc.HwcError:
            continue
    assert succeeded >= ROUNDS / 20


@pytest.mark.parametrize("seed", range(ROUNDS // 5))
def test_hostile_neighbours_do_not_change_a_series(seed):
    random = np.random.default_rng(seed)
    series = [hostile_series(random) for _ in range(30)]
    try:
        model = pick(random, random_smoother, random_smoother, random_auto)(random)
    except hwc.InputError:
        model = hwc.Brown()
    batch = model.fit_many(series)
    for row, y in enumerate(series):
        alone = model.fit_many([y])
        assert alone.status[0] == batch.status[row]
        if alone.ok[0]:
            assert_array_equal(alone[0]._table, batch[row]._table)


def test_auto_fits_whatever_has_an_observation():
    random = np.random.default_rng(9)
    series = [
        y
        for _ in range(10 * ROUNDS)
        if 1e-50 < np.nanmax(np.abs(y := hostile_series(random)), initial=0) < 1e90
    ]
    batch = hwc.Auto(4).fit_many(series)
    assert set(batch.status) == {"ok"}
    assert np.isfinite(batch.forecast(12, 95).upper[95]).all()
