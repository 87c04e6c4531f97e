"""The work of `forecast_frame`, on a table in memory or on each part of a larger one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hwc._base import checks
from hwc._base.errors import InputError
from hwc._data.calendar import types
from hwc._data.calendar.rule import ELAPSED
from hwc._data.calendar.survey import Settled, Survey, merged, settle, survey
from hwc._data.calendar.types import TimeType
from hwc._data.levels import decide_levels
from hwc._data.regressors import Regressors
from hwc._data.remarks import Remarks
from hwc._data.text import UnreadableError, is_blank
from hwc._models.base import takes_any_regressors
from hwc._native.threads import Progress
from hwc._results.forecast import unpack
from hwc._results.wanted import Wanted
from hwc._tables.fit import TableFit
from hwc._tables.rows import Rows
from hwc._tables.table import Schema


def untyped_times(column: str, engine: str) -> InputError:
    return InputError(
        f"column {column!r} holds integers or UTC offsets as text, and {engine} needs the "
        "result's type in advance; convert the column first"
    )


class Job(NamedTuple):
    """A checked call of `forecast_frame`, without its tables.

    A part has whole series. It is read in the light of all parts: first `read_texts` and
    `decide_regressors`, then `survey` of each and `settle`, then `read` and `run` on each.
    """

    model: Any
    h: int
    wanted: Wanted
    schema: Schema
    nonnegative: bool | None
    threads: int | None

    @property
    def value_columns(self) -> list[str]:
        blank = np.empty((1 + 2 * len(self.wanted.intervals), 0))
        return list(unpack(blank, self.wanted)._columns())

    def for_parts(self, columns: Sequence[Any]) -> Job:
        """A cluster already runs a task on each core."""
        schema = self.schema._replace(names=self.schema.names.in_table("df", columns))
        return self._replace(schema=schema, threads=self.threads or 1)

    def needs_survey(self, zoned: bool) -> bool:
        """A stated step leaves nothing open, unless it may be elapsed or local."""
        given = self.schema.frequency
        if not given or not given.is_clock or self.schema.fills:
            return True
        return zoned and given.unit == ELAPSED

    def read_texts(self, distinct: Sequence[Any]) -> TimeType:
        values = [x for x in distinct if x is not None and x == x and not is_blank(x)]
        try:
            return types.from_values(values)[1]
        except UnreadableError as error:
            raise InputError(
                f"column {self.schema.names.time!r} has {values[error.index]!r}, which "
                f"{error.problem}; {error.remedy}"
            ) from None

    def decide_regressors(
        self, counts: Mapping[Any, Sequence[tuple[Any, int]]], categories: Sequence[Any] = ()
    ) -> Regressors:
        """From the count of each value in the columns that may have levels."""
        names, coded = self.schema.names.regressors, takes_any_regressors(self.model)
        levels = [
            decide_levels(f"column {x!r}", counts.get(x, ()), coded and x in categories)
            for x in names
        ]
        return Regressors.of(tuple(map(str, names)), levels)

    def read(
        self, part: Any, like: TimeType | None = None, known: Regressors | None = None
    ) -> Rows:
        coded = takes_any_regressors(self.model)
        return Rows("df", part, self.schema.names, like, regressors=known, with_categories=coded)

    def survey(self, part: Any, like: TimeType | None) -> list[Survey]:
        """A list of one, or of none for an empty part."""
        names, given = self.schema.names, self.schema.frequency
        rows = Rows("df", part, names._replace(target=None, regressors=()), like)
        if not len(rows.runs):
            return []
        return [survey(rows.times, rows.runs, given, whole=False).compact(given)]

    def settle(self, surveys: Sequence[Survey]) -> Settled:
        if not surveys:
            raise InputError("the table has no rows with data; pass at least one observation")
        return settle(merged(surveys), self.schema.frequency, self.schema.fills)

    def run(
        self, rows: Rows, X: Any, settled: Settled | None = None, progress: Progress = None
    ) -> Any:
        checks.horizon(self.h, self.wanted.intervals, len(rows.runs))
        with Remarks():
            fits = TableFit._of(
                rows, self.model, self.schema, self.threads, progress, settled, False
            )
            return fits._forecast(self.h, self.wanted, X, self.nonnegative)
