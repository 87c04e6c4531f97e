"""forecast_frame on Dask, with a real cluster on loopback."""

import os
import threading

import numpy as np
import pytest
from samples import seasonal_series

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


def test_a_misspelt_column_fails_at_once():
    with pytest.raises(hwc.InputError, match="did you mean 'ds'"):
        hwc.forecast_frame(dd.from_pandas(table(2), npartitions=2), MODEL, 3, time_col="DS")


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
