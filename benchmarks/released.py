"""This build against the last release: two processes that take turns at the same tasks."""

import contextlib
import functools
import os
import pickle
import subprocess
import sys
from pathlib import Path

import frames
import numpy as np
from common import MONTHLY, competition, duration, m3_monthly, table, timed
from speed import import_seconds

import hwc

TURNS = 9


def tasks():
    """By name: a call that returns forecasts with bounds, and how many series it takes."""
    series, groups = m3_monthly().train, competition("M3")
    count = sum(len(group.train) for group in groups)

    def flat(forecasts):
        return np.concatenate([np.ravel([f.mean, f.lower[95], f.upper[95]]) for f in forecasts])

    @functools.cache
    def frame(ragged):
        df = frames.long_table(frames.values(frames.LENGTH, 12)[:20_000], "MS")
        return df[df.index % 60 >= df.index // 60 % 20] if ragged else df

    def tabled(ragged):
        return hwc.forecast_frame(frame(ragged), MONTHLY, 12, threads=1)["mean"].to_numpy()

    return {
        "`forecast_frame`, a sorted table": (lambda: tabled(False), 20_000),
        "the same with ragged starts": (lambda: tabled(True), 20_000),
        "`HoltWinters.fit_many`, M3 monthly": (
            lambda: flat([MONTHLY.fit_many(series, threads=1).forecast(18, 95)]),
            len(series),
        ),
        "`HoltWinters.fit`, M3 monthly": (
            lambda: flat(MONTHLY.fit(y).forecast(18, 95) for y in series),
            len(series),
        ),
        "`Auto.fit_many`, M3": (
            lambda: flat(
                hwc.Auto(g.period).fit_many(g.train, threads=1).forecast(g.h, 95) for g in groups
            ),
            count,
        ),
        "`Auto.fit`, M3": (
            lambda: flat(
                hwc.Auto(g.period).fit(y).forecast(g.h, 95) for g in groups for y in g.train
            ),
            count,
        ),
    }


def serve():
    own = tasks()
    for line in sys.stdin:
        pickle.dump(timed(own[line.strip()][0]), sys.stdout.buffer)
        sys.stdout.flush()


def ask(worker, name):
    worker.stdin.write(f"{name}\n".encode())
    worker.stdin.flush()
    return pickle.load(worker.stdout)


def row(name, seconds, alike=""):
    """`seconds` has a pair per turn; the median of their ratios shrugs off a noisy turn."""
    old, new = np.transpose(seconds)
    return [name, *map(duration, np.median(seconds, axis=0)), f"{np.median(new / old):.2f}", alike]


def run(options):
    if not options.released:
        print("Skipped: pass --released with the folder of the last release.\n")
        return
    environments = [os.environ | {"PYTHONPATH": str(options.released.resolve())}, os.environ]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": Path(__file__).parent}
    rows = []
    with contextlib.ExitStack() as stack:
        workers = [
            stack.enter_context(subprocess.Popen([sys.executable, __file__], env=env, **pipes))
            for env in environments
        ]
        for name, (_, count) in tasks().items():
            old, new = (ask(worker, name)[1] for worker in workers)
            seconds = [[ask(worker, name)[0] / count for worker in workers] for _ in range(TURNS)]
            rows.append(row(name, seconds, f"{np.mean(old == new):.2%}"))
    statement = "from hwc import Auto"
    seconds = [
        [import_seconds(statement, options.scratch, env) for env in environments] for _ in range(5)
    ]
    rows.append(row(f"`{statement}`", seconds))
    table(["", "released", "now", "ratio", "values with the same bits"], rows)


if __name__ == "__main__":
    serve()
