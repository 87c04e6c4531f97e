"""The C recursion and its gradient, against plain Python and finite differences."""

import numpy as np
import pytest
import recursion
from samples import seasonal_series, variants

import hwc
from hwc._base import checks
from hwc._data.inputs import observe
from hwc._data.past import Past
from hwc._models.smoothing.core import HoltWintersCore
from hwc._models.smoothing.specs import engine_of
from hwc._native import core, status

MODELS = [
    *variants(),
    *variants((3, 4)),
    *variants(ar1=True),
    *variants(loss_horizon=6),
    *variants((3, 4), ar1=True, loss_horizon=5),
    *variants(robust=True),
    *variants((3, 4), ar1=True, loss_horizon=3, robust=True),
    *variants((2, 3, 5), ar1=True, loss_horizon=3),
]
CASES = [(model, 0) for model in dict.fromkeys(MODELS)]
CASES += [(model, 2) for model in variants() + variants(ar1=True, loss_horizon=3)]
CASES += [(model, 2) for model in variants(ar1=True, robust=True)[::3]]


# The filter allows for all gaps, and the search only for those that are long or many.
SHORT_GAPS, LONG_GAP = [7, 20, 21, 39], [7, 20, 21, 22, 23, 24, 26, 39]
with_gaps = pytest.mark.parametrize("gaps", [SHORT_GAPS, LONG_GAP], ids=["short", "long"])


def data(width, gaps, h=0):
    y = seasonal_series(40, gaps=gaps)
    y[[14, 30, 31, 32]] += [25, 20, 22, 24]
    X = np.random.default_rng(1).normal(size=(40 + h, width))
    return y + X[:40] @ np.array([1.5, -0.7])[:width], X if width else None


def inside(variables, seed):
    """A point clear of the bounds, with every free variable moved."""
    x, lower, upper, scale = np.array(variables).T
    random, boxed = np.random.default_rng(seed), np.isfinite(lower)
    x = x + 0.02 * scale * random.normal(size=len(x))
    x[boxed] = lower[boxed] + (upper - lower)[boxed] * random.uniform(0.1, 0.35, boxed.sum())
    return x, lower < upper, scale


def fit_with(model, minimizer, width, gaps):
    y, X = data(width, gaps)
    engine = model._engine(None, width)
    table = engine.fit_one(y, X, minimizer)
    return HoltWintersCore(model, Past.of(observe(y, X)), engine, table).face()


@with_gaps
@pytest.mark.parametrize(("model", "width"), [*CASES, (hwc.Brown(), 0)], ids=repr)
def test_gradient_matches_central_differences(model, width, gaps):
    checked = []

    def check(objective, variables):
        points = (inside(variables, seed) for seed in range(20))
        x, free, scale = next(p for p in points if objective(p[0], np.empty_like(p[0])) < np.inf)
        gradient, unused = np.empty_like(x), np.empty_like(x)
        loss = objective(x, gradient)
        steps = np.diag(1e-6 * scale)[free]
        numeric = [(objective(x + s, unused) - objective(x - s, unused)) / 2e-6 for s in steps]
        np.testing.assert_allclose((gradient * scale)[free], numeric, rtol=1e-5, atol=1e-7 * loss)
        checked.append(loss)
        return x, loss, True

    fit_with(model, check, width, gaps)
    assert checked


@with_gaps
@pytest.mark.parametrize(("model", "width"), CASES, ids=repr)
def test_loss_filter_and_forecast_match_plain_python(model, width, gaps):
    y, X = data(width, gaps, 9)
    units = []
    for seed in (0, 1):
        losses = []

        def settle(objective, variables, seed=seed, losses=losses):
            x = inside(variables, seed)[0]
            losses.append(objective(x, np.empty_like(x)))
            return x, losses[-1], True

        fit = fit_with(model, settle, width, gaps)
        offset = X @ fit.coefficients if width else None
        plain = recursion.run(model, fit.params, fit.initial_state, y, 9, offset)
        np.testing.assert_allclose(fit.fitted, plain.fitted, rtol=1e-10)
        np.testing.assert_allclose(fit.components.level, plain.levels, rtol=1e-10)
        forecast = fit.forecast(9, X=X[40:] if width else None)
        np.testing.assert_allclose(forecast.mean, plain.forecast, rtol=1e-10)
        assert fit.sse == pytest.approx(np.nansum((y - plain.fitted) ** 2), rel=1e-9)
        if gaps is SHORT_GAPS:
            plain = recursion.run(model, fit.params, fit.initial_state, y, 9, offset, False)
        units.append(plain.loss / min(losses))
    # The optimiser sees a scaled series, so its loss is the plain one up to a constant.
    assert units[0] == pytest.approx(units[1], rel=1e-9)


def test_gradient_where_beta_is_held_to_the_stable_range():
    random, errors, losses = np.random.default_rng(0), [], set()
    y = random.normal(size=120).cumsum().cumsum() + random.normal(size=(10, 12)).cumsum(0).ravel()

    def check(objective, variables):
        x, lower, upper, scale = np.array(variables).T.copy()
        rho, phi, beta, alpha, gamma = 0, 0.95, 0.9, 0.7, 0.6
        x[:5] = np.clip([rho, phi, beta, alpha, gamma], lower[:5], upper[:5])
        gradient, unused = np.empty_like(x), np.empty_like(x)
        loss, free = objective(x, gradient), lower < upper
        steps = np.diag(1e-6 * scale)[free]
        numeric = [(objective(x + s, unused) - objective(x - s, unused)) / 2e-6 for s in steps]
        losses.add(loss)
        errors.append(np.abs((gradient * scale)[free] - numeric).max() / loss)
        return x, loss, True

    model = hwc.HoltWinters(trend="add", damped=True, seasonal="add", period=12)
    engine_of(model, 0).fit_one(y, None, check)
    # A guarded search scales beta down, which takes far more off the loss than another start can.
    assert max(losses) > 10 * min(losses)
    assert max(errors) < 1e-5


def test_every_place_in_a_record_has_one_name():
    pool = engine_of(hwc.HoltWinters(seasonal="add", period=(3, 5)), 2).pool
    places = [i for span in pool.layout(0).values() for i in range(span.start, span.stop)]
    assert sorted(places) == list(range(pool.width))


def test_every_status_has_words():
    assert sorted(core.STATUSES.values()) == list(range(len(core.STATUSES)))
    assert {status.OK, *status._REASONS} == set(core.STATUSES)


def test_python_and_c_have_the_same_limits():
    assert (checks.MAX_LENGTH, checks.MAX_SEASONS) == (core.MAX_LENGTH, core.MAX_SEASONS)


def test_the_extension_refuses_inconsistent_sizes():
    with pytest.raises(ValueError, match="inconsistent"):
        core.Series(np.zeros(5), None, np.array([3]), np.array([3]))
    pool = engine_of(hwc.HoltWinters(), 0).pool
    with pytest.raises(ValueError, match="inconsistent"):
        pool.fit(core.Series(np.zeros(5), None), None, np.empty((1, 3)), -1, None, None)
