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


class Doubt:
    """Kalman's recursion for the prior level, slope and error, and a variance per season."""

    def __init__(self, alpha, beta, phi, rho, gains, periods):
        self.gains, self.periods = gains, np.array(periods)
        slope_gain = phi * alpha * beta
        level_gain = alpha + slope_gain + np.sum(gains / self.periods)
        self.motion = np.array([[1, phi, level_gain], [0, phi, slope_gain], [0, 0, rho]])
        self.parts, self.seasons = np.zeros((3, 3)), np.zeros(len(periods))

    def step(self, is_seen):
        """Returns the variance of this step's error, and the shares of level, slope and seasons."""
        parts, seasons = self.parts + np.diag([0, 0, 1]), self.seasons
        with_error = parts @ [1, 0, 1]
        variance = with_error @ [1, 0, 1] + seasons.sum()
        if is_seen:
            parts -= np.outer(with_error, with_error) / variance
            used = (1 - self.gains) ** 2 * (seasons - seasons**2 / variance)
        else:
            used = seasons + self.gains**2 * (1 - 1 / self.periods)
        self.parts = self.motion @ parts @ self.motion.T
        self.seasons = seasons + (used - seasons) / self.periods
        return variance, *(with_error[:2] / variance), seasons / variance


def run(model, params, state, y, h=0, offset=None, heeds_gaps=True):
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

    def cleaned(value, prediction, spread):
        nonlocal scale, kept
        unit = spread * (prediction if model.error == "mul" else 1)
        error = (value - prediction) / unit
        bound = 3 * scale + 4 * max(np.sign(error) * kept - 2 * scale, 0)
        kept = np.clip(error, -bound, bound)
        size = math.sqrt(math.pi / 2) * min(abs(error), 3 * scale)
        scale = max(0.95 * scale + 0.05 * size, 0.02 * state.scale)
        return prediction + kept * unit

    def total(errors):
        return np.sum(2 * huber(2 * state.scale, errors) if model.robust else errors**2)

    gains = gammas * (1 - alpha if model.form == "classic" else 1)
    doubt = Doubt(alpha, beta, phi, rho, gains, [len(ring) for ring in rings])
    fitted, levels, pairs, variances = [], [], [], []
    for t, value in enumerate(y):
        is_seen = not math.isnan(value)
        variance, of_level, of_slope, of_seasons = doubt.step(is_seen or not heeds_gaps)
        fitted.append(ahead(t, 1))
        spread = math.sqrt(variance)
        if is_seen:
            pairs.append((fitted[-1] + (value - fitted[-1]) / spread, fitted[-1]))
            variances.append(variance)
        is_blind = heeds_gaps and t and math.isnan(y[t - 1])
        reach = range(2, 0 if is_blind else min(model.loss_horizon, len(y) - t) + 1)
        pairs += [(y[t + j - 1], ahead(t, j)) for j in reach if not math.isnan(y[t + j - 1])]
        if model.robust and is_seen:
            value = cleaned(value, fitted[-1], spread)

        slope = trend**phi if grows else phi * trend
        prior = level * slope if grows else level + slope
        factors = [ring[t % len(ring)] for ring in rings]
        miss = (value - fitted[-1]) / (joint(factors) if scales else 1) if is_seen else 0
        moves = zip(factors, of_seasons * miss, strict=True)
        factors = [x * (1 + move / prior) if scales else x + move for x, move in moves]
        slope += of_slope * miss * (slope / prior if grows else 1)
        prior += of_level * miss

        plain = prior * joint(factors) if scales else prior + joint(factors)
        value = value - offset[t] if is_seen else plain
        last_error = value - plain if is_seen else rho * last_error
        new = alpha * without(value, joint(factors)) + (1 - alpha) * prior
        if model.trend:
            gained = slope * new / prior if grows else slope + new - prior
            trend = beta * gained + (1 - beta) * slope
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
    loss *= np.exp(np.mean(np.log(variances)))
    forecast = [ahead(len(y), j) for j in range(1, h + 1)]
    return Run(np.array(fitted), np.array(levels), np.array(forecast), loss)
