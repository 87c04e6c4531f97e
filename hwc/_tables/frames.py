"""Forecasts for every series of a long table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hwc._base import checks
from hwc._base.checks import Levels
from hwc._base.errors import InputError
from hwc._base.names import public
from hwc._data.grid import parse_frequency
from hwc._native.threads import Progress, check_threads
from hwc._results.wanted import Wanted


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
    X: Any = None,
    x_cols: str | Sequence[str] | None = None,
    nonnegative: bool | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Any:
    """Fits `model` to each series of a long table and forecasts `h` steps past its last row.

    df: a pandas, Polars or Dask DataFrame or a PyArrow Table; the result is of the same kind,
        with the columns id, time, mean, lo-95, hi-95, q-0.9 and so on, and status.
    freq: such as "MS", "D" or "15min"; inferred by default.
    X: a table of future regressors, with the id and time columns.
    x_cols: the regressor columns; by default all other columns of X.
    """
    # These need narwhals, which only a call may ask for.
    from hwc._tables.job import Job
    from hwc._tables.table import Names, as_frame

    if X is not None and x_cols is None:
        columns = X.columns if _is_dask(X) else as_frame("X", X).columns
        x_cols = [name for name in columns if name not in (id_col, time_col, target_col)]
    names = Names.of(id_col, time_col, target_col, x_cols)
    if (X is None) == bool(names.regressors):
        raise InputError(
            "regressors need both their past, as columns of df, and their future, as a table X= "
            f"with the id, time and regressor columns; got x_cols={list(names.regressors)} and "
            f"{'no X' if X is None else 'an X'}"
        )
    wanted = Wanted.of(level, quantiles)
    job = Job(
        checks.model("model", model),
        checks.horizon(h, wanted.intervals),
        wanted,
        names,
        checks.flag_or_none("nonnegative", nonnegative),
        check_threads(threads),
    )
    if not _is_dask(df):
        return job.run(df, X, parse_frequency(freq), progress)
    if progress:
        raise InputError(
            "progress has no effect on a lazy Dask result; use Dask's own progress bar"
        )
    from hwc._tables.partitions import forecast_partitions

    return forecast_partitions(job, df, X, parse_frequency(freq))


def _is_dask(table: Any) -> bool:
    return hasattr(table, "__dask_graph__") and hasattr(table, "columns")
