"""Why is next Friday high? Promotions, prices, paydays and holidays, and the parts of a forecast.

Needs pandas, holidays and matplotlib.
"""

import numpy as np
import pandas as pd

import hwc

WEEKDAYS = np.array([0.9, 0.85, 0.9, 1.0, 1.25, 1.3, 0.8])
PROMOTIONS = {"none": 1.0, "flyer": 1.2, "tv": 1.5}


def made_up_sales() -> pd.DataFrame:
    """Five years in which pies sell on the day before Thanksgiving, and nothing at Christmas."""
    random, days = np.random.default_rng(0), pd.date_range("2021-01-01", "2025-12-07", name="day")
    promo = random.choice(list(PROMOTIONS), len(days), p=[0.8, 0.12, 0.08])
    price = np.repeat(random.choice([3.5, 3.9, 4.2], len(days)), 7)[: len(days)]
    eve = (days.month == 11) & (days.day_of_week == 2) & (days.day >= 21) & (days.day <= 27)
    special = np.select([eve, np.roll(eve, 1), days.strftime("%m%d") == "1225"], [1.9, 0.4, 0], 1)
    usual = 200 * WEEKDAYS[days.day_of_week] * np.where(days.day == 1, 1.3, 1) * 3.9 / price
    sold = random.poisson(usual * special * pd.Series(promo).map(PROMOTIONS))
    return pd.DataFrame({"sold": sold, "promo": promo, "price": price}, days)


if __name__ == "__main__":
    sales = made_up_sales()
    past, plan = sales[:-14], sales[-14:].drop(columns="sold")
    fit = hwc.Auto(holidays="US").fit(past["sold"], X=past[["promo", "price"]])
    print(fit.explain(14, X=plan).round())
    fit.plot_explanation(14, X=plan).figure.savefig("explanation.png", dpi=110)
