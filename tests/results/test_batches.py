"""fit_many, and the promise that a series' result depends on nothing else."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from samples import (
    AIRLINE,
    MONTHLY,
    assert_same_forecast,
    demand,
    ragged,
    seasonal_series,
    variants,
)

import hwc
from hwc import HoltWinters
from hwc._data import panel
from hwc._native import config

MODELS = [
    *variants()[::3],
    *variants((3, 4), ar1=True, loss_horizon=3)[2::9],
    HoltWinters(trend="add", boxcox="auto", initial="first"),
    *variants(robust=True)[::7],
    hwc.Brown(),
    hwc.Auto(4),
    hwc.Auto((3, 4)),
    hwc.Auto(),
    hwc.Intermittent(),
    hwc.Wavelet(4, 1),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_bits_are_the_same_alone_in_any_batch_and_on_any_back_end(model, monkeypatch):
    series = [*ragged(24), *(x + 1 for x in demand(4)), *demand(4) * isinstance(model, hwc.Auto)]
    alone = [model.fit(y)._core.table for y in series]
    for backend in config.AVAILABLE:
        monkeypatch.setenv("HWC_SIMD", backend)
        forward, backward = (
            model.fit_many(series, threads=1),
            model.fit_many(series[::-1] * 3, threads=3),
        )
        for row, expected in enumerate(alone):
            assert_array_equal(forward[row]._core.table, expected)
            assert_array_equal(backward[-1 - row]._core.table, expected)


@pytest.mark.parametrize(
    "model", [HoltWinters(seasonal="mul", period=4), hwc.Auto(), hwc.Kalman(4)], ids=repr
)
def test_a_row_of_a_batch_is_the_ordinary_forecast(model):
    series = [*ragged(5), seasonal_series(70, 7)]
    batch = model.fit_many(series)
    forecast = batch.forecast(6, 90)
    for row, y in enumerate(series):
        fit = model.fit(y)
        assert_array_equal(forecast.lower[90][row], fit.forecast(6, 90).lower[90])
        assert_array_equal(batch[row].fitted, fit.fitted)
        assert_same_forecast(batch[row].forecast(6, 90), fit.forecast(6, 90))


def test_matrices_of_any_layout():
    Y = np.array([seasonal_series(48, 12, seed) for seed in range(5)]).round()
    expected = MONTHLY.fit_many(list(Y))
    for same in (Y, np.asfortranarray(Y), Y.astype(np.int32), Y.tolist(), iter(Y)):
        assert_array_equal(MONTHLY.fit_many(same).sse, expected.sse)
    assert expected.params["gamma"][2] == MONTHLY.fit(Y[2]).params["gamma"]


@pytest.mark.parametrize("model", [MONTHLY, hwc.Kalman(12)], ids=repr)
def test_each_failure_has_its_reason(model):
    batch = model.fit_many([AIRLINE, AIRLINE[:5], np.append(AIRLINE, np.inf)])
    assert batch.ok.tolist() == [True, False, False]
    assert batch.status[0] == "ok"
    assert "too short" in batch.status[1]
    assert "position 144" in batch.status[2]
    assert np.isnan(batch.sse[1:]).all()
    assert all(np.isnan(values[1:]).all() for values in batch.params.values())
    assert_array_equal(batch.forecast(2).status, batch.status)
    with pytest.raises(hwc.HwcError, match="too short"):
        batch[1]
    with pytest.raises(IndexError):
        batch[3]


@pytest.mark.parametrize(
    "model",
    [MONTHLY, hwc.Auto(), hwc.Auto((24, 168)), hwc.Kalman(), hwc.Wavelet(), hwc.Intermittent()],
    ids=repr,
)
def test_an_empty_batch(model):
    assert model.fit_many([]).forecast(3, 95).upper[95].shape == (0, 3)
    assert not model.fit_many([[], [np.nan]]).ok.any()


def test_regressors_in_a_batch():
    X = np.random.default_rng(0).normal(size=(3, 66, 2))
    Y = np.array([seasonal_series(60, seed=seed) for seed in range(3)]) + X[:, :60] @ [2, -1]
    for model in (HoltWinters(trend="add"), hwc.Auto(4)):
        expected = model.fit(Y[1], X[1, :60]).forecast(6, X=X[1, 60:]).mean
        assert_array_equal(
            model.fit_many(Y, X=X[:, :60]).forecast(6, X=X[:, 60:]).mean[1], expected
        )
        batch = model.fit_many(list(Y), X=list(X[:, :60]))
        assert_array_equal(batch.forecast(6, X=list(X[:, 60:])).mean[1], expected)
        with pytest.raises(hwc.InputError, match="X is missing"):
            batch.forecast(6)


def test_writing_to_the_input_never_gives_a_wrong_history(monkeypatch):
    Y = np.array([AIRLINE, AIRLINE])
    copied = MONTHLY.fit_many(Y)
    monkeypatch.setattr(panel, "LARGEST_COPY", 10)
    borrowed = MONTHLY.fit_many(Y)
    Y[1, 50] += 1
    assert_array_equal(copied[1].fitted, borrowed[0].fitted)
    assert_same_forecast(borrowed.forecast(3), copied.forecast(3))
    with pytest.raises(hwc.InputError, match="has changed"):
        borrowed[1]


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_counts_up_to_the_total(threads):
    calls = []
    MONTHLY.fit_many([AIRLINE] * 600, threads, lambda done, total: calls.append((done, total)))
    assert len(calls) > 1
    assert calls == sorted(calls)
    assert calls[-1] == (600, 600)


def test_progress_bar(capsys):
    pytest.importorskip("tqdm")
    MONTHLY.fit_many([AIRLINE] * 7, progress=True)
    assert "7/7" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((AIRLINE,), "For one series use fit"),
        (([1.0, 2.0],), "one series"),
        (({"a": AIRLINE},), "list"),
        (([AIRLINE, ["x"]],), r"Y\[1\]"),
        (([AIRLINE], 0), "threads"),
        (([AIRLINE], 1, "yes"), "progress"),
    ],
)
def test_bad_batches(arguments, message):
    with pytest.raises(hwc.HwcError, match=message):
        MONTHLY.fit_many(*arguments)


def test_forcing_a_back_end(monkeypatch, capsys):
    monkeypatch.setenv("HWC_SIMD", "scalar")
    hwc.show_config()
    assert "scalar (set by HWC_SIMD)" in capsys.readouterr().out
    monkeypatch.setenv("HWC_SIMD", "mmx")
    with pytest.raises(hwc.InputError, match="HWC_SIMD must be one of scalar"):
        MONTHLY.fit(AIRLINE)
