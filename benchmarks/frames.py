"""A long table of 100,000 monthly series of 60 points, end to end."""

import numpy as np
from common import MONTHLY, duration, race, table, timed

import hwc

SERIES, LENGTH, SAMPLE, H = 100_000, 60, 1000, 12


def run(options):
    import pandas as pd
    import polars as pl
    import pyarrow as pa
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    random = np.random.default_rng(0)
    Y = (
        100
        + random.normal(size=(SERIES, LENGTH)).cumsum(axis=1)
        + random.normal(size=(SERIES, LENGTH))
    )
    Y += 5 * np.sin(2 * np.pi * np.arange(LENGTH) / 12)
    ids, months = (
        [f"item{i:06}" for i in range(SERIES)],
        pd.date_range("2020", periods=LENGTH, freq="MS"),
    )
    df = pd.DataFrame(
        {
            "unique_id": np.repeat(np.array(ids, object), LENGTH),
            "ds": np.tile(months, SERIES),
            "y": Y.ravel(),
        }
    )
    tables = {
        "pandas": df,
        "Polars": pl.from_pandas(df),
        "PyArrow": pa.Table.from_pandas(df),
        "pandas, one row in 100 absent": df[random.random(len(df)) > 0.01],
        "pandas, rows shuffled": df.sample(frac=1, random_state=0),
    }

    seconds = {}
    for threads in (1, 2):
        calls = {"arrays": lambda n=threads: MONTHLY.fit_many(Y, threads=n).forecast(H)}
        for name, frame in tables.items():
            calls[name] = lambda x=frame, n=threads: hwc.forecast_frame(x, MONTHLY, H, threads=n)
        seconds[threads] = race([None], {}, calls, repeats=1)[0]
    rows = [
        [
            name,
            *(
                f"{duration(own[name])} ({own[name] / own['arrays']:.2f})"
                for own in seconds.values()
            ),
        ]
        for name in seconds[1]
    ]
    peer = StatsForecast([AutoETS(12, "AAA", damped=False)], "MS")
    peer.forecast(df=df[: 5 * LENGTH], h=H)
    spent = timed(lambda: peer.forecast(df=df[: SAMPLE * LENGTH], h=H))[0] * SERIES / SAMPLE
    rows.append(
        [
            f"StatsForecast.forecast, scaled up from {SAMPLE:,} series",
            f"{duration(spent)} ({spent / seconds[1]['arrays']:.0f})",
            "",
        ]
    )
    table(["", "one thread (over arrays)", "two threads (over arrays)"], rows)
