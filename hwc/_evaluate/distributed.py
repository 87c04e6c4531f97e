"""Backtests of a table that lies on Spark or Dask."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hwc._base.arrays import Floats, ratio
from hwc._data.remarks import Remarks
from hwc._evaluate.contest import Entry, enter, joined
from hwc._evaluate.plan import Plan, source_of
from hwc._evaluate.result import AXES, Backtest, Counts, Measure
from hwc._models.base import takes_any_regressors
from hwc._native.threads import Progress, ignore
from hwc._results.forecast import column_names
from hwc._tables.cluster.engines import split
from hwc._tables.cluster.parts import NUMBER, TEXT, TIME, Part, Parts, Reader
from hwc._tables.collecting import collected, engine_of
from hwc._tables.id_columns import in_order
from hwc._tables.rows import Rows
from hwc._tables.table import Schema, no_rows

# The members of a `Backtest` that hold every point.
IN_MEMORY = ("_source", "_cutoffs", "_actual", "_forecast", "_scale", "_failures")


class Totals(NamedTuple):
    """What one part adds to the scores of a table."""

    ids: list[Any]
    by_series: dict[Measure, Floats]
    sums: dict[Measure, Floats]  # by window and step
    weights: dict[Measure, Floats]  # what each sum is divided by
    counts: Counts
    longest: int  # of its series


class Trial(NamedTuple):
    """A checked call of `backtest` or `select`, without its table."""

    models: tuple[Any, ...]
    plan: Plan
    schema: Schema
    period: int | None

    def split(self, y: Any, progress: Progress) -> tuple[Trial, Parts]:
        """A cluster already runs a task on each core."""
        reader = Reader(self.schema, all(map(takes_any_regressors, self.models)))
        parts = split(y, None, reader, progress)
        plan = self.plan._replace(threads=self.plan.threads or 1, is_whole=False)
        return self._replace(plan=plan, schema=parts.reader.schema), parts

    def run(self, part: Part) -> list[Backtest]:
        with Remarks():
            source = source_of(self.models, part.rows, self.schema, part.settled)
            lags = self.plan.lags(self.models, source, self.period)
            return [self.plan.run(model, source, lags, ignore) for model in self.models]

    def rows(self, part: Part) -> Any:
        return self.run(part)[0].to_frame()

    def scores(self, measures: dict[str, Measure], part: Part) -> Any:
        return self.run(part)[0]._by_id(measures)

    def totals(self, part: Part) -> Totals:
        (result,) = self.run(part)
        measures = result._measures("-").values()
        terms = {measure: result._terms(measure) for measure in measures}
        return Totals(
            part.rows.ids,
            {measure: result._mean(measure, "series") for measure in measures},
            {measure: np.nansum(own, axis=0) for measure, own in terms.items()},
            {measure: result._weights(measure, own).sum(axis=0) for measure, own in terms.items()},
            result._counts(),
            int(result._source.panel.length.max()),
        )

    def contest(self, metric: str, part: Part) -> tuple[list[Any], list[Entry]]:
        return part.rows.ids, enter(self.run(part), metric)


def _gathered(parts: Parts, work: Any) -> list[Any]:
    if found := parts.gather(work):
        return found
    raise no_rows()


def _id_order(ids: Sequence[list[Any]]) -> Any:
    """From the ids of each part."""
    every = [name for own in ids for name in own]
    return in_order(every, range(len(every)))


def contest(trial: Trial, y: Any, metric: str, progress: Progress) -> list[Entry]:
    trial, parts = trial.split(y, progress)
    ids, found = zip(*_gathered(parts, functools.partial(trial.contest, metric)), strict=True)
    return [joined(own, _id_order(ids)) for own in zip(*found, strict=True)]


class DistributedBacktest(Backtest):
    """Its tables are lazy, and its scores take one job that brings back a few numbers a series."""

    def __init__(self, trial: Trial, y: Any, progress: Progress) -> None:
        self._y, self._whole_trial = y, trial
        self._trial, self._parts = trial.split(y, progress)

    @functools.cached_property
    def _totals(self) -> list[Totals]:
        totals = _gathered(self._parts, self._trial.totals)
        self._trial.plan.require_room(max(part.longest for part in totals))
        return totals

    @functools.cached_property
    def _in_memory(self) -> Backtest:
        trial, remedy = self._whole_trial, "to_frame(), scores() and score() stay distributed"
        table = collected("the table of this backtest", self._y, remedy)
        rows = Rows(
            "y", table, trial.schema.names, with_categories=self._parts.reader.with_categories
        )
        return trial.run(Part(rows, None, None))[0]

    def __getattr__(self, name: str) -> Any:
        if name not in IN_MEMORY:
            raise AttributeError(f"'Backtest' object has no attribute {name!r}")
        return getattr(self._in_memory, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (Backtest,), vars(self._in_memory)

    def _asked(self) -> tuple[tuple[float, ...], bool]:
        wanted = self._trial.plan.wanted
        return wanted.levels, bool(wanted.quantiles)

    def _counts(self) -> Counts:
        series, windows, h, zeros, failures = zip(*(x.counts for x in self._totals), strict=True)
        return Counts(sum(series), windows[0], h[0], sum(zeros), sum(failures))

    def _mean(self, measure: Measure, by: str | None) -> Any:
        parts = self._totals
        if by == "series":
            order = _id_order([x.ids for x in parts])
            return np.concatenate([x.by_series[measure] for x in parts])[order]
        axes = tuple(axis for axis in AXES.values() if axis != AXES.get(by or ""))
        sums = np.sum([x.sums[measure] for x in parts], axes)
        mean = ratio(sums, np.sum([x.weights[measure] for x in parts], axes))
        return measure.finished(mean if by else float(mean))

    def _by_id(self, measures: dict[str, Measure]) -> Any:
        work = functools.partial(self._trial.scores, measures)
        return self._parts.table(work, [(name, NUMBER) for name in measures])

    def to_frame(self) -> Any:
        names, wanted = self._trial.schema.names, self._trial.plan.wanted
        values = [(name, NUMBER) for name in (names.target, *column_names(wanted))]
        columns = [(names.time, TIME), ("cutoff", TIME), *values, ("status", TEXT)]
        return self._parts.table(self._trial.rows, columns)

    def _repr_html_(self) -> None:  # type: ignore[override]
        return None

    def __repr__(self) -> str:
        return f"<lazy backtest of a {engine_of(self._y)} table; summary() computes its scores>"
