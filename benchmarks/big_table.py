"""A large table of daily sales through a nightly job, in a process of its own. Linux only."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from common import duration, environment_of, table, timed

import hwc

DAYS, HORIZON = 730, 28
SIZES = (10_000, 100_000)


def simulated_sales(series):
    """Counts with a week, a year and a wandering level, as series by days."""
    random, day = np.random.default_rng(0), np.arange(DAYS + 1)
    sales = np.empty((series, len(day)))
    for row in sales:
        week = random.normal(0, 0.2, 7)[day % 7]
        year = random.uniform(0, 0.4) * np.sin(2 * np.pi * (day / 365.25 + random.random()))
        level = random.normal(2, 1.2) + random.normal(0, 0.01, len(day)).cumsum()
        row[:] = random.poisson(np.exp(level + week + year))
    return sales


def long_table(sales, days):
    ids = np.array([f"item {number:06}" for number in range(len(sales))], object)
    columns = {"unique_id": ids.repeat(len(days)), "ds": np.tile(days, len(ids))}
    return pd.DataFrame(columns | {"y": sales.ravel()}, copy=False)


def memory(kind):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(kind))


def job(series, path):
    """Prints the seconds of each step, and the peak of memory by then beyond the tables."""
    sales, days = simulated_sales(series), pd.date_range("2023-01-01", periods=DAYS + 1).to_numpy()
    past, today = long_table(sales[:, :-1], days[:-1]), long_table(sales[:, -1:], days[-1:])
    del sales
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    steps, before = {}, memory("VmRSS")

    def step(name, call, *arguments):
        seconds, result = timed(lambda: call(*arguments))
        steps[name] = seconds, memory("VmHWM") - before
        return result

    fits = step("fit_frame", hwc.fit_frame, past, hwc.Auto())
    fits = step("update", fits.update, today)
    means = step("forecast", fits.forecast, HORIZON, [80, 95])["mean"].to_numpy(copy=True)
    step("save", fits.save, path)
    del fits
    fits = step("load", hwc.load, path)
    assert np.array_equal(fits.forecast(HORIZON)["mean"], means)
    print(json.dumps([steps, path.stat().st_size]))


def run(options):
    runs = [(f"{size:,}", size, None) for size in SIZES]
    if options.released:
        runs.insert(0, (f"{SIZES[0]:,}, released", SIZES[0], options.released))
    rows = []
    for name, size, site in runs:
        command = [sys.executable, __file__, str(size), options.scratch / "fits.hwc"]
        steps, saved = json.loads(subprocess.check_output(command, env=environment_of(site)))
        cells = (f"{duration(spent)}, {peak / 1e6:,.0f} MB" for spent, peak in steps.values())
        rows.append([name, *cells, f"{saved / 1e6:,.0f} MB"])
    table(["series", *(f"`{name}`" for name in steps), "file"], rows)


if __name__ == "__main__":
    job(int(sys.argv[1]), Path(sys.argv[2]))
