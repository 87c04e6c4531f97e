"""Tells distributed tables from others, and brings one into this process if it has to come."""

from __future__ import annotations

from typing import Any

from hwc._base.errors import warn
from hwc._base.foreign import SparkTable
from hwc._tables.spark_zones import in_zone

SPARK, PANDAS_ON_SPARK, DASK = "Spark", "pandas-on-Spark", "Dask"
STAY_DISTRIBUTED = (
    "collect it yourself if it fits. Only forecast_frame, backtest and select stay distributed"
)


def engine_of(table: object) -> str | None:
    """Asks the type, since a table answers for its columns' names too."""
    kind = type(table)
    if hasattr(kind, "mapInArrow"):
        return SPARK
    if hasattr(kind, "to_spark"):
        return PANDAS_ON_SPARK
    return DASK if hasattr(kind, "__dask_graph__") and hasattr(table, "columns") else None


def as_spark(table: Any) -> SparkTable:  # noqa: ANN401
    """Naming no index column would make pandas-on-Spark advise that the index is lost."""
    return table.spark.frame() if engine_of(table) == PANDAS_ON_SPARK else table


def collected(name: str, table: Any, remedy: str = STAY_DISTRIBUTED) -> object:  # noqa: ANN401
    """Any other table stays as it is."""
    engine = engine_of(table)
    if not engine:
        return table
    warn(f"{name} is a {engine} table, and all of it is collected into this process; {remedy}")
    if engine == DASK:
        return table.compute()
    table = as_spark(table)
    return in_zone(table.toArrow(), table.sparkSession.conf.get("spark.sql.session.timeZone"))
