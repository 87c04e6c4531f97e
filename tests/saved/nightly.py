"""Samples of a job that saves one night and updates the next, and what each has to say then.

Everything goes through the public API that format version 2 was released with.
"""

import numpy as np
import pandas as pd

import hwc

FITTED, UPDATED, AHEAD = 170, 230, 7
DAYS = pd.date_range("2024-01-01", periods=UPDATED + AHEAD)
STEPS = np.arange(len(DAYS))
# A fixed scramble in place of random numbers, whose streams NumPy does not promise to keep.
NOISE = (STEPS**2 * 37 % 101 - 50) / 10
OFFERS = pd.DataFrame({"promo": 1.0 * (STEPS % 11 == 0), "price": 3 + STEPS % 5 / 10}, DAYS)


def shop():
    """Shut on Sundays. The updates bring a sale on one, a typing error, a step and a return."""
    y = (100 + 5 * (STEPS % 7) + NOISE + 40 * (STEPS >= 200)) * (STEPS % 7 != 6)
    y[[60, 174, 180, 225]] = [900, 1, 1500, -2]
    return y


def sparse():
    return np.maximum(np.round(NOISE) - 2, 0) * (STEPS > 30)


def promoted():
    return pd.Series(80 + 30 * OFFERS["promo"] - 9 * OFFERS["price"] + NOISE, DAYS)


def years():
    days = np.arange(1000 + UPDATED)
    y = 50 + 10 * np.sin(days / 58.13) + days % 7 + np.resize(NOISE, len(days))
    return pd.Series(y, pd.date_range(end=DAYS[UPDATED - 1], periods=len(days)))


def table(first, end):
    """At first the id "late" has rows but no value, and "new" has only three days."""
    series = {"shop": shop(), "sparse": sparse(), "late": np.where(STEPS < 175, np.nan, 20 + NOISE)}
    parts = [pd.DataFrame({"unique_id": k, "ds": DAYS, "y": y}) for k, y in series.items()]
    parts.append(pd.DataFrame({"unique_id": "new", "ds": DAYS, "y": 9 + NOISE})[FITTED - 3 :])
    return pd.concat([part.loc[first : end - 1] for part in parts], ignore_index=True)


def offers_table(first, end):
    rows = OFFERS.assign(unique_id="a", ds=DAYS, y=promoted())
    return rows[first:end].reset_index(drop=True)


def monthly():
    return pd.Series(promoted().to_numpy(), pd.period_range("2001", periods=len(DAYS), freq="M"))


def fitted():
    """The name of each sample says how it is read, and after a plus what has to be installed."""
    auto, winters = hwc.Auto(7), hwc.HoltWinters(seasonal="add", period=7)
    y, both, X = shop()[:FITTED], [shop()[:FITTED], sparse()[:FITTED]], OFFERS[:FITTED]
    return {
        "fit-shop": auto.fit(y),
        "fit-sparse": auto.fit(sparse()[:FITTED]),
        "fit-restricted": hwc.Auto(7, combine=False).fit(y),
        "fit-winters": winters.fit(y),
        "years": hwc.Auto().fit(years()[: FITTED - UPDATED]),
        "offers-auto": hwc.Auto().fit(promoted()[:FITTED], X),
        "offers-winters": winters.fit(promoted()[:FITTED], X),
        "batch": auto.fit_many(both),
        "table-auto+narwhals": hwc.fit_frame(table(0, FITTED), hwc.Auto()),
        "table-winters+narwhals": hwc.fit_frame(table(0, FITTED), winters),
        "offerstable+narwhals": hwc.fit_frame(offers_table(0, FITTED), hwc.Auto(), x_cols=[*X]),
        "stream": auto.fit(y).stream(),
        "streams": auto.fit_many(both).stream(),
        "offersstream": hwc.Auto().fit(promoted()[:FITTED], X).stream(),
        "statsforecast": hwc.compat.StatsForecastModel(auto).fit(y),
        "sktime+sktime": hwc.compat.SktimeForecaster(hwc.Auto()).fit(monthly()[:FITTED]),
    }


def _numbers(fit, **future):
    forecast = fit.forecast(AHEAD, 80, **future)
    return np.array([forecast.mean, forecast.lower[80], forecast.upper[80]])


def _of_fit(name, fit):
    new = (sparse() if "sparse" in name else shop())[FITTED:UPDATED]
    return _numbers(fit), _numbers(fit.update(new[:9])), _numbers(fit.update(new))


def _of_offers(_, fit):
    later = fit.update(promoted()[FITTED:UPDATED], OFFERS[FITTED:UPDATED])
    return _numbers(fit, X=OFFERS[FITTED:][:AHEAD]), _numbers(later, X=OFFERS[UPDATED:])


def _of_table(_, fits):
    """Ids that were waiting are fitted by the release at hand, so only their status counts."""
    later = fits.update(table(FITTED, UPDATED)).forecast(AHEAD, 80)
    old = later["unique_id"].isin(["shop", "sparse"])
    numbers = ["mean", "lo-80", "hi-80"]
    return fits.forecast(AHEAD, 80)[numbers], later[old][numbers], later["status"] == "ok"


def _of_offers_table(_, fits):
    future = offers_table(FITTED, len(DAYS)).drop(columns="y")
    later = fits.update(offers_table(FITTED, UPDATED))
    return [one.forecast(AHEAD, X=future)["mean"] for one in (fits, later)]


def _of_stream(name, live):
    points = np.column_stack([shop(), sparse()]) if name == "streams" else shop()
    steps = [(live.next, live.update(y), live.alarm) for y in points[FITTED:UPDATED]]
    return steps, live.interval(80)


def _of_offers_stream(_, live):
    rows = zip(promoted()[FITTED:UPDATED], OFFERS.to_numpy()[FITTED:], strict=False)
    return [live.update(y, x) for y, x in rows], live.interval(80, OFFERS.to_numpy()[UPDATED])


def _of_sktime(_, forecaster):
    before = forecaster.predict([1, 2, 3])
    forecaster.update(monthly()[FITTED:UPDATED], update_params=False)
    return before, forecaster.predict([1, 2, 3])


READERS = {
    "fit": _of_fit,
    "years": lambda _, fit: (_numbers(fit), _numbers(fit.update(years()[FITTED - UPDATED :]))),
    "offers": _of_offers,
    "batch": lambda _, batch: (
        _numbers(batch),
        _numbers(batch.update([shop()[FITTED:UPDATED], sparse()[FITTED:UPDATED]])),
    ),
    "table": _of_table,
    "offerstable": _of_offers_table,
    "stream": _of_stream,
    "streams": _of_stream,
    "offersstream": _of_offers_stream,
    "statsforecast": lambda _, adapter: (
        adapter.predict(AHEAD)["mean"],
        adapter.forward(shop()[:UPDATED], AHEAD)["mean"],
    ),
    "sktime": _of_sktime,
}


def numbers(name, sample):
    """Forecasts before and after an update, as one list."""
    parts = READERS[name.replace("+", "-").partition("-")[0]](name, sample)
    return np.concatenate([np.asarray(part, float).ravel() for part in parts]).tolist()


def looking_back(sample):
    """What a single fit with its history says of the past."""
    return [*np.asarray(sample.fitted)[-20:].tolist(), *sample.weights.values()]
