"""Hourly counts with empty nights: stationarity, a nested fit, a hold-out, checks and plots.

The data is simulated. Needs pandas and matplotlib; the plots go to the folder given, or to here.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hwc
from hwc import diagnostics, metrics

HOLD_OUT = 264
folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")

# Eleven weeks of visits: closed at night, quieter at weekends, with a four-week swell and growth.
hours = pd.date_range("2025-01-06", periods=77 * 24, freq="h")
days = np.arange(len(hours)) / 24
shape = np.clip(np.sin(np.pi * (hours.hour.to_numpy() - 6) / 17), 0, None).round(6)
rate = 60 * shape * np.where(hours.day_of_week >= 5, 0.6, 1)
rate *= (1 + 0.25 * np.sin(2 * np.pi * days / 28)) * (1 + days / 200)
visits = pd.Series(np.random.default_rng(0).poisson(rate), hours, name="visits")
train, test = visits[:-HOLD_OUT], visits[-HOLD_OUT:]

print("Are the daily sums stationary?")
daily = train.resample("D").sum().to_numpy()
for order in range(3):
    statistic, pvalue = diagnostics.kpss(np.diff(daily, order))
    print(f"  {order} difference(s): KPSS {statistic:.3f}, p {pvalue:.2f}")
print(f"  differences needed: {diagnostics.ndiffs(daily)}\n")

# The hours get their weekly shape from the fine model, the days their size from the coarse one.
fine = hwc.HoltWinters(seasonal="add", period=168)
coarse = hwc.HoltWinters(trend="add", seasonal="mul", period=28)
model = hwc.Nested(fine=fine, coarse=coarse, ratio=24)
fit = model.fit(train)
print(fit.summary())

forecast = fit.forecast(HOLD_OUT, level=[80, 95])
print(f"\nThe last {HOLD_OUT} hours, held out")
for name, mean in {
    "nested": forecast.mean,
    "fine alone": fine.fit(train).forecast(HOLD_OUT).mean,
}.items():
    with warnings.catch_warnings(action="ignore", category=hwc.HwcWarning):  # it skips the nights
        mape = metrics.mape(test, mean)
    print(f"  {name:10}  MAE {metrics.mae(test, mean):.2f}, MAPE over open hours {mape:.1f}%")
print(
    f"  inside the 95% band: {metrics.coverage(test, forecast.lower[95], forecast.upper[95]):.0%}\n"
)

report = fit.diagnose()
print(report)

forecast.plot(history=2 * 168).figure.savefig(folder / "forecast.png")
fit.coarse.plot_components()[0].figure.savefig(folder / "components.png")
report.plot()[0, 0].figure.savefig(folder / "residuals.png")
backtest = hwc.backtest(model, visits, h=72, windows=3, level=95)
backtest.plot().figure.savefig(folder / "backtest.png")
