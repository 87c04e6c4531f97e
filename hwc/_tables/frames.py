"""The functions that take a long table. They need narwhals, which only a call may ask for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hwc._base import checks
from hwc._base.checks import Levels
from hwc._base.errors import InputError
from hwc._base.names import public
from hwc._native.threads import Progress, check_threads
from hwc._results.wanted import Wanted
from hwc._tables.names import match


@public
def fit_frame(
    df: Any,
    model: Any,
    *,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    x_cols: str | Sequence[str] | None = None,
    freq: Any = None,
    absent: str | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Any:
    """Fits `model` to each series of a long table, and keeps the fits.

    Parameters
    ----------
    df : table
        A pandas or Polars DataFrame, or anything that offers an Arrow stream, such as a PyArrow
        Table or a DuckDB relation. Rows may be in any order.
    model : model
        Such as `hwc.Auto()`.
    id_col, time_col, target_col : str
        The columns of the series' id, the time and the value. A name also finds the one column
        that differs from it in case and spaces only.
    x_cols : str or list of str, optional
        The columns of regressors.
    freq : str, offset, timedelta or int, optional
        Such as "MS", "D", "15min" or any offset of pandas; times are snapped to it. By default it
        is inferred, together with the days and hours that are closed.
    absent : {"gap", "zero"}, optional
        What a time without a row means. "zero" fills each series up to the table's last time. The
        default is "gap", with a warning if zeros seem to have been left out.
    threads : int, optional
        By default the cores that this process may use.
    progress : bool or callable, optional
        True for a bar, or a function of (done, total).

    Returns
    -------
    TableFit

    Examples
    --------
    >>> import hwc, pandas as pd
    >>> days = pd.date_range("2024-01-01", periods=29)
    >>> sales = pd.DataFrame({"unique_id": "tea", "ds": days, "y": 5.0})
    >>> fits = hwc.fit_frame(sales[:28], hwc.Auto()).update(sales[28:])
    >>> fits.forecast(1)
      unique_id         ds  mean status
    0       tea 2024-01-30   5.0     ok
    """
    from hwc._models.base import takes_any_regressors
    from hwc._tables.fit import TableFit
    from hwc._tables.rows import Rows
    from hwc._tables.table import Schema

    schema = Schema.of(id_col, time_col, target_col, x_cols, freq, absent)
    model, threads = checks.model("model", model), check_threads(threads)
    rows = Rows("df", df, schema.names, with_categories=takes_any_regressors(model))
    return TableFit._of(rows, model, schema, threads, progress)


@public
def forecast_frame(
    df: Any,
    model: Any,
    h: int,
    level: Levels = None,
    *,
    quantiles: Levels = None,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    freq: Any = None,
    absent: str | None = None,
    X: Any = None,
    x_cols: str | Sequence[str] | None = None,
    nonnegative: bool | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Any:
    """Fits `model` to each series of a long table, and forecasts `h` steps past its last row.

    Parameters
    ----------
    df : table
        As for `fit_frame`, or a Dask or PySpark DataFrame, whose result is lazy.
    model, id_col, time_col, target_col, freq, absent, threads, progress
        As for `fit_frame`.
    h, level, quantiles, X, nonnegative
        As for `TableFit.forecast`.
    x_cols : str or list of str, optional
        The columns of regressors; by default all other columns of `X`.

    Returns
    -------
    table
        Of the same kind, with the id, the time, `mean`, `lo-95`, `hi-95`, `q-0.9` and so on, and
        `status`.

    Examples
    --------
    >>> import hwc, pandas as pd
    >>> sales = pd.DataFrame({"unique_id": "tea", "ds": pd.bdate_range("2024-01-01", periods=20)})
    >>> hwc.forecast_frame(sales.assign(y=5.0), hwc.Auto(), h=1)
      unique_id         ds  mean status
    0       tea 2024-01-29   5.0     ok
    """
    from hwc._tables.columns import as_frame
    from hwc._tables.job import Job
    from hwc._tables.table import Schema

    X = X if X is None or (_engine(df) and _engine(X) == _engine(df)) else as_frame("X", X)
    if X is not None and x_cols is None:
        columns = list(X.columns)
        keys = [x for name in (id_col, time_col, target_col) for x in match(name, columns)]
        x_cols = [name for name in columns if name not in keys]
    schema = Schema.of(id_col, time_col, target_col, x_cols, freq, absent)
    if (X is None) == bool(schema.names.regressors):
        raise InputError(
            "regressors need both their past, as columns of df, and their future, as a table X= "
            f"with the id, time and regressor columns; got x_cols={list(schema.names.regressors)} "
            f"and {'no X' if X is None else 'an X'}"
        )
    wanted = Wanted.of(level, quantiles)
    job = Job(
        checks.model("model", model),
        checks.horizon(h, wanted.intervals),
        wanted,
        schema,
        checks.flag_or_none("nonnegative", nonnegative),
        check_threads(threads),
    )
    if not (engine := _engine(df)):
        return job.run(job.read(df), X, None, progress)
    if progress:
        raise InputError(
            f"progress has no effect on a lazy {engine} result; use {engine}'s own progress bar"
        )
    if engine == "Spark":
        from hwc._tables.spark import forecast_spark

        return forecast_spark(job, df, X)
    from hwc._tables.dask import forecast_dask

    return forecast_dask(job, df, X)


def _engine(table: Any) -> str | None:
    """Asks the type, since a table answers for its columns' names too."""
    if hasattr(type(table), "mapInArrow"):
        return "Spark"
    return "Dask" if hasattr(type(table), "__dask_graph__") and hasattr(table, "columns") else None
