"""forecast_frame on Dask, with a real cluster on loopback."""

import os
import threading

import numpy as np
import pytest
from samples import seasonal_series, uneven_promotions

import hwc

pd, dd, distributed = map(pytest.importorskip, ["pandas", "dask.dataframe", "distributed"])
pytestmark = pytest.mark.stack
MODEL = hwc.HoltWinters(trend="add", seasonal="add")


def table(series=30):
    index = pd.date_range("2019", periods=48, freq="MS")
    parts = [
        pd.DataFrame({"unique_id": f"s{i:02}", "ds": index, "y": seasonal_series(48, 12, i)})
        for i in range(series)
    ]
    # By date, so that every series spans every partition.
    return pd.concat(parts).sort_values("ds").reset_index(drop=True)


def assert_same(lazy, expected):
    result = lazy.compute()
    assert result.dtypes.equals(lazy.dtypes)
    result = result.sort_values(["unique_id", "ds"]).reset_index(drop=True)
    pd.testing.assert_frame_equal(result, expected, check_dtype=False, check_exact=True)


def test_the_result_is_lazy_and_equals_the_eager_one():
    df, touched = table(), []

    def spy(part):
        touched.append(len(part))
        return part

    source = dd.from_pandas(df, npartitions=5)
    lazy = hwc.forecast_frame(
        source.map_partitions(spy, meta=source._meta), MODEL, 6, [95], quantiles=0.3
    )
    assert not touched
    assert_same(lazy, hwc.forecast_frame(df, MODEL, 6, [95], quantiles=0.3))


def test_frequency_and_date_format_come_from_the_whole_table():
    days = pd.date_range("2024-01-01", periods=20).strftime("%d/%m/%Y")
    stubs = pd.DataFrame(
        {"unique_id": np.repeat(list("bcdefg"), 2), "ds": list(days[[0, 2]]) * 6, "y": 1.0}
    )
    df = pd.concat(
        [pd.DataFrame({"unique_id": "a", "ds": days, "y": 2.0}), stubs], ignore_index=True
    )
    lazy = hwc.forecast_frame(dd.from_pandas(df, npartitions=8), hwc.Auto(), 2)
    assert_same(lazy, hwc.forecast_frame(df, hwc.Auto(), 2))


def test_regressors():
    df = table(4)
    df["price"] = np.random.default_rng(0).normal(size=len(df))
    past, future = df[:-12], df[-12:].drop(columns="y")
    lazy = hwc.forecast_frame(dd.from_pandas(past, npartitions=3), MODEL, 3, X=future)
    assert_same(lazy, hwc.forecast_frame(past, MODEL, 3, X=future))


def rows_on(name, index):
    return pd.DataFrame({"unique_id": name, "ds": index, "y": seasonal_series(len(index), 5)})


WEEKDAYS, DAYS = pd.bdate_range("2024", periods=30), pd.date_range("2024", periods=30)
UNEVEN = {
    "short weeks": [
        rows_on("a", WEEKDAYS),
        *(rows_on(x, WEEKDAYS[WEEKDAYS.day_of_week < 4]) for x in "bcd"),
    ],
    "sparse parts": [rows_on("a", DAYS), *(rows_on(x, DAYS[[0, 2, 4, 7, 9]]) for x in "bcd")],
}


@pytest.mark.parametrize("absent", ["gap", "zero"])
@pytest.mark.parametrize("partitions", [1, 3, 16])
@pytest.mark.parametrize("name", UNEVEN)
def test_the_calendar_does_not_depend_on_the_partitions(name, partitions, absent):
    df = pd.concat(UNEVEN[name], ignore_index=True)
    lazy = hwc.forecast_frame(
        dd.from_pandas(df, npartitions=partitions), hwc.Auto(), 5, absent=absent
    )
    assert_same(lazy, hwc.forecast_frame(df, hwc.Auto(), 5, absent=absent))


@pytest.mark.parametrize("source", ["read_csv", "astype", "known", "integers"])
@pytest.mark.parametrize("with_x", [False, True])
def test_categorical_ids(source, with_x, tmp_path):
    df = table(6).assign(price=np.arange(288) % 17)
    df["unique_id"] = (
        df["unique_id"].str[1:].astype(int) if source == "integers" else df["unique_id"]
    )
    past, options = df[:-18], {"X": df[-18:]} if with_x else {}
    lazy = dd.from_pandas(past, npartitions=4).astype({"unique_id": "category"})
    if source == "read_csv":
        past.to_csv(tmp_path / "past.csv", index=False)
        lazy = dd.read_csv(
            tmp_path / "past.csv",
            dtype={"unique_id": "category"},
            parse_dates=["ds"],
            blocksize=2000,
        )
    lazy = lazy.categorize("unique_id") if source == "known" else lazy
    result = hwc.forecast_frame(lazy, MODEL, 3, **options).compute()
    assert result["unique_id"].dtype == "category"
    result = result.astype({"unique_id": df["unique_id"].dtype}).sort_values(
        ["unique_id", "ds"], ignore_index=True
    )
    pd.testing.assert_frame_equal(
        result, hwc.forecast_frame(past, MODEL, 3, **options), check_dtype=False, rtol=1e-6
    )


def test_a_misspelt_column_fails_at_once():
    with pytest.raises(hwc.InputError, match="did you mean 'ds'"):
        hwc.forecast_frame(dd.from_pandas(table(2), npartitions=2), MODEL, 3, time_col="dss")


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_cluster_that_loses_a_worker(tmp_path):
    marker = str(tmp_path / "died")

    class Fragile(hwc.HoltWinters):
        """Ends the first worker process that gets to fit it."""

        def _fit_panel(self, panel, threads, advance):
            try:
                os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
            except FileExistsError:
                assert threads == 1
                assert threading.current_thread() is not threading.main_thread()
                return super()._fit_panel(panel, threads, advance)
            os._exit(1)

    df = table()
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster):
        lazy = hwc.forecast_frame(
            dd.from_pandas(df, npartitions=6), Fragile(trend="add", seasonal="add"), 6
        )
        assert_same(lazy, hwc.forecast_frame(df, MODEL, 6))
    assert os.path.exists(marker)


@pytest.mark.filterwarnings("ignore:X lacks")
@pytest.mark.parametrize("kind", [object, "category"])
def test_levels_are_decided_over_all_partitions(kind):
    past, future = (x.astype({"promo": kind}) for x in uneven_promotions())
    model = hwc.Auto(holidays=["2024-03-29"])
    lazy = hwc.forecast_frame(dd.from_pandas(past, 6), model, 7, X=dd.from_pandas(future, 2))
    assert_same(lazy, hwc.forecast_frame(past, model, 7, X=future))
