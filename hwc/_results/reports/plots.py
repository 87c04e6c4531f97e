"""Plots with matplotlib. Each takes axes, or makes them, and returns them."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

import hwc
from hwc._base import checks
from hwc._base.arrays import Floats, Ints, Objects, is_labelled
from hwc._base.errors import HwcError, InputError, optional
from hwc._base.foreign import Axes, Index, SeveralAxes
from hwc._data.past import Past
from hwc._results.fit_core import FitCore

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.container import Container

    from hwc._data.timeline import Timeline
    from hwc._results.reports.error_tests import Correlogram

Name = TypeVar("Name")

OBSERVED, PREDICTED = "0.25", "C0"
USUAL_SERIES, MOST_SERIES = 4, 12


def _grid(ax: SeveralAxes | None, rows: int, columns: int = 1, *, sharex: bool = False) -> Objects:
    count = rows * columns
    if ax is None:
        pyplot = optional("matplotlib.pyplot", "plot")
        size = (9, 3.8 if count == 1 else 1 + 1.9 * rows + columns - 1)
        _, made = pyplot.subplots(rows, columns, figsize=size, layout="constrained", sharex=sharex)
        return np.atleast_1d(made)
    given = np.atleast_1d(np.asarray(ax, object))
    if given.size != count or not all(hasattr(one, "plot") for one in given.flat):
        raise InputError(f"ax must be {count} matplotlib axes; got {checks.show(ax)}")
    return given


def _axes(ax: Axes | None) -> Axes:
    return _grid(ax, 1).item()


def _plottable(index: Index) -> Index:
    return index.to_timestamp() if hasattr(index, "to_timestamp") else index


def _times(timeline: Timeline | None, first: int, count: int) -> Index | Ints:
    if timeline and timeline.time_type:
        return _plottable(timeline.at(first, count))
    return np.arange(first, first + count)


def _next_times(past: Past | None, h: int) -> Index | Ints:
    if past and past.timeline and past.timeline.time_type:
        return _plottable(past.timeline.next_index(past.length, h))
    return _times(None, past.length if past else 0, h)


def _finish(ax: Axes, timeline: Timeline | None, title: str = "") -> Axes:
    if timeline and timeline.is_dated:
        dates = optional("matplotlib.dates", "plot")
        zone = getattr(timeline.at(0, 1), "tz", None)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator(), zone))
    handles, labels = ax.get_legend_handles_labels()
    if labels:
        distinct = dict(zip(labels, handles, strict=True))
        ax.legend(distinct.values(), distinct, loc="best", ncols=2, fontsize="small")
    if title:
        ax.set_title(title, loc="left", parse_math=False, usetex=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _draw_history(ax: Axes, past: Past, most: int) -> None:
    shown = past.points().y[max(past.length - most, 0) :]
    times = _times(past.timeline, past.length - len(shown), len(shown))
    ax.plot(times, shown, color=OBSERVED, linewidth=1, label="observed")


def _draw_fan(
    ax: Axes, times: Index | Ints, forecast: hwc.Forecast[object], at: tuple[int, ...] = ()
) -> None:
    for depth, level in enumerate(sorted(forecast.lower, reverse=True)):
        low, high = (
            np.asarray(x[level])[at].reshape(len(times), -1)
            for x in (forecast.lower, forecast.upper)
        )
        for column in range(low.shape[1]):
            alpha = min(0.16 + 0.1 * depth, 0.5)
            ax.fill_between(
                times,
                low[:, column],
                high[:, column],
                label=f"{level}%",
                color=PREDICTED,
                alpha=alpha,
                linewidth=0,
            )
    for values in forecast.quantiles.values():
        ax.plot(
            times, np.asarray(values)[at], "--", label="quantiles", color=PREDICTED, linewidth=0.7
        )
    marker = "o" if len(times) == 1 else None
    ax.plot(times, np.asarray(forecast.mean)[at], color=PREDICTED, marker=marker, label="forecast")


def plot_forecast(
    forecast: hwc.Forecast[object],
    past: Past | None,
    has_scenarios: bool,
    ax: Axes | None,
    history: int | None,
) -> Axes:
    mean = np.asarray(forecast.mean)
    h = mean.shape[1] if has_scenarios else len(mean)
    most = max(10 * h, 100) if history is None else checks.integer("history", history, 0, 10**9)
    ax, timeline = _axes(ax), past.timeline if past else None
    if past and past.chunks and most:
        _draw_history(ax, past, most)
    times = _next_times(past, h)
    for at in np.ndindex(len(mean)) if has_scenarios else [()]:
        _draw_fan(ax, times, forecast, at)
    return _finish(ax, timeline)


def plot_explanation(past: Past, columns: Mapping[str, Floats], ax: Axes | None) -> Axes:
    """Parts that are zero throughout are left out."""
    (_, mean), (_, level), *parts = columns.items()
    ax, times = _axes(ax), _next_times(past, len(mean))
    drawn: dict[str, Artist | Container] = {
        "mean": ax.plot(times, mean, "o", color=OBSERVED, markersize=3, zorder=3)[0],
        "level": ax.plot(times, level, color=OBSERVED, linewidth=0.8, linestyle="--")[0],
    }
    places = ax.convert_xunits(times)  # type: ignore[no-untyped-call]
    width = 0.8 * (np.diff(places).min() if len(places) > 1 else 1)
    top, bottom = level, level
    for name, values in parts:
        if np.abs(values).max() <= 1e-9 * np.abs(mean).max():
            continue
        base = np.where(values > 0, top, bottom)
        drawn[name] = ax.bar(places, values, width, base, color=f"C{len(drawn) - 2}")
        top, bottom = top + np.maximum(values, 0), bottom + np.minimum(values, 0)
    ax.use_sticky_edges = False
    _finish(ax, past.timeline)
    # Names are set afterwards, since a legend drops those that begin with an underscore.
    legend = ax.legend(
        list(drawn.values()),
        ["part"] * len(drawn),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize="small",
    )
    for text, name in zip(legend.get_texts(), drawn, strict=True):
        text.set(text=name, parse_math=False, usetex=False)
    return ax


def plot_fit(fit: FitCore, ax: Axes | None, title: str = "") -> Axes:
    past, fitted, ax = fit.past, fit.fitted(), _axes(ax)
    _draw_history(ax, past, past.length)
    ax.plot(
        _times(past.timeline, 0, past.length), fitted, color=PREDICTED, linewidth=1, label="fitted"
    )
    if (marked := fit.outliers()).any():
        times = _times(past.timeline, 0, past.length)[marked]
        ax.plot(times, past.points().y[marked], "o", color="C3", fillstyle="none", label="outliers")
    return _finish(ax, past.timeline, title or fit.summary().splitlines()[0])


def chosen(series: Name | Iterable[Name] | None, every: Sequence[Name]) -> list[Name]:
    if series is None:
        series = every[:USUAL_SERIES]
    is_alone = isinstance(series, str | bytes) or not np.iterable(series)
    names = cast("list[Name]", [series] if is_alone else list(cast("Iterable[Name]", series)))
    if not 1 <= len(names) <= MOST_SERIES:
        raise InputError(f"series must name 1 to {MOST_SERIES} series; got {len(names)}")
    if unknown := [name for name in names if name not in every]:
        raise InputError(f"series has {checks.show(unknown)}; choose among {checks.show(every)}")
    return names


def plot_several(
    fit_of: Callable[[Name], object], names: list[Name], ax: SeveralAxes | None
) -> Objects:
    axes = _grid(ax, len(names)).ravel()
    for one, name in zip(axes, names, strict=True):
        try:
            fit = fit_of(name)
        except HwcError as error:
            style = {"ha": "center", "parse_math": False, "usetex": False}
            one.text(0.5, 0.5, textwrap.fill(str(error), 90), transform=one.transAxes, **style)
            _finish(one, None, str(name))
            continue
        if not isinstance(fit, FitCore):
            raise InputError(f"only hwc's own fits can be drawn; got {type(fit).__name__}")
        plot_fit(fit, one, str(name))
    return axes


def plot_rows(past: Past, parts: Mapping[str, Floats], ax: SeveralAxes | None) -> Objects:
    rows = {"observed": past.points().y, **parts}
    axes = _grid(ax, len(rows), sharex=True)
    for one, (name, values) in zip(axes.ravel(), rows.items(), strict=True):
        row = past.labelled(values)
        color = OBSERVED if name == "observed" else PREDICTED
        times = _plottable(row.index) if is_labelled(row) else np.arange(len(row))
        one.plot(times, np.asarray(row), color=color, linewidth=1)
        _finish(one, past.timeline).set_ylabel(name)
    return axes


def plot_errors(errors: Floats, correlograms: list[Correlogram], ax: SeveralAxes | None) -> Objects:
    axes = _grid(ax, 2, 2)
    trace, histogram, *others = np.ravel(axes)
    trace.axhline(0, color=OBSERVED, linewidth=0.5)
    trace.plot(errors, color=PREDICTED, linewidth=0.8)
    seen = errors[~np.isnan(errors)]
    histogram.hist(
        seen, int(min(np.sqrt(len(seen)) + 2, 60)), density=True, color=PREDICTED, alpha=0.5
    )
    grid = np.linspace(seen.min(), seen.max(), 200)
    bell = np.exp(-0.5 * ((grid - seen.mean()) / seen.std()) ** 2) / (
        seen.std() * np.sqrt(2 * np.pi)
    )
    histogram.plot(grid, bell, color=OBSERVED, linewidth=1, label="normal")
    for one, found in zip(others, correlograms, strict=True):
        lags, band = found.lags[1:], found.band[1:]
        one.fill_between(lags, -band, band, color=PREDICTED, alpha=0.16, linewidth=0)
        one.vlines(lags, 0, found.values[1:], color=PREDICTED)
        one.axhline(0, color=OBSERVED, linewidth=0.5)
        one.set_xlabel("lag")
    for one, title in zip(np.ravel(axes), ("errors", "histogram", "ACF", "PACF"), strict=True):
        _finish(one, None, title)
    return axes


def plot_windows(
    past: Past, cutoffs: list[int], forecast: hwc.Forecast[Floats], row: int, ax: Axes | None
) -> Axes:
    """`forecast` holds arrays of (series, windows, h)."""
    h, ax = forecast.mean.shape[2], _axes(ax)
    _draw_history(ax, past, past.length - cutoffs[0] + max(2 * h, 48))
    for window, cutoff in enumerate(cutoffs):
        _draw_fan(ax, _times(past.timeline, cutoff, h), forecast, (row, window))
        if len(cutoffs) <= 20:
            ax.axvline(
                _times(past.timeline, cutoff - 1, 1)[0], color="0.7", linewidth=0.8, linestyle=":"
            )
    return _finish(ax, past.timeline)
