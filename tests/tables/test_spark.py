"""forecast_frame on Spark, with two executor processes on loopback."""

import os
import sys

import numpy as np
import pytest
from samples import seasonal_series, uneven_promotions

import hwc

pd, sql = map(pytest.importorskip, ["pandas", "pyspark.sql"])
pytestmark = [pytest.mark.spark, pytest.mark.stack, pytest.mark.filterwarnings("ignore:::pyspark")]
MODEL = hwc.HoltWinters(trend="add", seasonal="add")
LOOPBACK = "127.0.0.1"


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    import pyspark

    folder = tmp_path_factory.mktemp("spark")
    # The workers of a local cluster write below SPARK_HOME, and would into the package.
    for name in ("bin", "jars", "python"):
        (folder / name).symlink_to(os.path.join(pyspark.__path__[0], name))
    (folder / "RELEASE").touch()
    environment = {
        "SPARK_HOME": str(folder),
        "SPARK_LOCAL_IP": LOOPBACK,
        "SPARK_LOCAL_HOSTNAME": LOOPBACK,
        "SPARK_SCALA_VERSION": "2.13",
        "PYSPARK_PYTHON": sys.executable,
    }
    settings = {
        "spark.master": "local-cluster[2,1,1024]",
        "spark.driver.host": LOOPBACK,
        "spark.driver.bindAddress": LOOPBACK,
        "spark.executor.bindAddress": LOOPBACK,
        "spark.executorEnv.SPARK_LOCAL_IP": LOOPBACK,
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.task.maxFailures": "1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.adaptive.coalescePartitions.enabled": "false",
        "spark.sql.session.timeZone": "Europe/Berlin",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        session = sql.SparkSession.builder.config(map=settings).getOrCreate()
        yield session
        session.stop()


def spread(spark, df, partitions=3):
    import pyarrow as pa

    spark.conf.set("spark.sql.shuffle.partitions", partitions)
    rows = pa.Table.from_pandas(df, preserve_index=False)
    return spark.createDataFrame(rows).repartition(partitions)


def rows_on(name, index, period=5):
    y = seasonal_series(len(index), period, len(str(name)))
    return pd.DataFrame({"unique_id": name, "ds": index, "y": y})


def monthly(series=12):
    index = pd.date_range("2019", periods=48, freq="MS").date
    return pd.concat([rows_on("s" * (i + 1), index, 12) for i in range(series)], ignore_index=True)


def assert_same(lazy, df, *arguments, **options):
    import pyarrow as pa

    expected = hwc.forecast_frame(pa.Table.from_pandas(df), *arguments, **options)
    result = lazy.toArrow().sort_by([(name, "ascending") for name in lazy.columns[:2]])
    assert result.column_names == expected.column_names
    np.testing.assert_equal(result.to_pydict(), expected.to_pydict())
    return result.to_pandas()


@pytest.mark.parametrize("partitions", [1, 3, 9])
def test_any_partitioning_gives_the_eager_result_with_a_failed_series(spark, partitions):
    df = monthly()[:-45]
    lazy = hwc.forecast_frame(spread(spark, df, partitions), MODEL, 6, [95], quantiles=0.3)
    status = assert_same(lazy, df, MODEL, 6, [95], quantiles=0.3)["status"]
    assert (status != "ok").sum() == 6


def test_the_call_runs_no_job(spark):
    df = monthly().astype({"ds": str})
    source = spread(spark, df)
    spark.sparkContext.setJobGroup("planning", "")
    lazy = hwc.forecast_frame(source, MODEL, 2)
    assert spark.sparkContext.statusTracker().getJobIdsForGroup("planning") == []
    assert_same(lazy, df, MODEL, 2)
    assert spark.sparkContext.statusTracker().getJobIdsForGroup("planning")


def test_the_calendar_comes_from_the_whole_table(spark):
    days = pd.bdate_range("2024", periods=30)
    short = [rows_on(name, days[days.day_of_week < 4][:-3]) for name in "bcd"]
    df = pd.concat([rows_on("a", days), *short], ignore_index=True)
    df["ds"] = df["ds"].dt.strftime("%d/%m/%Y")
    lazy = hwc.forecast_frame(spread(spark, df, 5), hwc.Auto(), 5, absent="zero")
    assert_same(lazy, df, hwc.Auto(), 5, absent="zero")


def test_local_days_follow_the_sessions_clock(spark):
    days = pd.date_range(end="2024-03-29", periods=40, tz="Europe/Berlin")
    df = pd.concat([rows_on(name, days) for name in (1, 22)], ignore_index=True)
    result = assert_same(hwc.forecast_frame(spread(spark, df), MODEL, 4), df, MODEL, 4)
    assert set(result["ds"].dt.tz_convert("Europe/Berlin").dt.hour) == {0}


@pytest.mark.parametrize("distributed", [True, False])
def test_regressors_and_names_that_spark_would_parse(spark, distributed):
    df = pd.concat([rows_on(name, np.arange(43)) for name in (1, 22, 333)], ignore_index=True)
    df = df.rename(columns={"unique_id": "shop.id"})
    df["net `price`"] = np.random.default_rng(0).normal(size=len(df))
    past, future = df[df["ds"] < 40], df[df["ds"] >= 40].drop(columns="y")
    X = spread(spark, future.astype({"shop.id": "int32"})) if distributed else future
    options = {"id_col": "shop.id", "freq": 1, "quantiles": 0.9}
    lazy = hwc.forecast_frame(spread(spark, past), hwc.Auto(5), 3, X=X, **options)
    assert_same(lazy, past, hwc.Auto(5), 3, X=future, **options)


def test_the_work_is_done_in_two_executors(spark):
    class Where:
        def fit(self, y):
            return self

        def forecast(self, h, level=None):
            return hwc.Forecast(np.full(h, float(os.getppid())))

    result = hwc.forecast_frame(spread(spark, monthly(), 6), Where(), 1).toArrow()
    assert len(set(result["mean"].to_pylist()) - {os.getpid()}) == 2
    executors = spark.sparkContext.statusTracker().getExecutorInfos()
    assert {executor.host for executor in executors} == {LOOPBACK}


def test_mistakes_are_named(spark):
    df = monthly(2)
    with pytest.raises(hwc.InputError, match="no column 'sales'"):
        hwc.forecast_frame(spread(spark, df), MODEL, 2, target_col="sales")
    with pytest.raises(hwc.InputError, match="Spark's own progress"):
        hwc.forecast_frame(spread(spark, df), MODEL, 2, progress=True)
    with pytest.raises(Exception, match="2019-01-01 is repeated"):
        hwc.forecast_frame(spread(spark, pd.concat([df, df[:1]])), MODEL, 2).collect()


@pytest.mark.filterwarnings("ignore:X lacks")
@pytest.mark.parametrize("freq", [None, "D"])
def test_levels_are_decided_over_all_partitions(spark, freq):
    past, future = uneven_promotions()
    X = spread(spark, future) if freq else future.astype({"promo": "category"})
    model = hwc.Auto(holidays=["2024-03-29"])
    result = hwc.forecast_frame(spread(spark, past, 5), model, 7, X=X, freq=freq).toPandas()
    expected = hwc.forecast_frame(past, model, 7, X=future)
    assert result.sort_values(["unique_id", "ds"])["mean"].tolist() == expected["mean"].tolist()
