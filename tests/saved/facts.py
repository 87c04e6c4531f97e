"""What a sample pickle has to say in every later release, read through the public API."""

import numpy as np

import hwc


def _future(name, *shape):
    if name == "fit-levels":
        return {"X": np.full(shape, "tv")}
    return {"X": np.ones(shape)} if name in ("fit-regressors", "batch-collinear") else {}


def _kind_and_numbers(status):
    """The wording of a reason may improve; what it is about may not change."""
    words = status.partition(";")[0].replace(",", " ").split()
    return " ".join(w for w in words if w.isdigit() or w in ("ok", "short:", "infinite", "zero"))


def _of_fit(name, fit, version):
    forecast = fit.forecast(3, 95, **_future(name, 3))
    # A new estimate is that of the release at hand. Older fits make none unless they are asked.
    keeps = {"refit": False} if version >= 3 else {}
    later = fit.update([200.0, 210.0], **_future(name, 2), **keeps).forecast(3, **_future(name, 3))
    return {
        "mean": forecast.mean,
        "ordered": np.all(forecast.lower[95] < forecast.upper[95]),
        "updated": later.mean,
        "points": len(fit.residuals),
        "set aside": "set aside" in repr(fit),
    }


def _of_backtest(name, result):
    found = {"mean": result.mean, "upper": result.upper[95], "mase": result.score("mase")}
    found["status"] = [_kind_and_numbers(x) for x in np.ravel(result.status)]
    if "+pandas" in name:
        found["cutoffs"] = result.to_frame()["cutoff"].astype(str).tolist()
    return found


def _of_forecast(name, forecast):
    found = {"mean": forecast.mean, "lower": forecast.lower[95], "upper": forecast.upper[95]}
    if "+pandas" in name:
        return found | {"labels": forecast.to_frame().index.astype(str).tolist()}
    return found | {"status": forecast.status.tolist()}


def _of_stream(name, live):
    points = np.outer([200.0, 2000.0], np.ones(2)) if "batch" in name else [200.0, 2000.0]
    steps = [(live.next, live.update(y), live.alarm) for y in points]
    return dict(zip(("next", "score", "alarm"), zip(*steps, strict=True), strict=True))


READERS = {
    "stream": _of_stream,
    "model": lambda _, model: {
        "repr": repr(model),
        "fits": model.fit(np.arange(1, 40) % 7 + 1).sse > 0,
    },
    "batch": lambda name, batch: {
        "mean": batch.forecast(3, **_future(name, 2, 3)).mean,
        "status": [_kind_and_numbers(x) for x in batch.status],
        "points": len(batch[0].residuals),
    },
    "state": lambda _, state: {"is": isinstance(state, hwc.State), **vars(state)},
    "components": lambda _, parts: dict(parts),
    "candidate": lambda _, one: {"name": one.name, "mean": one.fit.forecast(3).mean},
    "diagnosis": lambda _, report: {"p": report.tests["kpss"].pvalue, "errors": report.errors},
    "correlogram": lambda _, found: {"values": found.values},
    "error": lambda _, error: {"is": isinstance(error, hwc.InputError), "text": str(error)},
    "forecast": _of_forecast,
    "backtest": _of_backtest,
    "table": lambda _, fits: {
        **{
            k: x if k == "mean" else x.astype(str)
            for k, x in fits.forecast(3).drop(columns="status").items()
        },
        "rows": len(fits.fitted),
    },
    "selection": lambda _, chosen: {"model": repr(chosen.model), "choices": chosen.choices},
    "statsforecast": lambda _, adapter: {"alias": adapter.alias, **adapter.predict(3, level=[95])},
    "sktime": lambda _, forecaster: {"mean": forecaster.predict([1, 2, 3])},
}


def facts(name, sample, version):
    kind = name.replace("+", "-").partition("-")[0]
    found = _of_fit(name, sample, version) if kind == "fit" else READERS[kind](name, sample)
    return {key: np.asarray(value).tolist() for key, value in found.items()}
