"""Long tables and models that the tests of a nightly job share."""

import numpy as np
import pandas as pd
from samples import seasonal_series

import hwc

DAYS = pd.date_range("2024-01-01", periods=500)
SEASONAL = hwc.HoltWinters(seasonal="add")


class Drifting:
    """A user's model, whose fits keep no history."""

    def __init__(self, last=0.0, slope=0.0):
        self.last, self.slope = last, slope

    def fit(self, y):
        seen = y[~np.isnan(y)]
        return Drifting(seen[-1], (seen[-1] - seen[0]) / len(y))

    def update(self, y):
        return Drifting(np.append(self.last, y[~np.isnan(y)])[-1], self.slope)

    def forecast(self, h, level=None):
        mean = self.last + self.slope * np.arange(1, h + 1)
        bounds = dict.fromkeys(level or (), mean)
        return hwc.Forecast(mean, bounds, bounds)

    def __repr__(self):
        return "Drifting()"


OWN_MODELS = [
    SEASONAL,
    hwc.HoltWinters(trend="add"),
    hwc.Brown(),
    hwc.Auto(),
    hwc.Auto(combine=False),
    hwc.Intermittent(),
    hwc.Wavelet(),
    hwc.Kalman(7),
    hwc.Nested(SEASONAL, hwc.HoltWinters(), 7),
    hwc.Affine(),
]


def sales(names="cab", times=DAYS[:120]):
    """Its column `step` numbers the times."""
    steps = np.arange(len(times))
    parts = [
        pd.DataFrame({"unique_id": name, "ds": times, "step": steps}).assign(
            y=seasonal_series(len(times), 7, ord(name[0]))
        )
        for name in names
    ]
    return pd.concat(parts, ignore_index=True)


def steps(df, first, end=None):
    return df[df["step"].between(first, first if end is None else end - 1)]


def with_value(df, name, step, **values):
    df = df.copy()
    for column, value in values.items():
        df.loc[(df["unique_id"] == name) & (df["step"] == step), column] = value
    return df


def statuses(fits):
    return dict(zip(fits, fits.summary()["status"], strict=True))


def assert_same(one, other, rtol=0.0):
    pd.testing.assert_frame_equal(one, other, check_exact=not rtol, rtol=rtol)


def reloaded(fits, folder, history=True):
    fits.save(folder / "fits.hwc", history=history)
    return hwc.load(folder / "fits.hwc")


def order_lines(names="cab", days=90):
    """Two to five a day for each id, each at a second of its own, in no order."""
    random, parts = np.random.default_rng(0), []
    for name in names:
        dates = DAYS[:days].repeat(random.integers(2, 6, days))
        seconds = pd.to_timedelta(random.choice(86_400, len(dates), replace=False), "s")
        sold = random.poisson(3 + dates.day_of_week) + 1.0
        parts.append(pd.DataFrame({"unique_id": name, "ds": dates + seconds, "y": sold}))
    return pd.concat(parts).sample(frac=1, random_state=0, ignore_index=True)


def german_numbers():
    """Only one value of one series shows that the point is no decimal mark."""
    table = sales("abcdefgh", np.arange(20)).assign(y="1.187").drop(columns="step")
    table.loc[3, "y"] = "1.187,5"
    return table
