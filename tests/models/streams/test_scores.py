"""A score says how unlikely a point is at its own step, and calm metrics seldom alarm."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from watched import alarms_in, kinds_in, wave

from hwc import Auto, HoltWinters

LOW_MEANS = [0.01, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 0.9]
NOISES = {
    "normal": lambda random, run: random.normal(100, 5, 5600),
    "lognormal": lambda random, run: random.lognormal(3, 0.5, 5600),
    "low counts": lambda random, run: random.poisson(LOW_MEANS[run], 5600),
    "rates": lambda random, run: random.poisson(LOW_MEANS[run], 5600) / 60,
    "counts": lambda random, run: random.poisson(2 ** (run + 1), 5600),
    "a random walk": lambda random, run: random.normal(size=5600).cumsum(),
}
flat_models = pytest.mark.parametrize("model", [Auto(), HoltWinters()], ids=repr)


def scores_in(live, y):
    return np.array([live.update(value) for value in y])


def hourly_counts(seed, days):
    """From 40 at midnight to 1,040 at noon."""
    mean = 540 - 500 * np.cos(np.arange(24 * days) * np.pi / 12)
    return np.round(mean * np.random.default_rng(seed).normal(1, 0.08, len(mean)))


@flat_models
@pytest.mark.parametrize("noise", NOISES)
def test_false_alarms_in_forty_thousand_calm_points(model, noise):
    series = (NOISES[noise](np.random.default_rng(50 + run), run) for run in range(8))
    assert sum(len(alarms_in(model.fit(y[:600]).stream(), y[600:])) for y in series) <= 10


@flat_models
@pytest.mark.parametrize("mean", LOW_MEANS)
def test_a_burst_among_low_counts_is_found(model, mean):
    y = np.random.default_rng(0).poisson(mean, 2000)
    y[1900] = 15
    assert kinds_in(model.fit(y[:600]).stream(), y[600:]).get(1300) == "spike"


@pytest.mark.parametrize(
    ("law", "values"),
    [(stats.poisson(0.05), [1, 2, 3]), (stats.poisson(0.9), [4, 6]), (stats.lognorm(0.5), [4, 6])],
)
def test_the_tail_of_the_scores_is_near_that_of_the_true_law(law, values):
    fit = HoltWinters(alpha=0).fit(law.rvs(5000, random_state=0))
    for value in values:
        chance = law.sf(value - 1e-9)
        assert fit.stream().update(value) == pytest.approx(stats.norm.isf(chance), abs=1)


@pytest.mark.parametrize("model", [Auto(24), HoltWinters(seasonal="add", period=24)], ids=repr)
@pytest.mark.parametrize("seed", range(8))
def test_an_outage_in_quiet_hours_is_found(model, seed):
    y = hourly_counts(seed, 40)
    y[24 * 35 - 1 : 24 * 35 + 2] = 0
    ((at, kind),) = kinds_in(model.fit(y[: 24 * 28]).stream(), y[24 * 28 :]).items()
    assert kind == "drop"
    assert abs(at - 24 * 7) <= 1


def test_quiet_and_busy_hours_score_alike():
    y = hourly_counts(0, 200)
    scores = scores_in(Auto(24).fit(y[: 24 * 28]).stream(), y[24 * 28 :]).reshape(-1, 24)
    assert np.all(np.abs(np.log(scores.std(axis=0))) < 0.4)


@pytest.mark.parametrize("by_flag", [False, True])
def test_a_usual_sale_at_a_closed_time_stands_out(by_flag):
    random = np.random.default_rng(0)
    is_open = random.random(421) > 0.2 if by_flag else np.arange(421) % 7 > 0
    is_open[-1] = False
    y = is_open * random.normal(100, 30, 421).clip(20)
    inputs = [(is_open[:-1],), (is_open[-1:],)] if by_flag else [(), ()]
    fit = Auto(7).fit(y[:-1], *inputs[0])
    assert fit.stream().update(0, *inputs[1]) == 0
    assert fit.stream().update(60, *inputs[1]) > 5


@pytest.mark.parametrize("seed", range(4))
def test_a_job_that_starts_a_little_late_is_no_incident_but_its_load_elsewhere_is(seed):
    y, random = wave(288 * 74, 288, seed, amplitude=5), np.random.default_rng(seed)
    for start in 288 * np.arange(74) + 24 + random.integers(-3, 4, 74):
        y[start : start + 3] += 40
    afternoon = 288 * 70 + 180
    y[afternoon : afternoon + 3] += 40
    found = alarms_in(Auto(288).fit(y[: 288 * 14]).stream(), y[288 * 14 :])
    assert afternoon - 288 * 14 in found
    assert len(found) <= 4


@flat_models
def test_doubt_grows_through_a_gap_as_a_random_walks_does(model):
    firsts, false_alarms = [], 0
    for seed in range(60):
        random = np.random.default_rng(seed)
        y = 1000 + random.normal(size=1000).cumsum() + random.normal(size=1000)
        live = model.fit(y[:600]).stream()
        assert list(kinds_in(live, np.full(300, np.nan)).values()) == ["silent"]
        firsts.append(live.update(y[900]))
        false_alarms += live.alarm + len(alarms_in(live, y[901:]))
    assert false_alarms == 0
    assert 0.7 < np.std(firsts) < 1.3


def test_a_gap_adds_no_doubt_where_the_level_stands_still():
    y = wave(600, 24, amplitude=0)
    live = HoltWinters(alpha=0).fit(y).stream()
    scores_in(live, np.full(5000, np.nan))
    assert live.update(110) > 5


def test_scores_do_not_depend_on_the_sensitivity():
    """At 100 every point gets a close look, and at 1 most are passed quickly."""
    y = wave(6000, 24) + np.random.default_rng(1).standard_t(3, 6000)
    y[2000:2030], y[3000:] = np.nan, y[3000:] / 2
    fit = Auto(24).fit(y[:600])
    usual = scores_in(fit.stream(), y[600:])
    for sensitivity in (0.1, 100):
        assert_array_equal(scores_in(fit.stream(sensitivity=sensitivity), y[600:]), usual)


@pytest.mark.parametrize("scale", [2.0**-300, 2.0**300])
def test_scores_do_not_depend_on_the_units(scale):
    y = wave(2000, 24) + np.random.default_rng(1).standard_t(3, 2000)
    model = HoltWinters(seasonal="add", period=24)
    usual, scaled = (scores_in(model.fit(x[:600]).stream(), x[600:]) for x in (y, scale * y))
    assert np.abs(scaled - usual).max() < 0.01
