"""The forecasts of a backtest beside what happened, and the scores of those."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

import numpy as np

from hwc._base.arrays import Bools, Element, Floats, Ints, ratio
from hwc._base.errors import InputError, optional
from hwc._base.foreign import DataFrame
from hwc._data.panel import Panel
from hwc._evaluate import scores
from hwc._results.batch_core import Failures, statuses
from hwc._results.forecast import Forecast, columns_of
from hwc._results.wanted import Wanted

if TYPE_CHECKING:
    from hwc._tables.table import Table

POINT_METRICS = ("mae", "rmse", "mape", "smape", "mase", "wape", "bias")
INTERVAL_METRICS = ("msis", "coverage")
METRICS = (*POINT_METRICS, *INTERVAL_METRICS, "pinball")
POINT_TERMS = {
    "rmse": scores.squared,
    "mape": scores.percentage,
    "smape": scores.symmetric,
    "wape": scores.absolute_percent,
    "bias": scores.excess_percent,
}
AXES = {"series": 0, "window": 1, "horizon": 2}

Score = TypeVar("Score", float, Floats, float | Floats)


class Source(NamedTuple):
    """The data of a backtest, and the form in which it came."""

    panel: Panel
    single: bool
    table: Table | None

    def in_id_order(self, values: Element) -> Element:
        return values if self.table is None else cast(Element, values[self.table.keys.ids.order])

    def name_series(self, row: int) -> str:
        """To follow the name of a window."""
        if self.table is not None:
            return f" of series {self.table.keys.ids.shown(row)}"
        return f" of series {row}" if self.panel.size > 1 else ""


class Measure(NamedTuple):
    metric: str
    level: float | None = None  # An interval metric scores the interval at this level.

    @property
    def is_pooled(self) -> bool:
        """Whether it is a share of the actual total, and not a mean over points."""
        return self.metric in ("wape", "bias")

    def finished(self, mean: Score) -> Score:
        """The score, from the mean of its terms."""
        return mean**0.5 if self.metric == "rmse" else mean


class Counts(NamedTuple):
    series: int
    windows: int
    h: int
    zero_actuals: int
    failed_windows: int


def every_measure(wanted: Wanted, joint: str) -> dict[str, Measure]:
    """All that can be taken, by their names."""
    found = {metric: Measure(metric) for metric in POINT_METRICS}
    for level in wanted.levels:
        found |= {f"{x}{joint}{level}": Measure(x, level) for x in INTERVAL_METRICS}
    return found | ({"pinball": Measure("pinball")} if wanted.quantiles else {})


def measure_of(wanted: Wanted, metric: str, level: float | None) -> Measure:
    if metric == "pinball" and not (wanted.quantiles and level is None):
        raise InputError(
            "pinball scores a backtest's quantiles; pass quantiles= to backtest, and no level= here"
        )
    if metric not in INTERVAL_METRICS:
        return Measure(metric)
    level = max(wanted.levels, default=None) if level is None else level
    if level not in wanted.levels:
        raise InputError(
            f"{metric} needs intervals at level={level}, and this backtest has "
            f"{list(wanted.levels)}; pass level= to backtest"
        )
    return Measure(metric, level)


class Windows(NamedTuple):
    """Arrays go by series in the order of the panel, then by window, and then by step."""

    source: Source
    cutoffs: Ints
    actual: Floats
    forecast: Forecast[Floats]
    scale: Floats
    failures: Failures

    @property
    def wanted(self) -> Wanted:
        return Wanted(tuple(self.forecast.lower), tuple(self.forecast.quantiles))

    def in_memory(self) -> Windows:
        return self

    def terms(self, measure: Measure) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            terms = self._unscaled_terms(measure)
            return ratio(terms, self.scale) if measure.metric in ("mase", "msis") else terms

    def _unscaled_terms(self, measure: Measure) -> Floats:
        metric, level = measure
        actual, forecast = self.actual, self.forecast
        if metric == "pinball":
            return scores.pinball(actual, forecast.quantiles)
        if level is None:
            return POINT_TERMS.get(metric, scores.absolute)(actual, forecast.mean)
        bounds = actual, forecast.lower[level], forecast.upper[level]
        return scores.inside(*bounds) if metric == "coverage" else scores.interval(*bounds, level)

    def weights(self, measure: Measure, terms: Floats) -> Floats | Bools:
        """What the sum of those terms is divided by."""
        return scores.volume(self.actual, terms) if measure.is_pooled else ~np.isnan(terms)

    def mean(self, measure: Measure, by: str | None) -> float | Floats:
        terms = self.terms(measure)
        weights = self.source.in_id_order(self.weights(measure, terms))
        terms = self.source.in_id_order(terms)
        axes = tuple(axis for axis in range(terms.ndim) if axis != AXES.get(by or ""))
        return measure.finished(scores.weighted(terms, weights, axes))

    def counts(self) -> Counts:
        series, windows, h = self.actual.shape[:3]
        zeros = int(np.count_nonzero(self.actual == 0))
        return Counts(series, windows, h, zeros, len(self.failures))

    def has_forecast(self) -> Bools:
        """As `ok`, in the order of the panel."""
        found = np.ones(self.cutoffs.size, bool)
        found[list(self.failures)] = False
        return found.reshape(self.cutoffs.shape)

    def by_id(self, measures: dict[str, Measure]) -> object:
        found = {
            name: np.asarray(self.mean(measure, "series")) for name, measure in measures.items()
        }
        if table := self.source.table:
            return table.keys.write(table.keys.ids.order, *found.items())
        series = np.arange(len(self.cutoffs))
        return optional("pandas", "pandas").DataFrame({"series": series, **found})

    def to_frame(self) -> object:
        if self.source.table:
            return self._as_long_table(self.source.table)
        return self._as_data_frame()

    def _as_long_table(self, table: Table) -> object:
        from hwc._tables.keys import Texts, Time

        series, windows, h = self.actual.shape
        steps = (self.cutoffs[..., None] + np.arange(h)).reshape(series, -1)
        times, _, exists = table.grid.labels(steps)
        cutoffs = table.grid.labels(self.cutoffs - 1).first.reshape(-1)
        rows = self.source.in_id_order(np.arange(steps.size).reshape(series, -1)).reshape(-1)
        rows = rows[np.broadcast_to(exists, steps.shape).reshape(-1)[rows]]
        values = [(table.keys.names.target_name, self.actual), *columns_of(self.forecast).items()]
        return table.keys.write(
            rows // (windows * h),
            (table.keys.names.time, Time(times.reshape(-1)[rows])),
            ("cutoff", Time(cutoffs[rows // h])),
            *((name, x.reshape(-1)[rows]) for name, x in values),
            ("status", Texts.of_failures(series * windows, self.failures).take(rows // h)),
        )

    def _as_data_frame(self) -> DataFrame:
        series, windows, *_ = self.actual.shape
        names = ["series", "window", "step", "variable"][: self.actual.ndim]
        index = dict(zip(names, np.indices(self.actual.shape).reshape(len(names), -1), strict=True))
        cutoffs = self.cutoffs[index["series"], index["window"]]
        columns: dict[str, object] = {**index, "step": index["step"] + 1, "cutoff": cutoffs}
        is_shown = np.ones(self.actual.size, bool)
        if self.source.single:
            del columns["series"]
            (line,) = self.source.panel.timelines or (None,)
            if line:
                labels = line.at(0, self.source.panel.length.item())
                positions = cutoffs + index["step"]
                columns["time"] = labels[positions]
                columns["cutoff"] = labels[cutoffs - 1]
                is_shown &= np.ravel(line.grid.labels(positions[None]).exists)
        values = {"actual": self.actual, **columns_of(self.forecast)}
        columns |= {name: x.reshape(-1) for name, x in values.items()}
        status = statuses(series * windows, self.failures)
        columns["status"] = status[index["series"] * windows + index["window"]]
        return optional("pandas", "pandas").DataFrame(columns)[is_shown].reset_index(drop=True)
