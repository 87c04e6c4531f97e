"""The coverage of intervals on short series and around gaps, and what gaps cost in time."""

import dataclasses

import numpy as np
from common import MONTHLY, duration, table, timed

import hwc

SERIES, HISTORY = 4000, 200
TRUTH = "alpha, beta, gamma"
LEVEL, HOLT = hwc.HoltWinters(), hwc.HoltWinters(trend="add")
SEASONAL = hwc.HoltWinters(seasonal="add", period=12)


def simulated(n, alpha, beta=0.0, gamma=0.0, count=SERIES):
    """From the additive model itself, with a season of 12 if it has a gamma."""
    random = np.random.default_rng([n, 1])
    level, slope, rows = np.full(count, 1000.0), np.zeros(count), np.empty((count, n))
    factors = random.normal(0, 3 * bool(gamma), (count, 12))
    for t, error in enumerate(random.normal(size=(n, count))):
        rows[:, t] = level + slope + factors[:, t % 12] + error
        level, slope = level + slope + alpha * error, slope + alpha * beta * error
        factors[:, t % 12] += gamma * error
    return rows


def covered(model, past, future):
    forecast = model.fit_many(past).forecast(future.shape[1], 95)
    return 100 * hwc.metrics.coverage(future, forecast.lower[95], forecast.upper[95], axis=0)


def uncertain(model):
    return dataclasses.replace(model, uncertain_parameters=True)


def run_short():
    cases = [(LEVEL, (0.5, 0, 0)), *((HOLT, (*x, 0)) for x in [(0, 0), (0.3, 0.1), (0.5, 0.2)])]
    cases += [(HOLT, (0.8, 0.2, 0)), (SEASONAL, (0.4, 0, 0.3))]
    rows = []
    for model, truth in cases:
        cells = []
        for n in (12, 24, 60):
            past, future = np.hsplit(simulated(n + 6, *truth), [n])
            if n < 2 * (model.period or 1):
                cells.append("")
                continue
            both = [covered(x, past, future) for x in (uncertain(model), model)]
            cells.append("{:.0f}; {:.0f} ({:.0f}; {:.0f})".format(*np.ravel(both)[[0, 5, 6, 11]]))
        rows.append([", ".join(map(str, truth)), *cells])
    table([TRUTH, "12 points", "24 points", "60 points"], rows)


def run_gaps():
    trend, season = (0.5, 0.1, 0), (0.3, 0, 0.2)
    cases = [
        ("`HoltWinters`", LEVEL, (1, 0, 0)),
        ("`HoltWinters`", LEVEL, (0.3, 0, 0)),
        ("with the true weights", dataclasses.replace(HOLT, alpha=0.5, beta=0.1), trend),
        ("with estimated ones", HOLT, trend),
        ("with uncertain ones", uncertain(HOLT), trend),
        ("with the true weights", dataclasses.replace(SEASONAL, alpha=0.3, gamma=0.2), season),
        ("with estimated ones", SEASONAL, season),
        ("with uncertain ones", uncertain(SEASONAL), season),
        ("`Auto`", hwc.Auto(1), (1, 0, 0)),
        ("`Auto`", hwc.Auto(1), (0.3, 0, 0)),
        ("`Auto`", hwc.Auto(1), trend),
        ("`Auto`", hwc.Auto(12), season),
    ]

    def after_gap(model, truth, steps, after):
        rows = simulated(HISTORY + steps + after + 1, *truth)
        rows[:, HISTORY : HISTORY + steps] = np.nan
        return f"{covered(model, rows[:, :-1], rows[:, -1:])[0]:.0f}"

    rows = []
    for name, model, truth in cases:
        cells = ["; ".join(after_gap(model, truth, g, k) for k in range(3)) for g in (10, 50, 200)]
        rows.append([name, ", ".join(map(str, truth)), after_gap(model, truth, 0, 0), *cells])
    table(["", TRUTH, "no gap", "10 missing", "50 missing", "200 missing"], rows)


def run_cost():
    whole = simulated(144, 0.4, 0.1, 0.2, 500)
    scattered, block = whole.copy(), whole.copy()
    scattered[:, 10::20] = block[:, 60:80] = np.nan
    rows = []
    for name, model in [("`HoltWinters`", MONTHLY), ("`Auto`", hwc.Auto(12))]:
        turns = [
            [timed(lambda: model.fit_many(Y, threads=1))[0] for Y in (whole, scattered, block)]  # noqa: B023
            for _ in range(15)
        ]
        seconds = np.transpose(turns) / len(whole)
        ratios = np.median(seconds[1:] / seconds[0], axis=1)
        rows.append([name, duration(np.median(seconds[0])), *(f"{x:.1f}" for x in ratios)])
    table(["", "no gap", "times that: every twentieth missing", "20 in a row"], rows)


def run(options):
    run_short()
    run_gaps()
    run_cost()
