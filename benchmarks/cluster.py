"""One table on Spark, by hwc and by statsforecast's own path. Needs Java."""

import os
import sys

import numpy as np
from common import MONTHLY, duration, table, timed
from frames import LENGTH, H, long_table, values

import hwc

SIZES = (2000, 100_000)  # the peer gets the first only
SETTINGS = {
    "spark.master": "local[2]",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "2g",
    "spark.sql.execution.arrow.pyspark.enabled": "true",
    "spark.sql.adaptive.coalescePartitions.enabled": "false",
    "spark.sql.shuffle.partitions": "8",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
}


def run(options):
    from pyspark.sql import SparkSession
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    Y, rows = values(LENGTH + H, 12), []
    peer = StatsForecast([AutoETS(12, "AAA", damped=False, alias="mean")], "MS")
    paths = {
        "statsforecast": lambda df: peer.forecast(df=df, h=H),
        "hwc": lambda df: hwc.forecast_frame(df, MONTHLY, H, freq="MS"),
    }
    with SparkSession.builder.config(map=SETTINGS).getOrCreate() as spark:

        def stored(size):
            path = options.scratch / f"{size}.parquet"
            long_table(Y[:size, :LENGTH], "MS").to_parquet(path, coerce_timestamps="us")
            return spark.read.parquet(str(path))

        few = stored(50)
        for name, forecast in paths.items():
            for _ in range(2):
                forecast(few).toArrow()
            for size in SIZES if name == "hwc" else SIZES[:1]:
                df = stored(size)
                seconds, result = timed(lambda: forecast(df).toArrow())  # noqa: B023
                result = result.sort_by([("unique_id", "ascending"), ("ds", "ascending")])
                error = np.abs(result["mean"].to_numpy() - Y[:size, LENGTH:].ravel()).mean()
                rows.append([name, size, seconds, error])
    base = rows[0][2] / rows[0][1]
    table(
        ["", "series", "time", "per series, times statsforecast", "MAE"],
        [[k, f"{n:,}", duration(s), f"{base * n / s:.3g}", f"{e:.3f}"] for k, n, s, e in rows],
    )
