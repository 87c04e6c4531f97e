"""What Auto learns of the calendar and of holidays, against series whose special days are known."""

import datetime
import os
import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import assert_same_forecast, run_python

import hwc
from hwc import Auto

pd = pytest.importorskip("pandas")

WEEK = np.array([1, 0.95, 0.95, 1, 1.1, 1.3, 0.8])
EASTERS = pd.to_datetime(
    ["2019-04-21", "2020-04-12", "2021-04-04", "2022-04-17", "2023-04-09", "2024-03-31"]
)


@pytest.fixture
def package():
    return pytest.importorskip("holidays")


def shop(times, factors, seed=0):
    """The series, and its true mean."""
    mean = pd.Series(100 * WEEK[times.day_of_week] * factors, times)
    return mean * np.random.default_rng(seed).normal(1, 0.05, len(times)), mean


def miss(model, times, factors, h, seed=0):
    """Of the last `h` steps, as a share of the true mean or else of 100."""
    y, mean = shop(times, factors, seed)
    error = model.fit(y[:-h]).forecast(h).mean - mean[-h:]
    return error.abs() / mean[-h:].replace(0, 100)


def paydays(days):
    return 1 + 0.5 * (days.day <= 2) + 0.4 * (days.day == 15) + 0.3 * days.is_month_end


def christmas(days):
    rush = (days.month == 12) & (days.day >= 21) & (days.day <= 24)
    return (1 + 0.8 * rush) * ~((days.month == 12) & (days.day == 25))


def thanksgiving(days):
    is_it = (days.month == 11) & (days.day_of_week == 3) & (days.day >= 22) & (days.day <= 28)
    return np.where(is_it, 0.3, np.where(np.roll(is_it, 1), 2, 1))


@pytest.mark.parametrize("seed", range(3))
def test_days_of_the_month_come_from_the_dates_alone(seed):
    days = pd.date_range("2021-02-10", "2024-04-03")
    assert miss(Auto(), days, paydays(days), 62, seed).max() < 0.08


def test_month_ends_and_starts_count_business_days():
    days = pd.bdate_range("2021-01-01", "2024-06-05")
    ends = days.isin(pd.date_range("2021", "2025", freq=pd.offsets.BMonthEnd()))
    starts = days.isin(pd.date_range("2021", "2025", freq=pd.offsets.BMonthBegin()))
    assert miss(Auto(), days, 1 + 0.6 * ends - 0.4 * starts, 60).max() < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_christmas_comes_from_the_dates_alone(seed):
    days = pd.date_range("2021-01-01", "2024-12-31")
    errors = miss(Auto(), days, christmas(days), 31, seed)
    assert errors["2024-12-21":"2024-12-24"].max() < 0.17
    assert errors.drop(errors["2024-12-21":"2024-12-24"].index).max() < 0.05


def test_special_days_are_reported_and_are_no_outliers():
    days = pd.date_range("2020-01-01", "2024-06-30")
    fit = Auto().fit(shop(days, christmas(days) * (1 + 0.4 * (days.day == 15)))[0])
    assert (
        "calendar: day 15 of the month, 21 Dec, 22 Dec, 23 Dec, 24 Dec, 25 Dec\n" in fit.summary()
    )
    assert not fit.outliers[christmas(days) != 1].any()


def test_hourly_dates_follow_the_local_day():
    hours = pd.date_range("2022-01-01 07:00", "2024-07-02 23:00", freq="h", tz="America/New_York")
    factors = (1 + 0.5 * (hours.day == 1)) * (1.5 + np.sin(hours.hour * np.pi / 12))
    assert miss(Auto(), hours, np.asarray(factors), 96).max() < 0.15


def test_one_strange_day_does_not_repeat():
    days = pd.date_range("2022-01-01", "2024-06-30")
    errors = miss(Auto(), days, 1 + 3.0 * (days == "2023-06-12"), 30)
    assert errors.max() < 0.05


@pytest.mark.parametrize("law", ["normal", "lognormal", "poisson"])
def test_noise_rarely_gets_special_dates(law):
    days, random = pd.date_range("2020-01-01", periods=1200), np.random.default_rng(0)
    draws = getattr(random, law)(0.2, size=(60, len(days)))
    batch = Auto().fit_many([pd.Series(y, days) for y in draws])
    assert sum("calendar:" in fit.summary() for fit in batch) <= 5


