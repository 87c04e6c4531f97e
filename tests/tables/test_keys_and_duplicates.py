"""Several keys or none, and several rows for one step. pandas' `groupby` is the reference."""

import datetime
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hwc
from hwc import Auto, HoltWinters, fit_frame, forecast_frame

pd, pl, pa = map(pytest.importorskip, ["pandas", "polars", "pyarrow"])
pytest.importorskip("narwhals")
from shops import SEASONAL, assert_same, order_lines, reloaded, sales, steps  # noqa: E402

KINDS = [pd.DataFrame, pl.from_pandas, lambda df: pa.Table.from_pandas(df, preserve_index=False)]
SALES, KEYS = sales("dacb"), ["store", "item"]
KEYED = SALES.assign(
    store=SALES["unique_id"].map({"a": 2, "b": 2, "c": 10, "d": 10}),
    item=SALES["unique_id"].map({"a": "rum", "b": "tea", "c": "gin", "d": "rum"}),
).drop(columns="unique_id")
LINES = order_lines()


def as_pandas(table):
    return pl.DataFrame(table).to_pandas()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shuffled", [False, True])
def test_several_keys_come_back_as_they_went_in(kind, shuffled, tmp_path):
    df = KEYED.sample(frac=1, random_state=0) if shuffled else KEYED
    first = steps(df, 0, 100).query("item != 'gin'")
    fits = fit_frame(kind(first), SEASONAL, id_col=KEYS).update(kind(df.drop(first.index)))
    fits = reloaded(fits, tmp_path).refit()
    assert list(fits) == [(2, "rum"), (2, "tea"), (10, "gin"), (10, "rum")]
    pairs = [
        (forecast_frame(kind(df), SEASONAL, 3, id_col=KEYS), forecast_frame(SALES, SEASONAL, 3)),
        (fits.forecast(3), forecast_frame(SALES, SEASONAL, 3)),
        (fits.summary(), fit_frame(SALES, SEASONAL).summary()),
    ]
    tests = hwc.backtest(SEASONAL, kind(df), 3, id_col=KEYS), hwc.backtest(SEASONAL, SALES, 3)
    pairs.append([pickle.loads(pickle.dumps(test)).to_frame() for test in tests])
    for found, expected in pairs:
        assert pl.DataFrame(found)[KEYS].schema == pl.DataFrame(kind(df))[KEYS].schema
        found = as_pandas(found)
        assert list(found[KEYS].drop_duplicates().itertuples(index=False)) == list(fits)
        assert_same(found.drop(columns=KEYS), as_pandas(expected).drop(columns="unique_id"))
    assert_array_equal(fits[10, "gin"].forecast(3).mean, pairs[0][1]["mean"][6:9])
    assert list(fits.drop((2, "tea")).drop([(2, "rum")])) == list(fits)[2:]
    assert ">item</th>" in fits._repr_html_()


def test_keys_of_any_type_with_regressors_and_select(tmp_path):
    days = {2: datetime.date(2020, 1, 2), 10: datetime.date(2020, 1, 10)}
    df = KEYED.assign(store=KEYED["store"].map(days)).astype({"item": "category"})
    past, options = steps(df, 0, 110), {"id_col": tuple(KEYS)}
    expected = forecast_frame(steps(SALES, 0, 110), HoltWinters(), 3, X=SALES)
    found = forecast_frame(past, HoltWinters(), 3, X=df, **options)
    fits = reloaded(fit_frame(past, HoltWinters(), x_cols="step", **options), tmp_path)
    assert_same(fits.forecast(3, X=df), found)
    assert found.dtypes[KEYS].equals(df.dtypes[KEYS])
    assert_array_equal(found["mean"], expected["mean"])
    models = [SEASONAL, HoltWinters()]
    chosen = hwc.select(models, df, 7, **options), hwc.select(models, SALES, 7)
    assert_array_equal(chosen[0].scores, chosen[1].scores)


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_without_ids_is_one_series(kind, tmp_path):
    df = sales("a").drop(columns="unique_id")
    alone = SEASONAL.fit(df.set_index("ds")["y"][:100]).update(df["y"].to_numpy()[100:])
    fits = fit_frame(kind(df[:100]), SEASONAL, id_col=None)
    fits = reloaded(fits, tmp_path).update(kind(df[90:]))
    assert list(fits) == [None]
    assert list(as_pandas(fits.forecast(3))) == ["ds", "mean", "status"]
    assert_array_equal(fits.forecast(3)["mean"], alone.forecast(3).mean)
    assert_array_equal(fits[None].forecast(3).mean, alone.forecast(3).mean)
    assert len(forecast_frame(kind(df[:100]), HoltWinters(), 3, id_col=None, X=kind(df))) == 3
    scores = hwc.backtest(SEASONAL, kind(df), 7, id_col=None).scores()
    assert as_pandas(scores)["mae"][0] == hwc.backtest(SEASONAL, df.set_index("ds")["y"], 7).score()
    with pytest.raises(hwc.InputError, match="None for a table of one series"):
        fit_frame(kind(df), SEASONAL)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"item": None}, "'item' is empty in row 7"),
        ({"item": "rum "}, "'item' has both 'rum ' and 'rum'"),
        ({"ds": KEYED["ds"][6]}, r"series \(10, 'rum'\): 2024-01-07 is repeated.*duplicates="),
    ],
)
def test_faults_name_their_key(change, message):
    df = KEYED.copy()
    df.loc[7, list(change)] = list(change.values())
    with pytest.raises(hwc.InputError, match=message):
        fit_frame(df, SEASONAL, id_col=KEYS)


