"""Croston, SBA and TSB, against statsforecast and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import demand

import hwc
from hwc import Intermittent


@pytest.mark.stack
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("y", [*demand(4), np.zeros(9), np.array([0, 0, 3.0])], ids=np.sum)
def test_point_forecasts_are_those_of_statsforecast(y):
    peers = pytest.importorskip("statsforecast.models")
    for peer, model in [
        (peers.CrostonClassic(), Intermittent("croston", alpha=0.1, beta=0.1)),
        (peers.CrostonSBA(), Intermittent("sba", alpha=0.1, beta=0.1)),
        (peers.TSB(alpha_d=0.3, alpha_p=0.05), Intermittent(alpha=0.3, beta=0.05)),
    ]:
        assert_allclose(model.fit(y).forecast(3).mean, peer.forecast(y, 3)["mean"], rtol=1e-6)


def sales(count, n, probability=0.3):
    random = np.random.default_rng(0)
    return (random.random((count, n)) < probability) * random.lognormal(2, 0.5, (count, n))


@pytest.mark.parametrize("method", ["tsb", "croston", "sba"])
def test_the_distribution_is_that_of_the_data(method):
    Y = sales(300, 520)
    forecast = Intermittent(method).fit_many(Y[:, :500]).forecast(20, quantiles=[0.5, 0.8, 0.95])
    assert not forecast.quantiles[0.5].any()
    for p in (0.8, 0.95):
        assert np.mean(Y[:, 500:] <= forecast.quantiles[p]) == pytest.approx(p, abs=0.015)
    assert forecast.mean.mean() == pytest.approx(Y.mean(), rel=0.03)


def test_paths_agree_with_the_forecast():
    fit = Intermittent().fit(sales(1, 200)[0])
    forecast, paths = fit.forecast(2, quantiles=0.9), fit.simulate(2, 100_000)
    assert_allclose(paths.mean(axis=0), forecast.mean, rtol=0.02)
    assert_allclose(np.quantile(paths, 0.9, axis=0), forecast.quantiles[0.9], rtol=0.02)
    assert np.mean(paths > 0) == pytest.approx(fit.probability, abs=0.005)
    assert fit.probability * fit.size == pytest.approx(forecast.mean[0])


def test_estimated_weights_suit_the_series():
    steady = sales(1, 400)[0]
    ended = np.append(sales(1, 400, 0.9)[0], np.zeros(30))
    assert Intermittent().fit(steady).params["beta"] < 0.03
    assert (
        Intermittent().fit(ended).probability < 0.1 < Intermittent("croston").fit(ended).probability
    )


def test_an_update_equals_one_pass_and_a_gap_is_no_zero():
    y = sales(1, 90)[0]
    first = Intermittent().fit(y[:60])
    whole = Intermittent(**first.params, initial="mean").fit(y)
    updated = first.update([np.nan] * 9).update(y[60:])
    assert_array_equal(updated.forecast(2, 90).upper[90], whole.forecast(2, 90).upper[90])
    assert updated.sse == pytest.approx(np.nansum(whole.residuals**2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Intermittent("adida"), "method must be one of"),
        (lambda: Intermittent(alpha=2), "alpha must be from 0 to 1"),
        (lambda: Intermittent().fit([0, 2, -1]), "1 negative value.*position 2"),
        (lambda: Intermittent().fit([0, 2]).update(-1), "y_new has 1 negative"),
        (lambda: Intermittent().fit([0, 2], X=[1, 2]), "no regressors"),
        (lambda: Intermittent().fit([0, 2]).simulate(1, errors="bootstrap"), "bootstrap"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(hwc.InputError, match=message):
        call()
