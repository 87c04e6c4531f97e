"""Forecasts for every series of a long table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _checks
from ._checks import Levels
from ._errors import InputError
from ._forecast import unpack
from ._grid import Frequency, parse_frequency
from ._list_batch import fit_panel, for_period
from ._table import Names, Rows, Table, as_frame
from ._threads import Progress, check_threads, reporting


class Job(NamedTuple):
    """A checked call of `forecast_frame`, without its tables."""

    model: Any
    h: int
    levels: tuple[float, ...]
    names: Names
    nonnegative: bool
    threads: int | None

    def run(
        self,
        df: Any,
        X: Any,
        frequency: Frequency | None,
        progress: Progress = None,
        other_times: Sequence[Any] = (),
    ) -> Any:
        table = Table(Rows("df", as_frame("df", df), self.names, other_times), frequency)
        panel, future = table.panel, None
        _checks.horizon(self.h, self.levels, panel.size)
        if X is not None:
            rows = Rows("X", as_frame("X", X), self.names._replace(target=None), other_times)
            future = table.read_future(rows, self.h)
        model = for_period(self.model, table.grid.frequency.period)
        with reporting(progress, panel.size) as advance:
            batch = fit_panel(model, panel, self.threads, advance)
        out, late = batch._forecast(self.h, self.levels, future)
        columns = unpack(np.maximum(out, 0.0) if self.nonnegative else out, self.levels)._columns()
        times = {self.names.time: panel.length[:, None] + np.arange(self.h)}
        return table.write(times, columns, batch._failures() | late, self.h)


def forecast_frame(
    df: Any,
    model: Any,
    h: int,
    level: Levels = None,
    *,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    freq: Any = None,
    X: Any = None,
    x_cols: str | Sequence[str] | None = None,
    nonnegative: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> Any:
    """Fits `model` to each series of a long table and forecasts `h` steps past its last row.

    df: a pandas, Polars or Dask DataFrame or a PyArrow Table; the result is of the same kind,
        with the columns id, time, mean, lo-95, hi-95 and so on, and status.
    freq: such as "MS", "D" or "15min"; inferred by default.
    X: a table of future regressors, with the id and time columns.
    x_cols: the regressor columns; by default all other columns of X.
    """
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
    levels = _checks.levels(level)
    job = Job(
        _checks.model("model", model),
        _checks.horizon(h, levels),
        levels,
        names,
        _checks.flag("nonnegative", nonnegative),
        check_threads(threads),
    )
    if not _is_dask(df):
        return job.run(df, X, parse_frequency(freq), progress)
    if progress:
        raise InputError(
            "progress has no effect on a lazy Dask result; use Dask's own progress bar"
        )
    from ._dask import forecast_partitions

    return forecast_partitions(job, df, X, parse_frequency(freq))


def _is_dask(table: Any) -> bool:
    return hasattr(table, "__dask_graph__") and hasattr(table, "columns")