def by_hand(lines, rule, freq="D"):
    groups = lines.sort_values("ds", kind="stable").groupby(
        ["unique_id", pd.Grouper(key="ds", freq=freq)]
    )
    return groups["y"].agg(rule).reset_index()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rule", ["sum", "mean", "last"])
@pytest.mark.parametrize("clock", [False, True])
def test_order_lines_equal_the_table_made_by_hand(kind, rule, clock):
    lines = LINES if clock else LINES.assign(ds=LINES["ds"].dt.normalize())
    clean, options = (
        kind(by_hand(lines, rule)),
        {"duplicates": rule, "freq": "D" if clock else None},
    )
    for call in (
        lambda df, **more: forecast_frame(df, Auto(), 7, 80, **more),
        lambda df, **more: hwc.backtest(SEASONAL, df, 7, 2, **more).to_frame(),
        lambda df, **more: fit_frame(df, SEASONAL, **more).fitted,
    ):
        assert call(kind(lines), **options).equals(call(clean))
    models = [SEASONAL, HoltWinters()]
    chosen = hwc.select(models, kind(lines), 7, **options), hwc.select(models, clean, 7)
    assert_array_equal(chosen[0].scores, chosen[1].scores)


offsets = pd.offsets
FREQUENCIES = ["15min", "h", "6h", "D", "B", "W", "W-WED", "MS", "QS", "BMS", "SMS"]
FREQUENCIES += [
    offsets.MonthEnd(),
    offsets.QuarterEnd(startingMonth=11),
    offsets.YearBegin(month=4),
]


@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
@pytest.mark.parametrize("freq", FREQUENCIES, ids=str)
def test_times_count_towards_the_step_that_resample_gives_them(freq, zone):
    random = np.random.default_rng(0)
    first, last = pd.date_range("2021-03-02", periods=30, freq=freq)[[0, -1]]
    times = first + (last - first) * random.random(2000)
    lines = pd.DataFrame({"unique_id": "a", "ds": times, "y": random.integers(1, 9, 2000)})
    if freq == "BMS":
        lines = lines[lines["ds"].dt.day > 3]  # the weekend that begins a month belongs to it
    lines["ds"] = lines["ds"].dt.tz_localize(zone)
    found = fit_frame(lines, HoltWinters(), freq=freq, duplicates="sum").fitted
    expected = by_hand(lines, "sum", freq)
    assert list(found["ds"]) == list(expected["ds"])
    assert_array_equal(found["y"], expected["y"])


@pytest.mark.parametrize("freq", ["h", "D"])
def test_lines_across_a_change_of_the_clock(freq):
    times = pd.date_range("2024-10-20 00:05", "2024-11-02", freq="20min", tz="Europe/Berlin")
    lines = pd.DataFrame({"unique_id": "a", "ds": times, "y": np.arange(len(times)) % 5})
    found = fit_frame(lines, HoltWinters(), freq=freq, duplicates="sum").fitted
    expected = by_hand(lines, "sum", freq)
    assert list(found["ds"]) == list(expected["ds"])
    assert_array_equal(found["y"], expected["y"])


