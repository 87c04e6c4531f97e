"""Where the time of fit_many goes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
from common import MONTHLY, duration, m3_monthly, median_seconds, race, table

import hwc
from hwc._data.panel import read_panel
from hwc._native import config, core

# Functions of the C core by what they do; the rest is preparation and Python.
PARTS = {
    "sweeps: recursion and adjoint": ("sweep_",),
    "the recursion again: final filter and forecast": ("run_", "hwc_filter", "hwc_point_forecast"),
    "optimiser": ("search_on", "propose", "absorb", "set_parameters"),
}
PROFILED = """
from common import *
series = m3_monthly().train
print(flush=True); input()
for _ in range(300): MONTHLY.fit_many(series, threads=1).forecast(18)
"""


def on_backend(name, series):
    with mock.patch.dict(os.environ, HWC_SIMD=name):
        MONTHLY.fit_many(series, threads=1).forecast(18)


def lanes_in_use(name, series):
    """The one figure that the public API does not give: the core counts it for one whole call."""
    panel, pool = read_panel(series), MONTHLY._describe(0).pool
    rows, records = np.argsort(-panel.length), np.empty((panel.size, pool.width))
    used, slots = pool.fit(panel.to_core(), rows, records, core.BACKENDS[name], None, None)
    return used / slots


def profile(scratch):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", PROFILED], cwd=Path(__file__).parent, **pipes
    ) as job:
        job.stdout.readline()
        data = str(scratch / "perf.data")
        with subprocess.Popen(["perf", "record", "-q", "-o", data, "-p", str(job.pid)]):
            job.communicate("\n")
    report = subprocess.check_output(
        ["perf", "report", "-i", data, "--stdio", "-q", "--sort", "sym"], text=True
    )
    lines = [line.split() for line in report.splitlines() if "%" in line]
    shares = {
        part: sum(float(words[0][:-1]) for words in lines if words[2].startswith(names))
        for part, names in PARTS.items()
    }
    shares["checks, starts, loading lanes, Python"] = 100 - sum(shares.values())
    table(
        ["part of fit_many and forecast", "share"],
        [[part, f"{x:.0f}%"] for part, x in shares.items()],
    )


def run(options):
    series = m3_monthly().train
    calls = {name: lambda name=name: on_backend(name, series) for name in config.AVAILABLE}
    seconds, _ = race(series, {}, calls)
    rows = [
        [
            name,
            duration(spent),
            f"{seconds['scalar'] / spent:.1f}",
            f"{lanes_in_use(name, series):.1%}",
        ]
        for name, spent in seconds.items()
    ]
    table(["back end", "per series", "gain over scalar", "lanes in use"], rows)

    rows = []
    for copies, repeats in ((1, 40), (20, 3)):
        many = series * copies
        calls = {n: lambda n=n, many=many: MONTHLY.fit_many(many, n).forecast(18) for n in (1, 2)}
        seconds, _ = race(many, {}, calls, repeats)
        rows.append(
            [f"{len(many):,}", *map(duration, seconds.values()), f"{seconds[1] / seconds[2]:.2f}"]
        )
    table(["series", "one thread", "two threads", "gain"], rows)

    batch, fit, auto = MONTHLY.fit_many(series), MONTHLY.fit(series[0]), hwc.Auto(12).fit(series[0])
    news = np.ones(len(series))

    def each(call):
        return duration(median_seconds(lambda: [call() for _ in range(1000)]) / 1000)

    rows = [
        [
            "evaluations per fit, over three starts",
            f"{np.mean([one.evaluations for one in batch]):.0f}",
        ],
        ["`update` of one point", each(lambda: fit.update(4000.0))],
        ["the same for `Auto`", each(lambda: auto.update(4000.0))],
        [
            "the same per series of a batch",
            duration(median_seconds(lambda: batch.update(news), 50) / len(series)),
        ],
    ]
    table(["", ""], rows)
    if shutil.which("perf"):
        profile(options.scratch)
