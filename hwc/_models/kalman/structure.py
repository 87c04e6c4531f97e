"""The state space that follows from the arguments of a structural model."""

from __future__ import annotations

import functools
import math

import numpy as np

import hwc
from hwc._base import checks
from hwc._base.arrays import Floats
from hwc._native import core

DEFAULT_HARMONICS = 12
# In units of a one-step error, this prior variance of the initial state is large enough to be
# diffuse to seven digits, and small enough to leave the filter nine.
DIFFUSE = 1e7
# The state begins with these, and each harmonic adds two values.
LEVEL, SLOPE, FIRST_HARMONIC = range(3)


class StateSpace:
    """`angles` has each harmonic's angle per step, and `seasons` the season that it belongs to.

    `rank` counts the observations that it takes to pin down the initial state.
    """

    def __init__(self, model: hwc.Kalman) -> None:
        self.periods: tuple[float, ...] = checks.as_tuple(model.periods)
        self.has_trend = model.trend
        usual = [min(int(m // 2), DEFAULT_HARMONICS) for m in self.periods]
        counts: tuple[int, ...] = checks.as_tuple(model.harmonics or usual)
        pairs = zip(self.periods, counts, strict=True)
        self.angles = np.array(
            [2 * math.pi * (j + 1) / m for m, k in pairs for j in range(k)], float
        )
        self.seasons = np.repeat(np.arange(len(counts), dtype=np.int64), np.array(counts, int))
        self.size = FIRST_HARMONIC + 2 * len(self.angles)
        distinct = np.unique(self.angles.round(12))
        half_turns = int(np.count_nonzero(distinct > math.pi - 1e-9))
        self.rank = 1 + model.trend + 2 * len(distinct) - half_turns
        self._variances = model.variances or {}

    def to_core(self) -> core.Structure:
        return core.Structure(len(self.periods), self.angles, self.seasons)

    def prior(self) -> Floats:
        prior = DIFFUSE * np.eye(self.size)
        if not self.has_trend:
            prior[SLOPE, SLOPE] = 0
        return prior

    def fixed(self) -> Floats:
        """The variances in the C core's order, NaN where they are to be estimated."""
        given = self._variances
        trend = given.get("trend") if self.has_trend else 0.0
        seasonal = checks.as_tuple(given.get("seasonal", [None] * len(self.periods)))
        return np.array([given.get("irregular"), given.get("level"), trend, *seasonal], float)


@functools.lru_cache(maxsize=32)
def state_space(model: hwc.Kalman) -> StateSpace:
    return StateSpace(model)