def test_a_random_walk_loses_nothing_by_its_dates():
    walks = 200 + np.random.default_rng(0).normal(size=(200, 860)).cumsum(axis=1)
    days = pd.date_range("2020-01-01", periods=800)
    dated = Auto().fit_many([pd.Series(y[:800], days) for y in walks]).forecast(60).mean
    plain = Auto(7).fit_many(walks[:, :800]).forecast(60).mean
    assert np.abs(dated - walks[:, 800:]).mean() < 1.03 * np.abs(plain - walks[:, 800:]).mean()


@pytest.mark.parametrize("seed", range(3))
def test_thanksgiving_and_the_day_after(package, seed):
    days = pd.date_range("2020-01-01", "2024-12-05")
    assert miss(Auto(holidays="US"), days, thanksgiving(days), 30, seed).max() < 0.13
    assert miss(Auto(), days, thanksgiving(days), 30, seed)["2024-11-29"] > 0.3


def test_a_holiday_does_not_lend_its_effect_to_its_weekday(package):
    days = pd.date_range("2019-01-01", "2024-07-10")
    assert miss(Auto(holidays="US"), days, thanksgiving(days), 14)["2024-07-04"] < 0.05


def test_a_holiday_never_seen_borrows_from_the_others(package):
    days = pd.date_range("2019-01-01", "2021-06-25")
    off = days.isin(pd.to_datetime(list(package.US(years=range(2019, 2022)))))
    errors = miss(Auto(holidays="US"), days, 1 - 0.5 * off, 14)
    assert errors["2021-06-18":"2021-06-19"].max() < 0.1  # the first Juneteenth, and its day off


def test_a_holiday_seen_once_lies_between_itself_and_the_others():
    days = pd.date_range("2022-01-01", periods=700)
    named = dict.fromkeys(days[20:600:45], "usual") | {days[400]: "fair", days[690]: "fair"}
    factors = 1 - 0.3 * days.isin(list(named)) - 0.5 * days.isin(days[[400, 690]])
    y, mean = shop(days, factors)
    forecast = Auto(holidays=named).fit(y[:-14]).forecast(14).mean
    assert 0.25 < forecast[days[690]] / (mean[days[690]] / 0.2) < 0.6


@pytest.mark.parametrize("freq", ["W-SUN", "W-MON"])
def test_easter_moves_among_weeks_even_where_it_is_no_day_off(package, freq):
    weeks = pd.date_range("2019-01-01", "2024-04-30", freq=freq)
    factors = 1 + 0.6 * weeks.isin(EASTERS - pd.Timedelta(days=6 * (freq == "W-MON")))
    assert miss(Auto(holidays="US"), weeks, factors, 10).max() < 0.1


def test_holidays_change_the_shape_of_the_day():
    hours = pd.date_range("2024-01-01", periods=24 * 200, freq="h")
    dates = hours[::24][[0, 14, 49, 88, 147, 170, 185, 199]]
    rush = 2 * np.exp(-(((hours.hour - 8) / 2) ** 2)) * ~hours.normalize().isin(dates)
    assert miss(Auto(holidays=dates), hours, np.asarray(1 + rush), 24).max() < 0.15


def test_a_subdivision_has_holidays_of_its_own(package):
    days = pd.date_range("2020-01-01", "2024-06-05")
    corpus_christi = days.isin(EASTERS + pd.Timedelta(days=60))
    for place, is_known in (("DE-BY", True), ("de-by", True), ("DE-HH", False)):
        errors = miss(Auto(holidays=place), days, 1 - 0.7 * corpus_christi, 14)
        assert (errors["2024-05-30"] < 0.2) == is_known


def test_dates_come_in_any_type():
    stamps = pd.to_datetime(["2024-05-01", "2023-05-01"])
    given = [
        stamps,
        stamps.tz_localize("Asia/Tokyo"),
        pd.Series(stamps),
        stamps.to_numpy(),
        {datetime.date(2023, 5, 1), datetime.datetime(2024, 5, 1, 9)},
        ["2023-05-01", "2024-05-01"],
    ]
    assert {Auto(holidays=x) for x in given} == {Auto(holidays=("2023-05-01", "2024-05-01"))}
    named = Auto(holidays={stamps[0]: "May Day"})
    assert pickle.loads(pickle.dumps(named)) == Auto(holidays={"2024-05-01": "May Day"})


