"""Long tables of 100,000 series, end to end."""

import dataclasses

import numpy as np
from common import MONTHLY, duration, median_seconds, race, table, timed

import hwc

SERIES, LENGTH, SAMPLE, H = 100_000, 60, 1000, 12


def values(length, period):
    random = np.random.default_rng(0)
    Y = 100 + random.normal(size=(SERIES, length)).cumsum(axis=1)
    return Y + random.normal(size=Y.shape) + 5 * np.sin(2 * np.pi * np.arange(length) / period)


def long_table(Y, freq):
    import pandas as pd

    ids = np.array([f"item{i:06}" for i in range(len(Y))], object)
    times = pd.date_range("2020", periods=Y.shape[1], freq=freq)
    return pd.DataFrame(
        {"unique_id": np.repeat(ids, Y.shape[1]), "ds": np.tile(times, len(Y)), "y": Y.ravel()}
    )


def run(options):
    import polars as pl
    import pyarrow as pa
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    Y, random = values(LENGTH, 12), np.random.default_rng(1)
    df = long_table(Y, "MS")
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


def run_nightly(options):
    """One day's rows for fits of 140 days, against fitting all 141 afresh."""
    Y, rows = values(141, 7), []
    df = long_table(Y, "D")
    today = df["ds"] == df["ds"].max()
    past, new = df[~today], df[today].sample(frac=1, random_state=0)
    for model in (hwc.HoltWinters(trend="add", seasonal="add"), hwc.Auto()):
        afresh = timed(lambda: hwc.forecast_frame(df, model, 1))[0]  # noqa: B023
        fits = hwc.fit_frame(past, model)
        nightly = median_seconds(lambda: fits.update(new).forecast(1), 3)  # noqa: B023
        mean, sample = fits.update(new).forecast(1)["mean"].to_numpy(), range(0, SERIES, 100)
        again = [_one_pass(fits[f"item{row:06}"], Y[row]) for row in sample]
        worst = np.abs(mean[sample] / again - 1).max()
        times = duration(afresh), duration(nightly), f"{nightly / afresh:.3f}"
        rows.append([f"`{type(model).__name__}`", *times, f"{worst:.0e}" if worst else 0])
    table(["", "fit afresh", "update and forecast", "ratio", "off one pass by"], rows)


def _one_pass(fit, y):
    """The next value after all of y, by that fit's parameters. Auto cannot be given its own."""
    if isinstance(fit.model, hwc.Auto):
        return fit.update(y[-1:]).forecast(1).mean.iloc[0]
    fixed = dataclasses.replace(fit.model, period=7, initial=fit.initial_state, **fit.params)
    return fixed.fit(y).forecast(1).mean[0]


def run_calendar(options):
    """Five-minute calls on weekdays from 07:00 to 21:00, a day ahead on each of the last ten."""
    import pandas as pd

    if not options.field:
        print("Skipped: pass --field with the folder of the real tables.\n")
        return
    df = pd.read_csv(options.field / "bank_calls.csv.gz", parse_dates=["ds"])
    y, day, rows = df.set_index("ds")["y"], df["ds"].dt.normalize(), []
    days = day.unique()[-10:]
    h, actual = int((day == days[0]).sum()), y[days[0] :]
    weeks = [y.shift(7 * n, freq="D").reindex(actual.index) for n in (1, 2)]
    naive = weeks[0].fillna(weeks[1])
    # A holiday is a weekday without rows, which a forecast has to reach past.
    for name, origins, steps in [("each day", days, 2 * h), ("all ten at once", days[:1], 12 * h)]:
        parts = [hwc.forecast_frame(df[day < origin], hwc.Auto(), steps) for origin in origins]
        mean = pd.concat(parts).drop_duplicates("ds", keep="last").set_index("ds")["mean"]
        is_open = (mean.index.day_of_week < 5) & (mean.index.strftime("%H%M") >= "0700")
        is_open &= mean.index.strftime("%H%M") <= "2100"
        errors = (
            f"{(x[actual.index] - actual).abs().mean(skipna=False):.2f}" for x in (mean, naive)
        )
        rows.append([name, f"{is_open.mean():.0%}", *errors])
    table(["forecast", "labels in opening hours", "MAE of `Auto`", "of the week before"], rows)
