"""Tables on Spark, with two executor processes on loopback."""

import os
import sys

import numpy as np
import pytest
from samples import seasonal_series, uneven_promotions

import hwc

pd, pa, sql = map(pytest.importorskip, ["pandas", "pyarrow", "pyspark.sql"])
from shops import german_numbers, order_lines  # noqa: E402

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
        "spark.sql.session.timeZone": "Europe/Berlin",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        session = sql.SparkSession.builder.config(map=settings).getOrCreate()
        yield session
        session.stop()


@pytest.fixture
def setting(spark):
    """Changes settings of the session for one test."""
    before = {}

    def change(name, value):
        before.setdefault(name, spark.conf.get(name))
        spark.conf.set(name, value)

    yield change
    for name, value in before.items():
        spark.conf.set(name, value)


def as_arrow(df):
    return pa.Table.from_pandas(df, preserve_index=False)


def spread(spark, df, partitions=3):
    return spark.createDataFrame(as_arrow(df)).repartition(partitions)


def rows_on(name, index, period=5):
    y = seasonal_series(len(index), period, len(str(name)))
    return pd.DataFrame({"unique_id": name, "ds": index, "y": y})


def monthly(series=12):
    index = pd.date_range("2019", periods=48, freq="MS").date
    return pd.concat([rows_on("s" * (i + 1), index, 12) for i in range(series)], ignore_index=True)


def assert_equal(lazy, expected):
    """A NaN of the eager table is a null on Spark."""
    order = [(name, "ascending") for name in lazy.columns[:3]]
    result = lazy.toArrow().sort_by(order)
    assert result.column_names == expected.column_names
    columns = expected.sort_by(order).to_pydict().items()
    assert result.to_pydict() == {k: [x if x == x else None for x in own] for k, own in columns}
    return result.to_pandas()


def assert_same(lazy, df, *arguments, **options):
    return assert_equal(lazy, hwc.forecast_frame(as_arrow(df), *arguments, **options))


@pytest.mark.parametrize("partitions", [1, 3, 9])
def test_any_partitioning_gives_the_eager_result_with_a_failed_series(spark, setting, partitions):
    df = monthly()[:-45]
    setting("spark.sql.shuffle.partitions", partitions)
    lazy = hwc.forecast_frame(spread(spark, df, partitions), MODEL, 6, [95], quantiles=0.3)
    result = assert_same(lazy, df, MODEL, 6, [95], quantiles=0.3)
    assert (result["status"] != "ok").sum() == 6
    assert lazy.rdd.getNumPartitions() == partitions
    assert lazy.groupBy().sum("mean").first()[0] == pytest.approx(result["mean"].sum())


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


def test_under_sparks_defaults_the_work_is_done_in_both_executors(spark):
    class Where:
        def fit(self, y):
            return self

        def forecast(self, h, level=None):
            return hwc.Forecast(np.full(h, float(os.getppid())))

    assert spark.conf.get("spark.sql.adaptive.coalescePartitions.enabled") == "true"
    assert spark.conf.get("spark.sql.shuffle.partitions") == "200"
    lazy = hwc.forecast_frame(spread(spark, monthly(40), 1), Where(), 1)
    assert lazy.select(sql.functions.spark_partition_id()).distinct().count() == 4
    result = lazy.toArrow()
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


@pytest.mark.parametrize(
    ("name", "zone"),
    [("Z", "UTC"), ("GMT+8", "+08:00"), ("UTC-3:30", "-03:30"), ("PST", "America/Los_Angeles")],
)
def test_the_session_may_name_its_zone_as_java_does(spark, setting, name, zone):
    setting("spark.sql.session.timeZone", name)
    df = rows_on("a", pd.date_range(end="2024-03-08 15:00", periods=40, tz=zone))
    options = {"freq": "D", "duplicates": "sum"}
    lazy = hwc.forecast_frame(spread(spark, df), MODEL, 4, **options)
    assert_same(lazy, df, MODEL, 4, **options)
    assert {row[0] for row in lazy.select(sql.functions.hour("ds")).collect()} == {0}


