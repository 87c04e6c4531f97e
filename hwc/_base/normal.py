"""Quantiles of the normal distribution."""

import functools

import numpy as np

from hwc._base.arrays import Floats

TAIL, QUANTILE = range(2)  # These are the rows of `normal_quantiles`.


@functools.lru_cache(maxsize=64)
def normal_quantiles(levels: tuple[float, ...]) -> Floats:
    """Two rows: each level's tail probability, and the normal quantile that leaves it above."""
    from statistics import NormalDist

    tails = [(100 - level) / 200 for level in levels]
    return np.array([tails, [-NormalDist().inv_cdf(tail) for tail in tails]])
