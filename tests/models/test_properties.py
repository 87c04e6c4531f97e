"""Random models on hostile arrays: a finite forecast or an HwcError, and no stray warning."""

import contextlib
import os
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hwc
from hwc._models.smoothing.arguments import SCHEMES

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


def awkward_series(random):
    """A hostile shape that breaks no rule about length, sign or size."""
    while True:
        y = hostile_series(random)
        if len(y) >= 24 and y.min() > 1e-20 and y.max() < 1e20:
            return y


def tame_series(random):
    t = np.arange(pick(random, 40, 90))
    return 50 + 5 * np.sin(np.pi * t / 2) + random.normal(size=len(t)).cumsum()


def random_smoother(random):
    while True:
        with contextlib.suppress(hwc.InputError):
            return any_smoother(random)


def any_smoother(random):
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
        robust=pick(random, False, False, True),
        uncertain_parameters=pick(random, False, False, True),
        boxcox=boxcox,
        bias_adjust=boxcox is not None and pick(random, False, True),
        optimizer=pick(random, *["native"] * 9, "scipy"),
    )


def random_auto(random):
    return hwc.Auto(pick(random, None, 1, 4, 12, 24, (2, 5)), pick(random, True, False))


def random_other(random):
    lone = hwc.Intermittent(pick(random, "tsb", "sba")), hwc.Wavelet(pick(random, None, 1, 4))
    lone += (hwc.SeasonalNaive(pick(random, None, 1, 4)),)
    nested = hwc.Nested(random_auto(random), hwc.Auto(1), 4, offset=pick(random, 0, 3))
    return pick(
        random, hwc.Brown(), hwc.Kalman(), hwc.Kalman(4.5, False), hwc.Affine(), nested, *lone
    )


def exercise(model, y, new, random):
    takes_regressors = not isinstance(
        model, hwc.Kalman | hwc.Nested | hwc.Intermittent | hwc.Wavelet | hwc.SeasonalNaive
    )
    X = pick(random, None, None, None, random.normal(size=(len(y) + len(new) + 8, 2)))
    parts = [None] * 3
    if X is not None and takes_regressors:
        parts = np.split(X, [len(y), len(y) + len(new)])
    fit = model.fit(y, parts[0])
    assert fit.summary()
    forecast = fit.forecast(8, 95, X=parts[2])
    assert np.isfinite([forecast.mean, forecast.lower[95], forecast.upper[95]]).all()
    assert np.all(forecast.lower[95] <= forecast.upper[95])
    assert np.isfinite(fit.simulate(8, 5, X=parts[2])).all()
    assert len(fit.residuals) == len(y)
    assert fit.diagnose().summary()
    assert np.isfinite(fit.update(new, parts[1]).forecast(8, X=parts[2]).mean).all()


def broken_rules(model, y, new):
    """Words of the refusals that these points give the model a reason for."""
    every = np.append(y, new)
    seen, words = every[~np.isnan(every)], []
    known = np.clip(y[~np.isnan(y)], -1e200, 1e200)
    spread = np.ptp(np.quantile(known, [0.25, 0.75])) if len(known) else 0
    smooths = isinstance(model, hwc.HoltWinters)
    is_transformed = smooths and model.boxcox is not None
    multiplies = smooths and "mul" in (model.trend, model.seasonal, model.error)
    if np.isnan(y).all():
        words += ["is empty", "no observation"]
    if len(y) < 40 or np.isnan(y).any():
        words += ["too short", "missing", "no observation", "on 0 complete block"]
    if np.any(np.abs(seen) > 1e100):
        words += ["infinite", "finite and at most", "on a scale"]
    if spread < 1e-80 or (is_transformed and np.any(np.abs(np.log10(seen[seen > 0])) > 40)):
        words += ["on a scale", "vary by at least"]
    if np.any(seen <= 0):
        words += ["negative value"] * (multiplies or isinstance(model, hwc.Intermittent))
        words += ["outside the domain"] * is_transformed
    if multiplies and is_transformed and np.any(seen <= 1):
        words += ["negative value"]
    if is_transformed and model.boxcox == -1:
        words += ["outside the range"]
    return words


# No rule tells beforehand whether a recursion will break down or a design will be singular.
MISHAPS = ("breaks down", "no weights were found", "from step", "rank-deficient")


@pytest.mark.parametrize("series", [tame_series, awkward_series, hostile_series])
@pytest.mark.parametrize("make", [random_smoother, random_auto, random_other])
def test_the_outcome_is_finite_or_an_error_with_a_reason(make, series):
    random, mishaps = np.random.default_rng(0), 0
    rounds = (1 if series is tame_series else 3) * ROUNDS
    warnings.simplefilter("ignore", hwc.HwcWarning)
    for _ in range(rounds):
        model, y = make(random), series(random)
        new = pick(random, y[-3:], series(random)[:3])
        try:
            exercise(model, y, new, random)
        except hwc.HwcError as error:
            reason = str(error)
        else:
            continue
        if not any(word in reason for word in broken_rules(model, y, new)):
            assert any(word in reason for word in MISHAPS), (model, reason)
            mishaps += 1
    assert mishaps <= (0 if series is tame_series or make is random_auto else 0.1 * rounds)


@pytest.mark.filterwarnings("ignore:.*unstable")
@pytest.mark.parametrize("seed", range(ROUNDS // 5))
def test_hostile_neighbours_do_not_change_a_series(seed):
    random = np.random.default_rng(seed)
    series = [hostile_series(random) for _ in range(30)]
    series[::10] = [tame_series(random) for _ in series[::10]]
    model = pick(random, random_smoother, random_smoother, random_auto)(random)
    batch = model.fit_many(series)
    assert batch.ok.any()
    for row, y in enumerate(series):
        alone = model.fit_many([y])
        assert alone.status[0] == batch.status[row]
        if alone.ok[0]:
            assert_array_equal(alone[0]._core.table, batch[row]._core.table)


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
