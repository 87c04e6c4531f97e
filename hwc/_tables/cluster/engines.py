"""Splits a distributed table by series, on whichever engine holds it."""

from __future__ import annotations

from typing import Any

from hwc._base.errors import warn
from hwc._base.foreign import TableLike
from hwc._native.threads import Progress
from hwc._tables.cluster.parts import Parts, Reader
from hwc._tables.collecting import DASK, engine_of


def split(df: Any, X: TableLike | None, reader: Reader, progress: Progress) -> Parts:  # noqa: ANN401
    engine, reader = engine_of(df), reader.for_columns(df.columns)
    if progress:
        warn(f"progress has no effect on a {engine} table; use {engine}'s own progress bar")
    if engine == DASK:
        from hwc._tables.cluster.dask import DaskParts

        return DaskParts(reader, df, X)
    from hwc._tables.cluster.spark import SparkParts

    return SparkParts(reader, df, X)
