"""Backtests of a table that lies on Spark or Dask."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from hwc._base.arrays import Floats, Ints, ratio
from hwc._data.remarks import Remarks
from hwc._evaluate.contest import Entry, enter, joined
from hwc._evaluate.plan import Plan, source_of
from hwc._evaluate.windows import AXES, Counts, Measure, Windows, every_measure
from hwc._models.base import takes_any_regressors
from hwc._native.threads import Progress, ignore
from hwc._results.forecast import column_names
from hwc._results.protocols import AnyModel
from hwc._tables.cluster.engines import split
from hwc._tables.cluster.parts import NUMBER, TEXT, TIME, Part, Parts, Reader
from hwc._tables.collecting import collected, engine_of
from hwc._tables.id_columns import in_order
from hwc._tables.rows import Rows
from hwc._tables.table import Schema, no_rows

Gathered = TypeVar("Gathered")


class Totals(NamedTuple):
    """What one part adds to the scores of a table.

    `sums` go by window and step, and are divided by `weights`. `longest` is that of its series.
    """

    ids: list[Hashable]
    by_series: dict[Measure, Floats]
    sums: dict[Measure, Floats]
    weights: dict[Measure, Floats]
    counts: Counts
    longest: int


class Trial(NamedTuple):
    """A checked call of `backtest` or `select`, without its table."""

    models: tuple[AnyModel, ...]
    plan: Plan
    schema: Schema
    period: int | None

    def split(self, y: object, progress: Progress) -> tuple[Trial, Parts]:
        """A cluster already runs a task on each core."""
        reader = Reader(self.schema, all(map(takes_any_regressors, self.models)))
        parts = split(y, None, reader, progress)
        plan = self.plan._replace(threads=self.plan.threads or 1, is_whole=False)
        return self._replace(plan=plan, schema=parts.reader.schema), parts

    def run(self, part: Part) -> list[Windows]:
        with Remarks():
            source = source_of(self.models, part.rows, self.schema, part.settled)
            lags = self.plan.lags(self.models, source, self.period)
            return [self.plan.run(model, source, lags, ignore) for model in self.models]

    def rows(self, part: Part) -> object:
        (windows,) = self.run(part)
        return windows.to_frame()

    def scores(self, measures: dict[str, Measure], part: Part) -> object:
        (windows,) = self.run(part)
        return windows.by_id(measures)

    def totals(self, part: Part) -> Totals:
        (result,) = self.run(part)
        measures = every_measure(self.plan.wanted, "-").values()
        terms = {measure: result.terms(measure) for measure in measures}
        return Totals(
            part.rows.ids,
            {measure: np.asarray(result.mean(measure, "series")) for measure in measures},
            {measure: np.nansum(own, axis=0) for measure, own in terms.items()},
            {measure: result.weights(measure, own).sum(axis=0) for measure, own in terms.items()},
            result.counts(),
            int(result.source.panel.length.max()),
        )

    def contest(self, metric: str, part: Part) -> tuple[list[Hashable], list[Entry]]:
        return part.rows.ids, enter(self.run(part), metric)


def _gathered(parts: Parts, work: Callable[[Part], Gathered]) -> list[Gathered]:
    if found := parts.gather(work):
        return found
    raise no_rows()


def _id_order(ids: Sequence[list[Hashable]]) -> Ints:
    """From the ids of each part."""
    every = [name for own in ids for name in own]
    return np.array(in_order(every, range(len(every))), np.int64)


def contest(trial: Trial, y: object, metric: str, progress: Progress) -> list[Entry]:
    trial, parts = trial.split(y, progress)
    ids, found = zip(*_gathered(parts, functools.partial(trial.contest, metric)), strict=True)
    return [joined(own, _id_order(ids)) for own in zip(*found, strict=True)]


class LazyWindows:
    """Its tables are lazy, and its scores take one job that brings back a few numbers a series."""

    def __init__(self, trial: Trial, y: object, progress: Progress) -> None:
        self._y = y
        self._whole_trial = trial
        self._collected: Windows | None = None
        self.wanted = trial.plan.wanted
        self._trial, self._parts = trial.split(y, progress)

    @functools.cached_property
    def _totals(self) -> list[Totals]:
        totals = _gathered(self._parts, self._trial.totals)
        self._trial.plan.require_room(max(part.longest for part in totals))
        return totals

    def in_memory(self) -> Windows:
        if self._collected is None:
            remedy = "to_frame(), scores() and score() stay distributed"
            table = collected("the table of this backtest", self._y, remedy)
            trial, with_categories = self._whole_trial, self._parts.reader.with_categories
            rows = Rows("y", table, trial.schema.names, with_categories=with_categories)
            (self._collected,) = trial.run(Part(rows, None, None))
        return self._collected

    def counts(self) -> Counts:
        series, windows, h, zeros, failures = zip(*(x.counts for x in self._totals), strict=True)
        return Counts(sum(series), windows[0], h[0], sum(zeros), sum(failures))

    def mean(self, measure: Measure, by: str | None) -> float | Floats:
        parts = self._totals
        if by == "series":
            order = _id_order([x.ids for x in parts])
            return np.concatenate([x.by_series[measure] for x in parts])[order]
        axes = tuple(axis for axis in AXES.values() if axis != AXES.get(by or ""))
        sums = np.sum([x.sums[measure] for x in parts], axes)
        mean = ratio(sums, np.sum([x.weights[measure] for x in parts], axes))
        return measure.finished(mean if by else float(mean))

    def by_id(self, measures: dict[str, Measure]) -> object:
        work = functools.partial(self._trial.scores, measures)
        return self._parts.table(work, [(name, NUMBER) for name in measures])

    def to_frame(self) -> object:
        names, wanted = self._trial.schema.names, self._trial.plan.wanted
        values = [(name, NUMBER) for name in (names.target_name, *column_names(wanted))]
        columns = [(names.time, TIME), ("cutoff", TIME), *values, ("status", TEXT)]
        return self._parts.table(self._trial.rows, columns)

    def __repr__(self) -> str:
        return f"<lazy backtest of a {engine_of(self._y)} table; summary() computes its scores>"
