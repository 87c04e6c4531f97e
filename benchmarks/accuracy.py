"""Auto on M3, M1 and Tourism. Tourism is a hold-out: report it, never tune on it."""

import numpy as np
from common import competition, duration, race, table

import hwc
from hwc import metrics

EVERY = 10  # series of M3 that is timed


def peer(name, level=None):
    from statsforecast import models

    def forecast(item):
        group, y = item
        found = getattr(models, name)(season_length=group.period).forecast(y, group.h, level=level)
        return [found[key] for key in ("mean", "lo-95", "hi-95") if key in found]

    return forecast


def scores(groups, forecasts):
    """`forecasts` holds, for each group, its means, lower bounds and upper bounds."""
    columns = []
    for group, (mean, lower, upper) in zip(groups, forecasts, strict=True):
        scale = group.train, group.period
        columns.append(
            [
                metrics.mase(group.test, mean, *scale, axis=1),
                metrics.coverage(group.test, lower, upper, axis=1),
                metrics.msis(group.test, lower, upper, *scale, axis=1),
                np.abs(mean).max(axis=1) / [np.abs(y).max() for y in group.train],
            ]
        )
    mase, coverage, msis, growth = np.concatenate(columns, axis=1)
    return [
        f"{mase.mean():.3f}",
        f"{coverage.mean():.1%}",
        f"{msis.mean():.2f}",
        f"{growth.max():.1f}",
    ]


def own(group):
    forecast = hwc.Auto(group.period).fit_many(group.train).forecast(group.h, 95)
    return forecast.mean, forecast.lower[95], forecast.upper[95]


def run(options):
    rows = []
    for name in ("M3", "M1", "Tourism"):
        groups = competition(name)
        rows.append([name, "hwc.Auto", *scores(groups, map(own, groups))])
        for model in () if options.alone else ("AutoETS", "AutoTheta"):
            forecast = peer(model, [95])
            each = (
                np.stack([forecast((group, y)) for y in group.train], axis=1) for group in groups
            )
            rows.append([name, model, *scores(groups, each)])
    table(["", "", "MASE", "95% coverage", "MSIS", "largest forecast over largest value"], rows)


def run_speed(_options):
    groups = competition("M3")
    items = [(group, y) for group in groups for y in group.train[::EVERY]]
    fast = {
        "hwc.Auto, fit_many": lambda: [
            hwc.Auto(g.period).fit_many(g.train[::EVERY], threads=1).forecast(g.h) for g in groups
        ],
        "hwc.Auto, fit": lambda: [hwc.Auto(g.period).fit(y).forecast(g.h) for g, y in items],
    }
    seconds, _ = race(items, {"AutoETS": peer("AutoETS")}, fast)
    rows = [[name, duration(x), f"{seconds['AutoETS'] / x:.0f}"] for name, x in seconds.items()]
    table(["M3, one thread", "per series", "times AutoETS"], rows)
