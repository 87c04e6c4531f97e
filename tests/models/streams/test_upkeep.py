"""A stream of Auto estimates again by itself, at a bounded cost, and stays the same size."""

import pickle
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from watched import alarms_in, errors_in, wave

import hwc
from hwc import Auto


@pytest.fixture
def estimates(monkeypatch):
    """The lengths of the series that `Auto` is fitted to."""
    lengths, fit = [], Auto.fit

    def counting(model, y, X=None):
        lengths.append(len(getattr(y, "y", y)))
        return fit(model, y, X)

    monkeypatch.setattr(Auto, "fit", counting)
    return lengths


def halving(seed, length=1500):
    y = wave(length, 24, seed, amplitude=50)
    y[800:] /= 2
    return y


@pytest.mark.parametrize("periods", [24, (24, 168), None])
@pytest.mark.parametrize("seed", range(4))
def test_a_seasonal_metric_that_halves_settles_within_days(periods, seed):
    y = halving(seed)
    fit = Auto(periods).fit(y[:700])
    errors = errors_in(fit.stream(), y[700:])
    assert np.abs(errors / y[700:])[100 + 4 * 24 :].mean() < 0.03
    assert alarms_in(fit.stream(), y[700:]) == [100]


def test_without_refit_a_stream_is_its_fit_updated_whatever_comes(estimates):
    y = halving(0)
    fit = Auto(24).fit(y[:700])
    live = fit.stream(refit=False)
    errors_in(live, y[700:])
    assert live.next == fit.update(y[700:], refit=False).forecast(1).mean[0]
    assert estimates == [700]
    assert len(pickle.dumps(live)) < len(pickle.dumps(fit.stream())) - 8 * 800


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("with_regressors", [False, True])
def test_an_estimate_equals_a_fresh_fit_to_all_points(dated, with_regressors):
    y, X = halving(0)[300:], np.random.default_rng(1).normal(size=(1200, 1))
    y += 5 * X[:, 0] * with_regressors
    y[450] = np.nan
    series = y
    if dated:
        pd = pytest.importorskip("pandas")
        series = pd.Series(y, pd.date_range("2024-01-03 05:00", periods=len(y), freq="h"))
    model, inputs = Auto(None if dated else 24), lambda part: [X[part]] * with_regressors
    live, t = model.fit(series[:400], *inputs(slice(400))).stream(), 400
    first = live._feed
    while live._feed is first:
        live.update(y[t], *inputs(t))
        t += 1
    own, fresh = live.to_fit(), model.fit(series[:t], *inputs(slice(t)))
    ahead = {"X": X[t : t + 30]} if with_regressors else {}
    assert repr(own) == repr(fresh)
    assert_array_equal(*(x.forecast(30, 95, **ahead).upper[95] for x in (own, fresh)))


def test_a_young_series_learns_its_period():
    y = wave(3000, 48)
    live = Auto().fit(y[:40]).stream()
    errors = errors_in(live, y[40:])
    assert live.to_fit().period == 48
    assert errors[-500:].std() < 1.15


def test_a_fit_without_history_estimates_again_once_it_has_enough(estimates, tmp_path):
    y = halving(0, 2500)
    Auto(24).fit(y[:700]).save(tmp_path / "fit", history=False)
    errors = errors_in(hwc.load(tmp_path / "fit").stream(), y[700:])
    assert min(estimates) == 700
    assert errors[-500:].std() < 0.7


def test_estimates_are_rare_when_calm_and_bounded_whatever_comes(estimates):
    calm = wave(40_800, 24)
    errors_in(Auto(24).fit(calm[:800]).stream(), calm[800:])
    assert 4 <= len(estimates) - 1 <= 5
    estimates.clear()
    restless = calm * np.random.default_rng(0).lognormal(size=816).repeat(50)
    errors_in(Auto(24).fit(calm[:800]).stream(), restless[800:])
    assert 40 < len(estimates) - 1 <= 6 + 40_000 / 500
    assert max(estimates) == 800


def test_the_series_of_a_batch_fall_due_apart(estimates):
    Y = np.array([wave(11_000, 12, seed) for seed in range(20)])
    live, most = Auto(12).fit_many(Y[:, :800]).stream(), 0
    for values in Y.T[800:]:
        before = len(estimates)
        live.update(values)
        most = max(most, len(estimates) - before)
    assert len(estimates) == 20
    assert most <= 2


def test_a_batch_estimates_again_as_its_series_would_alone():
    Y = np.array([halving(0), wave(1500, 7), wave(1500, 48), np.full(1500, np.nan)])
    batch = Auto().fit_many(Y[:, :60])
    live, singles = batch.stream(), [batch[row].stream() for row in range(3)]
    for t in range(60, 1500):
        live = pickle.loads(pickle.dumps(live)) if t % 400 == 0 else live
        scores = [one.update(value) for one, value in zip(singles, Y[:, t], strict=False)]
        assert_array_equal(live.update(Y[:, t]), [*scores, np.nan])
    later = live.to_fit()
    assert later.ok.tolist() == [True, True, True, False]
    assert later.period[:3].tolist() == [24, 7, 48]
    assert_array_equal(later.forecast(9).mean[:3], [x.to_fit().forecast(9).mean for x in singles])


def test_points_from_other_threads_during_an_estimate_are_not_lost(monkeypatch):
    y = halving(0)
    live, values, fit = Auto(24).fit(y[:700]).stream(), iter(y[700:]), Auto.fit
    fitted = []

    def meanwhile(model, seen):
        other = threading.Thread(target=lambda: [live.update(next(values)) for _ in range(5)])
        other.start()
        other.join()
        fitted.append(fit(model, seen))
        return fitted[-1]

    monkeypatch.setattr(Auto, "fit", meanwhile)
    first = live._feed
    while live._feed is first:
        live.update(next(values))
    end = len(y) - len(list(values))
    assert live.next == fitted[-1].update(y[end - 5 : end], refit=False).forecast(1).mean[0]
    assert f"after {end} points" in repr(live)


@pytest.mark.parametrize("error", [hwc.FitError("no luck"), KeyboardInterrupt()])
def test_an_estimate_that_fails_leaves_a_working_stream(monkeypatch, error):
    y = halving(0)[:840]
    fit = Auto(24).fit(y[:700])
    live, stops = fit.stream(), []

    def failing(*_):
        raise error

    monkeypatch.setattr(Auto, "fit", failing)
    for value in y[700:]:
        try:
            live.update(value)
        except (hwc.HwcWarning, KeyboardInterrupt) as stop:
            stops.append(stop)
    assert stops[0] is error or "keeps its old estimates: no luck" in str(stops[0])
    assert live.next == fit.update(y[700:], refit=False).forecast(1).mean[0]


def test_a_fresh_fit_that_is_worse_at_the_next_step_is_not_taken(monkeypatch):
    y = wave(12_000, 50, amplitude=0) + np.tile(np.random.default_rng(1).normal(0, 9, 50), 240)
    fit, unseasonal = Auto(50).fit(y[:800]), Auto(1)
    live, fitting, tried = fit.stream(), Auto.fit, []
    monkeypatch.setattr(Auto, "fit", lambda _, seen: tried.append(1) or fitting(unseasonal, seen))
    errors_in(live, y[800:])
    assert tried
    assert live.next == fit.update(y[800:], refit=False).forecast(1).mean[0]


@pytest.mark.parametrize("refit", [True, "always", None])
def test_refit_is_auto_or_false(refit):
    with pytest.raises(hwc.HwcError, match="refit"):
        Auto(1).fit([1, 2, 3]).stream(refit=refit)