@pytest.mark.parametrize(
    ("holidays", "message"),
    [
        ("XQ", "does not know; pass an ISO country code such as 'US'"),
        ("United States", "is no country; pass an ISO country code"),
        ("DE-XX", "unknown subdivision; pass 'DE' alone.*'BY'"),
        (["US", "DE"], "'US', which is no date"),
        ([pd.NaT], "which is no date"),
        ([], "got none"),
        ({"2024-01-01": 1}, "must map dates to names"),
        (True, "cannot be True"),
    ],
)
def test_bad_holidays_are_refused_with_what_to_pass(package, holidays, message):
    with pytest.raises(hwc.HwcError, match=message):
        Auto(holidays=holidays)


def test_holidays_need_dates_and_the_whole_of_auto():
    model = Auto(holidays=["2024-01-01"])
    months = pd.Series(1.0, pd.date_range("2020", periods=40, freq="MS"))
    for y, has in ((np.ones(50), "none"), (months, "other steps")):
        for call in (model.fit, lambda y: model.fit_many([y])):
            with pytest.raises(
                hwc.InputError, match=f"has {has}; pass a pandas Series with a Date"
            ):
                call(y)
    with pytest.raises(hwc.InputError, match="drop combine=False"):
        Auto(combine=False, holidays=["2024-01-01"])


def test_without_the_package_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "holidays", None)
    with pytest.raises(hwc.MissingExtraError, match=r"\[holidays\] extra"):
        Auto(holidays="LI")


FIT_IN_GERMANY = """
import numpy as np, pandas as pd, hwc
days = pd.date_range("2020-01-01", periods=1200)
y = pd.Series(100 + np.sin(np.arange(1200) ** 2) - 50 * (days.strftime("%m%d") == "1003"), days)
hwc.Auto(holidays="DE-BY").fit(y).save({path!r})
"""


def test_a_saved_fit_needs_neither_the_locale_nor_the_package(package, tmp_path, monkeypatch):
    paths = [tmp_path / f"{language}.hwc" for language in ("de", "uk")]
    for path in paths:
        monkeypatch.setitem(os.environ, "LANGUAGE", path.stem)
        run_python(FIT_IN_GERMANY.format(path=str(path)))
    assert paths[0].read_bytes() == paths[1].read_bytes()
    code = f"import sys, hwc; sys.modules['holidays'] = None; fit = hwc.load({str(paths[0])!r})"
    assert "German Unity Day" in run_python(f"{code}; fit.forecast(3); print(fit.summary())")


@pytest.mark.parametrize("freq", ["D", "B", "W"])
def test_dates_stay_in_step_through_updates_refits_files_batches_and_tables(freq, tmp_path):
    pytest.importorskip("narwhals")
    times = pd.date_range(end="2023-11-20", periods=2000, freq=freq)
    dates = [f"{year}-{4 + year % 3:02}-1{year % 5}" for year in range(2005, 2026)]
    dates = pd.to_datetime(dates) + pd.offsets.Week(weekday=2)
    special = times.to_period("W").isin(dates.to_period("W")) if freq == "W" else times.isin(dates)
    y, model = shop(times, 1 + special)[0], Auto(holidays=dates)
    h = 40 if freq == "W" else 260
    fresh = model.fit(y).forecast(h).mean
    assert abs(fresh.idxmax() - dates[-2]) < pd.Timedelta(days=7)

    model.fit(y[:-30]).save(tmp_path / "one.hwc", history="recent")
    table = y.rename("y").rename_axis("ds").reset_index().assign(unique_id="a")
    hwc.fit_frame(table[:-30], model).save(tmp_path / "table.hwc", history="recent")
    one, fits = (hwc.load(tmp_path / name) for name in ("one.hwc", "table.hwc"))
    batch = model.fit_many([y[:-30], y[5:-30]])
    for refit, rtol in ((True, 0), (False, 0.1)):
        found = [
            one.update(y[-30:], refit=refit).forecast(h).mean,
            fits.update(table[-30:], refit=refit).forecast(h)["mean"],
            fits["a"].update(y[-30:], refit=refit).forecast(h).mean,
            *batch.update([y[-30:]] * 2, refit=refit).forecast(h).mean,
        ]
        assert_allclose(found, [fresh] * 5, rtol=rtol)


def test_a_backtest_and_a_stream_know_the_dates():
    days = pd.date_range("2021-02-10", "2024-04-03")
    y = shop(days, paydays(days))[0]
    assert hwc.backtest(Auto(), y, 31, windows=3).score("mape") < 5
    fit = Auto().fit(y[:-40])
    live = fit.stream()
    assert max(abs(live.update(value)) for value in y[-40:]) < 4.5
    assert_same_forecast(live.to_fit().forecast(31), fit.update(y[-40:], refit=False).forecast(31))
    assert_array_equal(live.next, live.to_fit().forecast(1).mean)
