"""The work of `forecast_frame`, on a table in memory or on each part of a larger one."""

from __future__ import annotations

from typing import NamedTuple

from hwc._base import checks
from hwc._base.foreign import TableLike
from hwc._data.remarks import Remarks
from hwc._models.base import takes_any_regressors
from hwc._native.threads import Progress
from hwc._results.forecast import column_names
from hwc._results.protocols import AnyModel
from hwc._results.wanted import Wanted
from hwc._tables import results
from hwc._tables.cluster.engines import split
from hwc._tables.cluster.parts import NUMBER, TEXT, TIME, Part, Reader
from hwc._tables.future import next_steps
from hwc._tables.nightly.state import TableState
from hwc._tables.rows import Rows
from hwc._tables.table import Schema


class Job(NamedTuple):
    """A checked call of `forecast_frame`, without its tables."""

    model: AnyModel
    h: int
    wanted: Wanted
    schema: Schema
    nonnegative: bool | None
    threads: int | None

    def on_table(self, df: TableLike, X: TableLike | None, progress: Progress) -> object:
        rows = Rows("df", df, self.schema.names, with_categories=takes_any_regressors(self.model))
        return self.on_part(Part(rows, X, None), progress, is_whole=True)

    def on_cluster(self, df: TableLike, X: TableLike | None, progress: Progress) -> object:
        """A cluster already runs a task on each core."""
        parts = split(df, X, Reader(self.schema, takes_any_regressors(self.model)), progress)
        job = self._replace(schema=parts.reader.schema, threads=self.threads or 1)
        values = [(name, NUMBER) for name in column_names(self.wanted)]
        return parts.table(job.on_part, [(job.schema.names.time, TIME), *values, ("status", TEXT)])

    def on_part(self, part: Part, progress: Progress = None, is_whole: bool = False) -> object:
        checks.horizon(self.h, self.wanted.intervals, len(part.rows.runs))
        with Remarks():
            state = TableState.fitted(
                part.rows, self.model, self.schema, self.threads, progress, part.settled, False
            )
            steps = next_steps(state, self.h, part.X, is_whole)
            return results.forecasts(state, steps, self.wanted, self.nonnegative)
