"""The parts of a forecast, against closed forms and simulated effects."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AIRLINE, ROOT, promotions

import hwc
from hwc import Auto, HoltWinters

pd = pytest.importorskip("pandas")
pytest.importorskip("narwhals")

COLUMNS = ["promo", "price", "rain"]


def assert_adds_up(parts, mean):
    assert_array_equal(parts["mean"], mean)
    others = parts.drop(columns=["mean", "unique_id", "ds", "status"], errors="ignore")
    assert_allclose(others.sum(axis=1, skipna=False), mean, rtol=1e-9, atol=1e-9)


def test_an_additive_smoother_is_explained_by_its_own_state():
    x = np.random.default_rng(0).normal(size=170)
    model = HoltWinters(trend="add", seasonal="add", period=12)
    fit = model.fit(AIRLINE + 9 * x[:144], x[:144])
    parts, state = fit.explain(26, x[144:]), fit.state
    assert list(parts) == ["mean", "level", "trend", "season 12", "calendar", "holidays", "X[0]"]
    offset = np.mean(state.seasonal)
    assert_allclose(parts["level"], state.level + offset)
    assert_allclose(parts["trend"], state.trend * np.arange(1, 27))
    assert_allclose(parts["season 12"], np.resize(state.seasonal, 26) - offset)
    assert_allclose(parts["X[0]"], fit.coefficients[0] * x[144:])


@pytest.mark.parametrize(
    "model",
    [
        Auto(12),
        Auto(1),
        Auto(12, combine=False),
        HoltWinters(trend="mul", seasonal="mul", period=(3, 4), damped=True),
        hwc.Brown(),
        hwc.Intermittent(),
        hwc.Wavelet(12),
        hwc.Kalman(12.5, harmonics=2),
        hwc.Affine(),
        hwc.Nested(HoltWinters(seasonal="add", period=12), HoltWinters(), 12),
    ],
    ids=repr,
)
def test_the_parts_of_any_model_add_up_whatever_the_horizon(model):
    fit = model.fit(AIRLINE)
    assert_adds_up(fit.explain(30), fit.forecast(30).mean)
    assert_allclose(fit.explain(2), fit.explain(30)[:2], atol=1e-9)


def test_the_day_and_the_week_come_apart():
    t = np.arange(168 * 8)
    day, week = 10 * np.sin(t * np.pi / 12), 5 * np.sin(t * np.pi / 84)
    y = 100 + day + week + np.random.default_rng(0).normal(0, 0.2, len(t))
    parts = Auto((24, 168)).fit(y).explain(168)
    assert_allclose(parts["season 24"], day[:168], atol=0.6)
    assert_allclose(parts["season 168"], week[:168], atol=0.6)
    assert_allclose(parts["level"] + parts["trend"], 100, atol=0.6)


def test_a_planner_sees_why_a_day_is_high():
    random, days = np.random.default_rng(0), pd.date_range("2021-01-01", "2024-06-30")
    fairs = days[40::47]
    X = pd.DataFrame(
        {
            "promo": random.choice(["none", "tv"], len(days), p=[0.8, 0.2]),
            "open": random.random(len(days)) > 0.05,
            "idle": 1,
        },
        days,
    )
    true = {
        "season 7": 14.0 * (days.day_of_week == 4) - 2,
        "calendar": 20 * (days.day == 15) + 10 * np.sin(days.day_of_year * 2 * np.pi / 365.25),
        "holidays": 30.0 * days.isin(fairs),
        "promo": 25.0 * (X["promo"] == "tv"),
    }
    true = pd.DataFrame({name: np.asarray(x) for name, x in true.items()}, days)
    y = (100 + true.sum(axis=1) + random.normal(size=len(days))) * X["open"]
    fit = Auto(holidays=fairs).fit(y[:-60], X[:-60])
    parts, is_open = fit.explain(60, X[-60:]), X["open"][-60:]
    assert_adds_up(parts, fit.forecast(60, X=X[-60:]).mean)
    assert parts.index.equals(days[-60:])
    assert true[-60:][is_open]["holidays"].any()
    assert_allclose(parts[list(true)][is_open], true[-60:][is_open], atol=3)
    assert (parts["idle"] == 0).all()
    assert (parts["open"][is_open] == 0).all()
    assert (parts["open"][~is_open] < -80).all()
    assert (parts[["promo", "calendar"]][~is_open] == 0).all(axis=None)


def test_the_order_of_the_regressors_hardly_matters():
    table = promotions(["tea"])
    one, other = (
        Auto(7).fit(table["y"][:-14], table[x][:-14]).explain(14, table[x][-14:])
        for x in (COLUMNS, COLUMNS[::-1])
    )
    assert_allclose(one, other[list(one)], atol=0.05)


def test_batches_and_tables_give_the_parts_of_their_fits():
    table = promotions(["tea", "rum"])
    is_past = table["ds"] < table["ds"].iloc[-7]
    past, future = table[is_past], table[~is_past]
    empty = past[past["unique_id"] == "tea"].assign(unique_id="void", y=np.nan)
    future = pd.concat([future, future[:7].assign(unique_id="void")])
    fits = hwc.fit_frame(pd.concat([past, empty]), Auto(), x_cols=COLUMNS)
    parts = fits.explain(7, future)
    assert list(parts)[:3] == ["unique_id", "ds", "mean"]
    assert list(parts)[-4:] == [*COLUMNS, "status"]
    assert_adds_up(parts, fits.forecast(7, X=future)["mean"])
    assert (parts["status"] == "ok").tolist() == [True] * 14 + [False] * 7
    alone = fits["tea"].explain(7, future[COLUMNS][:7])
    assert_array_equal(parts[list(alone)][7:14], alone)

    batch = Auto().fit_many([AIRLINE, AIRLINE[:9], []])
    parts = batch.explain(3)
    assert parts.index.names == ["series", "step"]
    assert_array_equal(parts.loc[0], batch[0].explain(3))
    assert (parts.loc[1, "season 12"] == 0).all()
    assert parts.loc[2].isna().all(axis=None)


def test_a_polars_table_with_skipped_days_is_explained_at_its_labels():
    pl = pytest.importorskip("polars")
    open_days = pd.offsets.CustomBusinessDay(holidays=["2024-07-23"])
    days = pd.date_range("2024-01-01", periods=144, freq=open_days).to_numpy().astype("M8[us]")
    table = pl.DataFrame({"unique_id": ["a"] * 144, "ds": days, "y": AIRLINE})
    fits = hwc.fit_frame(table, Auto(), freq=open_days)
    assert fits.explain(8).select("ds", "mean").equals(fits.forecast(8).select("ds", "mean"))


def test_a_regressor_named_like_a_part_keeps_a_column_of_its_own():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(146, 2)), columns=["trend", "mean"])
    parts = HoltWinters().fit(AIRLINE, X[:144]).explain(2, X[144:])
    assert list(parts)[-2:] == ["trend (regressor)", "mean (regressor)"]


def test_fits_of_format_2_are_explained():
    fit = pd.read_pickle(ROOT / "tests/saved/v2/pickles/fit-regressors.pickle")
    X = np.array([0, 1, 0.0])
    parts = fit.explain(3, X)
    assert_adds_up(parts, fit.forecast(3, X=X).mean)
    assert_allclose(parts["X[0]"], parts["mean"] - fit.forecast(3, X=0 * X).mean, atol=1e-9)


def test_what_cannot_be_explained_is_refused():
    with pytest.raises(hwc.InputError, match="X is missing"):
        Auto().fit(AIRLINE, AIRLINE).explain(3)
    with pytest.raises(hwc.InputError, match="one value for each step"):
        hwc.Affine().fit(np.column_stack([AIRLINE, AIRLINE[::-1]])).explain(3)


def test_the_plot_stacks_the_parts_and_keeps_names_as_text():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    table = promotions(["tea"]).set_index("ds").rename(columns={"price": r"_in $\x$"})
    y, X = table["y"], table[["promo", r"_in $\x$"]]
    fit = Auto().fit(y[:-7], X[:-7])
    ax, parts = fit.plot_explanation(7, X[-7:], figure.subplots()), fit.explain(7, X[-7:])
    figure.draw_without_rendering()
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names[:2] == ["mean", "level"]
    assert names[-2:] == list(X)
    heights = [[bar.get_height() for bar in bars] for bars in ax.containers]
    assert_allclose(np.sum(heights, axis=0) + parts["level"], parts["mean"])


def test_the_year_of_hourly_values_is_all_in_the_calendar():
    hours = pd.date_range("2021-01-01", periods=24 * 1190, freq="h")
    year = 30 * np.sin(2 * np.pi * np.arange(len(hours)) / (24 * 365.25))
    day = 10 * np.sin(2 * np.pi * hours.hour / 24)
    y = pd.Series(100 + year + day + np.random.default_rng(0).normal(0, 4, len(hours)), hours)
    fit = Auto().fit(y)
    parts = fit.explain(48)
    assert_adds_up(parts, fit.forecast(48).mean)
    # At the year's peak, each candidate that knows the year leaves it out of the level.
    plain = ("ETS", "recent short cycles")
    share = sum(w for name, w in fit.weights.items() if not name.startswith(plain))
    assert parts["calendar"].mean() == pytest.approx(30 * share, abs=1)
