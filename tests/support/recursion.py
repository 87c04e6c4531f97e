"""The textbook recursions in plain Python: the kernel's independent twin."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import huber


class Run(NamedTuple):
    fitted: np.ndarray
    levels: np.ndarray
    forecast: np.ndarray
    loss: float


def run(model, params, state, y, h=0, offset=None):
    """`offset` is the regressors' part, for the series and then the horizon."""
    alpha, beta = params["alpha"], params.get("beta", 0.0)
    phi, rho = params.get("phi", 1.0), params.get("ar1", 0.0)
    gammas = np.atleast_1d(params.get("gamma", []))
    offset = np.zeros(len(y) + h) if offset is None else offset
    level, trend, last_error = state.level, state.trend or 0.0, 0.0
    rings = state.seasonal if isinstance(state.seasonal, tuple) else [state.seasonal]
    rings = [list(ring) for ring in rings if ring is not None]
    scales, grows = model.seasonal == "mul", model.trend == "mul"

    def joint(factors):
        return math.prod(factors) if scales else sum(factors)

    def without(value, part):
        return value / part if scales else value - part

    def ahead(t, steps):
        damping = sum(phi**i for i in range(1, steps + 1))
        base = level * trend**damping if grows else level + damping * trend
        season = joint([ring[(t + steps - 1) % len(ring)] for ring in rings])
        base = base * season if scales else base + season
        return base + offset[t + steps - 1] + rho**steps * last_error

    scale, kept = state.scale, 0.0

    def cleaned(value, prediction):
        nonlocal scale, kept
        unit = prediction if model.error == "mul" else 1
        error = (value - prediction) / unit
        bound = 3 * scale + 4 * max(np.sign(error) * kept - 2 * scale, 0)
        kept = np.clip(error, -bound, bound)
        size = math.sqrt(math.pi / 2) * min(abs(error), 3 * scale)
        scale = max(0.95 * scale + 0.05 * size, 0.02 * state.scale)
        return prediction + kept * unit

    def total(errors):
        return np.sum(2 * huber(2 * state.scale, errors) if model.robust else errors**2)

    fitted, levels, pairs = [], [], []
    for t, value in enumerate(y):
        fitted.append(ahead(t, 1))
        reach = range(1, min(model.loss_horizon, len(y) - t) + 1)
        pairs += [(y[t + j - 1], ahead(t, j)) for j in reach if not math.isnan(y[t + j - 1])]
        if model.robust and not math.isnan(value):
            value = cleaned(value, fitted[-1])
        plain = fitted[-1] - rho * last_error
        last_error = rho * last_error if math.isnan(value) else value - plain
        value = (plain if math.isnan(value) else value) - offset[t]

        slope = trend**phi if grows else phi * trend
        prior = level * slope if grows else level + slope
        factors = [ring[t % len(ring)] for ring in rings]
        new = alpha * without(value, joint(factors)) + (1 - alpha) * prior
        if model.trend:
            trend = beta * (new / level if grows else new - level) + (1 - beta) * slope
        level = new
        levels.append(level)
        for k, ring in enumerate(rings):
            own = without(value, joint(factors[:k] + factors[k + 1 :]))
            own = without(own, level if model.form == "classic" else prior)
            ring[t % len(ring)] = gammas[k] * own + (1 - gammas[k]) * factors[k]

    actual, predicted = np.array(pairs).T
    loss = total(actual - predicted)
    if model.error == "mul" and model.robust:
        loss = total(np.log(actual / predicted))
    elif model.error == "mul":
        loss = total(actual / predicted - 1) * np.exp(2 * np.mean(np.log(predicted)))
    forecast = [ahead(len(y), j) for j in range(1, h + 1)]
    return Run(np.array(fitted), np.array(levels), np.array(forecast), loss)
