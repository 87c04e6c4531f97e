"""`forecast_frame` on a Dask DataFrame: shuffle by series, then one task per partition."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from hwc._base.errors import InputError, optional
from hwc._data.grid import BUSINESS, DAY, DAY_NS, MONTH, Frequency, NoFrequencyError
from hwc._results.forecast import unpack
from hwc._tables.job import Job
from hwc._tables.table import Names, Rows, Table, as_frame

dd, delayed = optional("dask.dataframe", "dask"), optional("dask", "dask").delayed

IS_FUTURE = "_hwc_is_future"


def _is_text(dtype: Any) -> bool:
    return dtype.kind not in "iufM" and not isinstance(dtype, pd.PeriodDtype)


def _rows(part: Any, names: Names, texts: Any) -> Rows | None:
    """The past in a partition, unless it has none."""
    past = part[~part[IS_FUTURE]] if IS_FUTURE in part else part
    rows = Rows("df", as_frame("df", past), names, texts) if len(past) else None
    return rows if rows and len(rows.start) else None


def _survey(part: Any, names: Names, texts: Any) -> Frequency | None:
    rows = _rows(part, names._replace(regressors=()), texts)
    try:
        return Table(rows, None).grid.frequency if rows else None
    except InputError as error:
        if isinstance(error.__cause__, NoFrequencyError):
            return None
        raise


def _finest(found: list[Frequency | None]) -> Frequency | None:
    """Short or gappy series can make a partition look coarser than the table is."""
    sizes = {MONTH: 28 * DAY_NS, DAY: DAY_NS, BUSINESS: DAY_NS + 1}
    known = [frequency for frequency in found if frequency]
    return min(known, key=lambda one: one.step * sizes.get(one.unit, 1), default=None)


def _forecast(part: Any, job: Job, frequency: Frequency | None, texts: Any, meta: Any) -> Any:
    names = job.names
    past, future = part, None
    if IS_FUTURE in part:
        past, future = part[~part[IS_FUTURE]], part[part[IS_FUTURE]]
    if past[[names.id, names.target]].isna().all(axis=None):
        return meta
    result = job.run(past, future, frequency, None, texts)
    if _is_text(part[names.time].dtype) and result[names.time].dtype != meta[names.time].dtype:
        raise InputError(
            f"column {names.time!r} holds integers or UTC offsets as text, and Dask needs the "
            "result's type in advance; convert the column first"
        )
    return result.astype({"status": meta["status"].dtype, names.time: meta[names.time].dtype})


def _meta(df: Any, job: Job) -> Any:
    names, time = job.names, df.dtypes[job.names.time]
    values = unpack(np.empty((1 + 2 * len(job.wanted.intervals), 0)), job.wanted)._columns()
    time = "M8[us]" if _is_text(time) else np.int64 if time.kind in "iuf" else time
    dtypes = {names.time: time, **dict.fromkeys(values, np.float64), "status": "string"}
    columns = {name: pd.Series(dtype=dtype) for name, dtype in dtypes.items()}
    return pd.DataFrame({names.id: df._meta[names.id].reset_index(drop=True), **columns})


def _boxed(value: Any) -> Any:
    """Keeps Dask from taking tuples and dataclasses apart."""
    return delayed(value, traverse=False)


def _distinct(values: Any) -> list[Any]:
    return list(values.dropna())


def forecast_partitions(job: Job, df: Any, X: Any, frequency: Frequency | None) -> Any:
    names = job.names
    names.require_in("df", df.columns)
    df = df[names.used()]
    meta = _meta(df, job)
    if X is not None:
        X = X if hasattr(X, "npartitions") else dd.from_pandas(as_frame("X", X).to_pandas(), 1)
        future = names._replace(target=None)
        future.require_in("X", X.columns)
        X = X[future.used()].assign(**{IS_FUTURE: True})
        df = dd.concat([df.assign(**{IS_FUTURE: False}), X])

    texts: Any = ()
    if _is_text(df.dtypes[names.time]):
        (distinct,) = df[names.time].drop_duplicates(split_out=1).to_delayed()
        texts = delayed(_distinct)(distinct)
    parts = df.shuffle(names.id, ignore_index=True).to_delayed()

    # Dask already runs a task on each of a worker's cores.
    job = job._replace(threads=job.threads or 1)
    settled = _boxed(frequency)
    if frequency is None:
        settled = delayed(_finest)([delayed(_survey)(p, _boxed(names), texts) for p in parts])
    shared = (_boxed(job), settled, texts, _boxed(meta))
    return dd.from_delayed([delayed(_forecast)(part, *shared) for part in parts], meta=meta)