@pytest.mark.parametrize(("id_col", "rule"), [(["store", "unique_id"], "last"), (None, "sum")])
def test_keys_and_order_lines(spark, id_col, rule):
    lines = order_lines("abcde", 40).assign(store=lambda x: x.index % 2)
    lines["ds"] = lines["ds"].dt.floor("12h").dt.tz_localize("Europe/Berlin")
    options = {"id_col": id_col, "freq": "D", "duplicates": rule, "absent": "zero"}
    lazy = hwc.forecast_frame(spark.createDataFrame(as_arrow(lines)), MODEL, 3, **options)
    assert_same(lazy, lines, MODEL, 3, **options)


def test_numbers_as_text_are_read_alike_in_every_partition(spark):
    df, model = german_numbers(), hwc.HoltWinters(alpha=1)
    result = assert_same(hwc.forecast_frame(spread(spark, df), model, 1), df, model, 1)
    assert result["mean"].tolist() == [1187] * 8


def test_an_item_that_ended_and_faults_that_only_the_whole_table_shows(spark):
    df = pd.concat([rows_on(name, np.arange(60)) for name in "abcdefgh"], ignore_index=True)
    df["price"] = np.random.default_rng(0).normal(size=len(df))
    past, future, model = df[df["ds"] < 57], df[:60].drop(columns="y"), hwc.HoltWinters()
    lazy = hwc.forecast_frame(spread(spark, past), model, 3, X=future)
    assert (assert_same(lazy, past, model, 3, X=future)["status"] == "ok").sum() == 3
    stray = spread(spark, df.assign(ds=df["ds"].mask(df.index == 70, 500)))
    with pytest.raises(Exception, match="series 'b': 500 lies far after"):
        hwc.forecast_frame(stray, model, 1, absent="zero").collect()
    twins = spread(spark, df.replace({"unique_id": {"a": "x y", "b": "x\xa0y"}}))
    with pytest.raises(Exception, match="has both 'x"):
        hwc.forecast_frame(twins, model, 1).collect()


def test_backtest_and_select_stay_distributed(spark):
    df, options = monthly()[:-45], {"h": 3, "windows": 2, "level": 80, "quantiles": 0.5}
    lazy, eager = (hwc.backtest(MODEL, x, **options) for x in (spread(spark, df), as_arrow(df)))
    assert_equal(lazy.to_frame(), eager.to_frame())
    assert_equal(lazy.scores(), eager.scores())
    assert lazy.summary() == eager.summary()
    models = [hwc.Brown(), MODEL]
    chosen = [hwc.select(models, x, 3) for x in (spread(spark, df), df)]
    assert chosen[0].choices.tolist() == chosen[1].choices.tolist()
    with pytest.warns(hwc.HwcWarning, match="is a Spark table, and all of it is collected"):
        np.testing.assert_array_equal(lazy.mean, eager.mean)


def test_the_table_is_read_once_for_all_passes(spark):
    df, read = monthly().astype({"ds": str}), spark.sparkContext.accumulator(0)

    def counted(batches):
        for batch in batches:
            read.add(len(batch))
            yield batch

    source = spread(spark, df)
    assert_same(
        hwc.forecast_frame(source.mapInArrow(counted, source.schema), MODEL, 2), df, MODEL, 2
    )
    assert read.value == len(df)


def test_a_spark_that_can_only_hash_to_partitions(spark, monkeypatch):
    df = monthly()
    source = spread(spark, df)
    for kind in type(source).__mro__:
        if "repartitionById" in vars(kind):
            monkeypatch.delattr(kind, "repartitionById")
    assert_same(hwc.forecast_frame(source, MODEL, 2), df, MODEL, 2)


def test_pandas_on_spark_stays_distributed(spark):
    df = monthly()
    source = spread(spark, df).pandas_api()
    lazy = hwc.forecast_frame(source, MODEL, 2)
    assert type(lazy) is type(source)
    assert_same(lazy.spark.frame(), df, MODEL, 2)
    assert type(hwc.backtest(MODEL, source, 2).scores()) is type(source)


def test_fit_frame_says_that_it_collects_and_keeps_the_sessions_clock(spark):
    df = rows_on("a", pd.date_range(end="2024-03-29", periods=40, tz="Europe/Berlin"))
    for table in (spread(spark, df), spread(spark, df).pandas_api()):
        with pytest.warns(hwc.HwcWarning, match="all of it is collected into this process"):
            fits = hwc.fit_frame(table, MODEL)
        assert (
            fits.forecast(4).to_pydict() == hwc.forecast_frame(as_arrow(df), MODEL, 4).to_pydict()
        )
