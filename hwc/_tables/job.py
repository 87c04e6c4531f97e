"""The work of `forecast_frame` on one table in memory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hwc._base import checks
from hwc._data.grid import Frequency
from hwc._models.base import fit_panel, for_table
from hwc._native.threads import Progress, reporting
from hwc._results.forecast import unpack
from hwc._results.wanted import Wanted
from hwc._tables.table import Names, Rows, Table, as_frame


class Job(NamedTuple):
    """A checked call of `forecast_frame`, without its tables."""

    model: Any
    h: int
    wanted: Wanted
    names: Names
    nonnegative: bool | None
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
        checks.horizon(self.h, self.wanted.intervals, panel.size)
        if X is not None:
            rows = Rows("X", as_frame("X", X), self.names._replace(target=None), other_times)
            future = table.read_future(rows, self.h)
        model = for_table(self.model, table.grid.frequency.period)
        with reporting(progress, panel.size) as advance:
            batch = fit_panel(model, panel, self.threads, advance)
        out, late = batch._forecast(self.h, self.wanted.intervals, future, self.nonnegative)
        columns = unpack(out, self.wanted)._columns()
        times = {self.names.time: panel.length[:, None] + np.arange(self.h)}
        return table.write(times, columns, batch._failures() | late, self.h)
