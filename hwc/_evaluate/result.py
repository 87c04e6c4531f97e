"""The result of `backtest`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, Ints, ratio, read_only
from hwc._base.errors import InputError, optional
from hwc._base.names import public
from hwc._data.inputs import Past
from hwc._data.panel import Panel
from hwc._evaluate import scores
from hwc._native.status import OK
from hwc._results.batch import Failures, statuses
from hwc._results.fit import format_rows
from hwc._results.forecast import Bounds, Quantiles, unpack
from hwc._results.wanted import Wanted

POINT_METRICS = ("mae", "rmse", "mape", "smape", "mase", "wape", "bias")
INTERVAL_METRICS = ("msis", "coverage")
METRICS = (*POINT_METRICS, *INTERVAL_METRICS, "pinball")
POINT_TERMS = {"rmse": scores.squared, "mape": scores.percentage, "smape": scores.symmetric}
POINT_TERMS |= {"wape": scores.absolute_percent, "bias": scores.excess_percent}
AXES = {"series": 0, "window": 1, "horizon": 2}


class Source(NamedTuple):
    """The data of a backtest, and the form in which it came."""

    panel: Panel
    single: bool
    table: Any

    def in_id_order(self, values: Any) -> Any:
        return values if self.table is None else values[self.table.keys.ids.order]

    def name_series(self, row: int) -> str:
        """To follow the name of a window."""
        if self.table is not None:
            return f" of series {self.table.keys.ids.shown(row)}"
        return f" of series {row}" * (self.panel.size > 1)


class Measure(NamedTuple):
    metric: str
    level: float | None = None  # of the interval that it scores

    @property
    def is_pooled(self) -> bool:
        """Whether it is a share of the actual total, and not a mean over points."""
        return self.metric in ("wape", "bias")

    def finished(self, mean: Any) -> Any:
        """The score, from the mean of its terms."""
        return mean**0.5 if self.metric == "rmse" else mean


class Counts(NamedTuple):
    series: int
    windows: int
    h: int
    zero_actuals: int
    failed_windows: int


class Source1:
    """What pickles of format version 1 call."""

    def __new__(cls, panel: Panel, single: bool, table: Any, period: int | None) -> Any:
        return Source(panel, single, table)


@public
class Backtest:
    """The result of `backtest`.

    Arrays are (windows, h) for one series and (series, windows, h) for many. The series of a table
    are in the order of their sorted ids.

    For a table on Spark or Dask, `to_frame` and the scores by id are lazy tables of that kind, and
    the other scores are computed there. Asking for an array or a plot collects the table, with a
    warning.
    """

    def __init__(
        self,
        source: Source,
        cutoffs: Ints,
        actual: Floats,
        out: Floats,
        wanted: Wanted,
        scale: Floats,
        failures: Failures,
    ) -> None:
        self._source, self._cutoffs, self._actual = source, read_only(cutoffs), read_only(actual)
        self._forecast, self._scale, self._failures = (
            unpack(read_only(out), wanted),
            scale,
            failures,
        )

    def _shown(self, values: Any) -> Any:
        return values[0] if self._source.single else self._source.in_id_order(values)

    @property
    def cutoffs(self) -> Any:
        """How many points lie before each origin."""
        return self._shown(self._cutoffs)

    @property
    def actual(self) -> Any:
        """What followed each origin."""
        return self._shown(self._actual)

    @property
    def mean(self) -> Any:
        """The point forecasts."""
        return self._shown(self._forecast.mean)

    @property
    def lower(self) -> Mapping[float, Any]:
        """The lower bounds, by level in percent."""
        return Bounds((level, self._shown(x)) for level, x in self._forecast.lower.items())

    @property
    def upper(self) -> Mapping[float, Any]:
        """The upper bounds, by level in percent."""
        return Bounds((level, self._shown(x)) for level, x in self._forecast.upper.items())

    @property
    def quantiles(self) -> Mapping[float, Any]:
        """The quantiles, by probability."""
        return Quantiles((p, self._shown(x)) for p, x in self._forecast.quantiles.items())

    @property
    def errors(self) -> Any:
        """Actual minus forecast."""
        return self.actual - self.mean

    @property
    def status(self) -> Any:
        """For each window "ok", or the reason why it has no forecast."""
        return self._shown(
            statuses(self._cutoffs.size, self._failures).reshape(self._cutoffs.shape)
        )

    @property
    def ok(self) -> Any:
        """For each window, whether it has a forecast."""
        return self.status == OK

    def _asked(self) -> tuple[tuple[float, ...], bool]:
        """The levels of the intervals, and whether there are quantiles."""
        return tuple(self._forecast.lower), bool(self._forecast.quantiles)

    def _measure(self, metric: str, level: float | None) -> Measure:
        levels, has_quantiles = self._asked()
        if metric == "pinball" and not (has_quantiles and level is None):
            raise InputError(
                "pinball scores a backtest's quantiles; pass quantiles= to backtest, "
                "and no level= here"
            )
        if metric not in INTERVAL_METRICS:
            return Measure(metric)
        level = max(levels, default=None) if level is None else level
        if level not in levels:
            raise InputError(
                f"{metric} needs intervals at level={level}, and this backtest has "
                f"{list(levels)}; pass level= to backtest"
            )
        return Measure(metric, level)

    def _measures(self, joint: str) -> dict[str, Measure]:
        """All that can be taken, by their names."""
        levels, has_quantiles = self._asked()
        found = {metric: Measure(metric) for metric in POINT_METRICS}
        for level in levels:
            found |= {f"{x}{joint}{level}": Measure(x, level) for x in INTERVAL_METRICS}
        return found | ({"pinball": Measure("pinball")} if has_quantiles else {})

    def _terms(self, measure: Measure) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            terms = self._unscaled_terms(measure)
            return ratio(terms, self._scale) if measure.metric in ("mase", "msis") else terms

    def _unscaled_terms(self, measure: Measure) -> Floats:
        (metric, level), actual, forecast = measure, self._actual, self._forecast
        if metric == "pinball":
            return scores.pinball(actual, forecast.quantiles)
        if level is None:
            return POINT_TERMS.get(metric, scores.absolute)(actual, forecast.mean)
        bounds = actual, forecast.lower[level], forecast.upper[level]
        return scores.inside(*bounds) if metric == "coverage" else scores.interval(*bounds, level)

    def _weights(self, measure: Measure, terms: Floats) -> Any:
        """What the sum of those terms is divided by."""
        return scores.volume(self._actual, terms) if measure.is_pooled else ~np.isnan(terms)

    def _mean(self, measure: Measure, by: str | None) -> Any:
        terms = self._terms(measure)
        terms, weights = map(self._source.in_id_order, (terms, self._weights(measure, terms)))
        axes = tuple(axis for axis in range(terms.ndim) if axis != AXES.get(by or ""))
        return measure.finished(scores.weighted(terms, weights, axes))

    def _counts(self) -> Counts:
        series, windows, h = self._actual.shape[:3]
        zeros = int(np.count_nonzero(self._actual == 0))
        return Counts(series, windows, h, zeros, len(self._failures))

    def _has_forecast(self) -> Any:
        """As `ok`, in the order of the panel."""
        found = np.ones(self._cutoffs.size, bool)
        found[list(self._failures)] = False
        return found.reshape(self._cutoffs.shape)

    def score(self, metric: str = "mae", by: str | None = None, level: float | None = None) -> Any:
        """A measure of `hwc.metrics`.

        Points without an actual value or a forecast do not count, nor zero actuals in "mape", nor
        windows without a scale in "mase" and "msis".

        Parameters
        ----------
        metric : str
            "mae", "rmse", "mape", "smape", "mase", "wape", "bias", "msis", "coverage", or
            "pinball", which is the mean over the quantiles.
        by : {"horizon", "window", "series", "id"}, optional
            Gives a score for each of these. "id" gives those of "series" as a table.
        level : float, optional
            The interval to score; by default the widest.

        Returns
        -------
        float, array or table

        Examples
        --------
        >>> import hwc
        >>> test = hwc.backtest(hwc.HoltWinters(alpha=1), range(20), h=2, windows=3)
        >>> test.score("mase")
        1.5
        """
        measure = self._measure(checks.choice("metric", metric, METRICS), level)
        if checks.choice("by", by, (None, *AXES, "id")) == "id":
            return self._by_id({metric: measure})
        return self._mean(measure, by)

    def _by_id(self, measures: dict[str, Measure]) -> Any:
        found = {name: self._mean(measure, "series") for name, measure in measures.items()}
        if table := self._source.table:
            return table.keys.write(table.keys.ids.order, *found.items())
        series = np.arange(len(self._cutoffs))
        return optional("pandas", "pandas").DataFrame({"series": series, **found})

    def scores(self) -> Any:
        """Every measure for each series.

        Returns
        -------
        table
            The id, then `mae`, `rmse`, `mape`, `smape`, `mase`, `wape` and `bias`; `msis-95` and
            `coverage-95` for each level; and `pinball` if there are quantiles. From a table it is
            of that kind, and otherwise a pandas DataFrame that numbers the series.

        Examples
        --------
        >>> import hwc
        >>> test = hwc.backtest(hwc.HoltWinters(alpha=1), range(20), h=2, windows=3)
        >>> test.scores()[["series", "mae"]]
           series  mae
        0       0  1.5
        """
        return self._by_id(self._measures("-"))

    def _to_table(self, table: Any) -> Any:
        from hwc._tables.keys import Texts, Time

        series, windows, h = self._actual.shape
        steps = (self._cutoffs[..., None] + np.arange(h)).reshape(series, -1)
        times, _, exists = table.grid.labels(steps)
        cutoffs = table.grid.labels(self._cutoffs - 1).first.reshape(-1)
        rows = self._source.in_id_order(np.arange(steps.size).reshape(series, -1)).reshape(-1)
        rows = rows[np.broadcast_to(exists, steps.shape).reshape(-1)[rows]]
        values = [(table.keys.names.target, self._actual), *self._forecast._columns().items()]
        return table.keys.write(
            rows // (windows * h),
            (table.keys.names.time, Time(times.reshape(-1)[rows])),
            ("cutoff", Time(cutoffs[rows // h])),
            *((name, x.reshape(-1)[rows]) for name, x in values),
            ("status", Texts.of_failures(series * windows, self._failures).take(rows // h)),
        )

    def to_frame(self) -> Any:
        """A row for each forecast step.

        Returns
        -------
        table
            From a table it is of that kind, with its ids and times; otherwise a pandas DataFrame.

        Examples
        --------
        >>> import hwc
        >>> test = hwc.backtest(hwc.HoltWinters(alpha=1), range(20), h=2, windows=3)
        >>> test.to_frame().head(1)
           window  step  cutoff  actual  mean status
        0       0     1      14    14.0  13.0     ok
        """
        if self._source.table:
            return self._to_table(self._source.table)
        (series, windows), cutoffs, shown = (
            self._actual.shape[:2],
            self._cutoffs,
            np.ones(self._actual.size, bool),
        )
        names = ["series", "window", "step", "variable"][: self._actual.ndim]
        index = dict(
            zip(names, np.indices(self._actual.shape).reshape(len(names), -1), strict=True)
        )
        columns: dict[str, Any] = {**index, "step": index["step"] + 1}
        columns["cutoff"] = cutoffs[index["series"], index["window"]]
        if self._source.single:
            del columns["series"]
        if self._source.single and (lines := self._source.panel.timelines) and lines[0]:
            labels = lines[0].at(0, int(self._source.panel.length[0]))
            positions = columns["cutoff"] + index["step"]
            columns["time"] = labels[positions]
            shown = np.broadcast_to(
                lines[0].grid.labels(positions[None]).exists, (1, len(positions))
            )[0]
            columns["cutoff"] = labels[columns["cutoff"] - 1]
        columns |= {
            k: x.reshape(-1)
            for k, x in {"actual": self._actual, **self._forecast._columns()}.items()
        }
        status = statuses(series * windows, self._failures)
        columns["status"] = status[index["series"] * windows + index["window"]]
        return optional("pandas", "pandas").DataFrame(columns)[shown].reset_index(drop=True)

    def plot(self, ax: Any = None, *, series: int = 0) -> Any:
        """Draws one series with the forecast of each window.

        Parameters
        ----------
        ax : matplotlib axes, optional
            By default those of a new figure.
        series : int
            Its position.

        Returns
        -------
        axes

        Examples
        --------
        >>> import hwc
        >>> test = hwc.backtest(hwc.HoltWinters(alpha=1), range(20), h=2, windows=3)
        >>> test.plot().figure.savefig("backtest.png")
        """
        from hwc._results.plots import plot_windows

        rows = self._source.in_id_order(np.arange(len(self._cutoffs)))
        row = int(rows[checks.integer("series", series, 0, len(rows) - 1)])
        seen, table = self._source.panel.series(row), self._source.table
        past = Past.of(
            seen._replace(timeline=table.keys.timeline(table.grid, row)) if table else seen
        )
        return plot_windows(past, self._cutoffs[row].tolist(), self._forecast, row, ax)

    def summary(self) -> str:
        """Every measure over all series, as text.

        Returns
        -------
        str

        Examples
        --------
        >>> import hwc
        >>> test = hwc.backtest(hwc.HoltWinters(alpha=1), range(20), h=2, windows=3)
        >>> print(test.summary())
        Backtest of 1 series, 3 window(s) of 2 step(s)
          mae                          1.5
          ...
        """
        series, windows, h, zeros, failures = self._counts()
        rows = {name: self._mean(measure, None) for name, measure in self._measures(" ").items()}
        rows["mae by horizon"] = self.score("mae", "horizon")
        rows["zero actuals, not in mape"] = zeros or None
        rows["failed windows, not counted"] = failures or None
        return format_rows(f"Backtest of {series} series, {windows} window(s) of {h} step(s)", rows)

    def _repr_html_(self) -> str:
        from hwc._results.notebook import of_summary

        return of_summary(self.summary())

    def __repr__(self) -> str:
        return self.summary()
