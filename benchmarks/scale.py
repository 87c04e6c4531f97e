"""Time and peak memory at large sizes, each in a process of its own. Linux only."""

import subprocess
import sys

from common import duration, table

PROGRAM = """
import sys, time, numpy as np, hwc
series, length, period = map(int, sys.argv[1:])
Y = np.random.default_rng(0).normal(size=(series, length))
Y += 100 + 5 * np.sin(np.arange(length) * (2 * np.pi / period))
model, start = hwc.HoltWinters(trend="add", seasonal="add", period=period), time.perf_counter()
fit = model.fit_many(Y) if series > 1 else model.fit(Y[0])
mean, seconds = fit.forecast(18).mean, time.perf_counter() - start
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line)
assert np.isfinite(mean).all()
print(seconds, peak * 1024, Y.nbytes + mean.nbytes, (fit[0] if series > 1 else fit).evaluations)
"""
SIZES = [
    (100_000, 100, 12),
    (1_000_000, 100, 12),
    (1, 1_000_000, 12),
    (1, 10_000_000, 12),
    (1, 1_000_000, 120),
    (1, 300_000, 10_000),
    (1, 3_000_000, 100_000),
]


def run(options):
    rows = []
    for size in SIZES:
        printed = subprocess.check_output([sys.executable, "-c", PROGRAM, *map(str, size)])
        seconds, peak, data, evaluations = map(float, printed.split())
        counts = [f"{number:,}" for number in size]
        rows.append(
            [
                *counts,
                duration(seconds),
                f"{evaluations:.0f}" * (size[0] == 1),
                f"{peak / 1e6:,.0f} MB",
                f"{peak / data:.2f}",
            ]
        )
    table(
        [
            "series",
            "length",
            "period",
            "time",
            "evaluations",
            "peak memory",
            "over input plus output",
        ],
        rows,
    )
