"""An index is given no meaning in silence, and two inputs are paired by their labels."""

import pickle
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from samples import AIRLINE, MONTHLY, seasonal_series

import hwc
from hwc import HoltWinters, metrics
from hwc._base.quiet import quietly

pd = pytest.importorskip("pandas")

SPELT = {
    "months": pd.period_range("2020-01", periods=48, freq="M").strftime("%Y%m"),
    "quarters": pd.period_range("2010Q1", periods=48, freq="Q").strftime("%Y%q"),
    "weeks": pd.date_range("2020-10-05", periods=48, freq="7D").strftime("%G%V"),
    "days": pd.date_range("2020-01-01", periods=48).strftime("%Y%m%d"),
    "hours": pd.date_range("2020-01-01", periods=48, freq="h").strftime("%Y%m%d%H"),
}


@pytest.mark.parametrize("unit", SPELT)
def test_dates_written_as_numbers_are_refused(unit):
    y = pd.Series(AIRLINE[:48], SPELT[unit].astype("int64"))
    with pytest.raises(hwc.InputError, match="looks like a date written as a number"):
        MONTHLY.fit(y)
    pytest.importorskip("narwhals")
    table = pd.DataFrame({"unique_id": "a", "ds": y.index, "y": y.to_numpy()})
    with pytest.raises(hwc.InputError, match="looks like a date written as a number"):
        hwc.forecast_frame(table, MONTHLY, 1)


def test_so_are_they_where_an_update_brings_the_new_year():
    y = pd.Series(AIRLINE[:13], SPELT["months"][:13].astype("int64"))
    fit = HoltWinters().fit(y.iloc[:12])
    with pytest.raises(hwc.InputError, match="y_new has 202101, which looks like a date"):
        fit.update(y.iloc[12:])


@pytest.mark.parametrize(("cycle", "kept", "gaps"), [(7, 5, 46), (24, 23, 6)])
def test_row_numbers_that_outlived_a_filter_get_a_warning(cycle, kept, gaps):
    y = pd.Series(seasonal_series(168))[np.arange(168) % cycle < kept]
    with pytest.warns(hwc.HwcWarning, match=rf"{gaps} gaps .*y\.reset_index\(drop=True\)"):
        HoltWinters().fit(y)
    assert len(HoltWinters().fit(y.reset_index(drop=True)).fitted) == len(y)


def test_an_index_may_be_named_by_a_tuple():
    y = pd.Series(AIRLINE, pd.date_range("2020", periods=144, name=("day", 1)), name=("sales", 2))
    mean = pickle.loads(pickle.dumps(HoltWinters().fit(y))).forecast(1).mean
    assert (mean.index.name, mean.name) == (("day", 1), ("sales", 2))


DAYS = pd.date_range("2024-01-01", periods=4)
ACTUAL = pd.Series([10.0, 14, 18, 22], DAYS)


@pytest.mark.parametrize("index", [DAYS, pd.RangeIndex(4), pd.Index(list("abcd"))])
def test_metrics_pair_by_label(index):
    actual = ACTUAL.set_axis(index)
    high, low = (actual + 2).iloc[::-1], (actual - 2).iloc[[1, 0, 3, 2]]
    assert metrics.mae(actual, high) == metrics.mae(high, actual) == 2
    assert metrics.coverage(actual, low, high) == 1
    assert metrics.coverage(low.to_numpy() + 2, low, high) == 1
    assert metrics.pinball(actual, {0.5: high}) == 1


def test_columns_are_paired_too():
    actual = pd.DataFrame({"tea": ACTUAL, "milk": 10 * ACTUAL})
    assert metrics.mae(actual, actual.add([1, 3]).iloc[::-1, ::-1], axis=0).tolist() == [1, 3]


def test_values_without_labels_of_their_own_are_paired_by_position():
    assert metrics.mae(ACTUAL, pd.Series(ACTUAL.to_numpy() + 2)) == 2


@pytest.mark.parametrize(
    ("actual", "forecast"),
    [
        (ACTUAL, ACTUAL.shift(1, "D")),
        (ACTUAL.iloc[::-1], ACTUAL.reset_index(drop=True)),
        (ACTUAL, ACTUAL.iloc[[0, 0, 1, 2]]),
    ],
)
def test_other_labels_are_refused(actual, forecast):
    with pytest.raises(hwc.InputError, match=r"labels of actual.*forecast\.to_numpy\(\)"):
        metrics.mae(actual, forecast)


def test_regressors_in_another_order_are_refused():
    y, X = pd.Series(AIRLINE), pd.DataFrame({"x": np.random.default_rng(0).normal(size=147)})
    fit = MONTHLY.fit(y, X[:144])
    with pytest.raises(hwc.InputError, match=r"X\.sort_index"):
        fit.forecast(3, X=X[144:].iloc[::-1])
    with pytest.raises(hwc.InputError, match="same index"):
        hwc.Affine().fit(y, X[:143].iloc[::-1])


@pytest.fixture
def restless_threads():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    with ThreadPoolExecutor(8) as pool:
        yield pool
    sys.setswitchinterval(usual)


def without_freq(n=144):
    return pd.Series(
        np.resize(AIRLINE, n), pd.DatetimeIndex(pd.date_range("2000", periods=n).values)
    )


@pytest.mark.parametrize("name", ["HoltWinters", "Sarima"])
def test_threads_leave_the_warning_filters_alone(restless_threads, name):
    model, count = HoltWinters(), 400
    if name == "Sarima":
        pytest.importorskip("statsmodels")
        model, count = hwc.compat.Sarima((1, 0, 0)), 16
    before = list(warnings.filters)
    list(restless_threads.map(model.fit, [without_freq() for _ in range(count)]))
    assert warnings.filters == before


def test_one_quiet_thread_silences_no_other():
    def complain():
        warnings.warn(threading.current_thread().name, stacklevel=1)

    with pytest.warns(UserWarning, match="other") as heard, quietly():  # noqa: PT031
        complain()
        other = threading.Thread(target=complain, name="other")
        other.start()
        other.join()
    assert len(heard) == 1


def test_threads_may_share_a_new_series(restless_threads):
    for _ in range(60):
        y = without_freq(3000).drop(pd.Timestamp("2000-01-05"))
        y.index = pd.DatetimeIndex(y.index.values)
        fits = list(restless_threads.map(HoltWinters(alpha=0.5).fit, [y] * 8))
        assert len({fit.sse for fit in fits}) == 1
