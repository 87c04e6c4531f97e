"""The search of a long series reaches its optimum, however small the weights are there."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hwc import HoltWinters

N = 12_000
T = np.arange(N)
MODEL = HoltWinters(trend="add", seasonal="add", period=12)


def series(kind):
    random = np.random.default_rng(len(kind))
    walk, wave = random.normal(size=N), 5 * np.sin(T * np.pi / 6)
    drift = {
        "still": 0,
        "slow": 0.01 * walk.cumsum(),
        "quick": walk.cumsum(),
        "bending": 0.001 * walk.cumsum().cumsum(),
        "seasons move": wave * 0.01 * walk.cumsum(),
        "late start": (walk * (T > N / 2)).cumsum(),
        "early only": (walk * (T < 1500)).cumsum(),
        "mostly gaps at first": np.where((T > 30) & (T < 2000), np.nan, 0.1 * walk.cumsum()),
    }
    return 500 + wave + drift[kind] + random.normal(size=N)


KINDS = [
    "still",
    "slow",
    "quick",
    "bending",
    "seasons move",
    "late start",
    "early only",
    "mostly gaps at first",
]


@pytest.mark.parametrize("kind", KINDS)
def test_no_fixed_weights_fit_the_whole_series_better(kind):
    y = series(kind)
    fit = MODEL.fit(y)
    assert fit.converged
    grid = [
        (a, b, g)
        for a in (0, 0.01, 0.1, 0.3, 0.6)
        for b in (0, 0.01)
        for g in (0, 0.1)
        if a or not b
    ]
    fixed = (dataclasses.replace(MODEL, alpha=a, beta=b, gamma=g).fit(y).sse for a, b, g in grid)
    assert fit.sse < (1 + 1e-5) * min(
        *fixed, dataclasses.replace(MODEL, optimizer="scipy").fit(y).sse
    )


def wandering(seed, length):
    """The factors, the level and the slope each stand still or move at a pace of their own."""
    random = np.random.default_rng(seed)

    def steps(slowest, quickest, shape):
        pace = 10 ** random.uniform(slowest, quickest) * (random.random() < 0.65)
        return pace * random.normal(size=shape)

    factors = steps(-2.2, -0.3, (length // 12 + 1, 12)).cumsum(axis=0).ravel()[:length]
    level = steps(-2.7, 0, length).cumsum() + steps(-6, -3, length).cumsum().cumsum()
    return level + factors + 5 * np.sin(np.arange(length) * np.pi / 6) + random.normal(size=length)


@pytest.mark.parametrize("length", [7_999, 8_000, 20_000])
@pytest.mark.parametrize("seed", range(20))
def test_no_fixed_weights_follow_a_wander_better(seed, length):
    y = wandering(seed, length)
    grid = [
        (alpha, gamma) for alpha in (0, 0.003, 0.01, 0.03, 0.1) for gamma in (0, 0.03, 0.1, 0.3)
    ]
    fixed = (dataclasses.replace(MODEL, alpha=a, beta=0, gamma=g).fit(y).sse for a, g in grid)
    assert MODEL.fit(y).sse < (1 + 1e-4) * min(fixed)


@pytest.mark.parametrize(
    "model",
    [MODEL, HoltWinters(seasonal="mul", period=12, initial="heuristic", error="mul")],
    ids=repr,
)
def test_a_batch_gives_the_same_bits(model):
    many = [series("still"), series("quick")[:500], series("late start")]
    assert_array_equal(model.fit_many(many).sse, [model.fit(y).sse for y in many])
