"""Series in, Series out."""

import pickle
import warnings
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from samples import AIRLINE, MONTHLY, seasonal_series

import hwc
from hwc import HoltWinters

pd = pytest.importorskip("pandas")
offsets = pd.offsets
N, H = 120, 30
SEASONAL = HoltWinters(seasonal="add")


def dates(start, freq, **options):
    return pd.date_range(start, periods=N + H, freq=freq, name="when", **options)


REGULAR = {
    "month start": (dates("2001-01-01", offsets.MonthBegin()), 12),
    "month end": (dates("2001-02-28", offsets.MonthEnd()), 12),
    "mid month": (dates("2001-01-15 09:30", pd.DateOffset(months=1)), 12),
    "business month end": (dates("2001-01-31", offsets.BusinessMonthEnd()), 12),
    "quarter": (dates("1980-03-31", offsets.QuarterEnd()), 4),
    "year": (dates("1870-01-01", offsets.YearBegin()), None),
    "week": (dates("2020-01-01", "W-WED"), 52),
    "day": (dates("2024-01-01", "D", unit="s"), 7),
    "business day": (dates("2024-01-03", "B"), 5),
    "half hour": (dates("2024-01-01", "30min"), 48),
    "hours in a zone": (dates("2024-05-25 12:00", "h", tz="Europe/Berlin"), 24),
    "days into summer time": (dates("2023-11-20", "D", tz="Europe/Berlin"), 7),
    "days across summer time": (dates("2024-02-01", "D", tz=ZoneInfo("Europe/London")), 7),
    "fixed offset": (dates("2024-02-01T00:00+05:30", "D"), 7),
    "monthly periods": (pd.period_range("2001-01", periods=N + H, freq="M"), 12),
    "quarterly periods": (pd.period_range("2001Q1", periods=N + H, freq="Q-MAR"), 4),
    "millisecond periods": (pd.period_range("2001", periods=N + H, freq="ms"), None),
    "integers": (pd.Index(np.arange(2000, 2000 + N + H)), None),
    "every fifth": (pd.RangeIndex(0, 5 * (N + H), 5), None),
    "timedeltas": (pd.timedelta_range(0, periods=N + H, freq="h"), None),
}


@pytest.mark.parametrize("shape", ["whole", "no freq", "holes", "shuffled holes"])
@pytest.mark.parametrize("name", REGULAR)
def test_the_index_is_continued_and_the_numbers_are_the_same(name, shape):
    index, period = REGULAR[name]
    values, rows = seasonal_series(N, period or 1), np.arange(N)
    if "holes" in shape:
        rows = np.delete(rows, [3, 40, 41, 77])
        values[[3, 40, 41, 77]] = np.nan
    if "shuffled" in shape and index.dtype.kind != "i":
        rows = np.random.default_rng(0).permutation(rows)
    labels = (
        index[:N] if shape == "whole" else pd.Index(list(index[rows]), index.dtype, name=index.name)
    )
    fit = (SEASONAL if period else HoltWinters()).fit(pd.Series(values[rows], labels, name="sales"))
    plain = (HoltWinters(seasonal="add", period=period) if period else HoltWinters()).fit(values)
    for one in (fit, pickle.loads(pickle.dumps(fit))):
        forecast = one.forecast(H, 80)
        pd.testing.assert_series_equal(
            forecast.upper[80],
            pd.Series(plain.forecast(H, 80).upper[80], index[N:], name="sales"),
            check_freq=False,
        )
        assert one.fitted.index.equals(index[:N])
    later = fit.update(pd.Series([70.0, 72.0], index[[N, N + 3]])).forecast(2).mean
    assert later.index.equals(index[N + 4 : N + 6])
    assert_array_equal(later, plain.update([70, np.nan, np.nan, 72]).forecast(2).mean)


@pytest.mark.parametrize(
    "freq",
    [
        offsets.CustomBusinessDay(holidays=["2024-06-19"], weekmask="Mon Tue Wed Sat"),
        offsets.BusinessHour(),
        offsets.SemiMonthEnd(),
    ],
)
def test_unusual_offsets_are_kept(freq):
    index = dates("2023-11-15 10:00", freq)
    fit = pickle.loads(pickle.dumps(HoltWinters().fit(pd.Series(AIRLINE[:N], index[:N]))))
    assert fit.forecast(H).mean.index.equals(index[N:])


SERIES = pd.Series(AIRLINE, pd.date_range("1949", periods=144, freq="MS", unit="ns"))


@pytest.mark.parametrize(
    "model",
    [
        hwc.Auto(),
        hwc.Brown(),
        hwc.Kalman(12),
        hwc.Affine(),
        hwc.Nested(SEASONAL, HoltWinters(trend="add"), 12),
    ],
    ids=repr,
)
def test_every_model_takes_and_gives_a_series(model):
    fit = model.fit(SERIES)
    frame = fit.forecast(3, 95).to_frame()
    assert list(frame) == ["mean", "lo-95", "hi-95"]
    assert frame.index.equals(pd.date_range("1961", periods=3, freq="MS"))
    assert fit.residuals.index.equals(SERIES.index)


