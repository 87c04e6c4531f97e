"""A nightly job on a table of products: fit once, save, feed new rows, forecast, and check.

Needs pandas and narwhals.
"""

import numpy as np
import pandas as pd

import hwc

WEEKDAYS = np.array([0.9, 0.8, 0.85, 1.0, 1.25, 1.5])
PRODUCTS = {"bread": 120, "cheese": 35, "olives": 6, "cider": 20}


def made_up_sales() -> pd.DataFrame:
    """A shop that has no rows for Sundays, runs promotions, and launches cider in September."""
    random = np.random.default_rng(1)
    days = pd.date_range("2025-01-01", "2025-12-20")
    days = days[days.day_of_week < 6]
    parts = []
    for name, usual in PRODUCTS.items():
        promotion = random.random(len(days)) < 0.1
        sold = random.poisson(usual * WEEKDAYS[days.day_of_week] * np.where(promotion, 1.8, 1))
        part = pd.DataFrame({"product": name, "day": days, "sold": sold, "promotion": promotion})
        parts.append(part[days >= "2025-09-01"] if name == "cider" else part)
    return pd.concat(parts, ignore_index=True)


sales = made_up_sales()
columns = {"id_col": "product", "time_col": "day", "target_col": "sold", "x_cols": "promotion"}

fits = hwc.fit_frame(sales[sales["day"] < "2025-12-01"], hwc.Auto(), **columns)
fits.save("shop.hwc")
print(fits.summary().round(1), end="\n\n")

for _, rows in sales[sales["day"].between("2025-12-01", "2025-12-11")].groupby("day"):
    hwc.load("shop.hwc").update(rows).save("shop.hwc", history=False)

# The planned promotions are X. Stock for the 0.9 quantile runs out on one day in ten.
plan = sales.drop(columns="sold")
forecast = hwc.load("shop.hwc").forecast(3, quantiles=[0.5, 0.9], X=plan)
print(forecast.round(1), end="\n\n")

test = hwc.backtest(hwc.Auto(), sales, h=6, windows=8, level=90, **columns)
print(test.scores()[["product", "mae", "mase", "coverage-90"]].round(2))
