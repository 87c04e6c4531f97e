"""What untidy deliveries cost a nightly job, and what ten years do to its file."""

import warnings

import big_table
import numpy as np
import pandas as pd
from common import duration, median_seconds, table, timed

import hwc

SERIES, YEARS, FEW = 10_000, 10, 10


def run(options):
    days = pd.date_range("2023-01-01", periods=big_table.DAYS + 1).to_numpy()
    df = big_table.long_table(big_table.simulated_sales(SERIES), days)
    past, today, week = df[df["ds"] < days[-1]], df[df["ds"] == days[-1]], df[df["ds"] >= days[-7]]
    yesterday = df[df["ds"] == days[-2]].assign(y=lambda rows: rows["y"] + 1)
    nights = {
        "today's rows": today,
        "the last week, sent again": week,
        "a correction for one series in 100": pd.concat([yesterday[::100], today]),
        "a correction for every series": pd.concat([yesterday, today]),
    }
    columns = {}
    for model in (hwc.HoltWinters(trend="add", seasonal="add"), hwc.Auto()):
        afresh, fits = timed(lambda: hwc.fit_frame(past, model))  # noqa: B023
        spent = [median_seconds(lambda: fits.update(rows), 3) for rows in nights.values()]  # noqa: B023
        name = f"`{type(model).__name__}`, over a fresh fit"
        columns[name] = [f"{duration(seconds)}, {seconds / afresh:.3f}" for seconds in spent]
    table(["the delivery has", *columns], zip(nights, *columns.values(), strict=True))


def run_decade(options):
    """Each night loads, takes that day and the two before it, and saves. One row in 50 is wrong."""
    random, days = np.random.default_rng(0), pd.date_range("2015", periods=365 * YEARS)
    sales = random.poisson(20 + 3 * days.day_of_week.to_numpy(), (FEW, len(days))) * 1.0
    path, sizes = options.scratch / "fits.hwc", []
    hwc.fit_frame(big_table.long_table(sales[:, :30], days[:30]), hwc.Auto()).save(path)
    with warnings.catch_warnings(action="ignore", category=hwc.HwcWarning):
        for end in range(31, len(days) + 1):
            sent = sales[:, end - 3 : end].copy()
            sent[:, -1] += random.random(FEW) < 0.02
            rows = big_table.long_table(sent, days[end - 3 : end])
            hwc.load(path).update(rows).save(path, history="recent")
            sizes.append(path.stat().st_size)
    largest = np.maximum.reduceat(sizes, np.arange(YEARS) * 365 - 30 * (np.arange(YEARS) > 0))
    table(["year", *range(1, YEARS + 1)], [["largest, kB", *(f"{x / 1e3:.0f}" for x in largest)]])
