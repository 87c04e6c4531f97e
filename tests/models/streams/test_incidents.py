"""One incident is one alarm, two are two, and an alarm says what it is about."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from watched import alarms_in, errors_in, incidents_in, kinds_in, wave

import hwc
from hwc import Auto, HoltWinters

MODELS = [
    Auto(24),
    HoltWinters(seasonal="add", period=24),
    HoltWinters(seasonal="add", period=24, robust=True),
    HoltWinters(seasonal="add", period=24, alpha=0.3, gamma=0.1),
]
every_model = pytest.mark.parametrize("model", MODELS, ids=repr)
some_seeds = pytest.mark.parametrize("seed", range(4))


def after(model, y, learnt=600, **options):
    return model.fit(y[:learnt]).stream(**options), y[learnt:]


@every_model
@some_seeds
@pytest.mark.parametrize("at", [110, 405, 570])
def test_a_spike_in_the_history_hides_no_outage(model, seed, at):
    y = wave(800, 24, seed)
    y[at] += 1000
    y[700:703] = 0
    assert kinds_in(*after(model, y)) == {100: "drop"}


@every_model
@pytest.mark.parametrize("size", [15, -40, 1000])
@pytest.mark.parametrize("calm", [20, 35, 60])
def test_a_spike_and_then_an_outage_are_two_alarms(model, size, calm):
    y = wave(1200, 24, calm)
    y[700] += size
    y[701 + calm : 706 + calm] = 0
    assert alarms_in(*after(model, y)) == [100, 101 + calm]


@every_model
@pytest.mark.parametrize("length", [10, 30, 100, 300])
@pytest.mark.parametrize("fault", ["higher", "a tenth", "zero", "noisy"])
def test_a_long_incident_and_its_end_are_one_alarm(model, length, fault):
    y, during = wave(1600, 24, length), slice(700, 700 + length)
    noise = np.random.default_rng(0).choice([-25, 25], length)
    y[during] = {"higher": y[during] + 30, "a tenth": y[during] / 10, "zero": 0}.get(
        fault, y[during] + noise
    )
    assert alarms_in(*after(model, y)) == [100]


@every_model
def test_outages_go_on_raising_alarms(model):
    y, times = wave(11_000, 24), list(range(100, 10_000, 701))
    y[600:][times] = 0
    assert alarms_in(*after(model, y)) == times


@every_model
@some_seeds
@pytest.mark.parametrize("step", [50, -20])
def test_a_lasting_step_alarms_once_and_is_then_normal(model, seed, step):
    y = wave(1600, 24, seed)
    y[700:] += step
    y[1500] += 20
    found = incidents_in(*after(model, y))
    assert list(found) == [100, 900]
    assert found[900].expected == pytest.approx(y[1500] - 20, abs=4)


@some_seeds
@pytest.mark.parametrize("trend", [None, "add"])
@pytest.mark.parametrize("step", [5, 50, -50])
def test_a_robust_model_follows_a_step_though_its_weights_are_zero(seed, trend, step):
    y = wave(900, 24, seed)
    y[700:] += step
    model = HoltWinters(trend=trend, seasonal="add", period=24, robust=True, alpha=0, gamma=0)
    fit = model.fit(y[:600])
    errors = errors_in(fit.stream(), y[600:])
    assert np.abs(errors[150:]).mean() < 1.2
    assert_array_equal(fit.update(y[600:]).residuals[600:], errors)


@every_model
@some_seeds
def test_a_metric_that_sticks_alarms_once(model, seed):
    y = wave(2500, 24, seed)
    y[700:1500] = y[699]
    ((at, _),) = kinds_in(*after(model, y)).items()
    assert 100 <= at < 130


@pytest.mark.parametrize("model", [Auto(), HoltWinters()], ids=repr)
@pytest.mark.parametrize("rounding", [0, 8])
@pytest.mark.parametrize(("value", "kind"), [(100, "stuck"), (np.nan, "silent")])
def test_a_flat_metric_that_sticks_or_falls_silent(model, rounding, value, kind):
    y = wave(3000, 24, amplitude=0).round(rounding)
    y[700:] = value
    ((at, found),) = kinds_in(*after(model, y)).items()
    assert found == kind
    assert 110 < at < 130


def test_the_second_silence_alarms_too_and_so_does_a_wild_return():
    y = wave(2000, 24)
    y[700:800] = y[1200:1300] = np.nan
    y[1300] += 50
    assert kinds_in(*after(Auto(24), y)) == {118: "silent", 618: "silent", 700: "spike"}


@pytest.mark.parametrize("share", [0.02, 0.3, 0.7])
def test_stray_gaps_raise_no_alarm(share):
    y = wave(8000, 24)
    y[np.random.default_rng(1).random(len(y)) < share] = np.nan
    y[3000:3010] = np.nan
    assert "silent" not in kinds_in(*after(Auto(24), y, 1500)).values()


@pytest.mark.parametrize("level", [0.0, 7.0, 0.25])
def test_a_metric_that_was_always_constant_is_not_stuck(level):
    y = np.full(5000, level)
    y[2000:] += 1
    assert kinds_in(*after(Auto(), y)) == {1400: "spike"}


@pytest.mark.parametrize("idle", [0, np.nan])
def test_nights_without_traffic_are_neither_stuck_nor_silent(idle):
    y = wave(288 * 20, 288)
    y[np.arange(len(y)) % 288 < 100] = idle
    assert alarms_in(*after(Auto(288), y, 288 * 5)) == []


def test_a_ramp_that_the_model_follows_is_a_drift():
    y = wave(1000, 24)
    y[700:] += np.minimum(np.arange(300) / 10, 10)
    ((at, kind),) = kinds_in(*after(MODELS[3], y)).items()
    assert kind == "drift"
    assert 105 < at < 150


def test_an_alarm_says_what_came_and_what_was_expected():
    live, _ = after(Auto(24), wave(600, 24))
    expected = live.next
    assert live.incident is None
    assert np.isnan(live.score)
    score = live.update(3)
    found = live.incident
    assert found == hwc.Incident("drop", 3, expected, found.lower, found.upper, score)
    assert live.score == score < -5
    assert str(found).startswith(f"drop: 3 came where {expected:.5g} was expected (limits ")
    assert pickle.loads(pickle.dumps(live)).incident == pickle.loads(pickle.dumps(found)) == found
    live.update(100)
    assert live.incident is None


@pytest.mark.parametrize("sensitivity", [0.5, 1, 2])
def test_the_limits_are_where_alarms_begin_and_sensitivity_divides_them(sensitivity):
    fit = Auto(24).fit(wave(600, 24))

    def incident(value, sensitivity):
        return incidents_in(fit.stream(sensitivity=sensitivity), [value]).get(0)

    usual, own = incident(0, 1), incident(0, sensitivity)
    assert own.upper - own.lower == pytest.approx((usual.upper - usual.lower) / sensitivity)
    assert incident(own.lower - 0.01, sensitivity).kind == "drop"
    assert incident(own.upper + 0.01, sensitivity).kind == "spike"
    for value in (own.lower + 0.01, own.upper - 0.01):
        assert getattr(incident(value, sensitivity), "kind", "none") in ("none", "drift")


def test_a_batch_names_the_series_of_each_incident():
    Y = np.array([wave(700, 24, seed) for seed in range(4)])
    Y[1, 650], Y[2, 632:], Y[3, :600] = 0, np.nan, np.nan
    live, found = Auto(24).fit_many(Y[:, :600]).stream(), {}
    for t in range(600, 700):
        assert_array_equal(live.update(Y[:, t]), live.score)
        found |= {(t, row): incident.kind for row, incident in live.incidents.items()}
    assert found == {(650, 1): "drop", (650, 2): "silent"}


def test_holidays_of_a_calendar_are_no_silence():
    pd = pytest.importorskip("pandas")
    closed = pd.bdate_range("2024-11-04", periods=40)
    index = pd.date_range("2024", periods=260, freq=pd.offsets.CDay(holidays=closed))
    y = pd.Series(wave(260, 5, amplitude=0), index)
    assert alarms_in(HoltWinters().fit(y[:200]).stream(), y[200:]) == []
