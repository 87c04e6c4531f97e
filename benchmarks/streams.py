"""Streams against river and the last release, their pauses and memory, and their alarms."""

import contextlib
import pickle
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import ticking
from common import ask, duration, environment_of, referee, table

import hwc

TURNS = 200
MEMORY = """
import itertools, pickle, sys, numpy as np
y = (100 + np.random.default_rng(0).normal(size=120_000)).tolist()
live = pickle.load(sys.stdin.buffer)
resident = lambda: next(int(x.split()[1]) for x in open("/proc/self/status") if "VmRSS" in x)
for count in (240_000, 10_000_000, 10_000_000):
    for value in itertools.islice(itertools.cycle(y), count):
        live.update(value), live.next, live.interval(95)
    print(resident())
"""
LOW_MEANS = (0.01, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 0.9)
NOISES = {
    "normal": lambda random, _: random.normal(100, 5, 5600),
    "lognormal, deviation 0.5": lambda random, _: random.lognormal(3, 0.5, 5600),
    "lognormal, deviation 1": lambda random, _: random.lognormal(3, 1, 5600),
    "Poisson, means 0.01 to 0.9": lambda random, run: random.poisson(LOW_MEANS[run], 5600),
    "Poisson, means 2 to 256": lambda random, run: random.poisson(2 ** (run + 1), 5600),
}
CALM_TRIALS = 10


def speeds(options):
    """Means over all turns, since a median would leave out those with a new estimate."""
    sites = [None, options.released] if options.released else [None]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": Path(__file__).parent}
    command = [sys.executable, "-B", ticking.__file__]
    with contextlib.ExitStack() as stack:
        workers = [
            stack.enter_context(subprocess.Popen(command, env=environment_of(site), **pipes))
            for site in sites
        ]
        seconds = np.mean(
            [
                [[ask(worker, name) for worker in workers] for name in ticking.TASKS]
                for _ in range(TURNS)
            ],
            axis=0,
        )
    river = seconds[0].mean()
    rows = [[ticking.RIVER, duration(river), "1", ""]]
    for name, (now, *released) in zip(list(ticking.TASKS)[1:], seconds[1:], strict=True):
        gain = f"{released[0] / now:.3g}" if released else ""
        rows.append([name, duration(now), f"{river / now:.3g}", gain])
    table(["", "per point", "times river", "times the release"], rows)


def pause_of(model, periods, count=200_000):
    """A metric that halves and doubles in turn, so that it is often estimated again."""
    y = ticking.metric(ticking.LEARNT + count, *periods)
    y[ticking.LEARNT :] *= np.resize(np.repeat([0.5, 1], 500), count)
    live, seconds = model.fit(y[: ticking.LEARNT]).stream(), []
    for value in y[ticking.LEARNT :].tolist():
        start = time.perf_counter()
        live.update(value)
        seconds.append(time.perf_counter() - start)
    return [f"`{model!r}`", duration(np.mean(seconds)), duration(max(seconds))]


def growth_of(model, refit):
    live = model.fit(ticking.metric(ticking.LEARNT)).stream(refit=refit)
    printed = subprocess.check_output([sys.executable, "-c", MEMORY], input=pickle.dumps(live))
    growths = np.diff(list(map(int, printed.split())))
    return [f"`{model!r}`", f"`{refit!r}`", *(f"{growth} kB" for growth in growths)]


def run(options):
    speeds(options)
    models = [(12, [12]), (None, [24]), (ticking.WEEKLY,) * 2, ((288, 2016),) * 2]
    table(
        ["a restless metric", "mean per point", "longest pause"],
        [pause_of(hwc.Auto(given), periods) for given, periods in models],
    )
    weekly = hwc.Auto(ticking.WEEKLY)
    table(
        ["resident memory", "`refit`", "growth over ten million points", "over the next ten"],
        [
            growth_of(ticking.smoother(12), "auto"),
            growth_of(weekly, False),
            growth_of(weekly, "auto"),
        ],
    )


def count_alarms(y):
    live, count = hwc.Auto().fit(y[:600]).stream(), 0
    for value in y[600:].tolist():
        live.update(value)
        count += live.alarm
    return count


def false_alarms(name):
    """Each trial has eight series of 5,000 points, with seeds that guided no choice."""
    random = np.random.default_rng(2000)
    counts = [
        sum(count_alarms(NOISES[name](random, run)) for run in range(8)) for _ in range(CALM_TRIALS)
    ]
    return [name, f"{np.mean(counts):.1f}", max(counts)]


def run_alarms(options):
    table(["noise", "false alarms in 40,000 points", "most"], list(map(false_alarms, NOISES)))
    if not options.field:
        print("Skipped: pass --field with the folder of the labelled metrics.\n")
        return
    held_out = {"realKnownCause": "held out", "realTweets": "held out", "all": ""}
    scores = referee(options.field / "alarms.py").report().items()
    table(["group", "score", ""], [[k, f"{x:.1f}", held_out.get(k, "tuned on")] for k, x in scores])
