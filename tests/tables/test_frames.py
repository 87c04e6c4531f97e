"""Long tables, clean and as people have them."""

import decimal
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from samples import seasonal_series

import hwc
from hwc import HoltWinters, forecast_frame

pd, pl, pa = map(pytest.importorskip, ["pandas", "polars", "pyarrow"])
pytest.importorskip("narwhals")

MODEL = HoltWinters(trend="add", seasonal="add")
KINDS = {
    "pandas": lambda df: df,
    "polars": pl.from_pandas,
    "pyarrow": lambda df: pa.Table.from_pandas(df, preserve_index=False),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def long_table(index=None, period=12):
    index = (
        pd.date_range("2019-01-13", periods=70, freq=pd.DateOffset(months=1))
        if index is None
        else index
    )
    parts = [
        pd.DataFrame(
            {
                "unique_id": name,
                "ds": index[first:end],
                "y": (40 * seasonal_series(end - first, period, end)).round(1),
            }
        )
        for name, first, end in [("NA", 0, 60), ("a", 5, 58), ("b", 2, 62)]
    ]
    return pd.concat(parts, ignore_index=True)


def run(df, kind, model=MODEL, **options):
    given = KINDS[kind](df)
    options = {key: KINDS[kind](x) if key == "X" else x for key, x in options.items()}
    result = forecast_frame(given, model, 4, [80], **options)
    assert type(result) is type(given)
    return result if kind == "pandas" else result.to_pandas()


def assert_same(result, expected):
    assert list(result["unique_id"]) == list(expected["unique_id"])
    assert list(pd.to_datetime(result["ds"])) == list(expected["ds"])
    assert_array_equal(result[["mean", "lo-80", "hi-80"]], expected[["mean", "lo-80", "hi-80"]])


CLEAN = long_table()
EXPECTED = forecast_frame(CLEAN, MODEL, 4, [80])


def test_a_table_gives_the_forecasts_of_its_series():
    assert list(EXPECTED) == ["unique_id", "ds", "mean", "lo-80", "hi-80", "status"]
    for name, group in CLEAN.groupby("unique_id"):
        alone = MODEL.fit(group.set_index("ds")["y"]).forecast(4, 80).to_frame()
        rows = EXPECTED[EXPECTED["unique_id"] == name].set_index("ds")
        pd.testing.assert_frame_equal(rows[list(alone)], alone, check_freq=False)


def with_empty_rows(df):
    return df.reindex([*range(20), -1, *range(20, len(df)), -2]).reset_index(drop=True)


def as_text(form):
    return lambda df: df.assign(ds=df["ds"].dt.strftime(form))


MESSES = {
    "clean": lambda df: df,
    "shuffled": lambda df: df.sample(frac=1, random_state=0),
    "series reversed": lambda df: df.sort_values(["unique_id", "ds"], ascending=[False, True]),
    "by date": lambda df: df.sort_values("ds"),
    "empty rows": with_empty_rows,
    "blank text rows": lambda df: with_empty_rows(df.astype(str)).fillna(""),
    "other columns": lambda df: df.assign(note="x"),
    "date objects": lambda df: df.assign(ds=df["ds"].dt.date),
    "milliseconds": lambda df: df.astype({"ds": "M8[ms]"}),
    **{
        form: as_text(form)
        for form in [
            "%Y-%m-%d",
            " %Y/%m/%d ",
            "%d/%m/%Y",
            "%m/%d/%Y 12:00 AM",
            "%d.%m.%y",
            "%b %d, %Y",
            "%d-%b-%y",
            "%Y%m%d",
        ]
    },
    "numbers as text": lambda df: df.assign(y=df["y"].map(" {}".format)),
    "thousands": lambda df: df.assign(y=df["y"].map("{:,}".format)),
    "decimal commas": lambda df: df.assign(
        y=df["y"].map(lambda x: f"{x:,}".translate(str.maketrans(",.", ".,")))
    ),
    "decimals": lambda df: df.assign(y=df["y"].map(lambda x: decimal.Decimal(str(x)))),
    "nullable": lambda df: df.convert_dtypes(),
    "arrow backed": lambda df: df.convert_dtypes(dtype_backend="pyarrow"),
    "categories": lambda df: df.astype(str).astype("category"),
    "unused categories": lambda df: df.astype(
        {"unique_id": pd.CategoricalDtype(["z", "b", "a", "NA"])}
    ),
}


@every_kind
@pytest.mark.parametrize("mess", MESSES)
def test_a_messy_table_gives_the_same_as_a_clean_one(mess, kind):
    df = MESSES[mess](CLEAN)
    before = df.copy()
    assert_same(run(df, kind), EXPECTED)
    pd.testing.assert_frame_equal(df, before)


CALENDARS = {
    "month end": (pd.date_range("2019", periods=70, freq=pd.offsets.MonthEnd()), 12),
    "quarter": (pd.date_range("2000", periods=70, freq="QS"), 4),
    "day": (pd.date_range("2024", periods=70), 7),
    "business day": (pd.bdate_range("2024", periods=70), 5),
    "hours in a zone": (
        pd.date_range("2024-04-28 14:00", periods=70, freq="h", tz="Europe/Berlin"),
        24,
    ),
    "days into summer time": (pd.date_range("2024-01-30", periods=70, tz="Europe/Berlin"), 7),
    "six local hours": (
        pd.date_range("2024-03-20", periods=70, freq="6h").tz_localize("Europe/Berlin"),
        4,
    ),
    "integers": (pd.RangeIndex(2000, 2140, 2), None),
}


@every_kind
@pytest.mark.parametrize("calendar", CALENDARS)
def test_absent_rows_are_gaps_and_times_continue(calendar, kind):
    index, period = CALENDARS[calendar]
    df, absent = long_table(index, period or 3), [7, 30, 31, 90]
    result = run(
        df.drop(absent),
        kind,
        MODEL if period else HoltWinters(trend="add", seasonal="add", period=3),
    )
    df.loc[absent, "y"] = np.nan
    plain = HoltWinters(trend="add", seasonal="add", period=period or 3)
    batch = plain.fit_many([group["y"].to_numpy() for _, group in df.groupby("unique_id")])
    assert_array_equal(result["mean"], batch.forecast(4).mean.ravel())
    assert list(result["ds"]) == [*index[60:64], *index[58:62], *index[62:66]]


def test_types_come_back():
    periods = CLEAN.assign(ds=CLEAN["ds"].dt.to_period("M")).astype({"unique_id": "category"})
    result = forecast_frame(periods, MODEL, 4)
    assert result.dtypes[:2].equals(periods.dtypes[:2])
    assert result["ds"][0] == pd.Period("2024-01")
    dated = pl.from_pandas(CLEAN).cast({"ds": pl.Date, "unique_id": pl.Categorical})
    assert forecast_frame(dated, MODEL, 4).dtypes[:2] == dated.dtypes[:2]


@every_kind
def test_a_bad_series_gets_a_status(kind):
    extra = pd.DataFrame({"unique_id": ["c", "0"], "ds": CLEAN["ds"][:2], "y": [1.0, np.nan]})
    result = run(pd.concat([CLEAN, extra]), kind).groupby("unique_id").first()
    assert "missing" in result["status"]["0"]
    assert "too short" in result["status"]["c"]
    assert result["mean"].notna().equals(result["status"] == "ok")


@every_kind
def test_regressor_columns(kind):
    df = CLEAN.assign(price=np.random.default_rng(0).normal(size=len(CLEAN)))
    df["y"] += 100 * df["price"]
    past = df.drop(df.groupby("unique_id").tail(4).index)
    future = df.drop(columns="y").sample(frac=1, random_state=0)
    own = df[df["unique_id"] == "a"].set_index("ds")
    alone = MODEL.fit(own["y"][:-4], own["price"][:-4]).forecast(4, X=own["price"][-4:])
    assert_array_equal(run(past, kind, X=future)["mean"][4:8], alone.mean)
    lacking = run(past, kind, X=future.drop(len(df) - 1))
    assert lacking["status"][8:].str.contains("'price' for series 'b' at 2024-02-13").all()
    assert lacking["mean"][8:].isna().all()
    assert_array_equal(lacking["mean"][4:8], alone.mean)
    with pytest.raises(hwc.InputError, match="'price' for series 'NA' at 2023-09-13"):
        run(past, kind, X=past)
    with pytest.raises(hwc.InputError, match="future"):
        run(past, kind, x_cols="price")


@every_kind
@pytest.mark.parametrize("refit", [True, False])
def test_backtest_takes_a_table(kind, refit):
    df = MESSES["series reversed"](CLEAN)
    result = hwc.backtest(MODEL, KINDS[kind](df), h=3, windows=2, refit=refit)
    series = [group.set_index("ds")["y"] for _, group in CLEAN.groupby("unique_id")]
    plain = hwc.backtest(MODEL, series, h=3, windows=2, refit=refit)
    assert_array_equal(result.score("mase", by="series"), plain.score("mase", by="series"))
    frame = result.to_frame() if kind == "pandas" else result.to_frame().to_pandas()
    assert list(frame) == ["unique_id", "ds", "cutoff", "y", "mean", "status"]
    assert_array_equal(frame["mean"], plain.mean.ravel())
    assert len(frame.merge(CLEAN, on=["unique_id", "ds", "y"])) == 18


def change(row, **values):
    df = CLEAN.astype({name: str for name, value in values.items() if isinstance(value, str)})
    for name, value in values.items():
        df.loc[row, name] = value
    return df


AMBIGUOUS = [
    (
        CLEAN[:10].assign(ds=CLEAN["ds"].dt.strftime("03/%m/%Y")),
        r"'ds' of series 'NA' has '03/01/2019'.*could mean.*format",
    ),
    (
        CLEAN.assign(y=["987"] * 70 + ["1,234"] * 103),
        r"'y' of series 'a' has '1,234'.*could mean.*thousands",
    ),
    (change(70, y="12 units"), "'y' of series 'a' has '12 units'"),
    (change(70, ds="soon"), "'ds' of series 'a' has 'soon'"),
    (change(70, ds=CLEAN["ds"][69]), "'ds' of series 'a': 2020-03-13 is repeated; aggregate"),
    (change(70, ds=pd.Timestamp("2020-04-20 03:00")), "'ds' of series .*freq="),
    (change(70, ds=pd.NaT), r"'ds' is empty in row 70 \(series 'a'\)"),
    (change(70, unique_id=None), "'unique_id' is empty in row 70"),
    (change(70, unique_id="a "), "both 'a ' and 'a'"),
    (CLEAN.assign(ds=CLEAN["ds"].dt.strftime("%Y%m").astype(int)), "looks like a date"),
    (CLEAN.rename(columns={"unique_id": "uniq_id"}), "did you mean 'uniq_id'.*id_col="),
    (
        CLEAN.rename(columns={"y": "Y"}).assign(**{" y": 1.0}),
        "did you mean 'Y' or ' y'.*target_col=",
    ),
    (CLEAN[:1], "stands alone.*freq="),
    (CLEAN[:0], "no rows"),
]


@every_kind
@pytest.mark.parametrize(("df", "message"), AMBIGUOUS)
def test_what_is_ambiguous_names_the_column_the_series_and_the_remedy(df, message, kind):
    with pytest.raises(hwc.InputError, match=message):
        run(df, kind)


def test_freq_settles_what_the_times_cannot():
    assert run(CLEAN[:1], "pandas", hwc.Auto(), freq="1mo")["ds"][0] == pd.Timestamp("2019-02-13")
    assert_same(run(change(70, ds=pd.Timestamp("2020-04-02")), "pandas", freq="MS"), EXPECTED)
    with pytest.raises(hwc.InputError, match="same step"):
        run(long_table(CALENDARS["day"][0]), "pandas", freq="MS")
    with pytest.raises(hwc.InputError, match="freq must be"):
        run(CLEAN, "pandas", freq="fortnightly")


def test_a_bound_and_its_quantile_are_columns_of_their_own():
    table = pd.DataFrame({"unique_id": "a", "ds": range(20), "y": [4.0, 6.0] * 10})
    result = hwc.forecast_frame(table, hwc.HoltWinters(), 2, 80, quantiles=0.9)
    result.loc[0, "hi-80"] = -1
    assert result["q-0.9"].min() > 5


@pytest.mark.parametrize("copied", [slice(0), slice(20, 30), slice(None)])
def test_equal_ids_are_one_series_whether_or_not_they_are_one_object(copied):
    df = long_table()
    ids = ("item " + df["unique_id"]).to_numpy(object)
    ids = np.array([sys.intern(x) for x in ids], object)
    expected = forecast_frame(df.assign(unique_id=pd.Categorical(ids)), MODEL, 3)
    ids[copied] = [x.encode().decode() for x in ids[copied]]
    found = forecast_frame(df.assign(unique_id=pd.Series(ids, df.index, object)), MODEL, 3)
    assert found["unique_id"].tolist() == expected["unique_id"].tolist()
    assert_array_equal(found["mean"], expected["mean"])