def test_sums_do_not_depend_on_the_order_of_the_lines():
    lines = LINES.assign(ds=LINES["ds"].dt.normalize(), y=LINES["y"] * np.pi)
    shuffled = lines.sample(frac=1, random_state=0)
    assert_same(*(fit_frame(x, SEASONAL, duplicates="sum").fitted for x in (lines, shuffled)))


def test_blanks_and_regressors_of_one_step():
    lines = pd.DataFrame(
        {
            "ds": [0, 0, 0, 1, 1, *range(2, 40)],
            "y": [1, np.nan, 2, np.nan, np.nan, *range(2, 40)],
            "price": [1, 2, 6, 0.1, 0.1, *np.arange(38) % 3],
            "promo": [
                "tv",
                "none",
                "tv",
                "none",
                "none",
                *["none", "none", "tv"] * 12,
                "tv",
                "none",
            ],
        }
    )
    clean = lines.drop([1, 2, 4])
    clean.loc[0, ["y", "price"]] = 3, 3
    options = {"id_col": None, "x_cols": ["price", "promo"]}
    found = fit_frame(lines, HoltWinters(), duplicates="sum", **options)
    assert_same(found.fitted, fit_frame(clean, HoltWinters(), **options).fitted)


@pytest.mark.filterwarnings("ignore:new_rows has")
@pytest.mark.parametrize("rule", ["sum", "mean", "last"])
@pytest.mark.parametrize("seed", range(4))
def test_deliveries_may_cut_a_day_anywhere_and_overlap(rule, seed, tmp_path):
    random, lines = np.random.default_rng(seed), LINES.sort_values("ds", ignore_index=True)
    options = {"freq": "D", "duplicates": rule, "absent": "zero"}
    cuts = np.sort(random.integers(len(lines) // 2, len(lines), 6))
    fits = fit_frame(lines[: cuts[0]], SEASONAL, **options)
    for part in random.permutation(6):
        rows = lines[cuts[part] - 20 : np.append(cuts, len(lines))[part + 1]]
        fits = reloaded(fits.update(rows), tmp_path, "recent")
    assert_same(fits.refit().fitted, fit_frame(lines, SEASONAL, **options).fitted)


def test_lines_without_a_clock_replace_the_total_of_their_day():
    lines = LINES.assign(ds=LINES["ds"].dt.normalize())
    fits = fit_frame(lines, SEASONAL, duplicates="sum")
    with pytest.warns(hwc.HwcWarning, match="1 corrected row.*send them all together"):
        fits = fits.update(lines[:1].assign(y=77))
    assert (fits.fitted["y"] == 77).sum() == 1


def test_an_update_may_have_a_rule_of_its_own():
    is_old = LINES["ds"] < "2024-03-01"
    fits = fit_frame(by_hand(LINES[is_old], "sum"), SEASONAL, freq="D")
    expected = fits.update(by_hand(LINES[~is_old], "sum"))
    assert_same(fits.update(LINES[~is_old], duplicates="sum").fitted, expected.fitted)
    with pytest.raises(hwc.InputError, match="pass duplicates='sum'"):
        fits.update(LINES[~is_old])
    at_noon = sales("a").assign(ds=lambda x: x["ds"] + pd.Timedelta(hours=12))
    fits = fit_frame(at_noon[:100], SEASONAL, freq="D")
    twice = pd.concat([at_noon[100:].assign(y=0.0), at_noon[100:]])
    assert_same(fits.update(twice, duplicates="last").fitted, fits.update(at_noon[100:]).fitted)


def test_lines_that_are_refused_say_what_to_pass():
    with pytest.raises(hwc.InputError, match="pass duplicates='sum'") as caught:
        forecast_frame(LINES, SEASONAL, 1, freq="D")
    assert "freq=" not in str(caught.value)
    with pytest.raises(hwc.InputError, match="duplicates must be one of"):
        forecast_frame(LINES, SEASONAL, 1, duplicates="first")
    with pytest.raises(hwc.InputError, match="steps begin on fixed dates"):
        forecast_frame(LINES, SEASONAL, 1, freq="2SMS", duplicates="sum")
    with pytest.raises(hwc.InputError, match="duplicates can apply only to a long table"):
        hwc.backtest(SEASONAL, np.ones(50), 3, duplicates="sum")