def test_text_dates_nullable_values_and_one_column():
    expected = SEASONAL.fit(SERIES).forecast(3).mean
    for same in (
        SERIES.set_axis(SERIES.index.strftime("%Y-%m")),
        SERIES.astype("Int64"),
        SERIES.set_axis(SERIES.index.date),
    ):
        assert_array_equal(SEASONAL.fit(same).forecast(3).mean, expected)
    assert_array_equal(SEASONAL.fit(SERIES.to_frame()).forecast(3).mean, expected)
    assert np.isnan(SEASONAL.fit(SERIES.astype("Int64").mask(SERIES == 118)).residuals.iloc[1])


def test_regressors_go_by_name_and_date():
    X = pd.DataFrame(
        np.random.default_rng(0).normal(size=(147, 2)),
        pd.date_range("1949", periods=147, freq="MS"),
        ["a", "b"],
    )
    fit = SEASONAL.fit(SERIES, X[:144])
    assert_array_equal(fit.forecast(3, X=X[144:][["b", "a"]]).mean, fit.forecast(3, X=X[144:]).mean)
    with pytest.raises(hwc.InputError, match="columns"):
        fit.forecast(3, X=X[144:].rename(columns={"a": "c"}))
    with pytest.raises(hwc.InputError, match="forecast's dates"):
        fit.forecast(3, X=X[:3])
    with pytest.raises(hwc.InputError, match="same index"):
        SEASONAL.fit(SERIES, X[1:145])


def test_a_batch_of_series_keeps_their_dates():
    batch = SEASONAL.fit_many([SERIES[:100], SERIES[20:120].drop(SERIES.index[50])])
    batch = batch.update([SERIES[100:101], SERIES[121:123]])
    assert [fit.forecast(1).mean.index[0] for fit in batch] == [
        SERIES.index[101],
        SERIES.index[123],
    ]


def test_backtest_frame_has_the_dates():
    frame = hwc.backtest(SEASONAL, SERIES, h=2, windows=2).to_frame()
    assert list(frame["time"]) == list(SERIES.index[-4:])
    assert_array_equal(frame["actual"], AIRLINE[-4:])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MONTHLY.fit(pd.concat([SERIES, SERIES[-1:]])), "repeats 1960-12-01"),
        (
            lambda: MONTHLY.fit(SERIES.rename({SERIES.index[5]: pd.Timestamp("1949-06-17")})),
            "not regular",
        ),
        (lambda: MONTHLY.fit(SERIES.reset_index(drop=True)[::-1]), "does not ascend"),
        (lambda: HoltWinters().fit(pd.Series([1.0, 2, 3], list("abc"))), "to_numpy"),
        (lambda: HoltWinters().fit(pd.Series(1.0, [1, 2, 3, 10**12])), "stray"),
        (
            lambda: MONTHLY.fit(SERIES).update(SERIES[-2:]),
            "must continue the series from 1961-01-01",
        ),
        (lambda: MONTHLY.fit(SERIES).forecast(10**6), "smaller h"),
        (lambda: SEASONAL.fit(SERIES.reset_index(drop=True)), "period="),
        (lambda: MONTHLY.fit_many(SERIES.to_frame()), "forecast_frame"),
    ],
)
def test_what_is_ambiguous_is_an_error(call, message):
    with pytest.raises(hwc.HwcError, match=message):
        call()


def test_forecasts_for_the_same_dates_do_not_share_their_index():
    y = pd.Series(AIRLINE, pd.date_range("1949-01-01", periods=144, freq="MS", name="month"))
    first = MONTHLY.fit(y).forecast(3).mean.index
    first.freq = None
    first.name = "edited"
    second = MONTHLY.fit(y.rename_axis(None)).forecast(3).mean.index
    assert (second.freq, second.name) == (offsets.MonthBegin(), None)


@pytest.mark.parametrize("stated", [True, False])
def test_offsets_that_pandas_takes_for_equal_keep_their_own_names(stated):
    for offset in (offsets.Day(), offsets.Hour(24), offsets.Day(7), offsets.Week()):
        index = pd.date_range("2024-01-01", periods=33, freq=offset)
        past = index[:30] if stated else pd.DatetimeIndex(index[:30].to_numpy())
        ahead = HoltWinters().fit(pd.Series(AIRLINE[:30], past)).forecast(3).mean.index
        assert list(ahead) == list(index[30:])
        assert ahead.freqstr == (offset.freqstr if stated else past.inferred_freq)


def test_periods_that_skip_one_have_a_gap():
    y = pd.Series(AIRLINE, pd.period_range("1949-01", periods=144, freq="M"))
    gapped = AIRLINE.copy()
    gapped[70] = np.nan
    with warnings.catch_warnings(action="ignore"):
        fit = MONTHLY.fit(y.drop(y.index[70]))
    assert fit.sse == MONTHLY.fit(gapped).sse
