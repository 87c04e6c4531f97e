"""The terms of each error measure, point by point; NaN where a point does not count."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from hwc._base.arrays import Bools, Floats, Ints, ratio

Axis: TypeAlias = int | tuple[int, ...] | None


def average(terms: Floats, axis: Axis = None) -> float | Floats:
    return weighted(terms, ~np.isnan(terms), axis)


def volume(actual: Floats, terms: Floats) -> Floats:
    """Weights that make a mean of those terms a share of the actual total."""
    return np.where(np.isnan(terms), 0.0, np.abs(actual))


def weighted(terms: Floats, weights: Floats | Bools, axis: Axis = None) -> float | Floats:
    mean = ratio(np.nansum(terms, axis), np.sum(weights, axis))
    return mean if mean.ndim else float(mean)


def excess_percent(actual: Floats, forecast: Floats) -> Floats:
    return 100 * (forecast - actual)


def absolute_percent(actual: Floats, forecast: Floats) -> Floats:
    return 100 * absolute(actual, forecast)


def absolute(actual: Floats, forecast: Floats) -> Floats:
    return np.abs(actual - forecast)


def squared(actual: Floats, forecast: Floats) -> Floats:
    return np.square(actual - forecast)


def percentage(actual: Floats, forecast: Floats) -> Floats:
    return 100 * ratio(absolute(actual, forecast), np.abs(actual))


def symmetric(actual: Floats, forecast: Floats) -> Floats:
    size = np.abs(actual) + np.abs(forecast)
    return np.where(size == 0, 0.0, 200 * ratio(absolute(actual, forecast), size))


def interval(actual: Floats, lower: Floats, upper: Floats, level: float) -> Floats:
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return upper - lower + 200 / (100 - level) * miss


def pinball(actual: Floats, quantiles: Mapping[float, Floats]) -> Floats:
    losses = [np.maximum(p * (actual - x), (p - 1) * (actual - x)) for p, x in quantiles.items()]
    return np.mean(losses, axis=0)


def inside(actual: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.where(np.isnan(actual + lower), np.nan, (lower <= actual) & (actual <= upper))


def naive_error(y: Floats, start: Ints, length: Ints, period: int) -> Floats:
    """The mean absolute change over `period` steps within each stretch of `y`."""
    changes = np.full((len(y) + 1, *y.shape[1:]), np.nan)
    with np.errstate(invalid="ignore"):
        changes[: max(len(y) - period, 0)] = np.abs(y[period:] - y[:-period])
    known = np.isfinite(changes)
    edges = np.stack([start, start + np.maximum(length - period, 0)], axis=1).reshape(-1)
    total = np.add.reduceat(np.where(known, changes, 0.0), edges)[::2]
    count = np.add.reduceat(known, edges, dtype=np.int64)[::2]
    count[length <= period] = 0
    return ratio(total, count)
