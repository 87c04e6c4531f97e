"""`forecast_frame` on a Dask DataFrame: shuffle by series, then one task per partition."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd

from hwc._base.errors import optional
from hwc._data.calendar.survey import Settled
from hwc._data.calendar.types import TimeType
from hwc._data.regressors import Regressors
from hwc._tables.columns import as_frame, read_coded
from hwc._tables.job import Job, untyped_times

dd, delayed = optional("dask.dataframe", "dask"), optional("dask", "dask").delayed

BUCKET = "_hwc_bucket"


def _is_text(dtype: Any) -> bool:
    return dtype.kind not in "iufMm" and not isinstance(dtype, pd.PeriodDtype)


def _with_bucket(part: Any, id_col: str) -> Any:
    """A number that an id has in every partition and table, whatever the type of its column."""
    codes, ids = part[id_col].factorize()
    texts = [str(int(x) if isinstance(x, float) and x.is_integer() else x) for x in ids.tolist()]
    buckets = pd.util.hash_array(np.array([*map(str.strip, texts), ""], object)) >> np.uint64(32)
    return part.assign(**{BUCKET: buckets.astype(np.int64)[codes]})


def _by_series(table: Any, id_col: str, count: int) -> list[Any]:
    meta = table._meta.assign(**{BUCKET: np.int64(0)})
    keyed = table.map_partitions(_with_bucket, id_col, meta=meta)
    return list(keyed.shuffle(BUCKET, ignore_index=True, npartitions=count).to_delayed())


def _forecast(
    past: Any,
    future: Any,
    job: Job,
    like: TimeType | None,
    known: Regressors | None,
    settled: Settled | None,
    meta: Any,
) -> Any:
    names = job.schema.names
    rows = job.read(past, like, known)
    if not len(rows.runs):
        return meta
    result = job.run(rows, future, settled)
    if like and result[names.time].dtype != meta[names.time].dtype:
        raise untyped_times(names.time, "Dask")
    return result.astype({"status": meta["status"].dtype, names.time: meta[names.time].dtype})


def _meta(df: Any, job: Job) -> Any:
    names = job.schema.names
    time = df.dtypes[names.time]
    time = "M8[us]" if _is_text(time) else np.int64 if time.kind in "iuf" else time
    dtypes = {names.time: time, **dict.fromkeys(job.value_columns, np.float64), "status": "string"}
    columns = {name: pd.Series(dtype=dtype) for name, dtype in dtypes.items()}
    return pd.DataFrame({names.id: df._meta[names.id].reset_index(drop=True), **columns})


def _boxed(value: Any) -> Any:
    """Keeps Dask from taking tuples and dataclasses apart."""
    return delayed(value, traverse=False)


def _read_texts(job: Job, distinct: Any) -> TimeType:
    return job.read_texts(distinct.dropna().tolist())


def _count_values(part: Any, names: list[Any]) -> list[list[tuple[Any, int]]]:
    frame = as_frame("df", part)
    return [read_coded(frame.get_column(name)).counts() for name in names]


def _decide_regressors(
    job: Job, names: list[Any], categories: list[Any], parts: list[Any]
) -> Regressors:
    counts = [list(itertools.chain(*own)) for own in zip(*parts, strict=True)]
    return job.decide_regressors(dict(zip(names, counts, strict=True)), categories)


def _regressors_of(df: Any, job: Job) -> Any:
    """None if all are numbers by their type."""
    kinds = {name: df.dtypes[name] for name in job.schema.names.regressors}
    names = [name for name, kind in kinds.items() if _is_text(kind) and kind.kind != "b"]
    if not names:
        return None
    categories = [name for name in names if isinstance(kinds[name], pd.CategoricalDtype)]
    counts = [delayed(_count_values)(part, names) for part in df[names].to_delayed()]
    return delayed(_decide_regressors)(_boxed(job), names, categories, counts)


def _settle(job: Job, surveys: list[Any]) -> Settled:
    return job.settle(list(itertools.chain(*surveys)))


def forecast_dask(job: Job, df: Any, X: Any) -> Any:
    job = job.for_parts(df.columns)
    names = job.schema.names
    df, time, shared = df[names.used()], df.dtypes[names.time], _boxed(job)
    parts = _by_series(df, names.id, df.npartitions)
    futures = [None] * len(parts)
    if X is not None:
        X = (
            X
            if hasattr(X, "npartitions")
            else dd.from_pandas(as_frame("X", X).to_pandas(), 1, sort=False)
        )
        own = names.of_future().in_table("X", X.columns)
        futures = _by_series(X[own.used()], own.id, len(parts))

    like = settled = None
    if _is_text(time):
        (distinct,) = df[names.time].drop_duplicates(split_out=1).to_delayed()
        like = delayed(_read_texts)(shared, distinct)
    if job.needs_survey(zoned=not isinstance(time, np.dtype)):
        settled = delayed(_settle)(shared, [delayed(Job.survey)(shared, x, like) for x in parts])
    meta = _meta(df, job)
    rest = shared, like, _regressors_of(df, job), settled, _boxed(meta)
    pairs = zip(parts, futures, strict=True)
    return dd.from_delayed([delayed(_forecast)(*pair, *rest) for pair in pairs], meta=meta)
