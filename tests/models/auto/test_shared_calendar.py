"""Series of a batch share the work on their dates, and get what each would get alone."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hwc import Auto

pd = pytest.importorskip("pandas")


def with_calendar(seed, start, length, freq, launch=0):
    random, times = np.random.default_rng(seed), pd.date_range(start, periods=length, freq=freq)
    year = 20 * np.sin(2 * np.pi * (times.day_of_year / 365.25 + random.random()))
    special = 40 * (times.day == 1 + seed) + 10 * (times.day_of_week == 5)
    values = np.array(100 + year + special + random.normal(0, 3, length))
    values[random.integers(length, size=10)] = np.nan
    values[:launch] = 0
    return pd.Series(values, times)


@pytest.mark.parametrize(("freq", "a_day"), [("D", 1), ("4h", 6)])
@pytest.mark.parametrize("threads", [1, 2])
def test_other_series_and_their_dates_change_no_bit(freq, a_day, threads):
    # The same dates, the same length on others, a late launch, and too few days for a year.
    shapes = [
        ("2020-01-01", 1100, 0),
        ("2020-01-01", 1100, 0),
        ("2020-03-09", 1100, 0),
        ("2020-01-01", 1100, 200),
        ("2020-01-01", 1100, 700),
        ("2020-01-01", 803, 0),
        ("2021-05-05", 300, 0),
    ]
    many = [
        with_calendar(seed, start, days * a_day, freq, launch * a_day)
        for seed, (start, days, launch) in enumerate(shapes)
    ]
    together = Auto().fit_many(many, threads=threads).forecast(40, 80)
    alone = [Auto().fit(y) for y in many]
    assert all("year" in fit.summary() for fit in alone[:4])
    for row, fit in enumerate(alone):
        forecast = fit.forecast(40, 80)
        assert_array_equal(together.mean[row], forecast.mean)
        assert_array_equal(together.upper[80][row], forecast.upper[80])
