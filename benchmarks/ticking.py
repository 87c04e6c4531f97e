"""Streams at work, for a process that runs on this build or on the last release."""

import functools
import itertools
import pickle
import sys

import numpy as np
from common import timed

import hwc

LEARNT = 4032
WEEKLY = (24, 168)


def metric(length, *periods):
    turns = 2 * np.pi * np.arange(length)
    waves = sum(5 * np.sin(turns / period) for period in periods)
    return 100 + waves + np.random.default_rng(0).normal(size=length)


def smoother(period):
    return hwc.HoltWinters(trend="add", seasonal="add", period=period)


def with_next(live, values):
    for value in values:
        live.update(value)
        live.next  # noqa: B018


def with_interval(live, values):
    for value in values:
        live.update(value)
        live.interval(95)


def with_river(model, values):
    for value in values:
        model.learn_one(value)
        model.forecast(1)


def in_turns(work, stream, values, size):
    """Each call takes the next `size` values, and returns the seconds for each."""
    turns = itertools.cycle([values[t : t + size] for t in range(0, len(values), size)])

    def turn():
        part = next(turns)
        return timed(lambda: work(stream, part))[0] / np.size(part)

    return turn


def single(model, periods, work, size):
    y = metric(LEARNT + 50 * size, *periods)
    return in_turns(work, model.fit(y[:LEARNT]).stream(), y[LEARNT:].tolist(), size)


def of_river(period):
    from river.time_series import HoltWinters

    model, y = HoltWinters(0.1, 0.01, 0.1, period), metric(60 * 840, period).tolist()
    for value in y[:840]:
        model.learn_one(value)
    return in_turns(with_river, model, y[840:], 840)


def of_batch(model, periods, count, ticks=1):
    """Each series has twenty cycles to learn from, and a turn is so many ticks."""
    learnt = 20 * max(periods)
    Y = metric(count * (learnt + 336), *periods).reshape(count, -1)
    return in_turns(with_next, model.fit_many(Y[:, :learnt]).stream(), Y.T[learnt:].copy(), ticks)


RIVER = "river: `learn_one` and `forecast(1)`"
# Each turn is a whole number of cycles, so that a stream can go round its values.
TASKS = {
    RIVER: lambda: of_river(12),
    "`HoltWinters`: `update` and `next`": lambda: single(smoother(12), [12], with_next, 12_000),
    "the same at ten times the period": lambda: single(smoother(120), [120], with_next, 12_000),
    "`HoltWinters` per metric of 10,000": lambda: of_batch(smoother(12), [12], 10_000),
    "`HoltWinters`: `update` and `interval(95)`": lambda: single(
        smoother(12), [12], with_interval, 600
    ),
    "`Auto(12)`: `update` and `next`": lambda: single(hwc.Auto(12), [12], with_next, 840),
    "`Auto(120)`": lambda: single(hwc.Auto(120), [120], with_next, 840),
    "`Auto((24, 168))`": lambda: single(hwc.Auto(WEEKLY), WEEKLY, with_next, 840),
    "the same with `interval(95)`": lambda: single(hwc.Auto(WEEKLY), WEEKLY, with_interval, 840),
    "`Auto(12)` per metric of 10,000": lambda: of_batch(hwc.Auto(12), [12], 10_000),
    "`Auto((24, 168))` per metric of 100": lambda: of_batch(hwc.Auto(WEEKLY), WEEKLY, 100, 12),
    "`Auto((24, 168))` per metric of 1,000": lambda: of_batch(hwc.Auto(WEEKLY), WEEKLY, 1000),
}


def serve():
    """Answers each name of a task with the seconds of its next turn."""
    opened = functools.cache(lambda name: TASKS[name]())
    while name := sys.stdin.readline().strip():
        pickle.dump(opened(name)(), sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    serve()
