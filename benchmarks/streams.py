"""Streams against river, their memory, and their alarms on labelled metrics."""

import subprocess
import sys

import numpy as np
from common import duration, race, referee, table

import hwc

LEARNT, POINTS, METRICS = 2400, 50_000, 10_000
MEMORY = """
import itertools, numpy as np, hwc
y = (100 + np.random.default_rng(0).normal(size=1200)).tolist()
live = hwc.HoltWinters(trend="add", seasonal="add", period=12).fit(y).stream()
resident = lambda: next(int(x.split()[1]) for x in open("/proc/self/status") if "VmRSS" in x)
for count in (1000, 10_000_000):
    for value in itertools.islice(itertools.cycle(y), count):
        live.update(value), live.next
    print(resident())
"""


def metric(length, period, seed=0):
    noise = np.random.default_rng(seed).normal(size=length)
    return 100 + 5 * np.sin(2 * np.pi * np.arange(length) / period) + noise


def smoother(period):
    return hwc.HoltWinters(trend="add", seasonal="add", period=period)


def ticking(model, period, points):
    y = metric(LEARNT + points, period)
    live, values = model.fit(y[:LEARNT]).stream(), y[LEARNT:].tolist()

    def tick():
        for value in values:
            live.update(value)
            live.next  # noqa: B018

    return tick, points


def bounding(model, points):
    y = metric(LEARNT + points, 12)
    live, values = model.fit(y[:LEARNT]).stream(), y[LEARNT:].tolist()
    return (lambda: [(live.update(value), live.interval()) for value in values]), points


def peer(points):
    from river.time_series import HoltWinters

    model, values = HoltWinters(0.1, 0.01, 0.1, 12), metric(points, 12).tolist()
    for value in values[:24]:
        model.learn_one(value)

    def tick():
        for value in values:
            model.learn_one(value)
            model.forecast(1)

    return tick, points


def in_batch(model, ticks):
    Y = metric(METRICS * 240, 12).reshape(METRICS, 240)
    live, rows = model.fit_many(Y).stream(), np.ascontiguousarray(Y.T[:ticks])
    return (lambda: [(live.update(row), live.next) for row in rows]), ticks * METRICS


def run(options):
    tasks = {
        "river: `learn_one` and `forecast(1)`": peer(POINTS // 10 // 12 * 12),
        "`HoltWinters`: `update` and `next`": ticking(smoother(12), 12, POINTS // 12 * 12),
        "the same at ten times the period": ticking(smoother(120), 120, POINTS // 120 * 120),
        f"the same per metric of {METRICS:,}": in_batch(smoother(12), 12),
        "`HoltWinters`: `update` and `interval`": bounding(smoother(12), 600),
        "`Auto`": ticking(hwc.Auto(12), 12, 2400),
        "`Auto` at ten times the period": ticking(hwc.Auto(120), 120, 2400),
        f"`Auto` per metric of {METRICS:,}": in_batch(hwc.Auto(12), 1),
    }
    spent = race([None], {}, {name: call for name, (call, _) in tasks.items()})[0]
    each = {name: spent[name] / count for name, (_, count) in tasks.items()}
    base = next(iter(each.values()))
    table(
        ["", "per point", "times river"],
        [[k, duration(x), f"{base / x:.3g}"] for k, x in each.items()],
    )
    before, after = map(int, subprocess.check_output([sys.executable, "-c", MEMORY]).split())
    table(["resident memory", "growth"], [["over ten million updates", f"{after - before} kB"]])


def run_alarms(options):
    if not options.field:
        print("Skipped: pass --field with the folder of the labelled metrics.\n")
        return
    held_out = {"realKnownCause": "held out", "realTweets": "held out", "all": ""}
    scores = referee(options.field / "alarms.py").report().items()
    table(["group", "score", ""], [[k, f"{x:.1f}", held_out.get(k, "tuned on")] for k, x in scores])
